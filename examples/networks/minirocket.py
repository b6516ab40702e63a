"""aeon's MiniRocket on windows, scored by subject. It needs the ``benchmark`` extra."""

from aeon.transformations.collection.convolution_based import MiniRocket
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate
from skmuap.preprocessing import EMGFilter
from skmuap.windows import WindowClassifier

cohort = make_cohort(random_state=0)  # simulated
rocket = make_pipeline(
    MiniRocket(random_state=0), StandardScaler(), RidgeClassifier(1e4, class_weight="balanced")
)
model = make_pipeline(EMGFilter(), WindowClassifier(rocket, window_ms=500, rate_hz=10_000))
print(evaluate(model, cohort.data, cohort.target, cohort.groups, cv=3))

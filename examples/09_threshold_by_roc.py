"""Choose Ťupa's peak threshold by ROC AUC: healthy against neuropathic, split by subject.

Pass the folder of the N2001 recordings as the argument. Without one, the cohort is simulated.
"""

import sys

import matplotlib.pyplot as plt
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import PowerTransformer

from skmuap.datasets import load_n2001, make_cohort
from skmuap.feature_extraction import PeakFeatures
from skmuap.model_selection import evaluate, fit_by_subject
from skmuap.plotting import plot_roc, plot_search
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import MultiscalePeakSegmenter

is_real = len(sys.argv) > 1
cohort = load_n2001(sys.argv[1]) if is_real else make_cohort(6, 2, duration_s=2, random_state=0)
X, y, groups = (a[cohort.target != "MYO"] for a in (cohort.data, cohort.target, cohort.groups))

pipeline = Pipeline(
    [
        ("filter", EMGFilter()),
        ("segment", MultiscalePeakSegmenter()),
        ("features", PeakFeatures()),
        ("impute", SimpleImputer()),
        ("scale", PowerTransformer()),
        ("classify", LogisticRegression(class_weight="balanced")),
    ]
)
grid = {"segment__threshold": [0.1, 0.3, 0.5, 0.7, 0.9], "segment__level": [1, 2]}
search = GridSearchCV(pipeline, grid, scoring="roc_auc", cv=StratifiedGroupKFold(3))
result = evaluate(search, X, y, groups, cv=3)
search = fit_by_subject(search, X, y, groups)
print(result, "\n\nChosen on all subjects:", search.best_params_)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
plot_search(search, x="segment__threshold", ax=left)
left.set_title("ROC AUC" if is_real else "ROC AUC (simulated)")
plot_roc(result, ax=right)
plt.show()

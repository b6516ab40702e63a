"""
Which threshold, wavelet level and K are best?
==============================================

A pipeline of the published methods has three main settings. The *threshold* is the least height of
a spike, in µV; "auto" sets it from each recording. Each *level* of the wavelet transform halves the
range of frequencies that the features describe. *K* is the number of neighbours. We tune them with
scikit-learn's own ``GridSearchCV``, on a simulated cohort.
"""

# %%
# Build the pipeline
# ------------------
# Four steps of skmuap turn each recording into features. The imputer fills in those of a recording
# in which no motor unit is found. ``make_dominant_muap_pipeline()`` has the same steps, but
# keeps every unit, skips two slow stages of the decomposer, and balances the neighbours' votes
# between the classes. Prefer it on real data, where most recordings are normal.

import warnings

import matplotlib.pyplot as plt
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_cohort
from skmuap.decomposition import ClusterDecomposer
from skmuap.exceptions import RecordingWarning
from skmuap.feature_extraction import DominantDWTFeatures
from skmuap.model_selection import evaluate
from skmuap.neural_network import SOFMLVQ
from skmuap.plotting import plot_search
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter

pipeline = Pipeline(
    [
        ("filter", EMGFilter()),
        ("segment", PeakSegmenter()),
        ("decompose", ClusterDecomposer(SOFMLVQ())),
        ("features", DominantDWTFeatures()),
        ("impute", SimpleImputer()),
        ("scale", StandardScaler()),
        ("classify", KNeighborsClassifier()),
    ]
)

# %%
# Search
# ------
# Pass both a splitter for groups and the ``groups``. With a plain number as ``cv``, scikit-learn
# ignores the groups. skmuap caches each step's results, so a recording is decomposed once for each
# threshold, and not once for each fit.

cohort = make_cohort(n_subjects=6, n_recordings=3, duration_s=2, random_state=0)
grid = {
    "segment__threshold": ["auto", 50, 100],
    "features__level": [1, 2],
    "classify__n_neighbors": [1, 5, 9],
}
# At 100 µV, no unit is found in some myopathic recordings. Each fit would warn of them again.
warnings.filterwarnings("ignore", ".*no motor unit was found", RecordingWarning)
search = GridSearchCV(pipeline, grid, cv=StratifiedGroupKFold(3), scoring="balanced_accuracy")
search.fit(cohort.data, cohort.target, groups=cohort.groups)
print(search.best_params_)
plot_search(search, x="segment__threshold", y="classify__n_neighbors").figure.suptitle("Simulated")

# %%
# Get a score that you can publish
# --------------------------------
# ``best_score_`` is the best of 18 tries, so on average it is too high. Pass the whole search to
# ``evaluate`` for a *nested* cross-validation. It repeats the search inside each fold, and tests
# the winner on subjects that the search has not seen. With few neighbours, the votes for a subject
# can tie, which gives a warning.

result = evaluate(search, cohort.data, cohort.target, cohort.groups, cv=3)
print(f"Best score of the search: {search.best_score_:.2f} (simulated)")
print(f"Nested cross-validation:  {result.balanced_accuracy:.2f} (simulated)")
plt.show()

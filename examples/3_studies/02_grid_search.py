"""
Which threshold, wavelet level and K are best?
==============================================

The papers' pipeline has three main settings: the threshold for peaks, the level of the wavelet
transform, and the number of neighbours, K. We tune them with scikit-learn's own ``GridSearchCV``,
on a simulated cohort.
"""

# %%
# Build the pipeline
# ------------------
# Four steps of skmuap turn each recording into features. The imputer fills in those of a recording
# in which no motor unit is found. ``make_dominant_muap_pipeline()`` builds a similar pipeline, with
# the same names for its steps.

import matplotlib.pyplot as plt
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_cohort
from skmuap.decomposition import ClusterDecomposer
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
search = GridSearchCV(pipeline, grid, cv=StratifiedGroupKFold(3), scoring="balanced_accuracy")
search.fit(cohort.data, cohort.target, groups=cohort.groups)
print(search.best_params_)
plot_search(search, x="segment__threshold", y="classify__n_neighbors").figure.suptitle("Simulated")

# %%
# Get a score that you can publish
# --------------------------------
# ``best_score_`` is the best of 18 tries, so on average it is too high. Pass the whole search to
# ``evaluate`` for a *nested* cross-validation. It repeats the search inside each fold, and tests
# the winner on subjects that the search has not seen. A warning may say that the votes for a
# subject are tied, as is common with few neighbours.

result = evaluate(search, cohort.data, cohort.target, cohort.groups, cv=3)
print(f"Best score of the search: {search.best_score_:.2f} (simulated)")
print(f"Nested cross-validation:  {result.balanced_accuracy:.2f} (simulated)")
plt.show()

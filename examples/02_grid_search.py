"""Search over threshold, wavelet level and K with scikit-learn's own GridSearchCV.

The cache decomposes each recording once for each threshold, not once for each of the 90 fits.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

from skmuap.datasets import make_cohort
from skmuap.pipeline import make_dominant_muap_pipeline
from skmuap.plotting import plot_search

cohort = make_cohort(n_subjects=5, n_recordings=2, duration_s=2, fs=10_000, random_state=0)
grid = {
    "segment__threshold": ["auto", 50, 100],
    "features__level": [1, 2],
    "classify__n_neighbors": [1, 5, 9],
}
search = GridSearchCV(
    make_dominant_muap_pipeline(), grid, cv=StratifiedGroupKFold(5), scoring="balanced_accuracy"
)
search.fit(cohort.data, cohort.target, groups=cohort.groups)

# The best of many scores is too high to publish. The next example gives an honest one.
print(f"Best on simulated data: {search.best_params_}")
plot_search(search, x="segment__threshold", y="classify__n_neighbors").set_title("Simulated")
plt.show()

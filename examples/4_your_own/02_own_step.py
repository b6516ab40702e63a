"""
How do I write my own step?
===========================

Write the work for one recording, in ``transform_one``. The base class checks the input, loops over
the recordings, runs them in parallel and caches the results. The cohort is simulated.
"""

# %%
# A step that changes the signal
# ------------------------------
# Derive it from ``RecordingTransformer``. skmuap cannot see when you edit your code, so it caches
# your step only if you set ``cache_version``. Raise that number after each edit.

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap import FeatureExtractor, RecordingTransformer
from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate
from skmuap.plotting import plot_features, plot_signal
from skmuap.preprocessing import EMGFilter


class Rectify(RecordingTransformer):
    cache_version = 1

    def transform_one(self, recording):
        return recording.with_signal(np.abs(recording.signal))


cohort = make_cohort(n_subjects=6, n_recordings=2, duration_s=2, random_state=0)
rectified = make_pipeline(EMGFilter(), Rectify()).transform(cohort.data)
plot_signal(rectified[0], end_s=0.4)

# %%
# A step that makes features
# --------------------------
# Derive it from ``FeatureExtractor``, name the columns, and return one number for each. Use only
# the ``usable`` samples, so that faults in the signal do not count.


class Activity(FeatureExtractor):
    cache_version = 1

    def __init__(self, threshold_uv=50.0, *, fs=None, n_jobs=None):
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.threshold_uv = threshold_uv

    def feature_names(self):
        return ["active_share", "log_peak_uv"]

    def transform_one(self, recording):
        signal = recording.signal[recording.usable]
        return [np.mean(signal > self.threshold_uv), np.log(signal.max())]


features = Activity().set_output(transform="pandas").transform(rectified)
plot_features(features, cohort.target)[0].figure.suptitle("A simulated cohort")

# %%
# Tune and score them like any other
# ----------------------------------

pipeline = make_pipeline(EMGFilter(), Rectify(), Activity(), StandardScaler(), LogisticRegression())
grid = {"activity__threshold_uv": [25, 50, 100]}
search = GridSearchCV(pipeline, grid, cv=StratifiedGroupKFold(3))
result = evaluate(search, cohort.data, cohort.target, cohort.groups, cv=3)
print(f"Balanced accuracy: {result.balanced_accuracy:.2f} (simulated)")
plt.show()

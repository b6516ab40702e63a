"""Steps of your own. Write the work for one recording; the base class does the rest."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap import FeatureExtractor, RecordingTransformer
from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate
from skmuap.preprocessing import EMGFilter


class Rectify(RecordingTransformer):
    cache_version = 1  # lets skmuap cache this step; raise it after each edit

    def transform_one(self, recording):
        return recording.with_signal(np.abs(recording.signal))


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


cohort = make_cohort(n_subjects=4, n_recordings=2, duration_s=2, random_state=0)
pipeline = make_pipeline(EMGFilter(), Rectify(), Activity(), StandardScaler(), LogisticRegression())
search = GridSearchCV(
    pipeline, {"activity__threshold_uv": [25, 50, 100]}, cv=StratifiedGroupKFold(3)
)
print(evaluate(search, cohort.data, cohort.target, cohort.groups, cv=4))

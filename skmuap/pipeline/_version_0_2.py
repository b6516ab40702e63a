"""The pipelines of version 0.2. It is released, so they must keep their numbers."""

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ..augmentation import AugmentedClassifier, StrongerContraction
from ..base import FeatureExtractor
from ..decomposition import ClusterDecomposer, TemplateDecomposer
from ..familiarity import CheckedFeatures, FallbackClassifier
from ..feature_extraction import FiringFeatures, InterferenceFeatures, MorphologyFeatures
from ..neighbors import BalancedKNeighborsClassifier
from ..neural_network import SOFMLVQ
from ..preprocessing import EMGFilter
from ..segmentation import PeakSegmenter
from ._logistic import balanced_logistic
from ._portable import PortableFeatures, variant


def diagnosis(fs: float | None, n_jobs: int | None) -> Pipeline:
    families = [
        ("interference", InterferenceFeatures(n_jobs=n_jobs)),
        # Counts of units jump when one doubtful unit comes or goes.
        ("morphology", MorphologyFeatures(counts=False, n_jobs=n_jobs)),
        ("firing", FiringFeatures(counts=False, n_jobs=n_jobs)),
    ]
    # A cut in quality would make the features jump; the summaries weigh units instead.
    decomposer = TemplateDecomposer(
        min_quality=0, effort="quick", excuse_hidden=False, n_jobs=n_jobs
    )
    return Pipeline(
        [
            ("filter", EMGFilter(fs=fs, n_jobs=n_jobs)),
            ("decompose", decomposer),
            ("features", CheckedFeatures(families)),
            ("compress", FunctionTransformer(np.arcsinh, feature_names_out="one-to-one")),
            ("impute", SimpleImputer(strategy="median", keep_empty_features=True)),
            ("scale", StandardScaler()),
            # Cohorts have few subjects and the features are many, hence the strong penalty.
            ("classify", balanced_logistic(C=0.03)),
        ]
    )


def portable(fs: float | None, n_jobs: int | None) -> Pipeline:
    whole = diagnosis(fs, n_jobs)
    near = whole[2:].set_params(features__warn=False)
    stronger = variant(near, InterferenceFeatures(n_jobs=n_jobs), C=6.0)
    # On these features sums are a poor guide to real force, so it answers only close to them.
    stronger.set_params(features__false_alarm_rate=0.4)
    sums = [StrongerContraction(n_copies, n_jobs=n_jobs) for n_copies in (2, 4, 8)]
    elsewhere = variant(near, PortableFeatures(n_jobs=n_jobs), C=0.5)
    others = FallbackClassifier(AugmentedClassifier(stronger, sums), elsewhere, warn=False)
    return Pipeline([*whole.steps[:2], ("classify", FallbackClassifier(near, others))])


def dominant_muap(
    features: FeatureExtractor, as_published: bool, fs: float | None, n_jobs: int | None
) -> Pipeline:
    # A recording has a dominant MUAP however irregularly it fires, so no quality is asked for.
    decomposer = ClusterDecomposer(
        SOFMLVQ(), recover=False, resolve=False, min_quality=0.0, excuse_hidden=False, n_jobs=n_jobs
    )
    scaler, classifier = StandardScaler(), BalancedKNeighborsClassifier()
    if as_published:
        decomposer = ClusterDecomposer.as_published(n_jobs=n_jobs)
        scaler, classifier = "passthrough", KNeighborsClassifier()
    return Pipeline(
        [
            ("filter", EMGFilter(fs=fs, n_jobs=n_jobs)),
            ("segment", PeakSegmenter(n_jobs=n_jobs)),
            ("decompose", decomposer),
            ("features", features),
            ("impute", SimpleImputer(keep_empty_features=True)),
            ("scale", scaler),
            ("classify", classifier),
        ]
    )

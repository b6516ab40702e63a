"""The pipelines for use within one protocol."""

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from .._parameters import check_choice, fill_doc
from ..decomposition import ClusterDecomposer, TemplateDecomposer
from ..familiarity import CheckedFeatures
from ..feature_extraction import (
    DominantDWTFeatures,
    DominantSpectralFeatures,
    DominantTemporalFeatures,
    FiringFeatures,
    InterferenceFeatures,
    MorphologyFeatures,
)
from ..neighbors import BalancedKNeighborsClassifier
from ..neural_network import SOFMLVQ
from ..preprocessing import EMGFilter
from ..segmentation import PeakSegmenter
from ._scaler import BoundedScaler
from ._versions import chosen_version, labelled

_DOMINANT_FEATURES = {
    "direct": DominantSpectralFeatures,
    "dwt": DominantDWTFeatures,
    "temporal": DominantTemporalFeatures,
}


@fill_doc
def make_dominant_muap_pipeline(
    features: str = "dwt",
    *,
    as_published: bool = False,
    version: str | None = None,
    fs: float | None = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """Kaur's peaks, Bhardwaj's SOFM/LVQ, and Krishna's features of the dominant MUAP with 5-NN.

    Its steps are "filter", "segment", "decompose", "features", "impute", "scale" and "classify".
    By default it has our additions: the decomposer aligns, splits and merges, the features are
    scaled, and the neighbours' votes are balanced between classes. It does not resolve
    superpositions, which hardly changes a median template.

    Parameters
    ----------
    features : {"dwt", "direct", "temporal"}, default="dwt"
        Which of Krishna and Thomas's sets of features to use.
    as_published : bool, default=False
        Use only what the papers describe: ``ClusterDecomposer.as_published()``, no scaling, and
        scikit-learn's plain ``KNeighborsClassifier``. The filter and the imputer stay, since real
        recordings have faults, and some have no unit.
    %(version)s
    %(fs)s
    %(n_jobs)s

    Returns
    -------
    %(returns_pipeline)s

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.pipeline import make_dominant_muap_pipeline
    >>> cohort = make_cohort(2, 1, duration_s=2, random_state=0)
    >>> make_dominant_muap_pipeline().fit(cohort.data, cohort.target).predict(cohort.data).shape
    (6,)
    """
    check_choice("features", features, list(_DOMINANT_FEATURES))
    check_choice("as_published", as_published, (False, True))
    # A recording has a dominant MUAP however irregularly it fires, so no quality is asked for.
    decomposer = ClusterDecomposer(
        SOFMLVQ(), recover=False, resolve=False, min_quality=0.0, n_jobs=n_jobs
    )
    scaler, classifier = StandardScaler(), BalancedKNeighborsClassifier()
    if as_published:
        decomposer = ClusterDecomposer.as_published(n_jobs=n_jobs)
        scaler, classifier = "passthrough", KNeighborsClassifier()
    pipeline = Pipeline(
        [
            ("filter", EMGFilter(fs=fs, n_jobs=n_jobs)),
            ("segment", PeakSegmenter(n_jobs=n_jobs)),
            ("decompose", decomposer),
            ("features", _DOMINANT_FEATURES[features](n_jobs=n_jobs)),
            ("impute", SimpleImputer(keep_empty_features=True)),
            ("scale", scaler),
            ("classify", classifier),
        ]
    )
    return labelled(pipeline, chosen_version(version))


@fill_doc
def make_diagnosis_pipeline(
    *, version: str | None = None, fs: float | None = None, n_jobs: int | None = None
) -> Pipeline:
    """The most accurate pipeline here: readable features, and a logistic regression.

    Its steps are "filter", "decompose", "features" (a union of "interference", "morphology" and
    "firing"), "compress", "impute", "scale" and "classify". "compress" takes ``arcsinh``, which
    is nearly a logarithm, since amplitudes span decades. Classes weigh the same in training, so
    probabilities assume that they are equally common.

    The filter leaves out rest, and no feature reads the amplifier's noise or the edges of its band.
    "scale" bounds each standardised feature by ``2 tanh(z / 2)``, so that none can decide alone.
    Version 0.2 does none of this, and a few µV of noise bring it down to chance.

    The decomposer runs with ``effort="quick"``, since more effort does not reliably help.

    It holds only for recordings made like those of training. "features" is a
    :class:`~skmuap.familiarity.CheckedFeatures`, which tells those that are not. To set its limits
    on left-out subjects, fit it with :func:`~skmuap.model_selection.fit_by_subject`.

    Parameters
    ----------
    %(version)s
    %(fs)s
    %(n_jobs)s

    Returns
    -------
    %(returns_pipeline)s

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.pipeline import make_diagnosis_pipeline
    >>> cohort = make_cohort(2, 1, duration_s=2, random_state=0)
    >>> pipeline = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
    >>> pipeline[:-1].get_feature_names_out()[0]
    'interference__turns_per_s'
    """
    version = chosen_version(version)
    families = [
        ("interference", InterferenceFeatures(n_jobs=n_jobs)),
        # Counts of units jump when one doubtful unit comes or goes.
        ("morphology", MorphologyFeatures(counts=False, n_jobs=n_jobs)),
        ("firing", FiringFeatures(counts=False, n_jobs=n_jobs)),
    ]
    pipeline = Pipeline(
        [
            ("filter", EMGFilter(fs=fs, n_jobs=n_jobs)),
            # A cut in quality would make the features jump; the summaries weigh units instead.
            ("decompose", TemplateDecomposer(min_quality=0, effort="quick", n_jobs=n_jobs)),
            ("features", CheckedFeatures(families)),
            ("compress", FunctionTransformer(np.arcsinh, feature_names_out="one-to-one")),
            ("impute", SimpleImputer(strategy="median", keep_empty_features=True)),
            ("scale", StandardScaler()),
            # Cohorts have few subjects and the features are many, hence the strong penalty.
            ("classify", LogisticRegression(C=0.03, class_weight="balanced", max_iter=1000)),
        ]
    )
    if version != "0.2":
        pipeline.set_params(
            filter__mark_rest=True,
            decompose__max_units=12,  # more add time, and nothing to the diagnosis
            features__interference__families=("turns", "spikes", "octaves", "rhythm", "effort"),
            features__interference__highpass_hz=80.0,
            features__interference__lowpass_hz=2000.0,
            features__firing__statistics=("typical", "prominent"),
            features__profile="muscle",
            scale=BoundedScaler(),
        )
    return labelled(pipeline, version)

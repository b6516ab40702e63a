"""The public makers of pipelines. Each hands the work to the builder of the chosen version."""

from sklearn.pipeline import Pipeline

from .._messages import Argument, Message
from .._parameters import check_choice, fill_doc
from ..base import RecordingTransformer
from ..feature_extraction import (
    DominantDWTFeatures,
    DominantSpectralFeatures,
    DominantTemporalFeatures,
)
from . import _version_0_2, _version_0_3, _version_0_4

_BUILDERS = {"0.2": _version_0_2, "0.3": _version_0_3, "0.4": _version_0_4}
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
    """Build the papers' pipeline, which classifies a recording by its dominant MUAP.

    It detects peaks (Kaur), clusters them with SOFM and LVQ (Bhardwaj), and classifies features of
    the MUAP with the most energy by five nearest neighbours (Krishna).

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
    version, extractor = _chosen(version), _DOMINANT_FEATURES[features](n_jobs=n_jobs)
    return _labelled(_BUILDERS[version].dominant_muap(extractor, as_published, fs, n_jobs), version)


@fill_doc
def make_diagnosis_pipeline(
    *, version: str | None = None, fs: float | None = None, n_jobs: int | None = None
) -> Pipeline:
    """Build the recommended pipeline: interpretable EMG features, and a logistic regression.

    Its steps are "filter", "decompose", "features" (a union of "interference", "morphology" and
    "firing"), "compress", "impute", "scale" and "classify". "compress" takes ``arcsinh``, which
    is nearly a logarithm, since amplitudes span decades. Classes weigh the same in training, so
    probabilities assume that they are equally common.

    The filter leaves out rest, and the features are chosen to depend little on the amplifier's
    noise and bandwidth. "scale" is a :class:`~skmuap.preprocessing.BoundedScaler`, so one extreme
    feature cannot decide the diagnosis. Version 0.2 does none of this, and a few µV of noise bring
    it down to chance. From version 0.4, the filter also leaves out damaged stretches, removes
    periodic interference and evens out slow changes of amplitude. No feature measures how still the
    subject held. The decomposer keeps units that fire irregularly, and none under 25 µV.

    The decomposer runs with ``effort="quick"``, since more effort does not reliably help.

    Trust it only on recordings that were made like the training data. "features" is a
    :class:`~skmuap.familiarity.CheckedFeatures`, which detects those that were not. To set its
    limits on held-out subjects, fit the pipeline with
    :func:`~skmuap.model_selection.fit_by_subject`.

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
    version = _chosen(version)
    return _labelled(_BUILDERS[version].diagnosis(fs, n_jobs), version)


@fill_doc
def make_motor_unit_pipeline(
    *, version: str | None = None, fs: float | None = None, n_jobs: int | None = None
) -> Pipeline:
    """Build a pipeline that classifies each motor unit, and pools the units for their recording.

    Its steps are "filter" and "decompose", as in the diagnosis pipeline, and "classify". That is a
    :class:`~skmuap.motor_units.MotorUnitClassifier` on each unit's clinical measures and its size
    in seven bands. Its estimator has the steps "compress", "scale" and "classify", a logistic
    regression. Classes weigh the same in training, and log-probabilities are averaged.

    :func:`~skmuap.motor_units.predict_units` shows which units decide an answer. For annotations
    from :func:`~skmuap.datasets.load_annotations`, use the last step alone: ``pipeline[2:]``.

    Parameters
    ----------
    version : {"0.4"}, optional
        The release whose pipeline to build. Name it in a script whose results you publish. By
        default, the newest.
    %(fs)s
    %(n_jobs)s

    Returns
    -------
    %(returns_pipeline)s

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.pipeline import make_motor_unit_pipeline
    >>> cohort = make_cohort(2, 1, duration_s=2, random_state=0)
    >>> make_motor_unit_pipeline().fit(cohort.data, cohort.target).predict(cohort.data).shape
    (6,)
    """
    version = _chosen(version)
    if not hasattr(_BUILDERS[version], "motor_units"):
        cause = f" is {version!r}, but the motor-unit pipeline came with '0.4'. Pass that."
        raise ValueError(Message(Argument("version", None), cause))
    return _labelled(_BUILDERS[version].motor_units(fs, n_jobs), version)


@fill_doc
def make_portable_pipeline(
    *, version: str | None = None, fs: float | None = None, n_jobs: int | None = None
) -> Pipeline:
    """Build a pipeline for recordings from stronger contractions, or from another laboratory.

    Each recording is classified by one of three models:

    1. The diagnosis pipeline, where the signal is like those of training.
    2. Otherwise the turns, spikes and octaves, trained also on sums that imitate stronger
       contractions. :func:`~skmuap.familiarity.adapt_to_controls` re-centres this one.
    3. Sums cannot imitate a weaker contraction, in which large MUAPs would pass for normal ones.
       So an unfamiliar signal that is weaker than the training data goes to a third model, which
       uses only the shapes of spikes and not their size or number.

    An unfamiliar (out-of-distribution) recording is still reported as such, and its answer is right
    far less often. The steps are "filter", "decompose" and "classify", a
    :class:`~skmuap.familiarity.FallbackClassifier`. In version 0.2, the third model answers for all
    that the second finds unfamiliar.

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
    >>> from skmuap.pipeline import make_portable_pipeline
    >>> cohort = make_cohort(2, 1, duration_s=2, random_state=0)
    >>> make_portable_pipeline().fit(cohort.data, cohort.target).predict(cohort.data).shape
    (6,)
    """
    version = _chosen(version)
    return _labelled(_BUILDERS[version].portable(fs, n_jobs), version)


def _chosen(version: str | None) -> str:
    if version is None:
        return list(_BUILDERS)[-1]
    if isinstance(version, str) and version in _BUILDERS:
        return version
    hint = "" if isinstance(version, str) else " Write it in quotes."
    hint += " Install skmuap 0.1 to get its pipelines." if str(version) == "0.1" else ""
    known = ", ".join(map(repr, _BUILDERS))
    cause = f" must be one of {known}; got {version!r}.{hint}"
    raise ValueError(Message(Argument("version", None), cause))


def _labelled(pipeline: Pipeline, version: str) -> Pipeline:
    """Our steps carry the version, since a clone of scikit-learn's ``Pipeline`` would lose it."""
    for _, step in pipeline.steps:
        if isinstance(step, RecordingTransformer):
            step._pipeline_version = version
    return pipeline

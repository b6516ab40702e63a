"""The pipelines of version 0.4, which may change until it is released."""

from sklearn.pipeline import Pipeline

from .._inspection import look_into
from ..base import FeatureExtractor
from ..feature_extraction import InterferenceFeatures
from ..motor_units import MotorUnitClassifier, UnitFeatures
from . import _version_0_3


def diagnosis(fs: float | None, n_jobs: int | None) -> Pipeline:
    return _updated(_version_0_3.diagnosis(fs, n_jobs))


def portable(fs: float | None, n_jobs: int | None) -> Pipeline:
    return _updated(_version_0_3.portable(fs, n_jobs))


def motor_units(fs: float | None, n_jobs: int | None) -> Pipeline:
    whole = diagnosis(fs, n_jobs)  # the same first steps, so that the two share their cache
    for_each_unit = Pipeline([(name, whole[name]) for name in ("compress", "scale", "classify")])
    # It has a third as many features as the diagnosis, so it needs less of a penalty.
    for_each_unit.set_params(classify__C=0.1, classify__class_weight=None)
    classifier = MotorUnitClassifier(
        for_each_unit,
        features=UnitFeatures(("shape", "firing", "bands"), n_jobs=n_jobs),
        pooling="geometric",
        class_weight="balanced",
    )
    return Pipeline([*whole.steps[:2], ("classify", classifier)])


def dominant_muap(
    features: FeatureExtractor, as_published: bool, fs: float | None, n_jobs: int | None
) -> Pipeline:
    pipeline = _version_0_3.dominant_muap(features, as_published, fs, n_jobs)
    return pipeline.set_params(decompose__excuse_hidden=not as_published)


def _updated(pipeline: Pipeline) -> Pipeline:
    """A pipeline of 0.3, blind to damage, interference and how still the subject held."""
    for step in (part.estimator for part in look_into(pipeline).parts):
        if isinstance(step, InterferenceFeatures):
            families = tuple(family for family in step.families if family != "effort")
            step.set_params(families=families, min_kurtosis_hz=250.0)
    return pipeline.set_params(
        filter__mark_damage=True,
        filter__remove_pulses=True,
        filter__level_amplitude=True,
        decompose__rhythm="any",
        decompose__excuse_hidden=True,
        decompose__min_amplitude_uv=25.0,  # what is left of mains pulses fires like a tiny unit
    )

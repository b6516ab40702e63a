"""The pipelines of version 0.4, which may change until it is released."""

from sklearn.pipeline import Pipeline

from ..base import FeatureExtractor
from . import _version_0_3

_FILTER = {"filter__mark_damage": True, "filter__remove_pulses": True}
_DECOMPOSER = {"decompose__rhythm": "any", "decompose__excuse_hidden": True}


def diagnosis(fs: float | None, n_jobs: int | None) -> Pipeline:
    return _version_0_3.diagnosis(fs, n_jobs).set_params(**_FILTER, **_DECOMPOSER)


def portable(fs: float | None, n_jobs: int | None) -> Pipeline:
    return _version_0_3.portable(fs, n_jobs).set_params(**_FILTER, **_DECOMPOSER)


def dominant_muap(
    features: FeatureExtractor, as_published: bool, fs: float | None, n_jobs: int | None
) -> Pipeline:
    pipeline = _version_0_3.dominant_muap(features, as_published, fs, n_jobs)
    return pipeline.set_params(decompose__excuse_hidden=not as_published)

"""The versions of the ready-made pipelines. Each gives the same numbers for good."""

from sklearn.pipeline import Pipeline

from ..base import RecordingTransformer

VERSIONS = ("0.2", "0.3")


def chosen_version(version: str | None) -> str:
    if version is None:
        return VERSIONS[-1]
    if isinstance(version, str) and version in VERSIONS:
        return version
    hint = "" if isinstance(version, str) else " Write it in quotes."
    hint += " Install skmuap 0.1 to get its pipelines." if str(version) == "0.1" else ""
    known = ", ".join(map(repr, VERSIONS))
    raise ValueError(f"version must be one of {known}; got {version!r}.{hint}")


def labelled(pipeline: Pipeline, version: str) -> Pipeline:
    """Our steps carry the version, since a clone of scikit-learn's ``Pipeline`` would lose it."""
    for _, step in pipeline.steps:
        if isinstance(step, RecordingTransformer):
            step._pipeline_version = version
    return pipeline

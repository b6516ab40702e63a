"""A model in words: its parameters, and the methods that it has lost."""

from typing import Any

from ._anatomy import look_into
from ._conventions import attributes

# With other values of these parameters, it is still the same method.
INCIDENTAL = ("memory", "n_jobs", "pre_dispatch", "random_state", "verbose", "warn")


def describe_parameters(estimator: Any) -> dict[str, str]:
    """Every parameter as text, defaults included. A nested estimator is its class's name."""
    described, parts = {"class": type(estimator).__name__}, look_into(estimator).parts
    labels = {attributes(part.estimator).get("_pipeline_version", "") for part in parts}
    if pipeline_version := ", ".join(sorted(labels - {""})):
        described["pipeline_version"] = pipeline_version
    for name, value in sorted(estimator.get_params(deep=True).items()):
        if name.rpartition("__")[2] not in ("steps", "transformer_list"):
            described[name] = type(value).__name__ if hasattr(value, "fit") else repr(value)
    return described


def lost_methods(model: Any) -> list[str]:
    """The warnings that loading this model gives, each once."""
    marks = (attributes(part.estimator).get("_lost_method") for part in look_into(model).parts)
    return sorted({mark.message for mark in marks if mark})

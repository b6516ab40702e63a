"""Handing the subjects to the steps that ask for them."""

from contextlib import suppress
from inspect import signature
from typing import Any

from sklearn import get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .._signal import Array


def subject_parameters(estimator: Any, groups: Array | None) -> dict[str, Any]:
    """The arguments of ``fit`` that bring ``groups`` to each step that requests them."""
    is_routed = get_config()["enable_metadata_routing"]
    paths = [] if groups is None else _paths(estimator, is_routed)
    return {"groups" if is_routed else path: groups for path in paths}


def searched_values(estimator: Any) -> dict[str, Any]:
    """The parameters that a search varies, with the values that it lists for each."""
    grids = getattr(estimator, "param_grid", getattr(estimator, "param_distributions", []))
    values: dict[str, list[Any]] = {}
    for grid in [grids] if isinstance(grids, dict) else grids:
        for name, own in grid.items():
            values.setdefault(name, []).extend([] if hasattr(own, "rvs") else own)
    return values


def _paths(estimator: Any, is_routed: bool) -> list[str]:
    if isinstance(estimator, Pipeline):
        steps = estimator.steps
        return [f"{name}__{path}" for name, step in steps for path in _paths(step, is_routed)]
    if hasattr(estimator, "param_grid") or hasattr(estimator, "param_distributions"):
        paths = _paths(estimator.estimator, is_routed)
        for name, values in searched_values(estimator).items():  # each candidate must take them
            step = f"{name}__".removesuffix("steps__")
            taken = [[step + path for path in _paths(value, is_routed)] for value in values]
            paths = [p for p in paths if not p.startswith(step) or all(p in own for own in taken)]
        return paths
    if hasattr(estimator, "fit") and (is_routed or has_fit_parameter(estimator, "groups")):
        with suppress(NotImplementedError, TypeError):  # it cannot route, or cannot take them
            signature(getattr(estimator, "fit_transform", estimator.fit)).bind_partial(groups=None)
            return list(get_routing_for_object(estimator).consumes("fit", ["groups"]))
    return []

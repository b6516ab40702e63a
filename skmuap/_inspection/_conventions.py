"""How scikit-learn's conventions tell what an estimator does, without knowing its class.

Attributes are read with ``vars``, since a frozen estimator passes off its inner one's as its own.
"""

import functools
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ..base import RecordingTransformer

GRIDS = {"param_grid", "param_distributions", "search_spaces"}


def attributes(value: Any) -> dict[str, Any]:
    return vars(value) if hasattr(value, "__dict__") and not isinstance(value, type) else {}


def is_estimator(value: Any) -> bool:
    kind = type(value)  # SciPy's distributions have a fit too, but none of these
    others = ("get_params", "predict", "transform")
    return hasattr(kind, "fit") and any(hasattr(kind, name) for name in others)


def is_named_estimator(value: Any) -> bool:
    """Whether it is ``(name, estimator)``, or ``(name, estimator, columns)``."""
    is_pair = isinstance(value, tuple | list) and len(value) in (2, 3)
    return is_pair and isinstance(value[0], str) and is_estimator(value[1])


def is_chain(model: Any) -> bool:
    """Whether it hands its rows from step to step, as a pipeline does."""
    steps = attributes(model).get("steps")
    return isinstance(steps, list | tuple) and any(map(is_named_estimator, steps))


def is_sampler(step: Any) -> bool:
    return hasattr(step, "fit_resample") and not is_chain(step)


def is_frozen(estimator: Any) -> bool:
    """Whether it is its own clone."""
    clone = getattr(type(estimator), "__sklearn_clone__", None)
    usual = (None, BaseEstimator.__sklearn_clone__, RecordingTransformer.__sklearn_clone__)
    return clone not in usual and estimator.__sklearn_clone__() is estimator


def sets_threshold(wrapper: Any) -> bool:
    return "response_method" in attributes(wrapper)


def is_check(step: Any) -> bool:
    """Whether it can tell an unfamiliar recording."""
    return hasattr(type(step), "_verdicts")


def takes_recordings(step: Any) -> bool:
    return isinstance(step, RecordingTransformer) or cuts_windows(step)


def cuts_windows(step: Any) -> bool:
    return hasattr(type(step), "_cuts_windows")


def takes_subjects(estimator: Any) -> bool:
    """Whether its ``fit`` has the argument ``groups``, and requests it as metadata."""
    kind: Any = type(estimator)
    return _has_groups(kind) and routes_subjects(estimator)


@functools.lru_cache(256)  # a forest asks for each of its trees
def _has_groups(kind: type) -> bool:
    return has_fit_parameter(kind, "groups")


def routes_subjects(estimator: Any) -> bool:
    routing = _routing_of(estimator)
    return routing is not None and bool(routing.consumes("fit", ["groups"]))


def is_router(estimator: Any) -> bool:
    """Whether it passes metadata on to its estimators."""
    return isinstance(_routing_of(estimator), MetadataRouter)


def _routing_of(estimator: Any) -> Any:
    try:
        return get_routing_for_object(estimator)
    except NotImplementedError:  # it is, or holds, an estimator that refuses metadata routing
        return None


def grid_of(search: Any) -> dict[str, list[Any]]:
    """The parameters that a search varies, each with its listed values. A range lists none."""
    grids: Any = next((own for key in GRIDS if (own := attributes(search).get(key))), [])
    values: dict[str, list[Any]] = {}
    for grid in grids if isinstance(grids, list | tuple) else [grids]:
        for name, own in grid.items() if isinstance(grid, dict) else ():
            listed = getattr(own, "choices", own)  # as Optuna has them
            values.setdefault(name, []).extend(listed if np.iterable(listed) else [])
    return values

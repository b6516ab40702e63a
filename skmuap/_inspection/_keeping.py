"""Plain data that is kept on a fitted model, and holds only until the model changes.

It is an attribute of the last step, so it goes wherever that does: through pickle and skops, and
out of a search as ``best_estimator_``. A clone lacks it. Nothing tells us of ``fit`` or
``set_params``, so the model's settings and a sum of each array that it learned are kept beside it.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._containers import Container
from ._anatomy import attributes, is_estimator, look_into
from ._description import INCIDENTAL

_ATTRIBUTE = "_kept_by_skmuap"
# Deep enough for a tree's values and a network's weights; and a few of a long list tell a new fit.
_DEPTH, _MOST_ITEMS = 4, 20


class Kept(NamedTuple):
    data: dict[str, Any]
    still_holds: bool


def keep(model: Any, data: dict[str, Any], *, is_whole: bool = True) -> Any:
    """Put ``data`` on ``model`` itself. Unless it ``is_whole``, any steps may come before it."""
    steps = look_into(model).steps
    state = _state(steps) | ({"steps": str(len(steps))} if is_whole else {})
    vars(steps[-1])[_ATTRIBUTE] = {"data": data, "state": state}
    return model


def kept_with(model: Any) -> Kept:
    steps = look_into(model).steps
    if not (kept := attributes(steps[-1]).get(_ATTRIBUTE)):
        return Kept({}, True)
    then, now = kept["state"], _state(steps) | {"steps": str(len(steps))}
    # A later release may have more parameters, and saving may drop an attribute.
    return Kept(kept["data"], all(_agree(then[key], now[key]) for key in then.keys() & now.keys()))


def _agree(then: str | float, now: str | float) -> bool:
    """Another processor may round a sum differently."""
    if isinstance(then, str) or isinstance(now, str):
        return then == now
    return math.isclose(then, now, rel_tol=1e-9)


def _state(steps: list[Any]) -> dict[str, str | float]:
    state: dict[str, str | float] = {}
    for place, step in enumerate(reversed(steps)):
        state[str(place)] = type(step).__name__
        for part in look_into(step).parts:
            own, prefix = part.estimator, f"{place}.{part.name}"
            learned = {k: v for k, v in attributes(own).items() if k != _ATTRIBUTE}
            if not part.is_copy and hasattr(own, "get_params"):
                for name, value in own.get_params(deep=False).items():
                    learned.pop(name, None)
                    if name not in INCIDENTAL:
                        state[f"{prefix}.{name}"] = _as_text(value)
            sums = dict(_sums(prefix, learned, _DEPTH))
            if not sums:  # a boosting library keeps all that it learned in compiled code
                with suppress(Exception):
                    sums = dict(_sums(prefix, own.feature_importances_, 0))
            state |= sums
    return state


def _as_text(value: Any) -> str:
    """The same in every process, and under every version of NumPy."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | dict | set):
        texts = list(map(_as_text, value.items() if isinstance(value, dict) else value))
        return f"[{', '.join(sorted(texts) if isinstance(value, dict | set) else texts)}]"
    if isinstance(value, str | int | float | slice | None):
        return repr(value)
    return getattr(value if callable(value) else None, "__name__", type(value).__name__)


def _sums(name: str, value: Any, depth: int) -> Iterator[tuple[str, float]]:
    if isinstance(value, np.ndarray) and value.dtype.names:  # such as a tree's nodes
        yield from _sums(name, {field: value[field] for field in value.dtype.names}, 1)
    elif isinstance(value, float | np.ndarray):
        if (numbers := np.ravel(value)).dtype.kind in "fiu":
            finite = np.nan_to_num(numbers.astype(float), posinf=0, neginf=0)
            # Signs and order count, and no terms cancel.
            yield name, float((np.abs(finite) + finite / 2) @ np.arange(1, len(finite) + 1))
    elif depth and isinstance(value, dict):
        for key, each in value.items():
            yield from _sums(f"{name}.{key}", each, depth - 1)
    elif depth and isinstance(value, list | tuple):
        yield from _sums(name, dict(enumerate(value[:_MOST_ITEMS])), depth)
    elif depth and not (is_estimator(value) or isinstance(value, _NOT_LEARNED)):
        with suppress(Exception):  # what cannot be pickled may raise anything
            yield from _sums(name, value.__getstate__(), depth)


# A generator moves on when a model predicts.
_NOT_LEARNED = (str, int, type(None), type, Container, np.random.RandomState, np.random.Generator)

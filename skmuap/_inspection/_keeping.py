"""Plain data that is kept on a fitted model, and holds only until the model changes.

It is an attribute of the last step, so it goes wherever that does: through pickle and skops, and
out of a search as ``best_estimator_``. A clone lacks it. Nothing tells us of ``fit`` or
``set_params``, so the model's state is kept beside it: its settings, a sum of each array that it
learned, and a sum of its steps' output for some made-up rows.
"""

import math
import operator
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._containers import Container
from .._runtime import recorded_warnings
from ._anatomy import Anatomy, look_into
from ._conventions import attributes, is_chain, is_estimator
from ._description import INCIDENTAL

_ATTRIBUTE = "_kept_by_skmuap"
# Deep enough for a tree's values and a network's weights; and a few of a long list tell a new fit.
_DEPTH, _MOST_ITEMS = 4, 20
_PROBE_SIZES = np.geomspace(0.01, 10_000, 64)
# A generator moves on when a model predicts.
_NOT_LEARNED = (str, int, type(None), type, Container, np.random.RandomState, np.random.Generator)


class Kept(NamedTuple):
    data: dict[str, Any]
    still_holds: bool

    @property
    def card(self) -> dict[str, Any]:
        return self.data.get("card", {}) if self.still_holds else {}


def keep(model: Any, data: dict[str, Any], *, is_whole: bool = True) -> Any:
    """Put ``data`` on ``model`` itself. ``is_whole=False`` lets any steps be put before it."""
    anatomy = look_into(model)
    state, again = _state(anatomy), _state(anatomy)
    kept = {
        "data": data,
        # What changes by mere use, such as a timer or random answers, tells nothing of a new fit.
        "state": {key: own for key, own in state.items() if _agree(own, again.get(key, own))},
        "sizes": _sizes(anatomy) if is_whole else [],
    }
    vars(anatomy.steps[-1])[_ATTRIBUTE] = kept
    return model


def kept_with(model: Any) -> Kept:
    anatomy = look_into(model)
    if not (kept := attributes(anatomy.steps[-1]).get(_ATTRIBUTE)):
        return Kept({}, True)
    then, now = kept["state"], _state(anatomy)
    # A later release may have more parameters, and saving may drop an attribute.
    agrees = all(_agree(then[key], now[key]) for key in then.keys() & now.keys())
    return Kept(kept["data"], agrees and all(map(operator.le, _sizes(anatomy), kept["sizes"])))


def _sizes(anatomy: Anatomy) -> list[int]:
    """The numbers of steps, and of those that are switched off. A slice has no more of either."""
    chains = (part.estimator for part in anatomy.working if is_chain(part.estimator))
    n_off = sum(not is_estimator(step) for chain in chains for _, step in chain.steps)
    return [len(anatomy.steps), n_off]


def _agree(then: str | float, now: str | float) -> bool:
    """Another processor may round a sum differently."""
    if isinstance(then, str) or isinstance(now, str):
        return then == now
    return math.isclose(then, now, rel_tol=1e-6)


def _state(anatomy: Anatomy) -> dict[str, str | float]:
    state: dict[str, str | float] = {}
    for holder in (each.estimator for each in anatomy.last.holders):
        if not is_chain(holder):  # a slice has other steps
            state |= _settings(type(holder).__name__, holder)
    for place, step in enumerate(reversed(anatomy.steps)):
        state[str(place)] = type(step).__name__
        for part in look_into(step).parts:
            own, prefix = part.estimator, f"{place}.{part.name}"
            # First, so that what a model notes of its last input is always the same.
            if not any(f"{place}.{holder.name}()" in state for holder in part.holders):
                state.update(_probed(f"{prefix}()", own))
            learned = {k: v for k, v in attributes(own).items() if k != _ATTRIBUTE}
            if not part.is_copy and hasattr(own, "get_params"):
                state |= _settings(prefix, own)
                learned = {k: learned[k] for k in learned.keys() - own.get_params(deep=False)}
            state.update(_sums(prefix, learned, _DEPTH))
            state[f"{prefix}.classes"] = _as_text(learned.get("classes_"))
    return state


def _settings(prefix: str, estimator: Any) -> dict[str, str]:
    given = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}
    ignored = (*INCIDENTAL, "fs")  # which only describes the input
    return {f"{prefix}.{name}": _as_text(given[name]) for name in given if name not in ignored}


def _probed(name: str, step: Any) -> list[tuple[str, float]]:
    """What a lambda does, or a boosting library has learned, shows only in its output."""
    with suppress(Exception), recorded_warnings():  # it may take no table of numbers
        if look_into(step).entry is None:  # or its numbers are signals, and costly
            shape = len(_PROBE_SIZES), step.n_features_in_
            rows = np.random.RandomState(0).normal(size=shape) * _PROBE_SIZES[:, None]
            output = step.predict_proba(rows) if hasattr(step, "predict") else step.transform(rows)
            return list(_sums(name, output, 0))
    return []


def _as_text(value: Any) -> str:
    """The same in every process, and under every version of NumPy."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, partial):
        value = [value.func, value.args, value.keywords]
    if isinstance(value, list | tuple | dict | set):
        texts = list(map(_as_text, value.items() if isinstance(value, dict) else value))
        return f"[{', '.join(sorted(texts) if isinstance(value, dict | set) else texts)}]"
    if isinstance(value, str | int | float | slice | None):
        return repr(value)
    return getattr(value if callable(value) else None, "__name__", type(value).__name__)


def _sums(name: str, value: Any, depth: int) -> Iterator[tuple[str, float]]:
    if isinstance(value, float | np.ndarray):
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

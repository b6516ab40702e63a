"""What a model is made of.

No wrapper is known by its class. These conventions of scikit-learn tell what one does:

- It holds its estimators in attributes: alone, in lists and dicts, or as ``(name, estimator)``.
- Those in its parameters are what the user gave. Any others are copies that ``fit`` made.
- It hands its rows to each of them. One with ``steps`` hands them from step to step, and
  ``(name, estimator, columns)`` gets only those columns.
- One with ``cv`` splits its rows, and one with ``best_estimator_`` answers with that.
- A step with ``fit_resample`` acts only in ``fit``. One that is its own clone is frozen.

Attributes are read with ``vars``, since a frozen estimator passes off its inner one's as its own.
"""

import functools
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ..base import RecordingTransformer

_GRIDS = ("param_grid", "param_distributions", "search_spaces")


class Part(NamedTuple):
    """One estimator inside a model, or the model itself, whose ``name`` is empty."""

    estimator: Any
    name: str = ""
    holders: tuple["Part", ...] = ()  # from the model inwards
    before: tuple[Any, ...] = ()  # the steps that turn the model's input into its own
    is_copy: bool = False  # made by a holder's fit
    is_replaced: bool = False  # a fitted copy works in its place
    is_frozen: bool = False
    is_resampled: bool = False  # a sampler changes the rows that it is fitted on

    def __str__(self) -> str:
        kind = type(self.estimator).__name__
        return f"{self.name} ({kind})" if self.name else kind


class Anatomy(NamedTuple):
    """What :func:`look_into` found.

    ``steps`` are those that every row passes, in order. They end at a classifier, or at a wrapper
    whose answers may be its own, such as an ensemble. ``parts`` lists all that is inside too.
    """

    steps: list[Any]
    parts: list[Part]

    @property
    def working(self) -> list[Part]:
        """The parts that ``predict`` uses. Before a fit, all are listed."""
        return [part for part in self.parts if not part.is_replaced]

    @property
    def learning(self) -> list[Part]:
        """The parts that the user gave, and that ``fit`` trains."""
        return [part for part in self.parts if not (part.is_copy or part.is_frozen)]

    @property
    def copies(self) -> list[Part]:
        """The parts that ``fit`` made and trained."""
        return [part for part in self.parts if part.is_copy and not part.is_frozen]

    @property
    def is_frozen(self) -> bool:
        """Whether ``fit`` leaves the last step as it is."""
        return self._last.is_frozen

    @property
    def _last(self) -> Part:
        return next(part for part in self.parts if part.estimator is self.steps[-1])

    @property
    def subject_takers(self) -> list[Part]:
        return [part for part in self.learning if takes_subjects(part.estimator)]

    @property
    def searches(self) -> list[Part]:
        """The parts that cross-validate inside their own ``fit``."""
        return [part for part in self.learning if "cv" in attributes(part.estimator)]

    @property
    def checks(self) -> list[Part]:
        """The outermost parts that can tell an unfamiliar recording."""
        return [
            part
            for part in self.working
            if _is_check(part) and not any(map(_is_check, part.holders))
        ]

    @property
    def entry(self) -> Part | None:
        """The first of our steps that gets the model's input, or a column of it."""
        ours = (part for part in self.working if _takes_recordings(part.estimator))
        ours = (part for part in ours if all(map(_passes_input_on, part.holders)))
        return next((p for p in ours if all(isinstance(s, Columns) for s in p.before)), None)

    @property
    def has_own_threshold(self) -> bool:
        """Whether the last step's probabilities are cut at a threshold of a wrapper's choosing."""
        return any(_sets_threshold(holder.estimator) for holder in self._last.holders)

    @property
    def opaque(self) -> Part | None:
        """A fitted classifier that takes no table of features, and shows no fitted steps."""
        for part in self.working:
            own = part.estimator
            if hasattr(own, "classes_") and not hasattr(own, "n_features_in_"):
                inside = [p for p in self.working if any(h is part for h in p.holders)]
                if not (_takes_recordings(own) or any(map(_has_learned, inside))):
                    return part
        return None

    @property
    def windows_ms(self) -> list[float]:
        """The ``window_ms`` of each ``WindowClassifier``, in every candidate of a search."""
        cutting = (part for part in self.working if hasattr(type(part.estimator), "_cuts_windows"))
        return [ms for part in cutting for ms in _tried_values(part, "window_ms")]


def look_into(model: Any) -> Anatomy:
    """Return the steps and parts of a model, fitted or not."""
    return Anatomy(_steps_of(model), list(_walk(Part(model))))


def _walk(part: Part) -> Iterator[Part]:
    holder = part.estimator
    yield (part := part._replace(is_frozen=part.is_frozen or _is_frozen(holder)))
    holders, before, is_resampled = (*part.holders, part), part.before, part.is_resampled
    inner = [each for each in _inside(holder) if all(each[1] is not h.estimator for h in holders)]
    copied = {type(estimator) for _, estimator, _, is_copy in inner if is_copy}
    for name, estimator, columns, is_copy in inner:
        is_replaced = not is_copy and (
            type(estimator) in copied or "best_estimator_" in attributes(holder)
        )
        yield from _walk(
            Part(
                estimator,
                joined(part.name, name),
                holders,
                before if columns is None else (*before, Columns(columns)),
                part.is_copy or is_copy,
                part.is_replaced or is_replaced,
                part.is_frozen,
                is_resampled,
            )
        )
        if is_chain(holder) and _is_sampler(estimator):
            is_resampled = True
        elif is_chain(holder):
            before = (*before, *_steps_of(estimator))


def _inside(holder: Any) -> list[tuple[str, Any, Any, bool]]:
    """Each estimator that it holds directly: its name, itself, any columns, and if it is a copy."""
    held = {key: list(_held_in(key, value)) for key, value in attributes(holder).items()}
    if not any(held.values()):
        return []
    given = holder.get_params(deep=False) if hasattr(holder, "get_params") else {}
    found = [(*each, False) for key in given if key not in _GRIDS for each in held.get(key, [])]
    for key, values in grid_of(holder).items():  # a candidate has the name of what it replaces
        place = f"estimator__{key}"
        for name, *rest in (each for value in values for each in _held_in(place, value)):
            own = name if name.startswith(place) else joined(place.rpartition("__")[0], name)
            found.append((own, *rest, False))  # type: ignore[arg-type]
    seen = {id(each[1]) for each in found}
    for each in (each for key in held if key not in given for each in held[key]):
        if id(each[1]) not in seen:
            seen.add(id(each[1]))
            found.append((*each, True))
    return found


def _held_in(name: str, value: Any) -> Iterator[tuple[str, Any, Any]]:
    if is_estimator(value):
        yield name, value, None
    elif _is_named_estimator(value):
        yield value[0], value[1], value[2] if value[2:] else None
    elif isinstance(value, list | tuple | dict):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            if not isinstance(each, str | int | float):
                yield from _held_in(f"{name}[{key}]", each)
    elif is_estimator(inner := attributes(value).get("estimator")):  # as in a calibrator's pair
        yield name, inner, None


def _steps_of(model: Any) -> list[Any]:
    own = attributes(model)
    if is_chain(model):
        steps = [step for _, step in own["steps"] if is_estimator(step) and not _is_sampler(step)]
        return [inner for step in steps for inner in _steps_of(step)]
    inner = own.get("best_estimator_")
    if _is_frozen(model) or _sets_threshold(model) or hasattr(type(model), "_answers_as_inner"):
        inner = own.get("estimator_", own.get("estimator"))
    return [model] if inner is None else _steps_of(inner)


class Columns(NamedTuple):
    """A step that chooses columns, by name or by position."""

    columns: Any

    def transform(self, X: Any) -> Any:
        table, key = pd.DataFrame(X), self.columns
        labels = [key.start, key.stop] if isinstance(key, slice) else np.ravel(key)
        return (table.loc if any(isinstance(each, str) for each in labels) else table.iloc)[:, key]


def attributes(value: Any) -> dict[str, Any]:
    return vars(value) if hasattr(value, "__dict__") and not isinstance(value, type) else {}


def joined(outer: str, inner: str) -> str:
    return f"{outer}__{inner}" if outer and inner else outer or inner


def is_estimator(value: Any) -> bool:
    kind = type(value)  # SciPy's distributions have a fit, and nothing else of one
    return hasattr(kind, "fit") and any(
        hasattr(kind, name) for name in ("get_params", "predict", "transform")
    )


def is_chain(model: Any) -> bool:
    steps = attributes(model).get("steps")
    return isinstance(steps, list | tuple) and any(map(_is_named_estimator, steps))


def takes_subjects(estimator: Any) -> bool:
    """Whether its ``fit`` has the argument ``groups``, and requests it as metadata."""
    return _has_groups(cast(Hashable, type(estimator))) and routes_subjects(estimator)


@functools.lru_cache(256)  # a forest asks for each of its trees
def _has_groups(kind: Hashable) -> bool:
    return has_fit_parameter(kind, "groups")


def routes_subjects(estimator: Any) -> bool:
    try:
        return bool(get_routing_for_object(estimator).consumes("fit", ["groups"]))
    except NotImplementedError:  # it holds an estimator that has no metadata routing
        return False


def grid_of(search: Any) -> dict[str, list[Any]]:
    """The parameters that a search varies, each with its listed values. A range lists none."""
    grids: Any = next((own for key in _GRIDS if (own := attributes(search).get(key))), [])
    values: dict[str, list[Any]] = {}
    for grid in grids if isinstance(grids, list | tuple) else [grids]:
        for name, own in grid.items() if isinstance(grid, dict) else ():
            listed = getattr(own, "choices", own)  # as Optuna has them
            values.setdefault(name, []).extend(listed if np.iterable(listed) else [])
    return values


def _tried_values(part: Part, parameter: str) -> list[Any]:
    for holder in part.holders:
        for key, values in grid_of(holder.estimator).items():
            if values and joined(holder.name, f"estimator__{key}") == f"{part.name}__{parameter}":
                return values
    return [getattr(part.estimator, parameter)]


def is_tuner(search: Any) -> bool:
    return any(key in attributes(search) for key in _GRIDS)


def _is_named_estimator(value: Any) -> bool:
    is_pair = isinstance(value, tuple | list) and len(value) in (2, 3)
    return is_pair and isinstance(value[0], str) and is_estimator(value[1])


def _is_sampler(step: Any) -> bool:
    return hasattr(step, "fit_resample") and not is_chain(step)


def _is_frozen(estimator: Any) -> bool:
    clone = getattr(type(estimator), "__sklearn_clone__", None)
    usual = (None, BaseEstimator.__sklearn_clone__, RecordingTransformer.__sklearn_clone__)
    return clone not in usual and estimator.__sklearn_clone__() is estimator


def _sets_threshold(estimator: Any) -> bool:
    return "response_method" in attributes(estimator)


def _is_check(part: Part) -> bool:
    return hasattr(type(part.estimator), "_verdicts")


def _takes_recordings(estimator: Any) -> bool:
    return isinstance(estimator, RecordingTransformer) or hasattr(type(estimator), "_cuts_windows")


def _passes_input_on(holder: Part) -> bool:
    """A classifier that holds no classifier has its own use for its steps."""
    own = holder.estimator
    return not hasattr(own, "predict") or any(hasattr(each[1], "predict") for each in _inside(own))


def _has_learned(part: Part) -> bool:
    return hasattr(part.estimator, "predict") and hasattr(part.estimator, "classes_")

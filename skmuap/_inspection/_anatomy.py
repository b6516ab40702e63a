"""What a model is made of.

A wrapper holds its estimators in attributes: alone, in lists and dicts, or with names. Those in its
parameters are what the user gave. Any others are copies that its ``fit`` made.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from . import _conventions as usual
from ._conventions import attributes, grid_of, is_chain, is_estimator, is_sampler


class Part(NamedTuple):
    """One estimator inside a model, or the model itself, whose ``name`` is empty."""

    estimator: Any
    name: str = ""
    holders: tuple["Part", ...] = ()  # from the model inwards
    is_copy: bool = False  # made by a holder's fit
    is_replaced: bool = False  # a fitted copy works in its place
    is_frozen: bool = False
    is_later: bool = False  # another step comes before it, or it is only a search's candidate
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
    def last(self) -> Part:
        return next(part for part in self.parts if part.estimator is self.steps[-1])

    @property
    def working(self) -> list[Part]:
        """The parts that ``predict`` uses. Before a fit, all are listed."""
        return [part for part in self.parts if not part.is_replaced]

    @property
    def learning(self) -> list[Part]:
        """The parts that the user gave, and that ``fit`` trains."""
        return [part for part in self.parts if not (part.is_copy or part.is_frozen)]

    @property
    def subject_takers(self) -> list[Part]:
        return [part for part in self.learning if usual.takes_subjects(part.estimator)]

    @property
    def searches(self) -> list[Part]:
        """The parts that cross-validate inside their own ``fit``."""
        return [part for part in self.learning if "cv" in attributes(part.estimator)]

    @property
    def tuned(self) -> list[Part]:
        """The fitted searches over parameters, but for those inside another."""
        found = [part for part in self.working if _has_chosen_settings(part)]
        return [part for part in found if not any(map(_has_chosen_settings, part.holders))]

    @property
    def checks(self) -> list[Any]:
        """The steps that can tell an unfamiliar recording."""
        return [part.estimator for part in self.working if usual.is_check(part.estimator)]

    @property
    def opaque(self) -> Part | None:
        """A fitted classifier that takes no table of features, and shows no classifier inside."""
        fitted = [part for part in self.working if _is_fitted_classifier(part.estimator)]
        holders = {id(holder) for part in fitted for holder in part.holders}
        for part in (part for part in fitted if id(part) not in holders):
            if not (hasattr(part.estimator, "n_features_in_") or self.windows_ms):
                return part
        return None

    @property
    def has_own_threshold(self) -> bool:
        """Whether the last step's probabilities are cut at a threshold of a wrapper's choosing."""
        return any(usual.sets_threshold(holder.estimator) for holder in self.last.holders)

    @property
    def entry(self) -> Any:
        """The first of our steps that gets the model's input, or a column of it; or None."""
        first = (part.estimator for part in self.working if not part.is_later)
        return next(filter(usual.takes_recordings, first), None)

    @property
    def decomposes(self) -> bool:
        return any(hasattr(step, "decompose") for step in self.steps)

    @property
    def picks_columns(self) -> bool:
        first = (part.estimator for part in self.parts if not part.is_later)
        return any("transformers" in attributes(each) for each in first)

    @property
    def only_we_read_input(self) -> bool:
        """Whether only our steps get the input, so that raw signals may be made into recordings."""
        first = [part for part in self.parts if not (part.is_later or part.is_copy)]
        holders = {id(holder) for part in first for holder in part.holders}
        return not self.picks_columns and all(
            any(usual.takes_recordings(each.estimator) for each in (*part.holders, part))
            or (id(part) in holders and _is_usual_wrapper(part.estimator))
            for part in first
        )

    @property
    def windows_ms(self) -> list[float]:
        """The ``window_ms`` of each ``WindowClassifier``, in every candidate of a search."""
        tried = {
            joined(part.name, f"estimator__{key}"): values
            for part in self.working
            for key, values in grid_of(part.estimator).items()
        }
        cutting = (part for part in self.working if usual.cuts_windows(part.estimator))
        lengths = (tried.get(f"{p.name}__window_ms") or [p.estimator.window_ms] for p in cutting)
        return [ms for own in lengths for ms in own]


def look_into(model: Any) -> Anatomy:
    """Return the steps and parts of a model, fitted or not."""
    return Anatomy(_steps_of(model), list(_walk(Part(model))))


def joined(outer: str, inner: str) -> str:
    return f"{outer}__{inner}" if outer and inner else outer or inner


def _steps_of(model: Any) -> list[Any]:
    own = attributes(model)
    if is_chain(model):
        steps = [step for _, step in own["steps"] if is_estimator(step) and not is_sampler(step)]
        return [inner for step in steps for inner in _steps_of(step)]
    inner, is_ours = own.get("best_estimator_"), hasattr(type(model), "_answers_as_inner")
    if is_ours or usual.is_frozen(model) or usual.sets_threshold(model):
        inner = own.get("estimator_", own.get("estimator"))
    return [model] if inner is None else _steps_of(inner)


def _walk(part: Part) -> Iterator[Part]:
    yield (part := part._replace(is_frozen=part.is_frozen or usual.is_frozen(part.estimator)))
    for inner in _inside(part):
        if all(inner.estimator is not holder.estimator for holder in inner.holders):
            yield from _walk(inner)


def _inside(holder: Part) -> Iterator[Part]:
    """The parts that it holds directly. Each inherits what is true of its holder."""
    own, heir = holder.estimator, holder._replace(holders=(*holder.holders, holder))
    given, copies = _given_and_copies(own)
    has_chosen, copied = "best_estimator_" in attributes(own), {type(each) for _, each in copies}

    def part(name: str, estimator: Any) -> Part:
        return heir._replace(estimator=estimator, name=joined(holder.name, name))

    for name, estimator in given:
        is_replaced = holder.is_replaced or has_chosen or type(estimator) in copied
        yield part(name, estimator)._replace(is_replaced=is_replaced)
        if is_chain(own):
            is_resampled = heir.is_resampled or is_sampler(estimator)
            heir = heir._replace(is_later=True, is_resampled=is_resampled)
    for key, values in grid_of(own).items():  # a candidate is named as the step that it replaces
        for pair in (pair for value in values for pair in _held_in(f"estimator__{key}", value)):
            yield part(*pair)._replace(is_replaced=holder.is_replaced or has_chosen, is_later=True)
    yield from (part(*pair)._replace(is_copy=True) for pair in copies)


def _given_and_copies(holder: Any) -> tuple[list[tuple[str, Any]], list[tuple[str, Any]]]:
    """The named estimators in its parameters but for a search's grid, and in other attributes."""
    held = {key: list(_held_in(key, value)) for key, value in attributes(holder).items()}
    if not any(held.values()):
        return [], []
    parameters = holder.get_params(deep=False) if hasattr(holder, "get_params") else {}
    given = [pair for key in held if key in parameters.keys() - usual.GRIDS for pair in held[key]]
    seen, copies = {id(estimator) for _, estimator in given}, []
    for name, estimator in (pair for key in held if key not in parameters for pair in held[key]):
        if id(estimator) not in seen:  # an ensemble lists its members twice
            seen.add(id(estimator))
            copies.append((name, estimator))
    return given, copies


def _held_in(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if is_estimator(value):
        yield name, value
    elif usual.is_named_estimator(value):
        yield value[0], value[1]
    elif isinstance(value, list | tuple | dict):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            if not isinstance(each, str | int | float):
                yield from _held_in(f"{name}[{key}]", each)
    elif is_estimator(inner := attributes(value).get("estimator")):  # as in a calibrator's pair
        yield name, inner


def _has_chosen_settings(part: Part) -> bool:
    """A frozen estimator shows its inner one's settings, but has no ``cv`` of its own."""
    return "cv" in attributes(part.estimator) and hasattr(part.estimator, "best_params_")


def _is_fitted_classifier(estimator: Any) -> bool:
    return hasattr(estimator, "predict") and hasattr(estimator, "classes_")


def _is_usual_wrapper(wrapper: Any) -> bool:
    """Return whether the wrapper only hands its input on. Any other may read the input itself."""
    return is_chain(wrapper) or "estimator" in attributes(wrapper) or usual.is_router(wrapper)

"""Handing the subjects to the steps that request them."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from inspect import signature
from typing import Any

from sklearn import config_context, get_config
from sklearn.utils.validation import has_fit_parameter

from .._messages import in_brief
from .._signal import Array
from ..exceptions import LeakageWarning
from ._anatomy import Anatomy, Part, joined, look_into
from ._conventions import (
    GRIDS,
    attributes,
    grid_of,
    is_chain,
    is_router,
    routes_subjects,
    takes_subjects,
)


def fit_with_subjects(
    model: Any, X: Any, y: Any, groups: Array | None, params: Mapping[str, Any] | None = None
) -> Any:
    """Fit ``model`` itself, which must be our clone. Warn of any step that the subjects miss.

    With metadata routing off, only pipelines and searches pass arguments on. So where other
    wrappers stand in the way, it is turned on for this one fit.
    """
    anatomy, is_routed = look_into(model), get_config()["enable_metadata_routing"]
    takers = [] if groups is None else _takers(anatomy)
    keywords = _keywords(takers, is_routed)
    if None in keywords and not (is_routed or params):  # params are named for the setting as it is
        # Code that was not written for routing may fail under it. A true fault recurs below.
        with config_context(enable_metadata_routing=True), suppress(TypeError, ValueError):
            if None not in _keywords(takers, True):
                _keep_weights_flowing(anatomy)
                model.fit(X, y, groups=groups)
                return model
    model.fit(X, y, **{**dict.fromkeys(filter(None, keywords), groups), **(params or {})})
    missed = [part for part, key in zip(takers, keywords, strict=True) if key is None]
    if groups is not None and not takers:  # a model may build its steps only as it is fitted
        trained = (part for part in look_into(model).parts if not part.is_frozen)
        missed = [part for part in trained if takes_subjects(part.estimator)]
    if missed:
        warnings.warn(
            f"The subjects cannot reach {in_brief(list(dict.fromkeys(map(str, missed))))}, so the "
            "fit there went without them. The model has a sampler, a stack, or an estimator that "
            "lacks metadata routing, such as AdaBoost; or params were passed with routing off. "
            "Move the step to the outermost pipeline, before any sampler.",
            LeakageWarning,
            stacklevel=2,
        )
    return model


def _takers(anatomy: Anatomy) -> list[Part]:
    """Return the parts that request ``groups``. A non-router serves the parts inside it."""
    takers = anatomy.subject_takers
    serving = {id(part) for part in takers if not is_router(part.estimator)}
    return [part for part in takers if not any(id(holder) in serving for holder in part.holders)]


def _keywords(takers: list[Part], is_routed: bool) -> list[str | None]:
    """For each, the argument of the model's ``fit`` that brings it the subjects, or None."""
    if is_routed and any(map(_would_be_misrouted, takers)):
        return [None] * len(takers)
    # A search's candidate gets what the step that it replaces gets.
    keywords = {part.name: key for part in takers if (key := _keyword(part, is_routed))}
    return [keywords.get(part.name) for part in takers]


def _would_be_misrouted(taker: Part) -> bool:
    """Return whether routed groups would not match the rows, as after a sampler or in a stack."""
    is_stacked = any("final_estimator" in attributes(each.estimator) for each in taker.holders)
    return taker.is_resampled or is_stacked


def _keyword(taker: Part, is_routed: bool) -> str | None:
    own, names = taker.estimator, []
    if taker.is_resampled or not _accepts_groups(getattr(own, "fit_transform", own.fit)):
        return None
    for holder, inner in zip(taker.holders, [*taker.holders[1:], taker], strict=False):
        wrapper = holder.estimator
        name = inner.name.removeprefix(holder.name).removeprefix("__")
        if is_routed and not (
            is_router(wrapper) and routes_subjects(wrapper) and _accepts_groups(wrapper.fit)
        ):
            return None
        if is_chain(wrapper):
            names.append(name)
        elif GRIDS & attributes(wrapper).keys():
            if name != "estimator" or not _every_candidate_has(holder, taker):
                return None
        elif not is_routed:
            return None
    return "groups" if is_routed else "__".join([*names, "groups"])


def _accepts_groups(method: Any) -> bool:
    """A subclass may have left the argument out."""
    with suppress(TypeError):
        return bool(signature(method).bind_partial(groups=None))
    return False


def _every_candidate_has(search: Part, taker: Part) -> bool:
    """A candidate with another step in the taker's place would refuse the argument."""
    for key, values in grid_of(search.estimator).items():
        place = joined(search.name, f"estimator__{key}".removesuffix("__steps"))
        if f"{taker.name}__".startswith(f"{place}__"):
            found = ([joined(place, p.name) for p in look_into(v).subject_takers] for v in values)
            if not all(taker.name in names for names in found):
                return False
    return True


def _keep_weights_flowing(anatomy: Anatomy) -> None:
    """Bagging weighs rows where it can. Under routing it does so only if that is requested."""
    for part in anatomy.learning[1:]:
        own, is_step = part.estimator, is_chain(part.holders[-1].estimator)
        if (
            not is_step
            and hasattr(own, "set_fit_request")
            and has_fit_parameter(own, "sample_weight")
        ):
            own.set_fit_request(sample_weight=True)

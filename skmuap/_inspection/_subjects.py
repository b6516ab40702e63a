"""Handing the subjects to the steps that request them."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from inspect import signature
from typing import Any

from sklearn import config_context, get_config
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .._messages import in_brief
from .._signal import Array
from ..exceptions import LeakageWarning
from ._anatomy import (
    Anatomy,
    Part,
    attributes,
    grid_of,
    is_chain,
    is_tuner,
    joined,
    look_into,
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
    # The user's params are named for the setting as it is.
    if None in keywords and not (is_routed or params):
        with config_context(enable_metadata_routing=True):
            if None not in (routed := _keywords(takers, True)):
                _request_as_unrouted(anatomy)
                keywords, is_routed = routed, True
    _warn_of_missed([part for part, key in zip(takers, keywords, strict=True) if key is None])
    with config_context(enable_metadata_routing=is_routed):
        model.fit(X, y, **{**dict.fromkeys(filter(None, keywords), groups), **(params or {})})
    if groups is not None and not takers:  # a model may build its steps only as it is fitted
        _warn_of_missed(
            [part for part in look_into(model).copies if takes_subjects(part.estimator)]
        )
    return model


def _warn_of_missed(parts: list[Part]) -> None:
    if parts:
        warnings.warn(
            f"The subjects cannot reach {in_brief(list(dict.fromkeys(map(str, parts))))}, so it is "
            "fitted without them. Put it ahead of any sampler, stack, or wrapper that lacks "
            "scikit-learn's metadata routing. If you pass params, turn that routing on.",
            LeakageWarning,
            stacklevel=3,
        )


def _takers(anatomy: Anatomy) -> list[Part]:
    """One that takes the subjects and routes nothing, as our classifiers do, serves its parts."""
    takers = anatomy.subject_takers
    serving = {id(part.estimator) for part in takers if not _is_router(part.estimator)}
    return [part for part in takers if not any(id(h.estimator) in serving for h in part.holders)]


def _keywords(takers: list[Part], is_routed: bool) -> list[str | None]:
    """For each, the argument of the model's ``fit`` that brings it the subjects, or None."""
    if is_routed and any(map(_would_be_misrouted, takers)):
        return [None] * len(takers)
    return [_keyword(part, is_routed) for part in takers]


def _would_be_misrouted(taker: Part) -> bool:
    """After a sampler they suit other rows. A stack also forces them on its final estimator."""
    is_stacked = any("final_estimator" in attributes(each.estimator) for each in taker.holders)
    return taker.is_resampled or is_stacked


def _keyword(taker: Part, is_routed: bool) -> str | None:
    own, names = taker.estimator, []
    try:
        signature(getattr(own, "fit_transform", own.fit)).bind_partial(groups=None)
    except TypeError:  # a subclass has left the argument out
        return None
    for holder, inner in zip(taker.holders, [*taker.holders[1:], taker], strict=False):
        wrapper = holder.estimator
        if is_routed and not (_is_router(wrapper) and routes_subjects(wrapper)):
            return None
        if is_chain(wrapper):
            names.append(inner.name.removeprefix(holder.name).removeprefix("__"))
        elif not (_every_candidate_has(holder, taker) if is_tuner(wrapper) else is_routed):
            return None
    keyword = "groups" if is_routed else "__".join([*names, "groups"])
    return None if taker.is_resampled else keyword


def _every_candidate_has(search: Part, taker: Part) -> bool:
    """A candidate with another step in the taker's place would refuse the argument."""
    for key, values in grid_of(search.estimator).items():
        place = joined(search.name, f"estimator__{key}")
        if key.rpartition("__")[2] == "steps":
            return False
        if f"{taker.name}__".startswith(f"{place}__"):
            found = ([joined(place, p.name) for p in look_into(v).subject_takers] for v in values)
            if not all(taker.name in names for names in found):
                return False
    return True


def _is_router(estimator: Any) -> bool:
    with suppress(NotImplementedError):
        return isinstance(get_routing_for_object(estimator), MetadataRouter)
    return False


def _request_as_unrouted(anatomy: Anatomy) -> None:
    """Have each part get under routing what it gets without: no groups, and a bag's weights."""
    takers = [part.estimator for part in anatomy.subject_takers]
    for part in anatomy.learning[1:]:
        own = part.estimator
        if hasattr(own, "set_fit_request"):
            if has_fit_parameter(own, "groups") and not any(own is each for each in takers):
                own.set_fit_request(groups=False)
            if has_fit_parameter(own, "sample_weight") and not is_chain(part.holders[-1].estimator):
                own.set_fit_request(sample_weight=True)

"""The model card: what a model was trained on, and how it scored. It holds no name or signal."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._containers import is_simulated, recording_of, recordings_in, row_keys
from .._inspection import describe_parameters, is_chain, keep, kept_with, look_into
from .._messages import counted
from .._runtime import versions
from .._signal import Array

_KINDS = {"all": "simulated ", "some": "real and simulated "}
_SCORED = {"hold-out": "On held-out subjects", "external": "On an external cohort"}
# Enough digits of a digest that two cohorts share none by chance.
_DIGITS = 12
# A row of features with this many fractions is as good as a fingerprint.
_MANY_FRACTIONS = 8


def with_training(model: Any, X: Any, y: Array, groups: Array) -> Any:
    """Start the card of ``model`` itself, which has just been fitted on these rows."""
    anatomy, recordings = look_into(model), recordings_in(X)
    if anatomy.last.is_frozen:  # it has learned nothing here, and is the user's own object
        return model
    card = _cohort(y, groups, is_simulated(recordings))
    card["has_frozen_parts"] = any(part.is_frozen for part in anatomy.parts)
    card["versions"] = {name: versions()[name] for name in ("skmuap", "scikit-learn")}
    card["digests"] = " ".join(sorted(set(_digests(X)) - {""}))
    if recordings is not None:
        if card["simulated"] and not all(is_simulated([row]) for row in recordings):
            card["simulated"] = "some"
        card["rates_hz"] = sorted({recording_of(row).fs for row in recordings})
    return keep(model, {"card": card})


def seen_in_training(model: Any, X: Any) -> Array | None:
    """Which rows trained the model or a frozen part. None if none did, but a record is missing."""
    parts = (part for part in look_into(model).working if part.is_frozen)
    frozen = [part.estimator for part in parts if not any(h.is_frozen for h in part.holders)]
    records = [_seen_by(each, X) for each in (model, *frozen)]
    is_seen = np.any([np.zeros(X.shape[0]), *(own for own in records if own is not None)], axis=0)
    return is_seen if is_seen.any() or all(own is not None for own in records) else None


def _seen_by(model: Any, X: Any) -> Array | None:
    known = set(kept_with(model).card.get("digests", "").split())
    if isinstance(X, pd.DataFrame) and recordings_in(X) is None:
        if not set(names := getattr(model, "feature_names_in_", X.columns)) <= set(X.columns):
            return None
        X = X[list(names)]
    return np.array([each in known for each in _digests(X)]) if known else None


def _digests(X: Any) -> list[str]:
    """Return each row's digest, or none if the features are too coarse to identify a row."""
    if recordings_in(X) is not None:
        return [key[:_DIGITS] for key in row_keys(X)]
    table = X.select_dtypes("number") if isinstance(X, pd.DataFrame) else X
    if not isinstance(table, pd.DataFrame | np.ndarray) or np.asarray(table).dtype.kind != "f":
        return [""] * X.shape[0]
    values = np.nan_to_num(np.asarray(table)).reshape(len(table), -1)
    with np.errstate(over="ignore"):  # a copy in single precision is the same row
        keys = [key[:_DIGITS] for key in row_keys(values.astype(np.float32))]
    is_fine = ~np.isclose(values, values.round(4), rtol=2e-7, atol=0).all(axis=1)
    is_fine |= (values != values.round()).sum(axis=1) >= _MANY_FRACTIONS
    is_fine &= ~pd.Series(keys).duplicated(keep=False).to_numpy()
    return np.where(is_fine, keys, "").tolist()


def with_scores(model: Any, result: Any, source: str = "") -> Any:
    """Add its ``Evaluation`` to the card of ``model`` itself. ``source`` names a public cohort."""
    if look_into(model).last.is_frozen:
        return model
    cases = result.predictions
    card: dict[str, Any] = {"simulated": "all" if result.simulated else ""}
    if result.design == "cross-validation":  # only then were the tested rows those of training
        card = _cohort(cases["label"], cases["subject"], result.simulated)
    card |= kept_with(model).card
    scores = result.scores.xs("balanced_accuracy", level="metric")[["score", "low", "high"]]
    card["scores"] = {level: own.tolist() for level, own in scores.iterrows()}
    card |= {"split": result.split, "design": result.design, "n_cautions": len(result.cautions)}
    return keep(model, {"card": card | ({"source": source} if source else {})})


def _cohort(y: Any, groups: Any, simulated: bool) -> dict[str, Any]:
    subjects = Counter(str(label) for label, _ in set(zip(y, groups, strict=True)))
    return {
        "n_recordings": len(y),
        "subjects": dict(sorted(subjects.items())),
        "simulated": "all" if simulated else "",
    }


def is_from_simulator(model: Any) -> bool:
    """Whether it was trained on simulated recordings alone. A check knows it without a card."""
    memories = (getattr(check, "experience_", None) for check in look_into(model).checks)
    known = [memory.is_from_simulator for memory in memories if memory]
    return kept_with(model).card.get("simulated") == "all" or (bool(known) and all(known))


def card_lines(model: Any) -> list[str]:
    """Return the card as text, with what can be told of a model that has none."""
    card = (kept := kept_with(model)).card
    anatomy = look_into(model)
    last, *inside = (part.estimator for part in look_into(anatomy.steps[-1]).working)
    holders = [part.estimator for part in anatomy.last.holders if not is_chain(part.estimator)]
    outer = dict.fromkeys(type(each).__name__ for each in (*holders, last))
    fitted = (each for each in inside if "classes_" in vars(each) and hasattr(each, "predict"))
    inner = {type(each).__name__: None for each in fitted if type(each).__name__ not in outer}
    kind = " around ".join(filter(None, [*outer, ", ".join(inner)]))
    if hasattr(model, "get_params") and (own := describe_parameters(model).get("pipeline_version")):
        kind += f", from skmuap's pipeline version {own}"
    lines = [f"Classifier: {kind}", f"Classes: {', '.join(map(str, model.classes_))}"]
    lines.append(f"Trained on: {_training(card, kept.still_holds)}")
    if "n_controls" in card:
        lines.append(
            f"Adapted to: {card['n_controls']} controls; it has not been scored in their laboratory"
        )
    lines.append(f"{_SCORED.get(card.get('design', ''), 'Cross-validated')}: {_scores(card)}")
    if "versions" in card:
        lines.append(
            f"Fitted with: {', '.join(' '.join(each) for each in card['versions'].items())}"
        )
    return lines


def _training(card: dict[str, Any], still_holds: bool) -> str:
    if not still_holds:
        return "not known, since the model was changed or fitted again"
    if "subjects" not in card:
        return "not recorded; fit_by_subject and 'skmuap evaluate --save' record it"
    counts = ", ".join(f"{label}: {count}" for label, count in card["subjects"].items())
    kind = _KINDS.get(card["simulated"]) or f"{card.get('source', '')} ".lstrip()
    subjects = counted(sum(card["subjects"].values()), "subject")
    text = f"{counted(card['n_recordings'], f'{kind}recording')} of {subjects} ({counts})"
    if rates := card.get("rates_hz"):
        text += f", at {' to '.join(dict.fromkeys(f'{hz:g}' for hz in (rates[0], rates[-1])))} Hz"
    return text + ("; frozen parts were trained beforehand" if card.get("has_frozen_parts") else "")


def _scores(card: dict[str, Any]) -> str:
    if "scores" not in card:
        return "not recorded"
    scores = " and ".join(
        f"{score:.2f} per {level} ({low:.2f} to {high:.2f})"
        for level, (score, low, high) in card["scores"].items()
    )
    text = (
        f"balanced accuracy {scores}{', simulated' if card['simulated'] else ''}; {card['split']}"
    )
    if card["n_cautions"]:
        text += f"; its evaluation gave {counted(card['n_cautions'], 'caution')}"
    return text

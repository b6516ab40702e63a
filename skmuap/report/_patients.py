"""The page of patients' diagnoses."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._containers import is_simulated, recordings_in, take
from .._diagnosis import (
    REFUSED,
    basis_of,
    card_lines,
    count_sure,
    diagnose,
    explain_answer,
    own_units,
)
from .._inspection import describe_parameters, look_into, lost_methods
from .._parameters import MIN_USABLE, fill_doc
from .._runtime import recorded_warnings, replay
from ..decomposition import TemplateDecomposer
from ..motor_units._tables import holds_unit_classifier
from ._doubts import not_yet_stated
from ._figures import draw
from ._page import write_page

_FEATURES_SHOWN = 10


@fill_doc
def write_patient_report(
    path: str | os.PathLike[str],
    estimator: Any,
    X: Any,
    groups: Any = None,
    *,
    error_rate: float | None = None,
    settings: Mapping[str, Any] | None = None,
    notes: Iterable[str] = (),
) -> None:
    """Diagnose subjects, and write one HTML page with each one's doubts, MUAPs and features.

    For a :class:`~skmuap.motor_units.MotorUnitClassifier`, it also shows the MUAPs that speak most
    for and against each answer.

    Parameters
    ----------
    path : path-like
        The file to write.
    estimator : classifier
        A fitted pipeline or search.
    %(X_for_estimator)s
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject. By default all are from one.
    error_rate : float, optional
        As in :func:`~skmuap.model_selection.predict_subjects`: how often the classes that are
        called possible may lack the true one.
    settings : mapping, optional
        Anything else to record, such as the model's file.
    notes : iterable of str, optional
        Problems to list at the top, such as files that could not be read.
    """
    with recorded_warnings() as warned:
        diagnosis = diagnose(estimator, X, groups, MIN_USABLE, error_rate)
    replay(warned)
    texts = list(map(str, notes))
    texts += not_yet_stated([text for _, text in warned], texts)
    write_diagnosis(path, estimator, diagnosis, settings, texts)


def write_diagnosis(
    path: str | os.PathLike[str],
    estimator: Any,
    diagnosis: tuple[pd.DataFrame, pd.DataFrame, Any],
    settings: Mapping[str, Any] | None,
    notes: Iterable[str],
) -> None:
    """Write the page for what ``diagnose`` has returned. Its warnings belong in ``notes``."""
    subjects, rows, X = diagnosis
    if (recordings := recordings_in(X)) is None:
        raise ValueError("A patient's page needs recordings, but X holds plain features.")
    with recorded_warnings():  # the same again
        patients = [
            _patient(estimator, X, name, answer, rows[rows["subject"] == name])
            for name, answer in subjects.iterrows()
        ]
    lost = lost_methods(estimator)
    content = {
        "patients": patients,
        "shared_doubts": [
            doubt
            for doubt in patients[0]["doubts"]
            if all(doubt in other["doubts"] for other in patients)
        ],
        "lost_methods": lost,
        "simulated": is_simulated(recordings),
        "is_levelled": getattr(look_into(estimator).entry, "level_amplitude", False),
        "card": card_lines(estimator),
    }
    texts = [text for text in map(str, notes) if text not in lost]
    write_page(path, "patients.html", content, texts, settings, describe_parameters(estimator))


def _patient(
    estimator: Any, X: Any, name: Any, answer: pd.Series, rows: pd.DataFrame
) -> dict[str, Any]:
    used = rows[rows["left_out"] == ""]
    own = take(X, used.index.to_numpy())
    units: Any = []
    if len(used):
        units = own_units(estimator, own)
        units = units if len(units) else TemplateDecomposer().transform(recordings_in(own))
    n_sure = pd.Series(count_sure(units), used.index, object)
    table = rows.assign(usable_s=rows["usable_s"].map("{:.1f}".format), reliable_units=n_sure)
    is_answered = len(used) and answer["answer"] != REFUSED
    if not is_answered:
        table = table.drop(columns=["prediction", *table.filter(like="probability_")])
    if len(used) == len(rows):
        table = table.drop(columns="left_out")
    return {
        "name": name,
        "answer": answer["answer"],
        "doubts": answer["doubts"],
        "basis": f"From {basis_of(answer)}.",
        "recordings": table.set_index("recording")
        .drop(columns="subject")
        .rename(columns={"prediction": "likeliest", "left_out": "no vote"})
        .rename(columns=lambda name: name.replace("probability_", "p ").replace("_", " ")),
        "muaps": [
            draw(f"MUAPs of {title}", (8, 1.7), plotting.plot_muaps, each)
            for title, each in zip(used["recording"], units, strict=True)
        ],
        **(_evidence(estimator, own, answer["prediction"]) if is_answered else {}),
        **(_drivers(estimator, own, answer) if is_answered else {"about_drivers": ""}),
    }


def _evidence(estimator: Any, X: Any, label: Any) -> dict[str, Any]:
    if not holds_unit_classifier(estimator) or pd.isna(label):  # a tie has no answer to speak for
        return {}
    caption = (
        "Below each MUAP: its quality, its own likeliest class with that probability, and its "
        "weight, which is its share of its recording's vote. Unreliable units vote too, but weigh "
        "less."
    )
    try:
        plot = plotting.plot_unit_evidence
        return {"evidence": draw(caption, (8, 5), plot, estimator, X, label=label, n_rows=2)}
    except ValueError as error:
        return {"why_no_evidence": f"The deciding MUAPs cannot be shown. {error}"}


def _drivers(estimator: Any, X: Any, pooled: pd.Series) -> dict[str, Any]:
    try:
        table = explain_answer(estimator, X, pooled)
    except ValueError as error:
        return {"drivers": None, "about_drivers": f"The answer cannot be explained. {error}"}
    top, (answer, rival) = table.head(_FEATURES_SHOWN), table.attrs.values()
    shown = pd.DataFrame(
        {
            "speaks for": np.where(top["contribution"] > 0, str(answer), str(rival)),
            "by": top["contribution"].abs().map("{:.2f}".format),
            "value": top["value"].map(_rounded),
        }
    )
    for label in estimator.classes_:
        low, high = (top[f"{end}_{label}"].map(_rounded) for end in ("low", "high"))
        shown[f"{label} in training"] = (low + " to " + high).replace("- to -", "not kept")
    about = (
        f"The features that do most to decide between {answer} and {rival}. 'by' is their effect "
        "on the log odds. Values are medians over the recordings, and ranges run from the 5th to "
        "the 95th percentile."
    )
    if holds_unit_classifier(estimator):
        about += " A recording's value is a weighted mean over its units."
    return {"drivers": shown.assign(note=top["note"]), "about_drivers": about}


def _rounded(value: float) -> str:
    return "-" if np.isnan(value) else f"{float(f'{value:.3g}'):g}"

"""The page of patients' diagnoses."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._composition import flat_steps, take
from .._containers import Decomposition, recording_of
from .._parameters import fill_doc
from .._runtime import describe_parameters, lost_methods, recorded_warnings, replay
from ..base import FeatureExtractor, RecordingTransformer
from ..decomposition import TemplateDecomposer
from ..model_selection import explain
from ..model_selection._explain import SURE_QUALITY
from ..model_selection._pooling import answer_in_words, diagnose
from ..model_selection._rows import prepare_rows, recordings_in, search_faults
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
    X = search_faults(prepare_rows(estimator, X)[0])[0]
    if (recordings := recordings_in(X)) is None:
        raise ValueError("A patient's page needs recordings, but X holds plain features.")
    with recorded_warnings() as warned:
        subjects, rows = diagnose(estimator, X, groups, 0.2, error_rate)
    replay(warned)
    with recorded_warnings():  # the same again
        patients = [
            _patient(estimator, X, name, answer, rows[rows["subject"] == name])
            for name, answer in subjects.iterrows()
        ]
    lost = lost_methods(estimator)
    content = {
        "patients": patients,
        "lost_methods": lost,
        "problems": list(notes),
        "simulated": any(recording_of(row).metadata.get("simulated") for row in recordings),
    }
    texts = [*lost, *(text for _, text in warned)]
    write_page(path, "patients.html", content, texts, settings, describe_parameters(estimator))


def _patient(
    estimator: Any, X: Any, name: Any, answer: pd.Series, rows: pd.DataFrame
) -> dict[str, Any]:
    own = take(X, rows.index.to_numpy())
    units = _units(estimator, recordings_in(own)) if len(rows) else []
    n_sure = [int((each.quality >= SURE_QUALITY).sum()) for each in units]
    rest_s = [f"{np.diff(each.recording.rest).sum():.1f}" for each in units]
    doubts = [answer["reason"]] if answer["reason"] else []
    if 0 in n_sure:
        doubts.append(
            f"no sure motor unit was found in {n_sure.count(0)} of {len(rows)} recordings"
        )
    if len(rows) and "possible" not in answer:
        doubts.append("the model is not calibrated, so it cannot say when it is unsure")
    return {
        "name": name,
        "answer": answer_in_words(answer),
        "doubts": doubts,
        "shares": answer.filter(regex="^(probability|votes)_").dropna(),
        "recordings": rows.assign(sure_units=n_sure, seconds_at_rest=rest_s)
        .set_index("recording")
        .drop(columns="subject")
        .rename(columns=lambda name: name.replace("probability_", "p ").replace("_", " ")),
        "muaps": [
            draw(f"MUAPs of {title}", (8, 1.7), plotting.plot_muaps, each)
            for title, each in zip(rows["recording"], units, strict=True)
        ],
        **_drivers(estimator, own),
    }


def _units(estimator: Any, rows: Any) -> Any:
    """The model's own decompositions, or if it makes none, ours."""
    for step in flat_steps(estimator):
        if not isinstance(step, RecordingTransformer) or isinstance(step, FeatureExtractor):
            break
        rows = step.transform(rows)
    return rows if isinstance(rows[0], Decomposition) else TemplateDecomposer().transform(rows)


def _drivers(estimator: Any, X: Any) -> dict[str, Any]:
    try:
        table = explain(estimator, X)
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
        f"The features that most set {answer} against {rival}, in log odds. Values are medians "
        "over the recordings, and ranges run from the 5th to the 95th percentile."
    )
    return {"drivers": shown.assign(note=top["note"]), "about_drivers": about}


def _rounded(value: float) -> str:
    return "-" if np.isnan(value) else f"{float(f'{value:.3g}'):g}"

"""Handing an ``Evaluation``'s held-out probabilities to the model that was evaluated."""

import copy
import re
import warnings
from typing import Any

from .._inspection import INCIDENTAL, classes_of, describe_parameters, keep, kept_with
from .._legacy._calibrations import kept_by_0_2
from .._messages import in_brief
from .._parameters import fill_doc
from ..exceptions import ScoreWarning
from ..familiarity._controls import is_adapted
from ._card import with_scores
from ._conformal import SubjectCalibration
from ._doubt import by_subject

_IGNORED = (*INCIDENTAL, "cv", "error_score", "pipeline_version", "return_train_score")


@fill_doc
def calibrate(estimator: Any, result: Any) -> Any:
    """Return a copy of a fitted model that gives conformal prediction sets.

    A prediction set lists the classes that remain possible for a subject, and
    :func:`predict_subjects` returns it as ``possible``. At ``error_rate=0.1``, it contains the true
    class for about 90 % of new subjects from the same source. That holds over all subjects, not
    within each class. The sets are calibrated on the evaluation's held-out probabilities. The
    model's own probabilities do not change.

    Parameters
    ----------
    estimator : classifier
        The pipeline that was evaluated, fitted on the same cohort. It is left unchanged. One with
        other steps or parameters is refused. If a search was evaluated, pass the fitted search.
    %(evaluation)s

    Returns
    -------
    classifier
        A copy whose last step also holds out-of-fold probabilities and the scores, without names.
        The calibration is lost if you change a step, fit the model on other data, or clone it.
    """
    if list(classes_of(estimator)) != list(result.classes):
        raise ValueError(
            f"The model has the classes {list(estimator.classes_)}, but the evaluation has "
            f"{list(result.classes)}. Evaluate and fit on the same cohort."
        )
    if result.leaks:
        raise ValueError("The evaluation's split leaks subjects. Evaluate with a split by subject.")
    model = copy.deepcopy(estimator)
    if differences := _differences(model, result):
        raise ValueError(
            f"The evaluation is of another model: {in_brief(differences)}. Evaluate this one."
        )
    if is_adapted(model):
        raise ValueError(
            "The model was adapted to another laboratory, to which the evaluation does not apply. "
            "Use it as it is, or evaluate and fit on that laboratory's patients."
        )
    subjects = by_subject(result.predictions, result.classes)
    card = kept_with(with_scores(model, result)).card
    return keep(model, {"card": card, "calibration": [own.of_label for own in subjects]})


def calibration_of(model: Any) -> SubjectCalibration | None:
    """Return the fitted model's calibration, or None. Warn of one that no longer holds."""
    kept = kept_with(model)
    data, still_holds = kept if kept.data else kept_by_0_2(model)
    if "calibration" not in data:
        return None
    if not still_holds:
        message = "The model was changed or fitted again after calibrate. Calibrate it again."
        warnings.warn(message, stacklevel=4)
        return None
    return SubjectCalibration(tuple(data["calibration"]))


def _differences(model: Any, result: Any) -> list[str]:
    own, evaluated = describe_parameters(model), result.parameters
    if own["class"] == evaluated.get("estimator") and result.best_params:
        own, evaluated = _without_the_tuned(model, own, result)
    # An older evaluation lacks newer parameters, but no step.
    steps = {name for name, value in model.get_params().items() if hasattr(value, "fit")}
    return [
        f"{name} is {own.get(name, 'absent')} here and {evaluated.get(name, 'absent')} there"
        for name in sorted(evaluated.keys() | (steps & own.keys()))
        if name.rpartition("__")[2] not in _IGNORED
        and _lasting(own.get(name, "")) != _lasting(evaluated.get(name, ""))
    ]


def _without_the_tuned(model: Any, own: dict[str, str], result: Any) -> Any:
    """Both descriptions, for a model that stands for the ``best_estimator_`` of the search."""
    values = model.get_params()
    if not any(
        all(repr(values.get(name)) == repr(value) for name, value in best.items())
        for best in result.best_params
    ):
        message = (
            "No fold of the evaluated search chose this model's settings, so the error rate may "
            "not hold for it. Calibrate the fitted search itself."
        )
        warnings.warn(message, ScoreWarning, stacklevel=4)
    tuned = tuple(f"{name}__" for best in result.best_params for name in best)
    own = {name: text for name, text in own.items() if not f"{name}__".startswith(tuned)}
    inner = {name.removeprefix("estimator__"): text for name, text in result.parameters.items()}
    return own, {name: inner[name] for name in own.keys() & inner.keys() - {"class"}}


def _lasting(text: str) -> str:
    """Remove memory addresses, which differ between runs, unless they identify a lambda."""
    return text if "<lambda>" in text else re.sub(r" at 0x[0-9a-fA-F]+", "", text)

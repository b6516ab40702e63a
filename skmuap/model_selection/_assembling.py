"""From held-out answers to an ``Evaluation``, in the same way for every design of study."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._containers import recordings_in
from .._diagnosis import pool, shown
from .._inspection import describe_parameters
from .._messages import Argument
from .._parameters import check_choice
from .._runtime import Notes, recorded_warnings, replay
from .._signal import Array
from ..exceptions import LeakageWarning, ScoreWarning
from ..metrics._diagnosis import find_normal_label, warn_if_guessed
from ._metadata import NAMES
from ._no_units import COUNTED, replay_with_count
from ._own_scores import own_score_table
from ._result import Evaluation, Repeat, scores_of
from ._running import OutOfFold
from ._splits import Plan
from ._study import Study
from ._summary import all_scores


def choose_normal_label(given: Any, classes: Array) -> Any:
    label = warn_if_guessed(find_normal_label(classes.tolist())) if given is None else given
    check_choice(Argument("normal_label", None), label, [*classes.tolist(), None])
    return label


def evaluation_of(
    estimator: Any,
    study: Study,
    plan: Plan,
    runs: list[OutOfFold],
    normal_label: Any,
    scorers: dict[str, Any],
    classes: Array | None = None,
) -> Evaluation:
    """It has no warnings yet. ``classes`` are those of the study, unless the model knows more."""
    classes = np.unique(study.y.tolist()) if classes is None else classes
    repeats = [tables_of(study, run, classes) for run in runs]
    if plan.design != "cross-validation":
        _warn_if_unfamiliar(repeats[0].predictions)
    not_tested = study.cases[NAMES].drop(repeats[0].predictions.index)
    result = Evaluation(
        scores=scores_of(repeats, normal_label),
        predictions=repeats[0].predictions,
        subjects=repeats[0].subjects,
        left_out=study.listing[NAMES].assign(reason=study.usable.reasons).drop(study.usable.kept),
        split=plan.description,
        leaks=plan.leaks,
        design=plan.design,
        not_tested=not_tested if len(not_tested) else None,
        classes=classes,
        best_params=[best for run in runs for best in run.best_params],
        parameters=describe_parameters(estimator),
        warnings=[],
        simulated=study.simulated,
        weights=runs[0].weights,
        repeats=tuple(repeats) if repeats[1:] else (),
        subjects_are_known=study.subjects_are_known,
        input_index=study.input_index,
    )
    if not scorers:
        return result
    if plan.design == "hold-out":  # one split may be too small for a score, or lack a class
        repeats = [Repeat(*map(pd.concat, zip(*repeats, strict=True)))]
    return replace(
        result, own_scores=own_score_table(scorers, repeats, classes, all_scores(result))
    )


def _warn_if_unfamiliar(cases: pd.DataFrame) -> None:
    if "familiar" in cases and (count := cases["familiar"].eq(False).sum()) > len(cases) / 2:
        warnings.warn(
            f"The model calls {count} of the {len(cases)} tested recordings unlike those of its "
            "training, so the scores also reflect how they differ. The column reason says how.",
            ScoreWarning,
            stacklevel=2,
        )


def tables_of(study: Study, run: OutOfFold, classes: Array) -> Repeat:
    tested = study.cases.iloc[run.answers[0].index]
    rows = tested.join(run.answers[0].set_axis(tested.index))
    return Repeat(shown(rows), pool(rows, classes))


def with_warnings(result: Evaluation, notes: Notes, measured: Study) -> Evaluation:
    """Issue the run's warnings, and return the result with them."""
    cases = measured.cases.assign(no_unit=False if measured.no_unit is None else measured.no_unit)
    if recordings_in(measured.X) is not None:  # the folds found the units, for the tested rows
        cases = result.predictions
    with recorded_warnings() as issued:
        replay_with_count(notes, cases["no_unit"].to_numpy(), cases["label"].to_numpy())
    replay(issued)
    cautions = [
        str(text)
        for category, text in issued
        if category in (LeakageWarning, ScoreWarning) or text.kind == COUNTED
    ]
    return replace(result, warnings=[str(text) for _, text in issued], cautions=tuple(cautions))

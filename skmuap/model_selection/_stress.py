"""How far a score falls when the test recordings are made differently."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._containers import Recording, recordings_in
from .._inspection import look_into
from .._parameters import MIN_USABLE, check_selection, fill_doc
from .._runtime import recorded_warnings, replay
from ..base import RecordingTransformer
from ..preprocessing._quality import with_faults_marked
from ._changes import STRESSES, USUAL_STRESSES, is_built_in
from ._running import OnDemand, Runner
from ._scores import Tally, difference_table
from ._splits import first_split, make_plan
from ._study import Study, prepare_study

# A fall that would change how a model ranks among others.
_NOTABLE_FALL = 0.05


@fill_doc
def stress_test(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    stresses: Mapping[str, Callable[[Recording], Recording]] | Sequence[str] | None = None,
    cv: Any = None,
    params: Mapping[str, Any] | None = None,
    min_usable: float = MIN_USABLE,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: int = 0,
) -> pd.DataFrame:
    """Measure how far the score falls when only the test recordings are changed.

    Models are trained on the recordings as they are, in folds as in :func:`evaluate`. Each change
    costs about one more run of the signal steps.

    Parameters
    ----------
    %(study)s
    stresses : "all", list of str, or mapping of str to callable, optional
        Your own named functions from a ``Recording`` to a changed one, or the names of some of
        ours. By default: "gain × 2", "gain ÷ 2", "hum of 100 µV", "noise of 10 µV", "band of 100
        to 2000 Hz", "half the rate", "a quarter of the length", and "four times the activity",
        which is the sum of four shifted copies. "all" adds three:

        - "sway of 25 %": a slow, uneven change of amplitude, as if the subject did not hold still.
        - "mains pulses of 100 µV": a brief spike in each cycle, as from a dimmer.
        - "tone of 10 µV": a whistle at 1 kHz.
    %(cv)s
    %(fit_params)s
    %(min_usable)s
    %(running)s
    random_state : int, default=0
        Seeds the folds.

    Returns
    -------
    DataFrame
        A row for "none" and for each change, all per recording: ``balanced_accuracy``; its
        ``difference`` from the first row, with a 95 % interval ``low`` to ``high``; the shares of
        answers ``changed`` and of recordings called ``unfamiliar`` (NaN if the model cannot
        judge); ``flagged``, True where the score falls by over 0.05; and ``recall_<class>``. The
        normal class's recall is the specificity, which can fall while the others rise.
    """
    stresses = _named(stresses)
    with recorded_warnings() as notes:
        study = prepare_study(estimator, X, y, groups, min_usable, params)
        rows = recordings_in(study.X)
        if rows is None or not all(isinstance(row, Recording) for row in rows):
            raise ValueError(
                "stress_test changes signals, so X must hold recordings and the estimator must "
                "start from them."
            )
        runner = Runner(_taking_any_rate(estimator), n_jobs, progress)
        folds = first_split(make_plan(cv, study, random_state))
        measured = study._replace(X=runner.measure(study.X))
    replay(notes)
    with recorded_warnings():  # complaints about the changed recordings are expected
        versions = []
        for name, change in stresses.items():
            stressed = partial(_stressed, name, change)
            if recordings_in(measured.X) is not None and is_built_in(change):
                versions.append(OnDemand(runner.head, stressed, study.X))
            else:
                versions.append(runner.measure(study.X, stressed, name))
        answers = runner.cross_predict(measured, folds, versions).answers
    table = pd.DataFrame(
        [_fall(study, own, answers[0]) for own in answers],
        pd.Index(["none", *stresses], name="stress"),
    )
    table.loc["none", ["low", "high"]] = 0.0
    table.attrs["simulated"] = study.simulated
    return table


def _named(stresses: Any) -> Mapping[str, Callable[[Recording], Recording]]:
    if stresses is None or (isinstance(stresses, str) and stresses == "all"):
        return USUAL_STRESSES if stresses is None else STRESSES
    if isinstance(stresses, list | tuple) and not any(map(callable, stresses)):
        check_selection("stresses", stresses, list(STRESSES))
        return {name: STRESSES[name] for name in stresses}
    if not isinstance(stresses, Mapping) or not all(map(callable, stresses.values())):
        raise ValueError(
            "stresses must map names to functions that each change a Recording. For some of ours, "
            "list their names, or pass 'all'."
        )
    return stresses


def _taking_any_rate(estimator: Any) -> Any:
    """The rows are recordings by now, and carry their own rates."""
    estimator = clone(estimator)
    for part in look_into(estimator).learning:
        if isinstance(part.estimator, RecordingTransformer):
            part.estimator.fs = None
    return estimator


def _stressed(name: str, change: Callable[[Recording], Any], recording: Recording) -> Recording:
    # Noise or filtering would hide the recording's own faults, which is not what is tested.
    changed = change(with_faults_marked(recording))
    if not isinstance(changed, Recording):
        raise ValueError(f"The stress {name!r} must return a Recording. Use with_signal(samples).")
    return changed


def _fall(study: Study, answers: pd.DataFrame, plain: pd.DataFrame) -> dict[str, float]:
    truth = {"subject": study.groups[plain.index], "label": study.y[plain.index]}
    own, before = (Tally.of(each.assign(**truth)) for each in (answers, plain))
    difference = difference_table(own, before, None).loc["balanced_accuracy"]
    _, balanced_accuracy, *recalls = own.scores()
    return {
        "balanced_accuracy": balanced_accuracy,
        **difference[["difference", "low", "high"]],
        "changed": np.mean(answers["prediction"] != plain["prediction"]),
        "unfamiliar": answers["familiar"].eq(False).mean() if "familiar" in answers else np.nan,
        "flagged": difference["difference"] < -_NOTABLE_FALL,
        **{f"recall_{label}": recall for label, recall in zip(own.classes, recalls, strict=True)},
    }

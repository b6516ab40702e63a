"""How far a score falls when the test recordings are made differently."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._containers import Recording, recordings_in
from .._inspection import look_into
from .._parameters import MIN_USABLE, fill_doc
from .._runtime import recorded_warnings, replay
from ..augmentation import StrongerContraction
from ..base import RecordingTransformer
from ..preprocessing._quality import with_faults_marked
from ._running import OnDemand, Runner
from ._scores import Tally, difference_table
from ._splits import first_split, make_plan
from ._study import Study, prepare_study

# A fall that would change how a model ranks among others.
_NOTABLE_FALL = 0.05


def with_gain(gain: float, recording: Recording) -> Recording:
    return recording.with_signal(gain * recording.signal)


def _with_hum(recording: Recording) -> Recording:
    angle = 2 * np.pi * 50 * np.arange(recording.n_samples) / recording.fs
    return recording.with_signal(recording.signal + 100 * np.sin(angle) + 30 * np.sin(3 * angle))


def with_noise(size_uv: float, recording: Recording) -> Recording:
    rng = np.random.default_rng(int(np.abs(recording.signal).argmax()))
    return recording.with_signal(recording.signal + rng.normal(0, size_uv, recording.n_samples))


def in_band(highpass_hz: float | None, lowpass_hz: float | None, recording: Recording) -> Recording:
    return recording.with_signal(recording.filtered(highpass_hz, lowpass_hz))


def _at_half_rate(recording: Recording) -> Recording:
    return recording.resample(recording.fs / 2)


def _first_quarter(recording: Recording) -> Recording:
    start, stop = np.flatnonzero(recording.usable)[[0, -1]] / recording.fs
    return recording.crop(start, start + (stop - start) / 4)


_STRESSES: dict[str, Callable[[Recording], Recording]] = {
    "gain × 2": partial(with_gain, 2),
    "gain ÷ 2": partial(with_gain, 0.5),
    "hum of 100 µV": _with_hum,
    "noise of 10 µV": partial(with_noise, 10),
    "band of 100 to 2000 Hz": partial(in_band, 100, 2000),
    "half the rate": _at_half_rate,
    "a quarter of the length": _first_quarter,
    "four times the activity": StrongerContraction(4, gain_spread=0).transform_one,
}


@fill_doc
def stress_test(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    stresses: Mapping[str, Callable[[Recording], Recording]] | None = None,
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
    stresses : mapping of str to callable, optional
        Named functions from a ``Recording`` to a changed one. By default: double and half the
        gain, hum, white noise, a narrow band, half the rate, a quarter of the length, and the sum
        of four shifted copies.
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
        judge); and ``flagged``, True where the score falls by over 0.05.
    """
    stresses = _STRESSES if stresses is None else stresses
    if not isinstance(stresses, Mapping) or not all(map(callable, stresses.values())):
        raise ValueError("stresses must map names to functions that each change a Recording.")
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
            if recordings_in(measured.X) is not None and _is_ours(change):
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
    return table.assign(flagged=table["difference"] < -_NOTABLE_FALL)


def _taking_any_rate(estimator: Any) -> Any:
    """The rows are recordings by now, and carry their own rates."""
    estimator = clone(estimator)
    for part in look_into(estimator).learning:
        if isinstance(part.estimator, RecordingTransformer):
            part.estimator.fs = None
    return estimator


def _is_ours(change: Any) -> bool:
    """Return whether a stress is built in. A user's may depend on the order of its calls."""
    return getattr(getattr(change, "func", change), "__module__", None) == __name__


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
    return {
        "balanced_accuracy": own.scores()[1],
        **difference[["difference", "low", "high"]],
        "changed": np.mean(answers["prediction"] != plain["prediction"]),
        "unfamiliar": answers["familiar"].eq(False).mean() if "familiar" in answers else np.nan,
    }

"""The benchmark's tasks, each one call of what users would call themselves."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import parallel_config
from threadpoolctl import threadpool_limits

from ..._messages import in_brief
from ..._runtime import config_context, recorded_warnings, replay
from ...exceptions import ScoreWarning
from ...preprocessing._usable import search_usable
from .._evaluate import evaluate
from .._fitting import fit_by_subject
from .._result import Evaluation
from .._stress import stress_test
from ._protocol import AMPLIFIERS, Cohort

_N_TIMED = 20


class Task(NamedTuple):
    """``measure`` takes a model, and gives a result for each of the cohorts."""

    name: str
    cohorts: list[Cohort]
    measure: Callable[[Any], list[Any]]

    def __str__(self) -> str:
        return f"{' and '.join(cohort.name for cohort in self.cohorts)}, {self.name}"

    def run(self, model: Any) -> list[Any]:
        for cohort in self.cohorts:
            reasons = search_usable(model, cohort.data, 0).reasons
            if names := [recording.name for recording in cohort.data[reasons != ""]]:
                raise ValueError(
                    f"the model would leave out {in_brief(names)} ({max(reasons)}), so its score "
                    "could not be compared with others'"
                )
        return self.measure(model)


def make_tasks(cohorts: list[Cohort], n_jobs: int | None, progress: bool) -> list[Task]:
    """The main scores come first, and the longest last."""
    # The protocol has chosen the usable recordings already.
    options = {"n_jobs": n_jobs, "progress": progress, "min_usable": 0}

    def for_each(name: str, run: Callable[..., Any]) -> list[Task]:
        return [Task(name, [each], partial(run, each, options)) for each in cohorts]

    across = partial(_in_other_laboratory, cohorts, options)
    return [
        *for_each("by subject", _by_subject),
        *([Task("other laboratory", cohorts, across)] if cohorts[1:] else []),
        *for_each("speed", _seconds_per_recording),
        *for_each("amplifiers", _under_amplifiers),
    ]


def _by_subject(cohort: Cohort, options: dict[str, Any], model: Any) -> list[Evaluation]:
    study = cohort.data, cohort.target, cohort.groups
    return [evaluate(model, *study, cv=cohort.folds, leakage=True, **options)]


def _in_other_laboratory(cohorts: list[Cohort], options: dict[str, Any], model: Any) -> list[float]:
    parts = [(c.data, c.target, c.groups, [c.name] * len(c.data)) for c in cohorts]
    *study, sites = map(np.concatenate, zip(*parts, strict=True))
    with recorded_warnings() as notes:
        scores: Any = evaluate(model, *study, sites=sites, **options).scores_by_site
    replay(note for note in notes if note[0] is not ScoreWarning)  # no subject is scored here
    return [scores.loc[cohort.name, "balanced_accuracy"] for cohort in cohorts]


def _under_amplifiers(cohort: Cohort, options: dict[str, Any], model: Any) -> list[dict[str, Any]]:
    study = cohort.data, cohort.target, cohort.groups
    table = stress_test(model, *study, stresses=AMPLIFIERS, cv=cohort.folds, **options)
    return [table["balanced_accuracy"].drop("none").to_dict()]


def _seconds_per_recording(cohort: Cohort, options: dict[str, Any], model: Any) -> list[float]:
    sample = cohort.data[np.unique(np.linspace(0, len(cohort.data) - 1, _N_TIMED, dtype=int))]
    with recorded_warnings():  # the run by subject has issued those that matter
        model = fit_by_subject(model, cohort.data, cohort.target, cohort.groups, min_usable=0)
        with config_context(cache=False), threadpool_limits(1), parallel_config("sequential"):
            model.predict(sample[:1])  # imports and compiles
            start = time.perf_counter()
            model.predict(sample)
            return [(time.perf_counter() - start) / len(sample)]

"""Running the benchmark's tasks for each model, and collecting their results."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import joblib
import pandas as pd
from sklearn.base import clone
from tqdm import tqdm

from ..._inspection import describe_parameters, look_into
from ..._messages import Message, message_of
from ..._runtime import (
    Notes,
    error_in_brief,
    imported_libraries,
    recorded_warnings,
    replay,
    versions,
)
from ..._runtime._jobs import count_jobs
from ...base import RecordingTransformer
from ...exceptions import RecordingWarning, ScoreWarning
from .._compare import compare
from .._study import can_classify
from ._checkpoints import Checkpoints
from ._protocol import AMPLIFIERS, PROTOCOL, REFERENCE_VERSION, Folder, load_cohorts, make_reference
from ._result import Benchmark, failure_lines
from ._tasks import Task, make_tasks

_COLUMNS = [
    *("balanced_accuracy", "low", "high", "accuracy"),
    *("subject_balanced_accuracy", "subject_low", "subject_high", "subject_accuracy"),
    *("worst_amplifier", "other_laboratory", "random_split", "seconds_per_recording"),
    *("difference", "difference_low", "difference_high", "p_value"),
]


def benchmark(
    estimator: Any,
    *,
    n2001: Folder = None,
    mendeley: Folder = None,
    download: bool = False,
    data_home: Folder = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Benchmark:
    """Score classifiers on the two public cohorts, under one fixed and numbered protocol.

    Each cohort is scored by subject in fixed folds, under other amplifiers, after training in the
    other laboratory, and with a leaky split. Each model is timed, and compared with our diagnosis
    pipeline on the same folds. The manual's page "The benchmark" states the protocol.

    A task that fails gives a warning, and the other tasks still run. With ``cache_dir`` set in
    :func:`~skmuap.set_config`, finished tasks are kept, so an interrupted run can be resumed.

    Parameters
    ----------
    estimator : classifier, or dict of str to classifier
        Unfitted, and taking an array of :class:`~skmuap.Recording` as ``X``. A dict names several.
    n2001, mendeley : path-like, optional
        The folder of a local copy. With only one, and no ``download``, the other cohort is left
        out. With neither, both are looked for in ``data_home``.
    download : bool, default=False
        Whether to download a cohort that has no folder, if ``data_home`` lacks it.
    data_home : path-like, optional
        As in :func:`~skmuap.datasets.fetch_n2001`.
    n_jobs : int, optional
        Number of recordings, then of folds, to work on at once.
    progress : bool, default=False
        Name each task as it starts, and show progress bars.

    Returns
    -------
    Benchmark
        The table, and all that is needed to repeat it. Print it for a summary.

    Examples
    --------
    >>> from skmuap.model_selection import benchmark
    >>> from skmuap.pipeline import make_portable_pipeline
    >>> result = benchmark(make_portable_pipeline(), download=True)  # doctest: +SKIP
    >>> print(result.to_markdown())  # doctest: +SKIP
    """
    count_jobs(n_jobs)  # a wrong one is no fault of a model
    given = _named(estimator)
    models, reference = _with_reference(given)
    with _recorded_and_issued() as early:  # that no result will be kept is of use before the work
        run = _Run(models, progress)
    with _recorded_and_issued() as notes:
        cohorts = load_cohorts(n2001, mendeley, download, data_home, progress)
        tasks = make_tasks(cohorts, n_jobs, progress)
        jobs = [(name, task) for name in given for task in tasks]
        # Where ours is only there to compare with, it skips the longest task.
        for_reference = [(reference, task) for task in tasks if task.name != "amplifiers"]
        all_jobs = jobs if reference in given else jobs + for_reference
        for number, (name, task) in enumerate(all_jobs, 1):
            run.do(name, task, f"Task {number} of {len(all_jobs)}")
            if number == len(jobs) and not run.results:
                _, name, _, error = run.failures[0]
                raise ValueError(
                    f"Every task failed. The first error of {name}: {error}. A model must take an "
                    "array of Recordings, whose rates and lengths differ."
                )
        failures = pd.DataFrame(run.failures, columns=["cohort", "model", "task", "error"])
        for line in failure_lines(failures):
            warnings.warn(line, ScoreWarning, stacklevel=2)
    rows = [(cohort.name, name) for cohort in cohorts for name in models]
    index = pd.MultiIndex.from_tuples(rows, names=["cohort", "model"])
    stressed = [run.results.get((*row, "amplifiers"), {}) for row in rows]
    scores = [_scores(run.results, *row, reference) for row in rows]
    return Benchmark(
        protocol=PROTOCOL,
        reference=reference,
        scores=pd.DataFrame(scores, index, _COLUMNS, float),
        amplifiers=pd.DataFrame(stressed, index, list(AMPLIFIERS), float),
        evaluations={key[:2]: own for key, own in run.results.items() if key[2] == "by subject"},
        cohorts={cohort.name: cohort.facts for cohort in cohorts},
        failures=failures,
        n_reused=run.n_reused,
        parameters={name: describe_parameters(model) for name, model in models.items()},
        versions=versions() | imported_libraries(),
        warnings=list(dict.fromkeys(str(text) for _, text in early + notes)),
    )


def _named(estimator: Any) -> dict[str, Any]:
    if not isinstance(estimator, Mapping):
        last = look_into(estimator).steps[-1] if can_classify(estimator) else None
        estimator = {"estimator" if last is None else type(last).__name__: estimator}
    if not estimator:
        raise ValueError("estimator is empty. Give a classifier, or a dict of named ones.")
    for name, model in estimator.items():
        if not can_classify(model):
            raise ValueError(
                f"{name} is not a scikit-learn classifier. Give an unfitted one, or a pipeline "
                "that ends with one. If it is a function, call it."
            )
    return {str(name): model for name, model in estimator.items()}


@contextmanager
def _recorded_and_issued() -> Iterator[Notes]:
    """The warnings are issued at the end, even after Ctrl-C."""
    try:
        with recorded_warnings() as notes:
            yield notes
    finally:
        replay(notes)


def _with_reference(given: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """Our diagnosis pipeline is added, unless it is among them."""
    reference, own_name = make_reference(), f"skmuap diagnosis {REFERENCE_VERSION}"
    for name, model in given.items():
        with suppress(Exception):  # what cannot be cloned or pickled is not ours
            if _unlabelled_hash(model) == _unlabelled_hash(reference):
                return given, name
    if own_name in given:
        raise ValueError(f"{own_name!r} is the name of our own pipeline. Choose another.")
    return given | {own_name: reference}, own_name


def _unlabelled_hash(model: Any) -> str:
    """Two versions of a pipeline may differ in nothing but the version that their steps name."""
    twin = clone(model)
    for part in look_into(twin).learning:
        if isinstance(part.estimator, RecordingTransformer):
            part.estimator._pipeline_version = ""
    return joblib.hash(twin)


class _Run:
    """``results`` are keyed by the names of cohort, model and task."""

    def __init__(self, models: dict[str, Any], progress: bool) -> None:
        self.models, self.progress = models, progress
        # All are made now, since running a model may change what its code holds.
        self.checkpoints = {name: Checkpoints(name, model) for name, model in models.items()}
        self.results: dict[tuple[str, str, str], Any] = {}
        self.failures: list[tuple[str, str, str, str]] = []
        self.n_reused = 0

    def do(self, name: str, task: Task, place: str) -> None:
        self._say(f"{place}. {name}: {task}")
        keys = [(cohort.name, name, task.name) for cohort in task.cohorts]
        try:
            self.results |= zip(keys, self._outcome(name, task), strict=True)
        except (Exception, SystemExit) as error:  # a user's model may raise anything
            self.failures += [(*key, error_in_brief(error)) for key in keys]
            self._say(f"It failed: {error_in_brief(error)}")

    def _outcome(self, name: str, task: Task) -> list[Any]:
        key = [PROTOCOL, task.name, *(cohort.facts["digest"] for cohort in task.cohorts)]
        if kept := self.checkpoints[name].get(key):
            self.n_reused += 1
            self._say("An earlier run has done it.")
            outcome, notes = kept
        else:
            with recorded_warnings() as notes:
                outcome = task.run(self.models[name])
            self.checkpoints[name].put(key, (outcome, notes))
        for note in notes:  # what concerns a recording is the same for every model
            is_shared = issubclass(note[0], RecordingWarning)
            replay([note], message_of if is_shared else partial(Message, f"{name} ({task}): "))
        return outcome

    def _say(self, text: str) -> None:
        if self.progress:
            tqdm.write(text, file=sys.stderr)


def _scores(results: dict[Any, Any], cohort: str, name: str, reference: str) -> dict[str, Any]:
    """One row of the table, without what failed."""
    scores = {
        "worst_amplifier": min(
            results.get((cohort, name, "amplifiers"), {}).values(), default=None
        ),
        "other_laboratory": results.get((cohort, name, "other laboratory")),
        "seconds_per_recording": results.get((cohort, name, "speed")),
    }
    own, ours = (results.get((cohort, each, "by subject")) for each in (name, reference))
    if own is None:
        return scores
    for level, prefix in [("recording", ""), ("subject", "subject_")]:
        balanced = own.scores.loc[level, "balanced_accuracy"]
        scores[f"{prefix}balanced_accuracy"] = balanced["score"]
        scores[f"{prefix}low"], scores[f"{prefix}high"] = balanced["low"], balanced["high"]
        scores[f"{prefix}accuracy"] = own.scores.loc[(level, "accuracy"), "score"]
    scores["random_split"] = own.scores.loc["recording", "balanced_accuracy"].get("random_split")
    if ours is not None and name != reference:
        paired = compare(own, ours).loc["recording", "balanced_accuracy"]
        scores |= paired.rename({"low": "difference_low", "high": "difference_high"}).to_dict()
    return scores

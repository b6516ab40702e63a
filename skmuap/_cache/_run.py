"""Running one step over many recordings: from the cache, here, or on workers."""

import copy
import os
from contextlib import suppress
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

from .._config import get_config
from .._containers import Container, Recording, recording_of
from .._containers._base import digest, frozen
from .._validation import describe_row, warn_if_not_microvolts
from .._warnings import recorded_warnings, replay
from ._fingerprint import fingerprint, ignore_own_writes
from ._recipe import Recipe
from ._store import Entry, Store, get_signal, put_signal
from ._workers import is_worker


def run_step(step: Any, rows: list[Container]) -> list[Any]:
    """``step.transform_one`` of every row, with its warnings and errors naming the row."""
    run = _Run(step, rows)
    pending = [index for index in range(len(rows)) if not run.fetch(index)]
    # Dask reads None as every worker, but a worker's task is one of many already.
    n_jobs = 1 if step.n_jobs is None and is_worker() else step.n_jobs
    if len(pending) > 1 and effective_n_jobs(n_jobs) > 1:
        with threadpool_limits(1):  # for threads; joblib limits its own processes
            entries = Parallel(n_jobs)(delayed(_compute)(*run.task(i)) for i in pending)
        for index, entry in zip(pending, entries, strict=True):
            run.accept(index, entry)
    else:
        if run.store and run.store.disk:
            # Processes that share a disk each go in their own order, and so split the work.
            pending.sort(key=lambda i: digest(os.getpid(), recording_of(rows[i]).name or i))
        for index in pending:
            if not run.fetch(index):
                run.accept(index, _compute(*run.task(index)))
    if run.fingerprint and pending:
        ignore_own_writes(step, run.fingerprint)
    results = []
    for index, row in enumerate(rows):
        result, notes = run.done[index]
        results.append(result)
        if notes:
            replay(notes, f"{describe_row(row, index)}: ")
    return results


class _Run:
    """The bookkeeping of one call of :func:`run_step`."""

    def __init__(self, step: Any, rows: list[Container]) -> None:
        self.rows = rows
        self.fingerprint = fingerprint(step)
        # Results that are made again later must not see the caller's set_params.
        self.step = copy.deepcopy(step) if self.fingerprint else step
        self.store = Store() if self.fingerprint and get_config()["cache"] else None
        self.keys: list[str | None] = [None] * len(rows)
        if self.store and self.fingerprint:
            self.keys = [digest(self.fingerprint.key, row._key()) for row in rows]
        self.done: dict[int, Entry] = {}

    def task(self, index: int) -> tuple[Any, Container, int, bool]:
        row = self.rows[index]
        return self.step, row, index, recording_of(row)._lazy and self.fingerprint is not None

    def fetch(self, index: int) -> bool:
        key = self.keys[index]
        entry = self.store.get(key) if self.store and key else None
        if entry is None or key is None:
            return False
        value = entry.value
        is_users = self.fingerprint and self.fingerprint.user_code
        if isinstance(value, Recording) and is_users and not recording_of(self.rows[index])._lazy:
            # A user's code may change before the signal is asked for, so it cannot wait.
            if (signal := get_signal(key)) is None:
                return False
            value = value._with(_signal=signal)
        self.done[index] = Entry(self._attach(index, value), entry.notes)
        return True

    def accept(self, index: int, entry: Entry) -> None:
        value, key = entry.value, self.keys[index]
        self.done[index] = Entry(self._attach(index, value), entry.notes)
        if self.store is None or key is None:
            return
        if isinstance(value, Recording):
            if value._signal is not None:
                put_signal(key, value._signal)
            self.store.put(key, Entry(value._with(_signal=None), entry.notes))
        elif isinstance(value, Container):
            if recording_of(value) is None:
                self.store.put(key, entry)
        elif isinstance(value, np.ndarray) and value.dtype == float:
            self.store.put(key, Entry(frozen(value), entry.notes))

    def _attach(self, index: int, value: Any) -> Any:
        """Give a result its key, and its recording or the way to its signal."""
        row, key = self.rows[index], self.keys[index]
        if isinstance(value, Recording):
            if value._signal is not None:
                return value._with(_known_key=key)
            recipe = Recipe(self.step, row, key, self.fingerprint)
            return value._with(_known_key=key, _source=recipe, _lazy=recording_of(row)._lazy)
        if isinstance(value, Container) and recording_of(value) is None:
            return value._with(_known_key=key, recording=recording_of(row))
        return value


def _compute(step: Any, row: Container, index: int, drop_signal: bool) -> Entry:
    """One result, without the recording that the caller already has."""
    recording = recording_of(row)
    with recorded_warnings() as notes:
        try:
            if row is recording and not recording._derived:
                warn_if_not_microvolts(recording.signal)
            value = step.transform_one(row)
        except ValueError as error:
            cause = str(error).removeprefix(f"Recording {recording.name!r}: ")
            raise ValueError(f"{describe_row(row, index)}: {cause}") from error
    if isinstance(value, Recording):
        signal = None if drop_signal else value.signal
        value = value._with(_signal=signal, _source=None, _lazy=False, _derived=True)
    elif isinstance(value, Container) and recording_of(value) is recording:
        value = value._with(recording=None)
    elif step._gives_features:
        with suppress(TypeError, ValueError):  # the step explains what it expected
            value = np.array(value, dtype=float)
    return Entry(value, notes)

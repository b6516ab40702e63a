"""Running one step over many recordings: from the cache, here, or on workers."""

import copy
import os
import platform
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from .._containers import (
    Container,
    Recording,
    checksum_of,
    digest,
    labels_digest,
    own_digest,
    recording_of,
)
from .._runtime import Notes
from .._runtime._jobs import count_jobs, run_jobs
from .._signal import Array
from ._entry import Entry, attach, detach, names_its_recording
from ._fingerprint import Fingerprint, fingerprint, without_task_tree
from ._recipe import Recipe
from ._store import Store

_Found = tuple[Entry, Array | None]  # with the samples, if it is a recording and they are at hand
# A task has a fixed cost, which a quick step would feel if it had one row.
_MOST_ROWS_PER_TASK = 4


def run_step(step: Any, rows: list[Container]) -> list[tuple[Any, Notes]]:
    """The step's result for each row, and the warnings that came with it."""
    made_by, store = fingerprint(step), Store()
    # A recipe must not see the caller's later set_params.
    snapshot = copy.deepcopy(without_task_tree(step)) if made_by else step
    job = _Job(snapshot, made_by, store.is_on)
    keys = [job.key(row) for row in rows]
    found: list[Any] = [job.fetch(store, key, row) for key, row in zip(keys, rows, strict=True)]
    pending = [index for index in range(len(rows)) if found[index] is None]
    remote = job.compute_in_parallel({index: rows[index] for index in pending})
    if store.writes:
        pending.sort(key=lambda index: _turn(recording_of(rows[index]), index))
    for index in pending:
        row, key = rows[index], keys[index]
        found[index] = remote.get(index) or job.fetch(store, key, row) or job.compute(row, index)
        if key:
            found[index] = _keep(store, key, row, *found[index])
    return [job.finish(row, *each) for row, each in zip(rows, found, strict=True)]


def _turn(recording: Recording, index: int) -> tuple[bool, str]:
    """Processes that share a folder split the work, since each goes in an order of its own.

    Each starts with the signals that it holds, which another would have to make again.
    """
    return recording._signal is None, digest(os.getpid(), recording.name or index)


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _keep(store: Store, key: str, row: Container, entry: Entry, signal: Array | None) -> _Found:
    if entry.kind or (type(entry.value) is np.ndarray and entry.value.dtype == float):
        store.put(key, entry, on_disk=not names_its_recording(entry, recording_of(row)))
    return entry, None if signal is None else store.put_signal(entry.value["_checksum"], signal)


class _Job(NamedTuple):
    step: Any
    made_by: Fingerprint | None
    use_cache: bool

    def key(self, row: Container) -> str | None:
        if not (self.made_by and self.use_cache):
            return None
        recording = recording_of(row)
        # Our steps read neither name nor metadata.
        labels = labels_digest(recording) if self.made_by.has_user_code else ""
        content = checksum_of(recording), own_digest(recording), own_digest(row)
        return digest(" ".join([self.made_by.key, labels, *content]))

    def fetch(self, store: Store, key: str | None, row: Container) -> _Found | None:
        if not (key and self.made_by and (entry := store.get(key))):
            return None
        if entry.kind is not Recording or recording_of(row).is_lazy:
            return entry, None
        signal = store.get_signal(entry.value["_checksum"])
        # A user's code may be edited before the signal is asked for, so it cannot wait.
        return None if signal is None and self.made_by.has_user_code else (entry, signal)

    def compute_in_parallel(self, pending: dict[int, Container]) -> dict[int, _Found]:
        """Compute rows in parallel. Returns nothing if one job is asked for or would be faster."""
        if len(pending) < 2 or (n_jobs := count_jobs(self.step.n_jobs)) == 1:
            return {}
        if (place := self.runs_best_in(pending)) == "series":
            return {}
        # Processes are joblib's default, and asking for them would overrule its user's choice.
        hint = {"prefer": "threads"} if place == "threads" else {}
        size = int(np.clip(len(pending) // (4 * n_jobs), 1, _MOST_ROWS_PER_TASK))
        items = list(pending.items())
        chunks = [items[start : start + size] for start in range(0, len(items), size)]
        tasks = [delayed(self.compute_if_current)(chunk, _this_process()) for chunk in chunks]
        with threadpool_limits(1):  # for threads; joblib limits its own processes
            # Each signal travels once, so it needs no temporary file.
            parts = run_jobs(Parallel, tasks, n_jobs, max_nbytes=None, **hint)
            return {index: found for part in parts for index, found in part}

    def runs_best_in(self, pending: dict[int, Container]) -> str:
        """A user's code may not be safe in threads, and a lazy recording costs nothing to send."""
        is_ours = self.made_by is not None and not self.made_by.has_user_code
        is_lazy = any(recording_of(row).is_lazy for row in pending.values())
        return self.step._runs_best_in if is_ours and not is_lazy else "processes"

    def compute_if_current(
        self, chunk: list[tuple[int, Container]], caller: tuple[str, int]
    ) -> list[tuple[int, _Found]]:
        """A worker that imported other code than the caller's leaves the work to the caller."""
        is_current = caller == _this_process() or fingerprint(self.step) == self.made_by
        return [(index, self.compute(row, index)) for index, row in chunk if is_current]

    def compute(self, row: Container, index: int) -> _Found:
        result, notes = self.step._transform_row(row, index)
        entry = detach(result, recording_of(row), notes, has_recipe=self.made_by is not None)
        if entry.kind is not Recording or self.made_by is None:
            return entry, None
        needs_checksum = self.use_cache or self.made_by.has_user_code
        entry.value["_checksum"] = checksum_of(result) if needs_checksum else None
        return entry, None if recording_of(row).is_lazy else result.signal

    def finish(self, row: Container, entry: Entry, signal: Array | None) -> tuple[Any, Notes]:
        source = None
        if entry.kind is Recording and signal is None and self.made_by:
            source = Recipe(self.step, row, self.made_by, entry.value["_checksum"])
        return attach(entry, recording_of(row), _signal=signal, _source=source), entry.notes

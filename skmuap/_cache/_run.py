"""Running one step over many recordings: from the cache, here, or on workers."""

import copy
import os
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

from .._containers import Container, Recording, checksum_of, digest, labels_digest, recording_of
from .._runtime import Notes, all_settings
from .._signal import Array
from ._entry import Entry, attach, detach, names_its_recording
from ._fingerprint import Fingerprint, fingerprint
from ._recipe import Recipe
from ._store import Store

_Found = tuple[Entry, Array | None]  # with the samples, if it is a recording and they are at hand


def run_step(step: Any, rows: list[Container]) -> list[tuple[Any, Notes]]:
    """The step's result for each row, and the warnings that came with it."""
    made_by, settings, store = fingerprint(step), all_settings(), Store()
    # A recipe must not see the caller's later set_params.
    job = _Job(copy.deepcopy(step) if made_by else step, made_by, settings["cache"])
    keys = [job.key(row) for row in rows]
    found: list[Any] = [job.fetch(store, key, row) for key, row in zip(keys, rows, strict=True)]
    pending = [index for index in range(len(rows)) if found[index] is None]
    # Dask reads None as every worker, but a worker's task is one of many already.
    n_jobs = 1 if step.n_jobs is None and settings["in_worker"] else step.n_jobs
    remote = {}
    if len(pending) > 1 and effective_n_jobs(n_jobs) > 1:
        with threadpool_limits(1):  # for threads; joblib limits its own processes
            tasks = (delayed(job.compute_if_current)(rows[i], i) for i in pending)
            remote = dict(zip(pending, Parallel(n_jobs, max_nbytes=None)(tasks), strict=True))
    elif store.disk:
        # Processes that share a folder each go in their own order, and so split the work.
        pending.sort(key=lambda i: digest(os.getpid(), recording_of(rows[i]).name or i))
    for index in pending:
        row, key = rows[index], keys[index]
        found[index] = remote.get(index) or job.fetch(store, key, row) or job.compute(row, index)
        if key:
            _keep(store, key, row, *found[index])
    return [job.finish(row, *each) for row, each in zip(rows, found, strict=True)]


def _keep(store: Store, key: str, row: Container, entry: Entry, signal: Array | None) -> None:
    if entry.kind or (type(entry.value) is np.ndarray and entry.value.dtype == float):
        store.put(key, entry, on_disk=not names_its_recording(entry, recording_of(row)))
    if signal is not None:
        store.put_signal(entry.value["_checksum"], signal)


class _Job(NamedTuple):
    step: Any
    made_by: Fingerprint | None
    use_cache: bool

    def key(self, row: Container) -> str | None:
        if not (self.made_by and self.use_cache):
            return None
        # Our steps read neither name nor metadata.
        labels = labels_digest(recording_of(row)) if self.made_by.has_user_code else None
        return digest(self.made_by.key, labels, *row._content())

    def fetch(self, store: Store, key: str | None, row: Container) -> _Found | None:
        if not (key and self.made_by and (entry := store.get(key))):
            return None
        if entry.kind is not Recording or recording_of(row).is_lazy:
            return entry, None
        signal = store.get_signal(entry.value["_checksum"])
        # A user's code may be edited before the signal is asked for, so it cannot wait.
        return None if signal is None and self.made_by.has_user_code else (entry, signal)

    def compute_if_current(self, row: Container, index: int) -> _Found | None:
        """A worker that imported other code than the caller's leaves the work to the caller."""
        return self.compute(row, index) if fingerprint(self.step) == self.made_by else None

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

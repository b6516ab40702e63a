"""Our own parallel loops, on whichever of joblib's backends the user has chosen."""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from typing import Any

from joblib import Parallel, effective_n_jobs

from ._settings import all_settings


def count_jobs(n_jobs: int | None) -> int:
    """Return the number of jobs. In a Dask task, None means one and not every worker."""
    if n_jobs is None and (dask := sys.modules.get("distributed")):
        with suppress(ValueError):  # outside a task
            dask.get_worker()
            return 1
    return int(effective_n_jobs(n_jobs))


def run_jobs(
    parallel_class: type[Parallel], tasks: Sequence[Any], n_jobs: int | None, **options: Any
) -> Iterator[Any]:
    """Yield the delayed tasks' results in order. If a worker dies, new ones get one more try."""
    all_settings()  # which tells the workers
    try:
        parallel = parallel_class(n_jobs, return_as="generator", **options)
    except ValueError:  # the "multiprocessing" backend gives its results only at the end
        yield from parallel_class(n_jobs, **options)(tasks)
        return
    n_done = 0
    try:
        for result in parallel(tasks):
            n_done += 1
            yield result
    except BrokenExecutor:
        yield from parallel_class(n_jobs, return_as="generator", **options)(tasks[n_done:])

"""What a second core does for a grid search. Each search runs in a new Python."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from _common import seconds, table, variants, write_page, write_variants
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

import skmuap
from skmuap.pipeline import make_dominant_muap_pipeline

GRID = {
    "segment__threshold": ["auto", 50, 100],
    "features__level": [1, 2],
    "classify__n_neighbors": [1, 5, 9],
}
WAYS = {
    "`n_jobs=2` on the search": {"search_jobs": 2},
    "The same, with a `cache_dir`": {"search_jobs": 2, "has_cache_dir": True},
    "`n_jobs=2` on the pipeline": {"step_jobs": 2},
}
FEW_FILES = "The first row, with psutil and a soft limit of 256 open files"


def accuracy_and_process(model, X, y):
    return {"accuracy": model.score(X, y), "process": os.getpid()}


def search(folder, as_list, search_jobs=None, step_jobs=None, has_cache_dir=False, open_files=None):
    if open_files:
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (open_files, hard))
    cohort = variants(folder)
    X = list(cohort.data) if as_list else cohort.data
    make_dominant_muap_pipeline()[:4].transform([X[0].crop(0, 3)])  # loads Numba, but only here
    grid_search = GridSearchCV(
        make_dominant_muap_pipeline(n_jobs=step_jobs),
        GRID,
        cv=StratifiedGroupKFold(5),
        scoring=accuracy_and_process,
        refit="accuracy",
        n_jobs=search_jobs,
    )
    with tempfile.TemporaryDirectory() as cache_dir:
        skmuap.set_config(cache_dir=cache_dir if has_cache_dir else None)
        taken = seconds(grid_search.fit, X, cohort.target, groups=cohort.groups)
    results = grid_search.cv_results_
    n_processes = len(np.unique([results[f"split{fold}_test_process"] for fold in range(5)]))
    return {
        "seconds": taken,
        "scores": results["mean_test_accuracy"].tolist(),
        "restarts": n_processes - (search_jobs or 1),
    }


def in_new_python(has_psutil=True, **options):
    """What ``search`` returns, or None if it fails."""
    with tempfile.TemporaryDirectory() as shadow:
        if not has_psutil:
            Path(shadow, "psutil.py").write_text("raise ImportError('hidden')")
        path = os.pathsep.join(filter(None, [shadow, os.environ.get("PYTHONPATH")]))
        command = [sys.executable, __file__, json.dumps(options)]
        run = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, stdout=subprocess.PIPE)
    outcome = None if run.returncode else json.loads(run.stdout)
    print(options, f"{has_psutil=}", outcome and round(outcome["seconds"], 1), file=sys.stderr)
    return outcome


def columns_of(folder, n_recordings):
    """One job runs first and last, since the machine drifts."""
    first, runs = in_new_python(folder=folder, as_list=False), {}
    for form in ("loader", "list"):
        run = partial(in_new_python, folder=folder, as_list=form == "list")
        own = {name: [run(True, **way), run(False, **way)] for name, way in WAYS.items()}
        own[FEW_FILES] = [run(search_jobs=2, open_files=256)] if n_recordings >= 1000 else []
        runs[f"{n_recordings:,}, {form}"] = own
    one_job = (first["seconds"] + in_new_python(folder=folder, as_list=True)["seconds"]) / 2

    def ratio(run):
        if run is None or run["scores"] != first["scores"]:
            return "fails" if run is None else "other scores"
        return f"{run['seconds'] / one_job:.2f}"

    def cells(own):
        restarts = sum(run["restarts"] for each in own.values() for run in each if run)
        ratios = {name: " / ".join(map(ratio, each)) for name, each in own.items()}
        return ratios | {"Workers that the searches restarted": restarts}

    return {title: cells(own) for title, own in runs.items()}


def main():
    import psutil  # noqa: F401  (half of the runs need it)

    columns = {}
    for copies in (1, 4):
        with tempfile.TemporaryDirectory() as folder:
            write_variants(folder, copies)
            columns |= columns_of(folder, 250 * copies)
    names = next(iter(columns.values()))
    rows = {name: {title: cells[name] for title, cells in columns.items()} for name in names}
    write_page("search", ratios=table(rows, "Recordings"))


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(search(**json.loads(sys.argv[1]))))
    else:
        main()

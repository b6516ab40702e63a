"""What a second core does for a grid search. Each search runs in a new Python."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import seconds, table, variants, write_page, write_variants
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

import skmuap
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline

N_RUNS = 3
SEARCHES = {
    "Dominant MUAP": (
        make_dominant_muap_pipeline,
        {
            "segment__threshold": ["auto", 50, 100],
            "features__level": [1, 2],
            "classify__n_neighbors": [1, 5, 9],
        },
    ),
    "Diagnosis": (make_diagnosis_pipeline, {"decompose__threshold": [4, 4.5, 5]}),
}
FORMS = {"loader": lambda X: X, "list": list, "pandas": lambda X: pd.Series(list(X))}
WAYS = {
    "`n_jobs=2` on the pipeline": {"step_jobs": 2},
    "`n_jobs=2` on the search": {"search_jobs": 2},
}
VARIATIONS = {
    "On the search, with a `cache_dir`": {"search_jobs": 2, "has_cache_dir": True},
    "On the search, without psutil": {"search_jobs": 2, "has_psutil": False},
    "On the search, from a pandas column": {"search_jobs": 2, "form": "pandas"},
    "On the search, from a list, with a soft limit of 256 open files": {
        "search_jobs": 2,
        "form": "list",
        "open_files": 256,
    },
}


def accuracy_and_process(model, X, y):
    return {"accuracy": model.score(X, y), "process": os.getpid()}


def search(
    name,
    folder,
    form="loader",
    search_jobs=None,
    step_jobs=None,
    has_cache_dir=False,
    open_files=None,
):
    if open_files:
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (open_files, hard))
    cohort = variants(folder)
    X, (make_pipeline, grid) = FORMS[form](cohort.data), SEARCHES[name]
    first = [each.crop(0, 3) for each in cohort.data[:2]]
    make_pipeline()[:3].fit_transform(first)  # loads Numba, but only here
    grid_search = GridSearchCV(
        make_pipeline(n_jobs=step_jobs),
        grid,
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


def column_of(name, folder, ways):
    """The ways take turns with one job, since the machine drifts."""
    ratios, restarts = {title: [] for title in ways}, 0
    for _ in range(N_RUNS):
        one_job = in_new_python(name=name, folder=folder)
        for title, way in ways.items():
            run = in_new_python(name=name, folder=folder, **way)
            is_right = run is not None and run["scores"] == one_job["scores"]
            ratios[title].append(run["seconds"] / one_job["seconds"] if is_right else np.nan)
            restarts += run["restarts"] if run else 0
    cells = {
        title: "fails" if np.isnan(own).any() else f"{np.median(own):.2f}"
        for title, own in ratios.items()
    }
    return cells | {"Workers that the searches restarted": restarts}


def main():
    import psutil  # noqa: F401  (most of the runs need it)

    with tempfile.TemporaryDirectory() as few, tempfile.TemporaryDirectory() as many:
        write_variants(few, 1)
        write_variants(many, 4)
        columns = {
            "Dominant MUAP, 250": column_of("Dominant MUAP", few, WAYS | VARIATIONS),
            "Dominant MUAP, 1,000": column_of("Dominant MUAP", many, WAYS),
            "Diagnosis, 250": column_of("Diagnosis", few, WAYS),
        }
    names = next(iter(columns.values()))
    rows = {name: {title: cells.get(name) for title, cells in columns.items()} for name in names}
    write_page("search", ratios=table(rows, "Pipeline, and recordings"))


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(search(**json.loads(sys.argv[1]))))
    else:
        main()

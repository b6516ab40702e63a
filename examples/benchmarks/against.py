"""Print this checkout's times over another's: ``python against.py OTHER_CHECKOUT``.

The two take turns, each run in a new Python, and each figure is the median of the runs' ratios.
"""

import os
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import skmuap
from skmuap.datasets import load_n2001
from skmuap.decomposition import TemplateDecomposer
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter

N_RUNS = 3


def chain_seconds(data):
    """For every fifth recording of N2001, with the cache off and Numba's code loaded."""
    skmuap.set_config(cache=False)
    X = [
        each.with_signal(each.signal)
        for each in load_n2001(Path(data, "n2001"), lazy=True).data[::5]
    ]
    work = {
        "Diagnosis pipeline, to features": (make_diagnosis_pipeline()[:3], X),
        "Dominant-MUAP pipeline, to features": (make_dominant_muap_pipeline()[:4], X),
        "TemplateDecomposer()": (TemplateDecomposer(), EMGFilter().transform(X[::2])),
    }
    for name, (step, rows) in work.items():
        step.fit_transform(rows[:8])
        print(name, timeit.timeit(partial(step.fit_transform, rows), number=1), sep="\t")


def times_of(checkout, data):
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    run = partial(subprocess.check_output, text=True, cwd=checkout, stderr=subprocess.DEVNULL)
    command = [sys.executable, Path(__file__).resolve(), "--time", data]
    lines = run(command, env=environment).splitlines()
    times = {name: float(taken) for name, taken in (line.split("\t") for line in lines)}
    with tempfile.TemporaryDirectory() as nothing_compiled:
        command = [sys.executable, "-m", "skmuap", "evaluate", "--quiet"]
        environment["NUMBA_CACHE_DIR"] = nothing_compiled
        times["The first skmuap evaluate"] = timeit.timeit(
            partial(run, command, env=environment), number=1
        )
    return times


def main(other):
    from _common import DATA, ROOT, table  # which an older checkout may not be able to import

    runs = [
        (times_of(ROOT, DATA.resolve()), times_of(other, DATA.resolve())) for _ in range(N_RUNS)
    ]
    rows = {}
    for name in runs[0][0]:
        ratios = [ours[name] / theirs[name] for ours, theirs in runs]
        rows[name] = {"Median": np.median(ratios), "Least": min(ratios), "Most": max(ratios)}
    print(table(rows))


if __name__ == "__main__":
    if sys.argv[1] == "--time":
        chain_seconds(sys.argv[2])
    else:
        main(Path(sys.argv[1]).resolve())

"""Time and memory, as ratios within one run."""

import resource
import subprocess
import sys
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from _common import n2001, passes, seconds, table, write_page
from joblib.externals.loky import get_reusable_executor
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

import skmuap
from skmuap import decomposition, feature_extraction, segmentation
from skmuap.datasets import load_folder, make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.io import read_recording
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter

WAYS = {"One job": (1, False), "Two jobs": (2, False), "Two jobs and a folder": (2, True)}
GRID = {
    "segment__threshold": ["auto", 50, 100],
    "features__level": [1, 2],
    "classify__n_neighbors": [1, 5, 9],
}


def step_costs(X):
    filtered = EMGFilter().transform(X)
    segments = segmentation.PeakSegmenter().transform(filtered)
    units = TemplateDecomposer().transform(segments)
    inputs = {segmentation: filtered, decomposition: segments, feature_extraction: units}
    work = {"`EMGFilter`": (EMGFilter(), X)}
    for module, rows in inputs.items():
        work |= {
            f"`{name}`": (getattr(module, name)(), rows)
            for name in module.__all__
            if name[0].isupper()
        }
    for effort in ("quick", "thorough"):
        step = TemplateDecomposer(effort=effort)
        work[f"`{step}`"] = step, filtered
    diagnosis = make_diagnosis_pipeline()
    work["`EMGFilter(mark_rest=True)`"] = diagnosis["filter"], X
    work["Dominant-MUAP pipeline, to features"] = make_dominant_muap_pipeline()[:4], X
    work["Diagnosis pipeline, to features"] = diagnosis[:3], X
    return table(
        {
            name: {"Filter passes": f"{passes(step.fit_transform, rows, X):.1f}"}
            for name, (step, rows) in work.items()
        }
    )


def cold(function, *arguments, **options):
    """Seconds with an empty cache and no worker running."""
    skmuap.clear_cache()
    get_reusable_executor().shutdown(wait=True)
    return seconds(function, *arguments, **options)


def search_costs(X, y, groups):
    with skmuap.config_context(cache=False):
        three = 3 * seconds(make_dominant_muap_pipeline()[:4].transform, X)
    row = {}
    for name, (n_jobs, shares) in WAYS.items():
        search = GridSearchCV(
            make_dominant_muap_pipeline(), GRID, cv=StratifiedGroupKFold(5), n_jobs=n_jobs
        )
        with (
            tempfile.TemporaryDirectory() as folder,
            skmuap.config_context(cache_dir=folder if shares else None),
        ):
            row[name] = f"{cold(search.fit, X, y, groups=groups) / three:.2f}"
    return row


def pipeline_memory_costs(X, y):
    """What ``Pipeline(memory=)`` does to a second fit, and how much it writes."""
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for memory in (None, folder):
            pipeline = make_dominant_muap_pipeline().set_params(memory=memory).fit(X, y)
            times.append(seconds(pipeline.fit, X[1:], y[1:]))
        written = sum(path.stat().st_size for path in Path(folder).rglob("*"))
    return {"memory_ratio": times[1] / times[0], "memory_mb": written / 1e6}


def variants(X, copies):
    """Distinct recordings, which no cache can mistake for each other."""
    return (x.with_signal(np.roll(x.signal, 1000 * copy)) for copy in range(copies) for x in X)


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def lazy_run(folder):
    def run():
        cohort = load_folder(folder, fs=23437.5, unit="uV", lazy=True)
        make_dominant_muap_pipeline()[:4].transform(cohort.data)

    return seconds(run), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def lazy_costs():
    results = []
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            for index, recording in enumerate(variants(n2001(lazy=True).data, copies)):
                (subject := Path(folder, f"class{index % 2}", f"s{index % 50}")).mkdir(
                    parents=True, exist_ok=True
                )
                np.save(subject / f"{index}.npy", recording.signal.astype(np.float32))
            results.append(in_new_process(lazy_run, folder))
    return {"lazy_ratio": results[1][0] / results[0][0], "lazy_gb": results[1][1]}


def length_costs():
    times, peaks = [], []
    for duration_s in (11, 110):
        X = [
            make_recording(duration_s=duration_s, n_units=6, random_state=seed)[0]
            for seed in range(3)
        ]
        with skmuap.config_context(cache=False):
            times.append(min(seconds(TemplateDecomposer().transform, X) for _ in range(2)))
            tracemalloc.start()
            TemplateDecomposer().decompose(X[0])
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    return {"length_time": times[1] / times[0], "length_memory": peaks[1] / peaks[0]}


def text_costs():
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for n in (100_000, 1_000_000):
            time, signal = np.arange(n) / 20_000, np.random.default_rng(0).normal(0, 99, n)
            forms = {
                "Time and signal": np.column_stack([time, signal]),
                "One column": signal,
                "One row": signal[None],
            }
            for name, values in forms.items():
                np.savetxt(path := Path(folder, "a.csv"), values, "%.5f", ",")
                ours = min(seconds(read_recording, path, fs=20_000, unit="uV") for _ in range(3))
                plain = min(seconds(np.loadtxt, path, delimiter=",") for _ in range(3))
                rows.setdefault(name, {})[f"{n:,} samples"] = f"{ours / plain:.2f}"
    return table(rows)


def help_seconds():
    command = [sys.executable, "-m", "skmuap", "--help"]
    return min(seconds(subprocess.check_output, command) for _ in range(3))


if __name__ == "__main__":
    parts = lazy_costs()  # first, since a child's peak memory starts from its parent's
    parts["help_s"] = help_seconds()
    cohort = n2001()
    X, y, groups = cohort.data, cohort.target, cohort.groups
    parts["steps"] = step_costs(X[::5])
    searches = {"250": search_costs(X, y, groups)}
    one, two = (cold(TemplateDecomposer(n_jobs=n_jobs).transform, X[::2]) for n_jobs in (1, 2))
    write_page(
        "speed",
        **parts,
        search=table(searches, "Recordings"),
        two_jobs=one / two,
        **pipeline_memory_costs(X[::5][:45], y[::5][:45]),
        **length_costs(),
        text=text_costs(),
    )

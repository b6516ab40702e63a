"""Time and memory, as ratios within one run."""

import resource
import subprocess
import sys
import tempfile
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from _common import n2001, passes, seconds, table, variants, write_page, write_variants
from joblib.externals.loky import get_reusable_executor
from sklearn.naive_bayes import GaussianNB

import skmuap
from skmuap import decomposition, feature_extraction, segmentation
from skmuap.datasets import make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.io import read_recording
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter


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
    work["The diagnosis pipeline's filter"] = diagnosis["filter"], X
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


def pipeline_memory_costs(X, y):
    """What ``Pipeline(memory=)`` does to a second fit, and how much it writes."""
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for memory in (None, folder):
            pipeline = make_dominant_muap_pipeline().set_params(memory=memory).fit(X, y)
            times.append(seconds(pipeline.fit, X[1:], y[1:]))
        written = sum(path.stat().st_size for path in Path(folder).rglob("*"))
    return {"memory_ratio": times[1] / times[0], "memory_mb": written / 1e6}


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def lazy_run(folder, n_jobs):
    """Seconds, and the peak in GB of the largest process."""

    def run():
        make_dominant_muap_pipeline(n_jobs=n_jobs)[:4].transform(variants(folder, lazy=True).data)

    taken = seconds(run)
    get_reusable_executor().shutdown(wait=True)  # a child's peak counts once it has ended
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    return taken, max(resource.getrusage(each).ru_maxrss for each in whose) / 2**20


def lazy_costs():
    with tempfile.TemporaryDirectory() as few, tempfile.TemporaryDirectory() as many:
        write_variants(few, 1)
        write_variants(many, 10)
        (short, _), (one, one_gb), (two, two_gb) = (
            in_new_process(lazy_run, *run) for run in [(few, 1), (many, 1), (many, 2)]
        )
    return {"lazy_ratio": one / short, "lazy_two": two / one, "lazy_gb": max(one_gb, two_gb)}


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


def doubt_costs():
    """The time of ``answers_by_error_rate`` for 960 simulated subjects, over that for 240."""
    rng, times = np.random.default_rng(0), {}
    for (fewest, most), n_subjects in product([(4, 4), (1, 12)], (240, 960)):
        counts = rng.integers(fewest, most + 1, n_subjects)
        groups = np.repeat(np.arange(n_subjects), counts)
        X = 1.5 * np.eye(3)[groups % 3] + rng.normal(0, 1, (len(groups), 3))
        result = evaluate(GaussianNB(), X, np.array(["ALS", "MYO", "NOR"])[groups % 3], groups)
        times[most, n_subjects] = min(seconds(result.answers_by_error_rate) for _ in range(3))
    return {
        "doubt_equal": times[4, 960] / times[4, 240],
        "doubt_unequal": times[12, 960] / times[12, 240],
    }


def help_seconds():
    command = [sys.executable, "-m", "skmuap", "--help"]
    return min(seconds(subprocess.check_output, command) for _ in range(3))


if __name__ == "__main__":
    parts = lazy_costs()  # first, since a child's peak memory starts from its parent's
    parts["help_s"] = help_seconds()
    cohort = n2001()
    X, y = cohort.data, cohort.target
    parts["steps"] = step_costs(X[::5])
    one, two = (cold(TemplateDecomposer(n_jobs=n_jobs).transform, X[::2]) for n_jobs in (1, 2))
    write_page(
        "speed",
        **parts,
        two_jobs=one / two,
        **pipeline_memory_costs(X[::5][:45], y[::5][:45]),
        **length_costs(),
        **doubt_costs(),
        text=text_costs(),
    )

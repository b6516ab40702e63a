"""The data, the unit of time, and the writing of pages, for all benchmarks."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt
from threadpoolctl import threadpool_limits

import skmuap
from skmuap.datasets import load_folder, load_mendeley, load_n2001
from skmuap.exceptions import RecordingWarning
from skmuap.io import read_annotations, read_recording
from skmuap.model_selection._benchmark._protocol import load_cohorts

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("SKMUAP_DATA", ROOT.parent / "shared" / "data"))
PAGES = ROOT / "docs" / "results"

if not DATA.is_dir():
    raise SystemExit(f"{DATA} does not exist. Set SKMUAP_DATA, as docs/results/index.md explains.")
warnings.filterwarnings("ignore", category=RecordingWarning)
threadpool_limits(1)


def n2001(**options):
    return load_n2001(DATA / "n2001", **options)


def write_variants(folder, copies):
    """Shifted copies of N2001, which no cache can mistake for each other. See ``variants``."""
    cohort = n2001(lazy=True)
    for recording, label, subject in zip(cohort.data, cohort.target, cohort.groups, strict=True):
        (place := Path(folder, label, subject)).mkdir(parents=True, exist_ok=True)
        for copy in range(copies):
            samples = np.roll(recording.signal, 1000 * copy).astype(np.float32)
            np.save(place / f"{recording.name}-{copy}.npy", samples)


def variants(folder, **options):
    return load_folder(folder, fs=23437.5, unit="uV", **options)


def mendeley(folder="mendeley"):
    return load_mendeley(DATA / folder)


def protocol_cohorts():
    """N2001 and both of Mendeley's folders, with the benchmark's cleaning and folds."""
    return load_cohorts(DATA / "n2001", DATA, download=False, data_home=None, progress=False)


def r00108():
    path = DATA / "decomposition" / "R00108"
    return read_recording(path), read_annotations(path.with_suffix(".eaf"))


def additions(kind):
    """The parameters that the published method turns off, with their values there."""
    ours, theirs = kind().get_params(deep=False), kind.as_published().get_params(deep=False)
    is_switch = {name: name != "clusterer" and not name.endswith("_sets") for name in ours}
    return {name: theirs[name] for name in ours if is_switch[name] and ours[name] != theirs[name]}


def laplacian():
    path = DATA / "surface" / "laplacian"
    return read_recording(path), read_annotations(path.with_suffix(".truth.csv"))


def seconds(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def filter_pass(recordings):
    """Seconds for our unit of time on these recordings: the best of three."""

    def once():
        for recording in recordings:
            sosfiltfilt(
                butter(4, [20, 8000], "band", fs=recording.fs, output="sos"), recording.signal
            )

    return min(seconds(once) for _ in range(3))


def passes(function, X, recordings):
    """The uncached cost of ``function(X)`` in filter passes, once imports and Numba are warm."""
    with skmuap.config_context(cache=False):
        function(X[:1])
        return seconds(function, X) / filter_pass(recordings)


def table(rows, corner=""):
    """Markdown for a mapping from each row's name to its cells."""
    frame = pd.DataFrame(list(rows.values()), list(rows), dtype=object)
    frame = frame.map(
        lambda cell: "" if pd.isna(cell) else f"{cell:.3f}" if isinstance(cell, float) else cell
    )
    lines = [[corner, *frame.columns], ["---"] * (1 + frame.shape[1]), *frame.itertuples()]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def write_page(name, **parts):
    """Fill in ``pages/<name>.md``, and write it into the manual."""
    text = (Path(__file__).with_name("pages") / f"{name}.md").read_text(encoding="utf-8")
    text = text.format(command=f"`python examples/benchmarks/{name}.py`", **parts)
    (PAGES / f"{name}.md").write_text(text, encoding="utf-8")
    print(text)

"""The time and memory of ``load_table``, beside those of ``pandas.read_csv``."""

import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from _common import seconds, table, write_page

from skmuap.datasets import load_table

FS, N_RECORDINGS, N_SAMPLES, N_RUNS = 20_000, 200, 50_000, 3


def write_tables(folder):
    signals = np.random.default_rng(0).normal(0, 100, (N_RECORDINGS, N_SAMPLES)).round(1)
    about = pd.DataFrame(
        {
            "patient": [f"P{row // 4:03d}" for row in range(N_RECORDINGS)],
            "trial": np.arange(N_RECORDINGS) % 4,
            "diagnosis": np.array(["NOR", "MYO", "ALS"])[np.arange(N_RECORDINGS) // 4 % 3],
        }
    )
    pd.concat([about, pd.DataFrame(signals)], axis=1).to_csv(folder / "wide.csv", index=False)
    times = np.tile(np.arange(N_SAMPLES) / FS, N_RECORDINGS)
    long = about.loc[about.index.repeat(N_SAMPLES)].assign(time_s=times, emg_uV=signals.ravel())
    long.to_csv(folder / "long.csv", index=False)


def cost(reader, path, **options):
    """Seconds, and the growth of the process's peak memory."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    taken = seconds(reader, path, **options)
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before


def in_a_new_process(*arguments, **options):
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(*arguments, **options).result()


if __name__ == "__main__":
    layouts = {
        "Long: 10,000,000 rows": ("long.csv", {}),
        "Wide: 200 rows of 50,000 samples": ("wide.csv", {"fs": FS, "unit": "uV"}),
    }
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        in_a_new_process(write_tables, Path(folder))
        for name, (file, options) in layouts.items():
            path = Path(folder, file)
            ratios = [
                np.divide(
                    in_a_new_process(cost, load_table, path, **options),
                    in_a_new_process(cost, pd.read_csv, path),
                )
                for _ in range(N_RUNS)
            ]
            time, memory = np.median(ratios, axis=0)
            rows[name] = {"Time": f"{time:.2f}", "Peak memory": f"{memory:.2f}"}
    write_page("tables", ratios=table(rows, "Over `pandas.read_csv`"), pandas=pd.__version__)

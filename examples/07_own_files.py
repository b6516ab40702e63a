"""Your own files: a folder of CSV exports, and a table of their labels and subjects."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from skmuap.datasets import load_folder, make_cohort
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_dominant_muap_pipeline


def write_exports(folder):
    """Stands in for your EMG machine, with simulated signals."""
    cohort = make_cohort(n_subjects=3, n_recordings=2, duration_s=2, fs=10_000, random_state=0)
    names = [f"export_{index}.csv" for index in range(len(cohort.data))]
    for name, recording in zip(names, cohort.data, strict=True):
        time = np.arange(recording.n_samples) / recording.fs
        table = pd.DataFrame({"Time (s)": time, "EMG (mV)": recording.signal / 1000})
        table.to_csv(folder / name, index=False, sep=";", decimal=",")
    labels = pd.DataFrame({"file": names, "label": cohort.target, "subject": cohort.groups})
    labels.to_csv(folder / "labels.csv", index=False)


with tempfile.TemporaryDirectory() as folder:
    write_exports(Path(folder))
    # The rate and the unit come from each file's columns.
    cohort = load_folder(folder)

print(cohort.data[0], "\nThese files are simulated.")
print(evaluate(make_dominant_muap_pipeline(), cohort.data, cohort.target, cohort.groups))

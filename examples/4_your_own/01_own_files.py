"""
How do I load my own files?
===========================

skmuap needs three things about each recording: its signal, its label and its subject. Here we load
a folder of CSV files, with a table that gives their labels and subjects. The signals are simulated.
"""

# %%
# The files
# ---------
# This part stands in for your EMG machine, and writes simulated signals.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skmuap.datasets import load_folder, make_cohort
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_signal
from skmuap.preprocessing import EMGFilter, check_quality

temporary = tempfile.TemporaryDirectory()
folder = Path(temporary.name)

simulated = make_cohort(n_subjects=3, n_recordings=2, duration_s=2, fs=10_000, random_state=0)
names = [f"simulated_{index:02}.csv" for index in range(len(simulated.data))]
for name, recording in zip(names, simulated.data, strict=True):
    time_s, emg_mv = np.arange(recording.n_samples) / recording.fs, recording.signal / 1000
    if name == names[0]:
        emg_mv[(time_s > 0.8) & (time_s < 1.1)] = 0  # a loose cable
    table = pd.DataFrame({"Time (s)": time_s, "EMG (mV)": emg_mv.round(4)})
    table.to_csv(folder / name, index=False)

print(*(folder / names[0]).read_text().splitlines()[:4], sep="\n")

# %%
# The label table
# ---------------
# Name it ``labels.csv``, and put it in the same folder. Any further column, such as age, is kept as
# metadata.

labels = pd.DataFrame({"file": names, "label": simulated.target, "subject": simulated.groups})
labels.to_csv(folder / "labels.csv", index=False)
print(labels.head(3))

# %%
# Load them
# ---------
# The sampling rate comes from the time column, and the unit from the heading. If your files state
# neither, pass them, as in ``load_folder(folder, fs=10_000, unit="mV")``. skmuap never guesses.

cohort = load_folder(folder)
temporary.cleanup()
print(cohort.data[0], cohort.target[0], cohort.groups[0])

# %%
# Look before you train
# ---------------------
# Amplitudes are now in µV, and should be in the hundreds. ``check_quality`` lists stretches that
# are flat, saturated or artefact. ``EMGFilter`` marks them, so that no later step uses them.

print(check_quality(cohort.data[0]))
plot_signal(EMGFilter().transform(cohort.data[:1])[0])

# %%
# Score a pipeline
# ----------------

result = evaluate(make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups)
print(f"Balanced accuracy: {result.balanced_accuracy:.2f} (simulated)")
plt.show()

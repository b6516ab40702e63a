"""
How do NOR, MYO and ALS differ?
===============================

Myopathy (MYO) damages muscle fibres. Each motor unit keeps fewer of them, so its MUAP is small and
short. ALS kills nerve cells. The surviving units take over the orphaned fibres, so their MUAPs are
large and long. NOR is normal. All recordings here are simulated.
"""

# %%
# The signals
# -----------
# These three are severe cases at the same force, drawn on one scale.

import matplotlib.pyplot as plt
import pandas as pd

from skmuap import plotting
from skmuap.datasets import make_cohort, make_recording
from skmuap.feature_extraction import InterferenceFeatures, MorphologyFeatures

cases = {
    label: make_recording(label, duration_s=3, severity=0.9, random_state=0)
    for label in ("NOR", "MYO", "ALS")
}
_, axes = plt.subplots(3, figsize=(8, 6), sharex=True, sharey=True, layout="constrained")
for (recording, _), ax in zip(cases.values(), axes, strict=True):
    plotting.plot_signal(recording, start_s=1, end_s=1.4, ax=ax)

# %%
# Their MUAPs
# -----------
# Each row shows the templates of the units near the needle, again on one scale.

_, axes = plt.subplots(3, figsize=(8, 6), sharey=True, layout="constrained")
for (recording, truth), ax in zip(cases.values(), axes, strict=True):
    plotting.plot_muaps(truth, ax=ax).set_title(recording.name, loc="left")

# %%
# The classes overlap
# -------------------
# Patients differ, and so does the needle's position from one recording to the next. In a cohort, no
# single feature separates the classes. Each point here is one recording.

cohort = make_cohort(n_subjects=6, n_recordings=2, duration_s=2, random_state=0)
shapes = MorphologyFeatures(statistics=["mean"]).set_output(transform="pandas")
pattern = InterferenceFeatures(families=["turns"]).set_output(transform="pandas")
features = pd.concat([shapes.transform(cohort.truth), pattern.transform(cohort.data)], axis=1)

chosen = ["mean_amplitude_uv", "mean_duration_ms", "turns_per_s"]
axes = plotting.plot_features(features, cohort.target, features=chosen)
axes[0].figure.suptitle("A simulated cohort")

# %%
# Without finding the units
# -------------------------
# At a high force the MUAPs merge into an *interference pattern*, and cannot be separated.
# Clinicians then count the signal's turns, and measure their size. ALS gives large turns, and
# myopathy gives small ones. Each point is half a second of signal.

plotting.plot_turns_amplitude(cohort.data, cohort.target).set_title("Simulated", loc="left")
plt.show()

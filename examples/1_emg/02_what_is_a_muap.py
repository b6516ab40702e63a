"""
What is a MUAP?
===============

A muscle is driven by motor units. Each is one nerve cell, with the muscle fibres that it controls.
When a unit *fires*, a needle in the muscle picks up a spike: the motor unit action potential, or
MUAP. Here we simulate a recording, so that we know which unit made each spike.
"""

# %%
# The signal
# ----------
# In a gentle contraction, a few units lie near the needle. Distant ones make the background.

import matplotlib.pyplot as plt

from skmuap import plotting
from skmuap.datasets import make_recording
from skmuap.feature_extraction import measure_units

recording, truth = make_recording(duration_s=5, n_units=4, random_state=0)
print(recording)
plotting.plot_signal(recording, start_s=1, end_s=1.4)

# %%
# Each spike belongs to a unit
# ----------------------------
# ``truth`` is a *decomposition*: the firing times and the shape of each unit. The numbers above the
# signal say which unit fired. Where two fire at once their MUAPs add up, in a *superposition*.

plotting.plot_signal(truth, start_s=1, end_s=1.4)

# %%
# Each unit has its own shape
# ---------------------------
# A unit's typical MUAP is its *template*, drawn here in colour over the single MUAPs.
# The dotted lines mark its duration.

axes = plotting.plot_templates(truth)
axes[0].figure.suptitle("Simulated motor units")

# %%
# Each unit has its own rhythm
# ----------------------------
# A unit fires about ten times a second, and fairly regularly. So the intervals between its firings
# form one peak. Decomposers use that rhythm, as well as the shape.

figure, (raster, rates, intervals) = plt.subplots(3, figsize=(8, 7), layout="constrained")
figure.suptitle("Firings of the simulated units")
plotting.plot_raster(truth, ax=raster)
plotting.plot_firing_rates(truth, ax=rates)
plotting.plot_intervals(truth, ax=intervals)

# %%
# What a clinician measures
# -------------------------
# A *phase* is an excursion to one side of the baseline, and a *turn* is a change of direction.
# Summaries of these measures become a recording's features. The table counts units from 0, and the
# figures from 1. These durations are shorter than a textbook's, which come from other filters and
# rules.

measures = measure_units(truth)
print(measures[["amplitude_uv", "duration_ms", "phases", "turns", "firing_rate_hz"]].round(1))
plt.show()

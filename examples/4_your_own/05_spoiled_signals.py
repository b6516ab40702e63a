"""
What if my recordings have interference or damage?
==================================================

Equipment near the patient adds pulses and tones, and a poor link loses samples. Both can pass for
motor units. We spoil a simulated recording in each way, and let the filter mend it.
"""

# %%
# Pulses from a dimmer
# --------------------
# These pulses come 50 times a second, as regularly as the mains. No motor unit keeps time so well,
# so ``remove_pulses=True`` can subtract them and leave the MUAPs. It warns of what it removed, and
# keeps the same words in the result's ``findings``.

import warnings

import matplotlib.pyplot as plt
import numpy as np

from skmuap.datasets import make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.exceptions import RecordingWarning
from skmuap.plotting import plot_raster, plot_signal
from skmuap.preprocessing import EMGFilter, check_quality

warnings.simplefilter("ignore", RecordingWarning)  # we print the findings instead
recording, _ = make_recording(duration_s=4, n_units=4, random_state=0)
ms = np.arange(recording.n_samples) / recording.fs * 1000 % 20
pulsed = recording.with_signal(recording.signal + 150 * np.exp(-ms / 0.3) * np.cos(7.5 * ms))

figure, axes = plt.subplots(2, figsize=(8, 4.5), sharex=True, sharey=True, layout="constrained")
for remove_pulses, ax in zip([False, True], axes, strict=True):
    (filtered,) = EMGFilter(remove_pulses=remove_pulses).transform([pulsed])
    plot_signal(filtered, start_s=1, end_s=1.2, ax=ax)
    ax.set_title(f"remove_pulses={remove_pulses} (simulated)")
print(*filtered.findings)

# %%
# Lost packets
# ------------
# This amplifier has an offset of 100 µV, and its link fills each lost packet with zeros.
# ``check_quality`` lists those stretches as dropouts.

samples = recording.signal + 100
for start in range(1500, recording.n_samples, 2500):
    samples[start : start + 100] = 0
damaged = recording.with_signal(samples)
check_quality(damaged).head()

# %%
# Each dropout looks like the same large MUAP, so a decomposer finds a unit that does not exist:
# the one that fires like a clock. ``mark_damage=True`` marks them as unusable. The diagnosis
# pipeline has both options on.

figure, axes = plt.subplots(2, figsize=(8, 5), sharex=True, layout="constrained")
for mark_damage, ax in zip([False, True], axes, strict=True):
    (filtered,) = EMGFilter(mark_damage=mark_damage).transform([damaged])
    plot_raster(TemplateDecomposer().decompose(filtered), ax=ax)
    ax.set_title(f"mark_damage={mark_damage} (simulated)")
plt.show()

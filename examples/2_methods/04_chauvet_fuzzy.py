"""
Which unit fired? Chauvet's fuzzy rules
=======================================

Chauvet and colleagues (2001) find one motor unit at a time. They take a typical large spike as a
reference, and ask three things of every other spike. Does it come at the right time? Has it the
right size? Has it the right shape? Fuzzy rules combine the answers. The recording is simulated.
"""

# %%
# The membership functions
# ------------------------
# ΔIPI is how far a spike is from the unit's rhythm, ΔA is how far it is from the reference's
# amplitude, and C is its correlation with the reference's shape. Each value belongs to three
# overlapping sets, to a degree between 0 and 1.

import matplotlib.pyplot as plt
import numpy as np

from skmuap.datasets import make_recording
from skmuap.decomposition import FuzzyDecomposer
from skmuap.metrics import compare_decompositions
from skmuap.plotting import plot_memberships, plot_raster
from skmuap.preprocessing import EMGFilter

published = FuzzyDecomposer.as_published()
plot_memberships(published)

# %%
# The rules
# ---------
# Three sets for each of three inputs make 27 rules. Ten of them accept a spike, and the others
# reject it. These are the ten:

for amplitude, correlation, interval in published.rules:
    print(f"ΔA is {amplitude}, C is {correlation}, ΔIPI is {interval}")

# %%
# The decision
# ------------
# A spike is accepted if the strongest accepting rule (SDB) beats the strongest rejecting one (SDR).
# The further a spike is from the rhythm, the better its size and shape must match.

amplitudes, correlations = np.meshgrid(np.linspace(0, 0.6, 80), np.linspace(0.5, 1, 80))
figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), sharey=True, layout="constrained")
for interval, ax in zip([0.0, 0.25, 0.5], axes, strict=True):
    sdb, sdr = published.infer(
        amplitudes.ravel(), correlations.ravel(), np.full(amplitudes.size, interval)
    )
    margin = (sdb - sdr).reshape(amplitudes.shape)
    image = ax.pcolormesh(amplitudes, correlations, margin, cmap="RdBu", vmin=-1, vmax=1)
    ax.set(title=f"ΔIPI = {interval}", xlabel="Amplitude deviation ΔA")
axes[0].set_ylabel("Correlation C")
figure.colorbar(image, label="SDB − SDR (blue accepts)")

# %%
# The units that it finds
# -----------------------
# The accepted spikes form one unit's *train*, and the search starts again on the rest. The
# published method leaves gaps, since a superposed MUAP has the wrong shape. ``FuzzyDecomposer()``
# adds steps of ours, such as subtracting each train before it looks for the next. Both also find
# distant units. The accuracy is that of the four near ones.

recording, truth = make_recording(duration_s=5, n_units=4, random_state=0)
(filtered,) = EMGFilter().transform([recording])

decomposers = {"As published": published, "With our additions": FuzzyDecomposer()}
_, axes = plt.subplots(2, figsize=(8, 5), layout="constrained")
for (name, decomposer), ax in zip(decomposers.items(), axes, strict=True):
    units = decomposer.decompose(filtered)
    accuracy = compare_decompositions(truth, units)["accuracy"].mean()
    plot_raster(units, ax=ax).set_title(f"{name}: accuracy {accuracy:.2f} (simulated)")
plt.show()

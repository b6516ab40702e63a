"""
Which decomposer should I use?
==============================

Besides the two published decomposers, skmuap has one of its own. ``TemplateDecomposer`` explains
every spike as a sum of templates, so it also finds MUAPs that overlap. We compare all three on a
simulated recording with eight units near the needle.
"""

# %%
# Score them against the truth
# ----------------------------
# A unit's *accuracy* is TP / (TP + FP + FN), counted over its firings. A unit that is not found
# scores 0. :doc:`/results/decomposition` compares them on more recordings, and with EMGLAB.

import matplotlib.pyplot as plt
import pandas as pd

from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.metrics import compare_decompositions
from skmuap.plotting import plot_reconstruction, plot_template
from skmuap.preprocessing import EMGFilter

recording, truth = make_recording(duration_s=5, force=0.1, n_units=8, random_state=0)
(filtered,) = EMGFilter().transform([recording])

accuracies = {}
for decomposer in (ClusterDecomposer(), FuzzyDecomposer(), TemplateDecomposer()):
    units = decomposer.decompose(filtered)
    accuracies[type(decomposer).__name__] = compare_decompositions(truth, units)["accuracy"]

table = pd.DataFrame(accuracies).rename(index=lambda unit: unit + 1)
_, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
table.plot.bar(ax=ax, rot=0, xlabel="True motor unit", ylabel="Accuracy (simulated)")
ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)

# %%
# Check a result that has no truth
# --------------------------------
# With a real recording, look at the *residual*: the signal minus every MUAP that was found. A spike
# that is left there was missed. This is the result of ``TemplateDecomposer``.

plot_reconstruction(units, start_s=1, end_s=1.25).set_title("Simulated", loc="left")

# %%
# Each unit also has a *quality* from 0 to 1, which estimates its accuracy from how regularly it
# fires and how clear its shape is. Here are the units with the highest and the lowest.

figure, axes = plt.subplots(1, 2, figsize=(7, 3), layout="constrained")
for unit, ax in zip([units.quality.argmax(), units.quality.argmin()], axes, strict=True):
    plot_template(units, unit, ax=ax)
    ax.set_title(f"MU {unit + 1}: quality {units.quality[unit]:.2f} (simulated)")
plt.show()

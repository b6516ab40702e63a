"""
What if units fire irregularly, or the signal is crowded?
=========================================================

``TemplateDecomposer`` has one option for each case. All signals here are simulated.
"""

# %%
# A unit that fires in doublets
# -----------------------------
# In ALS a unit may fire twice within a few ms, which is called a *doublet*. We add such a unit to a
# simulated recording: every third firing has a second one, 8 ms later.

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skmuap import Decomposition
from skmuap.datasets import make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.metrics import compare_decompositions
from skmuap.plotting import plot_reconstruction

background, _ = make_recording(duration_s=6, n_units=3, random_state=2)
rng = np.random.default_rng(0)
first = np.cumsum(rng.normal(0.11, 0.013, 50))
times = np.sort(np.r_[first, first[::3] + rng.normal(0.008, 0.001, 17)])
ms = np.linspace(-5, 5, 201)
muap = -900 * ms / 0.5 * np.exp(-((ms / 0.5) ** 2))
added = Decomposition(background, [times], [muap]).reconstruction
recording = background.with_signal(background.signal + added)

# %%
# The default expects steady firing, so it loses most doublets. They stay in the residual, and
# it warns of them. ``rhythm="any"`` trusts a clear shape whatever its timing.

figure, axes = plt.subplots(2, figsize=(8, 6), sharex=True, layout="constrained")
for rhythm, ax in zip(["steady", "any"], axes, strict=True):
    with warnings.catch_warnings(record=True, action="always") as caught:
        units = TemplateDecomposer(rhythm=rhythm).decompose(recording)
    print(f"{rhythm}:", *[warning.message for warning in caught] or ["no warning"])
    accuracy = compare_decompositions([times], units)["accuracy"].iloc[0]
    plot_reconstruction(units, start_s=first[9] - 0.03, end_s=first[9] + 0.05, ax=ax)
    ax.set_title(f'rhythm="{rhythm}": accuracy {accuracy:.2f} (simulated)', loc="left")

# %%
# A crowded signal
# ----------------
# In a stronger contraction, the small units hide among the large ones. ``effort="exhaustive"``
# searches eight differently sharpened copies of the signal, and lets them vote on each firing. It
# takes nearly ten times as long. :doc:`/results/decomposition` has its scores on other signals.

recording, truth = make_recording("MYO", duration_s=6, force=0.3, random_state=1)
accuracies = {
    effort: compare_decompositions(truth, TemplateDecomposer(effort=effort).decompose(recording))
    for effort in ("standard", "exhaustive")
}
table = pd.DataFrame({effort: scores["accuracy"] for effort, scores in accuracies.items()})
table = table.sort_values("standard", ascending=False).rename(index=lambda unit: unit + 1)
_, ax = plt.subplots(figsize=(8, 3.5), layout="constrained")
table.plot.bar(ax=ax, rot=0, xlabel="True motor unit", ylabel="Accuracy (simulated)")
ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
plt.show()

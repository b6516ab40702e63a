"""
How do I benchmark my model?
============================

``benchmark`` scores a model on two public cohorts under :doc:`one fixed protocol </benchmark>`, so
that papers can be compared. The cohorts are a download of 1 GB. To run offline, this example uses
simulated recordings instead. :doc:`The results </results/benchmark>` have real scores.
"""

# %%
# Stand-in data
# -------------
# We save simulated signals under the names that the Mendeley cohort uses. For the real cohorts,
# skip this part, and call ``benchmark(model, download=True)``.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline

from skmuap.datasets import make_cohort
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import benchmark
from skmuap.plotting import plot_benchmark
from skmuap.preprocessing import EMGFilter

temporary = tempfile.TemporaryDirectory()
cohort = make_cohort(n_subjects=5, n_recordings=2, duration_s=2, fs=32_768, random_state=0)
endings = {"NOR": "Hea", "MYO": "Myo", "ALS": "Neu"}
for row, (recording, subject) in enumerate(zip(cohort.data, cohort.groups, strict=True)):
    name = f"EMG _{row} _{subject[3:]}_ LB_{endings[subject[:3]]}.asc"
    np.savetxt(Path(temporary.name, name), recording.signal, fmt="%.1f")

# %%
# Run the benchmark
# -----------------
# Pass one unfitted model, or a dict of named ones. skmuap's diagnosis pipeline always runs too, as
# the reference. The protocol pins it to version 0.3.

forest = RandomForestClassifier(30, class_weight="balanced", random_state=0)
model = make_pipeline(EMGFilter(), InterferenceFeatures(), forest)
result = benchmark({"My forest": model}, mendeley=temporary.name)
temporary.cleanup()

# %%
# Read the result
# ---------------
# The dot is the score on held-out ("unseen") subjects, with its 95 % interval. "Leaky split"
# ignores the subjects. With two recordings each there is little to leak, so here it differs only by
# luck. "Worst amplifier" is the lowest score when the test recordings get more noise, a narrower
# band or another gain. "Other laboratory" needs both cohorts, so it is missing here.
# ``result.to_markdown()`` gives the table for a paper.

(ax,) = plot_benchmark(result)
ax.set_title("Simulated stand-in for a public cohort")
plt.show()

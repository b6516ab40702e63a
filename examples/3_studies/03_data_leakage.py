"""
How much does data leakage inflate a score?
===========================================

A patient gives many recordings, and they resemble each other. If a split puts some in the training
set and others in the test set, a model can score by recognising the patient. That is *data
leakage*. To isolate it, we simulate only healthy subjects, and give them made-up diagnoses. No
honest score can then be better than chance, except by luck.
"""

# %%
# Two ways to split
# -----------------
# Each column is one recording, and the lines separate the subjects. A random split tests subjects
# that it also trains on. A split by subject holds out whole patients.

import matplotlib.pyplot as plt
import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_cohort
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import evaluate
from skmuap.preprocessing import EMGFilter

n_recordings = 6
cohort = make_cohort(15, n_recordings, labels=["NOR"], duration_s=2, random_state=0)
X, groups = cohort.data, cohort.groups
y = np.repeat(["A", "B", "C"], 5 * n_recordings)  # five subjects each

splits = {
    "At random": StratifiedKFold(5, shuffle=True, random_state=0).split(X, y),
    "By subject": StratifiedGroupKFold(5).split(X, y, groups),
}

_, axes = plt.subplots(2, figsize=(8, 4), sharex=True, layout="constrained")
for (name, folds), ax in zip(splits.items(), axes, strict=True):
    is_tested = [np.isin(range(len(X)), test) for _, test in folds]
    ax.pcolormesh(is_tested, cmap="Blues", vmax=1.3)
    ax.vlines(range(0, len(X), n_recordings), 0, 5, color="black", lw=0.6)
    ax.set(title=f"{name}: the test recordings are blue", ylabel="Fold", yticks=[])
axes[1].set_xlabel("Simulated recordings, in the order of their subjects")

# %%
# Score both
# ----------
# ``evaluate`` splits by subject. ``leakage=True`` adds the score of a random split, for comparison.
# Nearest neighbours gain much from it, since the nearest recording is often the same patient's.
# Only the score by subject tells you what to expect for a new patient. :doc:`The benchmark
# </results/benchmark>` shows the effect on real cohorts.

features = make_pipeline(EMGFilter(), InterferenceFeatures(), SimpleImputer(), StandardScaler())
neighbours = [1, 3, 5, 9]
rows = []
for k in neighbours:
    model = make_pipeline(features, KNeighborsClassifier(k, weights="distance"))
    result = evaluate(model, X, y, groups, cv=5, leakage=True)
    rows.append(result.scores.loc["recording", "balanced_accuracy"])

_, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.plot(neighbours, [row["random_split"] for row in rows], "x--", label="random split (leaks)")
ax.plot(neighbours, [row["score"] for row in rows], "o-", label="split by subject")
ax.axhline(1 / 3, color="black", ls=":", label="chance")
ax.set(
    xlabel="Neighbours, K", xticks=neighbours, ylabel="Balanced accuracy (simulated)", ylim=(0, 1)
)
ax.legend()
plt.show()

"""
Which motor units decide a diagnosis?
=====================================

A neurophysiologist judges each MUAP, and then the muscle. Here a classifier does the same: it
learns from single motor units, and pools its answers for each recording. All recordings here are
simulated.
"""

# %%
# A table of units
# ----------------
# First we filter each recording, and find its reliable motor units. Myopathy makes MUAPs
# small and brief, and ALS large and long. But the classes overlap, so no one unit settles the case.

import matplotlib.pyplot as plt

from skmuap.datasets import make_cohort
from skmuap.decomposition import TemplateDecomposer
from skmuap.model_selection import evaluate, fit_by_subject, predict_subjects
from skmuap.motor_units import predict_units, to_unit_table
from skmuap.pipeline import make_motor_unit_pipeline
from skmuap.plotting import plot_unit_evidence
from skmuap.preprocessing import EMGFilter

cohort = make_cohort(n_subjects=6, n_recordings=3, duration_s=2, random_state=0)
X, y, groups = cohort.data, cohort.target, cohort.groups
table = to_unit_table(TemplateDecomposer().transform(EMGFilter().transform(X)), y, groups)

_, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for label, own in table.groupby("label"):
    ax.scatter(own["duration_ms"], own["amplitude_uv"], s=14, alpha=0.7, label=label)
ax.set(xlabel="Duration (ms)", ylabel="Amplitude (µV)", yscale="log")
ax.set_title("Each point is a reliable motor unit (simulated)")
_ = ax.legend(title="Its patient's class")

# %%
# From units to recordings and subjects
# -------------------------------------
# In training, each unit gets its patient's label. ``X`` still has a row for each recording, so
# ``evaluate`` holds out all of a subject's units together. Pooling many answers beats any one.

pipeline = make_motor_unit_pipeline()
result = evaluate(pipeline, X, y, groups, cv=6, return_estimator=True)
hits = []
for fold, held_out in result.predictions.groupby("fold"):
    units = predict_units(result.estimators[fold], X[held_out.index])
    hits += list(units["prediction"] == y[held_out.index][units.index.get_level_values("row")])
print(f"Accuracy per unit (simulated): {sum(hits) / len(hits):.2f}")
for level in ("recording", "subject"):
    print(
        f"Accuracy per {level} (simulated): {result.scores.loc[(level, 'accuracy'), 'score']:.2f}"
    )

# %%
# One new patient
# ---------------
# Below each MUAP are its quality, its own likeliest class, and its weight in its recording. A
# probability says how typical the unit is of that class's muscles. It is no diagnosis of it.

is_new = groups == "MYO01"
model = fit_by_subject(pipeline, X[~is_new], y[~is_new], groups[~is_new])
print(predict_subjects(model, X[is_new], groups[is_new]).filter(like="probability").round(2))

axes = plot_unit_evidence(model, X[is_new])
axes[0].figure.suptitle("A held-out patient with myopathy (simulated)")
plt.show()

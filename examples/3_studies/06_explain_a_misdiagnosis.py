"""
Why was this patient misdiagnosed?
==================================

To understand an error, ask the model that made it. That is the model of the fold in which the
patient was held out, since a final model has been trained on them. The cohort is simulated.
"""

# %%
# Find the patient
# ----------------
# ``return_estimator=True`` keeps each fold's model. ``result.subjects`` has a row for each subject.

import matplotlib.pyplot as plt

from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate, explain, feature_importances
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_features, plot_signal

cohort = make_cohort(n_subjects=6, n_recordings=2, duration_s=2, random_state=0)
X, y, groups = cohort.data, cohort.target, cohort.groups
pipeline = make_diagnosis_pipeline()
result = evaluate(pipeline, X, y, groups, cv=3, return_estimator=True)

wrong = result.subjects.query("prediction != label")
print(wrong.filter(regex="label|prediction|probability").round(2).to_string())

# %%
# Look at the signal first
# ------------------------
# See whether all their recordings were misclassified, and whether they look sound. Noise or a fault
# often explains an error better than any feature does.

subject = wrong.index[0]
rows = result.predictions[result.predictions["subject"] == subject]
recordings = X[rows.index]
print(rows[["recording", "prediction", "familiar"]].to_string())
plot_signal(recordings[0], end_s=0.5)

# %%
# Ask the fold's model
# --------------------
# ``explain`` sets each feature in turn to its training median. The feature's *contribution* is how
# much that lowers the log odds of the predicted class against the runner-up. So a positive one
# speaks for the predicted class, and a negative one for the runner-up. The warning says that a
# fold's model has no prediction sets, which does not affect the table.

model = result.estimators[rows["fold"].iloc[0]]
reasons = explain(model, recordings)
print("Predicted:", reasons.attrs["prediction"], "  Runner-up:", reasons.attrs["against"])
print(reasons[["value", "contribution"]].head(6).round(2).to_string())

# %%
# See where the patient lies
# --------------------------
# These are the same six features for the whole cohort, with this subject's recordings marked. The
# pipeline's first three steps compute them. This patient's MUAPs are large, as in ALS, but the
# shape of their spikes is more like that of normal muscle. The shape outweighed the size.

features = make_diagnosis_pipeline()[:3].set_output(transform="pandas").transform(X)
axes = plot_features(features, y, groups, features=reasons.index[:6], subject=subject)
axes[0].figure.suptitle("A simulated cohort")

# %%
# What matters for all patients?
# ------------------------------
# *Permutation importance* is how far the held-out score falls when features are shuffled between
# subjects. Correlated features can replace each other, so we shuffle each extractor's together.

importances = feature_importances(pipeline, X, y, groups, cv=3, families="extractor")
_, ax = plt.subplots(figsize=(6, 2.5), layout="constrained")
ax.barh(importances.index, importances["importance"], xerr=importances["std"])
ax.set_xlabel("Fall in balanced accuracy (simulated)")
plt.show()

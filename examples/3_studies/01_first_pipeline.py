"""
How well does a pipeline diagnose?
==================================

``evaluate`` cross-validates any classifier *by subject*: all recordings of a patient are in the
same fold. Here it scores the recommended pipeline on a simulated cohort.
"""

# %%
# The pipeline
# ------------
# It is an ordinary scikit-learn ``Pipeline``. One row is one recording at every step, so ``y`` and
# ``groups`` stay aligned with it.

import matplotlib.pyplot as plt

from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_confusion, plot_roc, plot_subjects, plot_weights

pipeline = make_diagnosis_pipeline()
for name, step in pipeline.steps:
    print(f"{name:10} {type(step).__name__}")

# %%
# The scores
# ----------
# *Balanced accuracy* is the mean recall over the classes, so chance is 1/3. It is given per
# recording, and per subject after averaging each subject's probabilities. "majority" is the score
# of always predicting the commonest class.

cohort = make_cohort(n_subjects=6, n_recordings=2, duration_s=2, random_state=0)
result = evaluate(pipeline, cohort.data, cohort.target, cohort.groups)
print(result)

# %%
# Which classes does it confuse?
# ------------------------------

_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
plot_confusion(result, ax=left)
plot_roc(result, ax=right)

# %%
# Which subjects does it get wrong?
# ---------------------------------
# Each bar shows how one subject's recordings were classified. A cross marks a wrong diagnosis.

plot_subjects(result)

# %%
# Which features does it use?
# ---------------------------
# The classifier is a logistic regression, so it has a weight for each feature and class. Correlated
# features share their weight. :doc:`/features` explains the names.

plot_weights(result)
plt.show()

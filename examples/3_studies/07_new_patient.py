"""
When can I trust a new patient's diagnosis?
===========================================

A classifier always predicts a class, even for a signal unlike any that it has seen. skmuap adds
two safeguards: conformal prediction sets, and a check for recordings that are out of distribution.
All recordings here are simulated.
"""

# %%
# How confident is the model?
# ---------------------------
# On the left, a point on the diagonal means that the probabilities can be taken at face value. In
# the middle is the accuracy if you keep only the most confident predictions. On the right is the
# accuracy per subject from one recording, and from more.

import matplotlib.pyplot as plt

from skmuap.datasets import make_cohort
from skmuap.model_selection import calibrate, evaluate, fit_by_subject, predict_subjects
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_calibration, plot_recordings_needed, plot_share_answered

cohort = make_cohort(n_subjects=6, n_recordings=3, duration_s=2, random_state=0)
X, y, groups = cohort.data, cohort.target, cohort.groups
pipeline = make_diagnosis_pipeline()
result = evaluate(pipeline, X, y, groups)

_, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
plot_calibration(result, ax=left)
plot_share_answered(result, ax=middle)
plot_recordings_needed(result, ax=right)

# %%
# Prediction sets
# ---------------
# ``calibrate`` uses the held-out probabilities to give each new subject a *prediction set*: the
# classes that remain ``possible``. At ``error_rate=0.1``, it contains the true class for about 90 %
# of new subjects, so some sets do miss it. :doc:`/new-patients` lists the kinds of ``answer``.
# "likeliest" means that there is a reason for doubt. "unfamiliar" is explained below; it also
# happens to about 7 % of ordinary recordings.

model = calibrate(fit_by_subject(pipeline, X, y, groups), result)

patients = make_cohort(n_subjects=2, n_recordings=3, duration_s=2, random_state=1)
answers = predict_subjects(model, patients.data, patients.groups, error_rate=0.1)
print(answers[["possible", "answer"]].to_string(), end="\n\n")
for subject, doubts in answers["doubts"].items():
    for doubt in doubts:
        print(f"{subject}: {doubt}")

# %%
# Out-of-distribution recordings
# ------------------------------
# Suppose that a patient's files were read with the wrong gain. The model calls those recordings
# *unfamiliar*, gives no diagnosis, and says why.

too_large = [recording.with_signal(20 * recording.signal) for recording in patients.data[:3]]
answer = predict_subjects(model, too_large).iloc[0]
print(answer["answer"], *answer["doubts"], sep="\n")
plt.show()

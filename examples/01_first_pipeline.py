"""A first pipeline: score it on unseen subjects, then diagnose a new patient.

The cohort is simulated, so the scores show only that the parts fit together.
"""

import matplotlib.pyplot as plt

from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate, fit_by_subject, predict_subjects
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_confusion, plot_roc, plot_subjects

cohort = make_cohort(n_subjects=4, n_recordings=2, duration_s=2, random_state=0)
pipeline = make_diagnosis_pipeline()
result = evaluate(pipeline, cohort.data, cohort.target, cohort.groups)
print(result)

patient = make_cohort(n_subjects=1, labels=["MYO"], duration_s=2, random_state=1)
model = fit_by_subject(pipeline, cohort.data, cohort.target, cohort.groups)
print("\nA new simulated patient with myopathy:")
print(predict_subjects(model, patient.data).round(2).T.to_string())

_, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
for plot, ax in zip((plot_confusion, plot_roc, plot_subjects), axes, strict=True):
    plot(result, ax=ax)
plt.show()

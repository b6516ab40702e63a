"""
How does a signal become a diagnosis?
=====================================

skmuap works in three stages. It finds the motor units in a recording, turns them into features,
and classifies the features. This example follows one simulated patient through all three.
"""

# %%
# Train a model
# -------------
# A *cohort* holds recordings (``data``), their classes (``target``) and their subjects
# (``groups``). The classes are normal (NOR), myopathy (MYO) and ALS.

import matplotlib.pyplot as plt
import numpy as np

from skmuap.datasets import make_cohort, make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.model_selection import fit_by_subject
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_signal, unit_color
from skmuap.preprocessing import EMGFilter

cohort = make_cohort(n_subjects=6, n_recordings=2, duration_s=2, random_state=0)
model = fit_by_subject(make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups)

# %%
# Take a new recording
# --------------------
# Each spike in it comes from one *motor unit*: a nerve cell and the muscle fibres that it drives. A
# *decomposer* works out which unit fired when. We simulate three units near the needle, and it also
# finds some distant ones.

recording, _ = make_recording("ALS", duration_s=4, n_units=3, random_state=0)
units = TemplateDecomposer().decompose(EMGFilter().transform([recording])[0])
probabilities = model.predict_proba([recording])[0]
print(units)

# %%
# Draw the three stages
# ---------------------
# The spike of one unit always has much the same shape, its motor unit action potential (MUAP). In
# ALS these are large and long, which is part of what the model has learned. We draw the three
# largest units.

figure, (signal, shapes, diagnosis) = plt.subplots(
    1, 3, figsize=(10, 2.8), width_ratios=[5, 3, 2], layout="constrained"
)
largest = units.select_units([0, 1, 2])
plot_signal(largest, start_s=1, end_s=1.3, ax=signal)
signal.set_title("1. Needle EMG (simulated)", loc="left")

for unit, template in enumerate(largest.templates):
    shapes.plot(unit + np.linspace(-0.45, 0.45, len(template)), template, color=unit_color(unit))
shapes.set_xticks(range(3), ["Unit 1", "Unit 2", "Unit 3"])
shapes.set(xlabel="Each MUAP over 25 ms", ylabel="µV")
shapes.set_title("2. Motor units", loc="left")

diagnosis.bar(model.classes_, probabilities, color="#555555")
diagnosis.set(ylabel="Probability", ylim=(0, 1))
diagnosis.set_title("3. Diagnosis", loc="left")
for ax in (shapes, diagnosis):
    ax.spines[["top", "right"]].set_visible(False)
plt.show()

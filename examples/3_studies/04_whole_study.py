"""
How do I run a whole study?
===========================

This example compares three models, tests one on a second cohort, and writes a paper's tables into
the folder ``study``. Both cohorts are simulated. To use real patients, pass the folders of N2001
and Mendeley as the script's arguments.
"""

# %%
# Score three models on the same folds
# ------------------------------------
# The third is a search, which is tuned inside each fold. ``make_subject_scorer`` makes it tune for
# the diagnosis of each subject, and not of each recording.

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV, GroupShuffleSplit

from skmuap.datasets import load_mendeley, load_n2001, make_cohort
from skmuap.model_selection import (
    compare_models,
    evaluate,
    evaluate_fitted,
    fit_by_subject,
    make_subject_scorer,
    subject_learning_curve,
)
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.plotting import plot_confusion, plot_roc
from skmuap.report import write_report

if len(sys.argv) > 2:
    cohort, external = load_n2001(sys.argv[1]), load_mendeley(sys.argv[2])
else:
    cohort, external = (make_cohort(6, 3, duration_s=2, random_state=seed) for seed in (0, 1))
X, y, groups = cohort.data, cohort.target, cohort.groups

diagnosis, dominant = make_diagnosis_pipeline(), make_dominant_muap_pipeline()
grid = {"segment__threshold": ["auto", 50], "classify__n_neighbors": [1, 5]}
tuned = GridSearchCV(dominant, grid, cv=3, scoring=make_subject_scorer())
models = {"diagnosis": diagnosis, "dominant MUAP": dominant, "tuned": tuned}
results = {name: evaluate(model, X, y, groups, cv=5) for name, model in models.items()}

panels = plt.figure(figsize=(11, 4), layout="constrained").subfigures(1, 3)
for (name, result), panel in zip(results.items(), panels, strict=True):
    panel.suptitle(name)
    plot_roc(result, ax=panel.subplots())

# %%
# Compare them
# ------------
# Each model is compared with the first, subject by subject. The p-values are adjusted for the
# number of comparisons. With so few subjects, the intervals are wide.

table = compare_models(results)
print(table)

(folder := Path("study")).mkdir(exist_ok=True)
table.to_latex(folder / "models.tex")
table.to_csv(folder / "models.csv")

# %%
# Test on a hold-out, and on another cohort
# -----------------------------------------
# A splitter with one split gives a fixed test set. ``evaluate_fitted`` scores a trained model on an
# external cohort. Mendeley calls its third class NEU, which ``label_map`` translates.

split = GroupShuffleSplit(1, test_size=0.4, random_state=0)
hold_out = evaluate(diagnosis, X, y, groups, cv=split)

final = fit_by_subject(diagnosis, X, y, groups)
elsewhere = evaluate_fitted(
    final, external.data, external.target, external.groups, label_map={"NEU": "ALS"}
)
write_report(folder / "external.html", elsewhere)

left, right = plt.figure(figsize=(8, 4), layout="constrained").subfigures(1, 2)
left.suptitle("Hold-out")
plot_confusion(hold_out, ax=left.subplots())
right.suptitle("External cohort")
plot_confusion(elsewhere, ax=right.subplots())

# %%
# Would more subjects help?
# -------------------------
# A learning curve that still rises at its right end suggests so. The band is the 95 % interval.

curve = subject_learning_curve(diagnosis, X, y, groups, cv=5)
kind = " (simulated)" if elsewhere.simulated else ""

_, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.plot(curve.index, curve["balanced_accuracy"], "o-")
ax.fill_between(curve.index, curve["low"], curve["high"], alpha=0.2)
ax.set(xlabel="Training subjects", ylabel=f"Balanced accuracy{kind}", ylim=(0, 1))
plt.show()

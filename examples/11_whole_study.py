"""A whole study, from the split to the paper's table. It writes its files into the folder "study".

Run it with the folders of N2001 and Mendeley, or with none for two simulated cohorts.
"""

import sys
from pathlib import Path

from sklearn.model_selection import GridSearchCV, GroupShuffleSplit

from skmuap import model_selection as ms
from skmuap import plotting
from skmuap.datasets import load_mendeley, load_n2001, make_cohort
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.report import write_report

if len(sys.argv) > 2:
    cohort, external = load_n2001(sys.argv[1]), load_mendeley(sys.argv[2])
else:
    cohort, external = (make_cohort(5, 2, duration_s=2, random_state=seed) for seed in (0, 1))
study = cohort.data, cohort.target, cohort.groups
(folder := Path("study")).mkdir(exist_ok=True)

# Three models on the same folds. The search tunes for the patient's diagnosis, inside each fold.
ours, dominant = make_diagnosis_pipeline(), make_dominant_muap_pipeline()
grid = {"segment__threshold": ["auto", 50], "classify__n_neighbors": [1, 5]}
search = GridSearchCV(dominant, grid, cv=3, scoring=ms.make_subject_scorer())
models = {"diagnosis": ours, "dominant MUAP": dominant, "dominant MUAP, tuned": search}
results = {
    name: ms.evaluate(model, *study, cv=5, scoring="matthews_corrcoef", return_estimator=True)
    for name, model in models.items()
}
print(result := results["diagnosis"])
table = ms.compare_models(results, test="permutation", also=["roc_auc", "matthews_corrcoef"])
print(table)
table.to_latex(folder / "models.tex")
table.to_csv(folder / "models.csv")
ax = plotting.plot_roc(result, name="diagnosis")
plotting.plot_roc(results["dominant MUAP"], name="dominant", ax=ax).figure.savefig(folder / "roc")
plotting.plot_search(ms.fit_by_subject(search, *study)).figure.savefig(folder / "search")

# Other designs: a fixed hold-out, an external cohort, and fewer training subjects.
print(ms.evaluate(ours, *study, cv=GroupShuffleSplit(1, test_size=0.4, random_state=0)))
final = ms.fit_by_subject(ours, *study)
elsewhere = ms.evaluate_fitted(
    final, external.data, external.target, external.groups, label_map={"NEU": "ALS"}
)
print(elsewhere)
write_report(folder / "external.html", elsewhere)
print(ms.subject_learning_curve(ours, *study, cv=5)[["balanced_accuracy", "low", "high"]].round(2))

# Why did it fail? Take the subject with the most wrong recordings, and the model that tested them.
rows = result.join(cohort.metadata)
subject = (rows["prediction"] != rows["label"]).groupby(rows["subject"]).mean().idxmax()
own = rows[rows["subject"] == subject]
model = result.estimators[own["fold"].iloc[0]]
print(subject, ms.explain(model, cohort.data[own.index]).head(), sep="\n")

print(ms.feature_importances(ours, *study, cv=5, families="extractor").round(3))
importances = ms.feature_importances(ours, *study, cv=5, scoring="neg_log_loss")
features = make_diagnosis_pipeline()[:3].set_output(transform="pandas").transform(cohort.data)
axes = plotting.plot_features(features, *study[1:], features=importances.index[:6], subject=subject)
axes[0].figure.savefig(folder / "features")

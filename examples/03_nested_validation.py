"""Tune inside each fold, and see what splitting recordings at random would have added."""

from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold

from skmuap.datasets import make_cohort
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_dominant_muap_pipeline

cohort = make_cohort(n_subjects=4, n_recordings=6, duration_s=2, random_state=0)
search = GridSearchCV(
    make_dominant_muap_pipeline(), {"classify__n_neighbors": [1, 5, 9]}, cv=StratifiedGroupKFold(3)
)
result = evaluate(search, cohort.data, cohort.target, cohort.groups, cv=4, leakage=True)
print(result)
print("\nK in each fold:", [best["classify__n_neighbors"] for best in result.best_params])

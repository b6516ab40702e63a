"""Tune inside each fold, and see what splitting recordings at random would have added.

Nearest neighbours on many features can recognise a subject, so they gain much from leakage.
"""

from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_cohort
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import evaluate
from skmuap.preprocessing import EMGFilter

cohort = make_cohort(n_subjects=5, n_recordings=6, duration_s=2, fs=10_000, random_state=0)
pipeline = make_pipeline(
    EMGFilter(), InterferenceFeatures(), SimpleImputer(), StandardScaler(), KNeighborsClassifier()
)
grid = {"kneighborsclassifier__n_neighbors": [1, 5, 9]}
search = GridSearchCV(pipeline, grid, cv=StratifiedGroupKFold(4))
result = evaluate(search, cohort.data, cohort.target, cohort.groups, cv=5, leakage=True)
print(result)
print("\nK in each fold:", [k for best in result.best_params for k in best.values()])

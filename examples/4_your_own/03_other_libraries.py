"""
Can I use models from other libraries?
======================================

Yes, if they follow scikit-learn's conventions. This example scores three on a simulated cohort. It
needs ``pip install imbalanced-learn optuna-integration``. :doc:`/your-model` has the details, and
code for aeon and PyTorch.
"""

# %%
# A sampler from imbalanced-learn
# -------------------------------
# SMOTE adds synthetic rows of features to the rarer classes. It acts on the training folds only.
# So that it has work to do, we drop half of the subjects with ALS.

import warnings

import matplotlib.pyplot as plt
import numpy as np
import optuna
from imblearn.over_sampling import SMOTE
from imblearn.pipeline import make_pipeline
from optuna_integration import OptunaSearchCV
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_cohort
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import compare_models, evaluate
from skmuap.preprocessing import EMGFilter
from skmuap.windows import WindowClassifier

cohort = make_cohort(n_subjects=8, n_recordings=2, duration_s=2, random_state=0)
kept = ~np.isin(cohort.groups, ["ALS05", "ALS06", "ALS07", "ALS08"])
X, y, groups = cohort.data[kept], cohort.target[kept], cohort.groups[kept]

features = [EMGFilter(), InterferenceFeatures(), SimpleImputer(), StandardScaler()]
oversampled = make_pipeline(*features, SMOTE(k_neighbors=3, random_state=0), LogisticRegression())

# %%
# A search from Optuna
# --------------------
# ``evaluate`` gives any estimator with a ``cv`` parameter inner folds by subject.

optuna.logging.set_verbosity(optuna.logging.WARNING)
warnings.filterwarnings("ignore", "OptunaSearchCV is experimental|`optuna.terminator`")
penalties = {"logisticregression__C": optuna.distributions.FloatDistribution(0.01, 10, log=True)}
logistic = make_pipeline(*features, LogisticRegression(class_weight="balanced"))
searched = OptunaSearchCV(logistic, penalties, cv=3, n_trials=6, random_state=0)

# %%
# A model of the raw signal
# -------------------------
# ``WindowClassifier`` cuts each recording into windows, trains any classifier on them, and averages
# its probabilities for each recording. The trees here stand in for your neural network.

trees = ExtraTreesClassifier(30, random_state=0)
windowed = make_pipeline(EMGFilter(), WindowClassifier(trees, window_ms=250, rate_hz=4000))

# %%
# Compare them
# ------------
# The bars are 95 % intervals.

models = {"SMOTE": oversampled, "Optuna": searched, "Raw windows": windowed}
results = {name: evaluate(model, X, y, groups, cv=4) for name, model in models.items()}
table = compare_models(results).table

_, ax = plt.subplots(figsize=(6, 2.5), layout="constrained")
ax.hlines(table.index, table["low"], table["high"])
ax.plot(table["score"], table.index, "o")
ax.axvline(1 / 3, color="black", ls=":", label="chance")
ax.set(xlabel="Balanced accuracy (simulated)", xlim=(0, 1), ylim=(2.5, -0.5))
ax.legend(loc="lower left")
plt.show()

"""
Could something else explain my score?
======================================

A good score may come from luck, from a difference between the classes other than the disease, or
from the recording equipment. skmuap has a check for each. The cohort is simulated.
"""

# %%
# Is it luck?
# -----------
# A *permutation test* shuffles the labels between subjects, and scores the model again. The true
# score should lie beyond nearly all the shuffled ones. For a paper, use 200 permutations or more.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_cohort
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import check_confounds, evaluate, permutation_test, stress_test
from skmuap.plotting import plot_confounds, plot_permutations, plot_stress
from skmuap.preprocessing import EMGFilter

cohort = make_cohort(n_subjects=6, n_recordings=2, duration_s=2, random_state=0)
X, y, groups = cohort.data, cohort.target, cohort.groups
model = make_pipeline(
    EMGFilter(), InterferenceFeatures(), SimpleImputer(), StandardScaler(), LogisticRegression()
)

permutations = permutation_test(model, X, y, groups, n_permutations=99, cv=3, progress=False)
print(permutations)
plot_permutations(permutations)

# %%
# Is it a confound?
# -----------------
# A *confound* is something else that differs between the classes. We invent two columns of
# metadata: an age that depends on the class, and a side that does not. On the left, each column
# predicts the label with no EMG. On the right is the model's score among recordings with similar
# values, where that column cannot help it. A column that beats chance is *flagged*.

generator = np.random.default_rng(0)
usual_age = {"NOR": 30, "MYO": 45, "ALS": 65}
labels = dict(zip(groups, y, strict=True))
ages = {subject: round(generator.normal(usual_age[label], 7)) for subject, label in labels.items()}
metadata = pd.DataFrame(
    {"age": [ages[subject] for subject in groups], "side": np.resize(["left", "right"], len(y))}
)
plot_confounds(check_confounds(evaluate(model, X, y, groups, cv=3), metadata))

# %%
# Would it survive other equipment?
# ---------------------------------
# A *stress test* trains on the recordings as they are, and tests on altered copies. A fall of over
# 0.05 is flagged, and shows what the model depends on.

plot_stress(stress_test(model, X, y, groups, cv=3))
plt.show()

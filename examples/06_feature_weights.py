"""Which features drive a diagnosis?

Features are standardised, so the classifier's weights can be compared. Correlated features
share their weight, so read them in groups. The cohort is simulated.
"""

import matplotlib.pyplot as plt
import pandas as pd

from skmuap.datasets import make_cohort
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_turns_amplitude, unit_color

cohort = make_cohort(n_subjects=4, n_recordings=2, duration_s=2, random_state=0)
pipeline = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
weights = pd.DataFrame(
    pipeline["classify"].coef_, pipeline.classes_, pipeline[:-1].get_feature_names_out()
)

_, axes = plt.subplots(3, figsize=(8, 7), sharex=True, layout="constrained")
for index, (label, own) in enumerate(weights.iterrows()):
    strongest = own[own.abs().nlargest(6).index[::-1]]
    strongest.plot.barh(
        ax=axes[index], color=unit_color(index), title=f"{label} (simulated)", xlabel="Weight"
    )

# For one recording, each feature's part in the evidence is its weight times its value.
evidence = weights.loc[cohort.target[-1]] * pipeline[:-1].transform(cohort.data[-1:])[0]
print(f"Evidence for {cohort.target[-1]} in {cohort.data[-1].name}:")
print(evidence.nlargest(5).round(2).to_string())

plot_turns_amplitude(cohort.data, cohort.target).set_title("Simulated", loc="left")
plt.show()

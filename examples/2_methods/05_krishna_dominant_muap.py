"""
Is one MUAP enough? Krishna's dominant MUAP
===========================================

Krishna and Thomas (2015) describe a whole recording by one motor unit: the *dominant* one, whose
MUAP has the most energy. They take four features from its spectrum, and classify them by nearest
neighbours. The recordings here are simulated.
"""

# %%
# The dominant MUAP and its spectrum
# ----------------------------------
# A short, myopathic MUAP has its power at high frequencies. A large, long one in ALS has far more
# power. Note the scales.

import warnings

import matplotlib.pyplot as plt

from skmuap.datasets import make_cohort, make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.exceptions import ScoreWarning
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_dominant_muap_pipeline
from skmuap.plotting import plot_dominant_muap, plot_features
from skmuap.preprocessing import EMGFilter

_, rows = plt.subplots(3, 2, figsize=(8, 7.5), layout="constrained")
for label, axes in zip(["NOR", "MYO", "ALS"], rows, strict=True):
    recording, _ = make_recording(label, duration_s=3, severity=0.9, random_state=0)
    units = TemplateDecomposer().decompose(EMGFilter().transform([recording])[0])
    plot_dominant_muap(units, ax=axes)
    axes[1].set_title(recording.name)

# %%
# The four features
# -----------------
# They are the total and the mean power, the frequency of the peak, and the median frequency, which
# halves the power. A pipeline's first four steps compute them.

cohort = make_cohort(n_subjects=6, n_recordings=2, duration_s=2, random_state=0)
signal_steps = make_dominant_muap_pipeline(features="direct")[:4]
features = signal_steps.set_output(transform="pandas").transform(cohort.data)
plot_features(features, cohort.target)[0].figure.suptitle("A simulated cohort")

# %%
# The paper's three sets of features
# ----------------------------------
# "direct" is the set above. "dwt" takes the same four from the MUAP's wavelet approximation, and
# "temporal" takes the maximum and spread of its wavelet coefficients. ``as_published=True`` turns
# our additions off. :doc:`/results/papers` has the scores on real patients.

# A subject's votes may tie, which does not affect the score per recording that we print.
warnings.filterwarnings("ignore", "The classes tie", ScoreWarning)
for name in ("direct", "dwt", "temporal"):
    pipeline = make_dominant_muap_pipeline(features=name, as_published=True)
    result = evaluate(pipeline, cohort.data, cohort.target, cohort.groups, cv=3)
    print(f"{name}: balanced accuracy {result.balanced_accuracy:.2f} (simulated)")
plt.show()

"""
Do the largest peaks show disease? Ťupa's method
================================================

Ťupa, Procházka and Vyšata skip the motor units. They find the largest peaks with a wavelet
transform, and tell healthy from neuropathic muscle by the peaks' number and size.

The cohort here is simulated. To use real patients, pass the folder of the N2001 recordings as the
script's argument.
"""

# %%
# From wavelet details to peaks
# -----------------------------
# The *details* of a wavelet transform are large where the signal changes quickly, as in a MUAP's
# main spike. ``threshold`` is a fraction of the largest details, so it has no unit.

import sys

import matplotlib.pyplot as plt
import numpy as np
import pywt
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import PowerTransformer

from skmuap.datasets import load_n2001, make_cohort, make_recording
from skmuap.feature_extraction import PeakFeatures
from skmuap.model_selection import evaluate
from skmuap.plotting import plot_features, plot_roc, plot_signal
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import MultiscalePeakSegmenter

recording, _ = make_recording(duration_s=5, n_units=4, random_state=0)
(filtered,) = EMGFilter().transform([recording])
details = pywt.wavedec(filtered.signal.copy(), "haar", level=2)[1]

_, (top, *lower) = plt.subplots(3, figsize=(8, 6.5), sharex=True, layout="constrained")
top.plot(np.arange(len(details)) * 2**2 / filtered.fs, np.abs(details), color="#555555", lw=0.8)
top.set(ylabel="Size (µV)")
top.set_title("Haar details at level 2 (simulated)", loc="left")
for threshold, ax in zip([0.3, 0.7], lower, strict=True):
    (peaks,) = MultiscalePeakSegmenter(threshold=threshold).transform([filtered])
    plot_signal(peaks, start_s=1, end_s=1.3, ax=ax).set_title(f"{threshold=}", loc="left")

# %%
# Two features for each recording
# -------------------------------
# ``PeakFeatures`` gives the number of peaks per second, and their mean size.

is_real = len(sys.argv) > 1
cohort = load_n2001(sys.argv[1]) if is_real else make_cohort(6, 2, duration_s=2, random_state=0)
kept = cohort.target != "MYO"
X, y, groups = cohort.data[kept], cohort.target[kept], cohort.groups[kept]

steps = [
    ("filter", EMGFilter()),
    ("segment", MultiscalePeakSegmenter()),
    ("features", PeakFeatures()),
]
features = Pipeline(steps).set_output(transform="pandas").transform(X)
plot_features(features, y)[0].figure.suptitle("N2001" if is_real else "Simulated")

# %%
# Choose the threshold by ROC AUC
# -------------------------------
# The paper leaves this to future work. Here a search chooses the threshold and the level inside
# each fold, and ``evaluate`` scores that choice on the held-out subjects.

classifier = [
    ("impute", SimpleImputer()),
    ("scale", PowerTransformer()),
    ("classify", LogisticRegression(class_weight="balanced")),
]
grid = {"segment__threshold": [0.1, 0.3, 0.5, 0.7, 0.9], "segment__level": [1, 2]}
search = GridSearchCV(
    Pipeline(steps + classifier), grid, scoring="roc_auc", cv=StratifiedGroupKFold(3)
)
result = evaluate(search, X, y, groups, cv=3)
print(*result.best_params, sep="\n")
plot_roc(result)
plt.show()

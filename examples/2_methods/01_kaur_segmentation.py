"""
Where are the MUAPs? Kaur's three segmenters
============================================

*Segmentation* finds the spikes that may be MUAPs, without saying which motor unit made them. Kaur,
Arora and Jain (2009) compare three ways to do it. We try them on a simulated recording, whose true
firing times are known.
"""

# %%
# Peaks above a threshold
# -----------------------
# ``PeakSegmenter`` cuts a window of 6 ms around each peak above a threshold. By default it sets the
# threshold from the signal's mean and maximum. A higher one misses the small units.

import matplotlib.pyplot as plt
import pandas as pd

from skmuap.datasets import make_recording
from skmuap.metrics import segmentation_score
from skmuap.plotting import plot_signal
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import ExtractionPointSegmenter, PeakSegmenter, WaveletSegmenter

recording, truth = make_recording(duration_s=5, n_units=4, random_state=0)
X = EMGFilter().transform([recording])
span = {"start_s": 1, "end_s": 1.3}

_, axes = plt.subplots(2, figsize=(8, 5), sharex=True, layout="constrained")
for threshold, ax in zip(["auto", 250], axes, strict=True):
    plot_signal(PeakSegmenter(threshold=threshold).transform(X)[0], **span, ax=ax)

# %%
# Beginning and end points
# ------------------------
# ``ExtractionPointSegmenter`` removes the slow waves, and then looks for activity with 3 ms of
# quiet on each side. The threshold applies to that filtered copy. Segments vary in length, and
# MUAPs that lie close together share one.

plot_signal(ExtractionPointSegmenter().transform(X)[0], **span)

# %%
# Peaks of a wavelet approximation
# --------------------------------
# ``WaveletSegmenter`` applies its threshold to a smoothed copy of the signal: the approximation of
# a discrete wavelet transform. At its default of 50 µV, it also finds the broad spikes of distant
# units.

plot_signal(WaveletSegmenter().transform(X)[0], **span)

# %%
# Score them
# ----------
# *Recall* is the share of true firings that were found. *Precision* is the share of segments that
# hold a true firing. Only the four units near the needle count as true.

scores = {}
for segmenter in (PeakSegmenter(), ExtractionPointSegmenter(), WaveletSegmenter()):
    score = segmentation_score(truth, segmenter.transform(X)[0])
    scores[type(segmenter).__name__] = {"recall": score.recall, "precision": score.precision}
print(pd.DataFrame(scores).T.rename_axis(columns="simulated").round(2))
plt.show()

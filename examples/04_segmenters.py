"""The four segmenters on one simulated recording, scored against its true firings."""

import matplotlib.pyplot as plt

from skmuap.datasets import make_recording
from skmuap.metrics import segmentation_score
from skmuap.plotting import plot_signal
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import (
    ExtractionPointSegmenter,
    MultiscalePeakSegmenter,
    PeakSegmenter,
    WaveletSegmenter,
)

recording, truth = make_recording(duration_s=5, n_units=4, random_state=0)
X = EMGFilter().transform([recording])
segmenters = [
    PeakSegmenter(),
    ExtractionPointSegmenter(),
    WaveletSegmenter(),
    MultiscalePeakSegmenter(0.3),
]
_, axes = plt.subplots(4, figsize=(10, 8), sharex=True, layout="constrained")
for segmenter, ax in zip(segmenters, axes, strict=True):
    segments = segmenter.transform(X)[0]
    score = segmentation_score(truth, segments)
    print(f"{segmenter}: recall {score.recall:.2f}, precision {score.precision:.2f} (simulated)")
    plot_signal(segments, start_s=1, end_s=1.3, ax=ax)
    ax.set_title(type(segmenter).__name__, loc="left")
plt.show()

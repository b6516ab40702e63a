import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmuap import Recording
from skmuap.segmentation import (
    ExtractionPointSegmenter,
    MultiscalePeakSegmenter,
    PeakSegmenter,
    WaveletSegmenter,
)

TIMES = np.array([0.1003, 0.35, 0.6107, 0.9])


def spikes(fs, sign=1):
    lags = np.arange(fs)[:, None] / fs - TIMES
    return Recording(sign * 500 * np.exp(-0.5 * (lags / 0.0003) ** 2).sum(axis=1), fs)


@pytest.mark.parametrize("fs", [10_000, 20_000, 32_768])
@pytest.mark.parametrize(
    "segmenter",
    [PeakSegmenter(), ExtractionPointSegmenter(), WaveletSegmenter(), MultiscalePeakSegmenter(0.5)],
)
def test_spikes_are_found_where_they_are(segmenter, fs):
    segments = segmenter.transform([spikes(fs)])[0]
    assert_allclose(segments.times, TIMES, atol=1 / fs)
    assert (segments.starts < TIMES).all() and (segments.ends > TIMES).all()
    assert (segments.ends - segments.starts < 0.012).all()


@pytest.mark.parametrize(
    ("level", "peak", "bounds", "expected"),
    [
        (10, 1010, {}, 55),  # the mean is 11, and the peak is over 30 means: 5 means
        (20, 400, {}, 80),  # under 30 means: a fifth of the peak
        (1, 1001, {}, 30),
        (50, 1000, {}, 100),
        (1, 1001, {"min_threshold": None}, 10),
    ],
)
def test_the_automatic_threshold_by_hand(level, peak, bounds, expected):
    signal = np.r_[np.full(500, -level), peak, np.full(499, level)]
    assert PeakSegmenter(fs=1000, **bounds).transform([signal])[0].threshold == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("polarity", "count"), [("positive", 0), ("negative", 4), ("both", 4)])
def test_polarity(polarity, count):
    assert len(PeakSegmenter(polarity=polarity).transform([spikes(10_000, -1)])[0].times) == count


@pytest.mark.parametrize(
    ("segmenter", "cause"),
    [
        (PeakSegmenter(window_ms=0.2), "under 3 samples"),
        (ExtractionPointSegmenter(highpass_hz=2500), "half the sampling rate"),
        (WaveletSegmenter(level=12), "too deep"),
    ],
)
def test_what_a_rate_cannot_support_is_an_error(segmenter, cause):
    with pytest.raises(ValueError, match=f"row 0: .*{cause}"):
        segmenter.transform([spikes(4000)])

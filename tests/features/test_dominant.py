import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmuap import Decomposition, Recording
from skmuap.exceptions import RecordingWarning
from skmuap.feature_extraction import (
    DominantDWTFeatures,
    DominantSpectralFeatures,
    DominantTemporalFeatures,
    FiringFeatures,
    MorphologyFeatures,
)

TIME = np.arange(500) / 20_000
TONES = sum(size * np.cos(2 * np.pi * hz * TIME) for size, hz in [(50, 200), (40, 400), (40, 800)])


def test_spectral_features_by_hand():
    total = 250**2 * (50**2 + 40**2 + 40**2)
    features = DominantSpectralFeatures(fs=20_000).transform([TONES])[0]
    assert_allclose(features, [total, 200, 400, total / 251])


@pytest.mark.parametrize("level", [1, 2])
def test_frequencies_stay_in_hz_at_every_level(level):
    assert_allclose(
        DominantDWTFeatures("haar", level, fs=20_000).transform([TONES])[0, 1:3], [200, 400]
    )


def test_the_unit_with_most_energy_counts_and_not_the_tallest():
    tall = np.r_[400, np.zeros(499)]
    units = Decomposition(Recording(TONES, 20_000), [[], []], [tall, TONES])
    assert_allclose(
        DominantTemporalFeatures().transform([units]),
        DominantTemporalFeatures(fs=20_000).transform([TONES]),
    )


@pytest.mark.parametrize("kind", [DominantDWTFeatures, MorphologyFeatures, FiringFeatures])
def test_no_unit_keeps_its_row_and_is_named(truth, kind):
    empty = Decomposition.from_firings(Recording(TONES, 20_000, "quiet"), [])
    with pytest.warns(RecordingWarning, match="'quiet': no motor unit"):
        features = kind().transform([empty, truth])
    assert np.isnan(features[0]).all() and np.isfinite(features[1]).all()


def test_mistakes_are_explained(truth):
    with pytest.raises(ValueError, match="'simulated NOR': level=9 is too deep"):
        DominantDWTFeatures(level=9).transform([truth])
    with pytest.raises(ValueError, match="a recording and not one MUAP"):
        DominantDWTFeatures(fs=20_000).transform([truth.recording.signal])
    with pytest.raises(ValueError, match="sampling rate is missing"):
        DominantDWTFeatures().transform([TONES])

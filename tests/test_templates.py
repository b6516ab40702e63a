"""Averaging templates, with the shortcuts that keep it quick in a long recording."""

import numpy as np
import pytest

from skmuap import Recording
from skmuap._containers import peel_templates
from skmuap._signal import add_windows


@pytest.mark.parametrize("width", [5, 299, 300, 701])
def test_windows_of_any_width_are_added_as_a_convolution_does(width):
    rng = np.random.default_rng(width)
    centres, waveform = rng.integers(-800, 1400, 60), rng.normal(size=width)
    add_windows(signal := np.zeros(600), centres, waveform)
    pulses = np.bincount(centres + 1200, minlength=3000)
    wanted = np.convolve(pulses, waveform)[1200 + width // 2 :][:600]
    np.testing.assert_allclose(signal, wanted, atol=1e-12)


def test_skipping_the_firings_that_no_median_reads_changes_nothing():
    rng, width = np.random.default_rng(0), 50
    recording = Recording(rng.normal(0, 20, 400_000), 2000)
    centres = [np.sort(rng.choice(np.arange(50, 399_950), n, replace=False)) for n in (2500, 900)]
    residual, wanted = recording.signal - recording.offset_uv, np.zeros((2, width))
    for unit in (0, 1, 0, 1):
        places = centres[unit][:, None] + np.arange(width) - width // 2
        change = np.median(residual[places[:: 1 + len(places) // 400]], axis=0)
        wanted[unit] += change
        for own in places:
            residual[own] -= change
    found = peel_templates(recording, [own / 2000 for own in centres], 25)
    np.testing.assert_allclose(found, wanted, atol=1e-4)

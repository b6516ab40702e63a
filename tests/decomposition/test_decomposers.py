"""What all three decomposers must do."""

import numpy as np
import pytest

from skmuap import Recording
from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.metrics import compare_decompositions

pytestmark = pytest.mark.parametrize(
    "kind", [ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer]
)


def two_units(fs):
    rng = np.random.default_rng(0)
    trains = [
        np.cumsum(rng.normal(interval, 0.008, int(4.7 / interval))) for interval in (0.1, 0.083)
    ]
    signal = rng.normal(0, 4, 5 * fs)
    for train, size, width in zip(trains, (900, -400), (0.0004, 0.00025), strict=True):
        for time in train:
            index = np.arange(int((time - 0.005) * fs), int((time + 0.005) * fs))
            lag = (index / fs - time) / width
            signal[index] += size * lag * np.exp(-0.5 * lag**2)
    return Recording(signal, fs), trains


@pytest.mark.parametrize("fs", [4000, 23_437, 50_000])
def test_two_plain_units_are_found_with_their_sizes(kind, fs):
    recording, trains = two_units(fs)
    found = kind().decompose(recording)
    assert compare_decompositions(trains, found)["accuracy"].min() > 0.85
    assert (found.n_units, found.dominant) == (2, 0)
    assert found.templates.shape[1] == round(0.025 * fs)
    peak_to_peak = 2 * np.exp(-0.5) * np.array([900, 400])
    assert np.ptp(found.templates, axis=1) == pytest.approx(peak_to_peak, rel=0.15)


def test_no_firing_lies_in_an_unusable_stretch(kind):
    recording = Recording(two_units(10_000)[0].signal, 10_000, unusable=[(2, 3)])
    times = np.concatenate(kind().decompose(recording).firings)
    assert len(times) > 60
    assert not ((times > 2) & (times < 3)).any()


@pytest.mark.parametrize("level", [5, 200])
def test_white_noise_has_no_unit(kind, level):
    noise = np.random.default_rng(level).normal(0, level, 100_000)
    assert kind(fs=20_000).decompose(noise).n_units == 0


def test_an_offset_changes_no_template(kind):
    recording = two_units(10_000)[0]
    plain, shifted = (kind().decompose(Recording(recording.signal + x, 10_000)) for x in (0, -2000))
    assert shifted.templates == pytest.approx(plain.templates, abs=15)


def test_quality_is_high_for_true_units_and_its_limit_leaves_out_the_others(kind):
    recording, _, active = make_recording(
        duration_s=6, force=0.15, return_active=True, random_state=3
    )
    found = kind(min_quality=0).decompose(recording)
    true = np.array([compare_decompositions(active, [t])["accuracy"].max() for t in found.firings])
    assert np.corrcoef(found.quality, true)[0, 1] > 0.8
    limit = np.median(found.quality)
    assert kind(min_quality=limit).decompose(recording).n_units == (found.quality >= limit).sum()


def test_each_addition_can_be_turned_on_alone_or_off_alone(kind):
    if not hasattr(kind, "as_published"):
        pytest.skip("this method is not a paper's")
    recording, trains = two_units(10_000)
    ours, theirs = kind().get_params(deep=False), kind.as_published().get_params(deep=False)
    for name in (name for name in ours if ours[name] != theirs[name]):
        for step in (kind(**{name: theirs[name]}), kind.as_published(**{name: ours[name]})):
            assert (
                compare_decompositions(trains, step.decompose(recording))["accuracy"].max() > 0.75
            ), step

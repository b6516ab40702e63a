"""Rest, in signals whose contractions lie at known times."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmuap import Recording
from skmuap.cli import main
from skmuap.exceptions import RecordingWarning
from skmuap.preprocessing import EMGFilter, check_quality

pytestmark = pytest.mark.filterwarnings("error::skmuap.exceptions.RecordingWarning")


def recording(duration_s, *trains, fs=10_000, noise_uv=3, hum_uv=0, seed=0):
    """Each train is (start in s, end in s, rate in Hz, size from peak to peak in µV)."""
    time = np.arange(round(duration_s * fs)) / fs
    signal = np.random.default_rng(seed).normal(0, noise_uv, len(time))
    signal += hum_uv * (np.sin(2 * np.pi * 50 * time) + 0.3 * np.sin(2 * np.pi * 250 * time))
    for start, end, rate, size in trains:
        for firing in np.arange(start, end + 1e-9, 1 / rate):
            near = np.abs(time - firing) < 0.005
            lag = (time[near] - firing) / 0.0005
            signal[near] += size / 1.21 * lag * np.exp(-0.5 * lag**2)
    return Recording(signal, fs)


def marked(raw):
    return EMGFilter(mark_rest=True).transform([raw])[0]


@pytest.mark.parametrize("seed", range(8))
def test_rest_around_and_between_contractions_is_found_on_any_amplifier(seed):
    rng = np.random.default_rng(seed)
    amplifier = {
        "fs": rng.choice([4000, 10_000, 23_437.5, 50_000]),
        "noise_uv": rng.uniform(0.5, 12),
        "hum_uv": rng.choice([0, 150]),
    }
    size = rng.uniform(200, 3000)
    raw = recording(9, (2, 4, 23, size), (4.6, 7, 23, size), seed=seed, **amplifier)
    assert_allclose(marked(raw).rest, [(0, 1.95), (4.05, 4.55), (7.05, 9)], atol=0.06)


@pytest.mark.parametrize(
    "trains",
    [
        [(0.1, 5.9, 7, 50)],
        [(0.3, 5.9, 1.7, 300)],
        [(0.1, 3, 3, 50), (3, 5.95, 37, 3000)],
    ],
    ids=["small", "slow", "beside a strong contraction"],
)
def test_one_small_or_slow_unit_is_not_rest(trains):
    assert not len(marked(recording(6, *trains)).rest)


def test_a_contraction_so_crowded_that_no_spike_stands_out_is_not_rest():
    crowd = Recording(recording(4, noise_uv=100).filtered(100, 600), 10_000)
    assert not len(marked(crowd.with_signal(crowd.signal + recording(4, seed=1).signal)).rest)


def test_a_lone_twitch_and_the_burst_of_a_needle_belong_to_the_rest():
    raw = recording(9, (1.5, 1.5, 1, 900), (3, 3.7, 90, 900), (5, 8.95, 13, 200))
    assert_allclose(marked(raw).rest, [(0, 4.95)], atol=0.05)


def test_a_few_good_seconds_of_a_long_recording_are_kept_without_a_warning():
    kept = marked(recording(60, (30, 33, 11, 200), fs=4000))
    assert kept.usable_s == pytest.approx(3.1, abs=0.1)
    assert kept.signal[~kept.usable].std() == pytest.approx(3, rel=0.1) and not len(kept.faults)


@pytest.mark.parametrize("noise_uv", [1, 8, 30])
def test_a_recording_with_no_contraction_says_so(noise_uv):
    with pytest.warns(RecordingWarning, match="no contraction"):
        assert marked(recording(5, noise_uv=noise_uv, hum_uv=50)).usable_s == 0


@pytest.fixture
def raw():
    """Rest until 2 s, and a flat stretch from 4 to 4.5 s."""
    signal = recording(6, (2, 5.95, 13, 300)).signal.copy()
    signal[40_000:45_000] = 0
    return Recording(signal, 10_000)


def test_it_is_an_option_and_check_quality_lists_it_beside_the_faults(raw):
    assert not len(EMGFilter().transform([raw])[0].rest)
    assert check_quality(raw)["kind"].tolist() == ["flat"]
    for table in (check_quality(raw, mark_rest=True), check_quality(marked(raw))):
        assert table["kind"].tolist() == ["rest", "flat"]
        assert_array_equal(table.iloc[:1, :2], marked(raw).rest)


def test_rest_stays_with_its_samples(raw):
    first = marked(raw)
    ((_, end_s),) = first.rest
    for same in (marked(raw), pickle.loads(pickle.dumps(first)), first.resample(5000)):
        assert_array_equal(same.with_signal(same.signal).rest, [(0, end_s)])
    assert_allclose(first.crop(1, 3).rest, [(0, end_s - 1)])
    assert not len(first.crop(3).rest)


def test_the_command_and_its_report_tell_rest_from_faults(raw, tmp_path, capsys):
    np.save(path := tmp_path / "a.npy", raw.signal)
    flags = ["--fs", "10000", "--unit", "uV", "--mark-rest", "--report", f"{tmp_path}/r.html"]
    assert main(["decompose", str(path), *flags]) == 0
    assert "unusable: 4.00 to 4.50 s\nLeft out as rest: 0.00 to 1.9" in capsys.readouterr().out
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "at rest:</p>\n<ul><li>0.00 to 1.9" in page

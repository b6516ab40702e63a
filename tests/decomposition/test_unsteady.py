"""Doublets, fast and rare units, satellites, hidden firings, and the exhaustive effort."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.base import clone

from skmuap import Decomposition, Recording
from skmuap._signal._trains import rhythm
from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, TemplateDecomposer
from skmuap.decomposition._template import _voting
from skmuap.decomposition._template._trains import Train
from skmuap.exceptions import RecordingWarning
from skmuap.io import read_annotations, read_recording
from skmuap.metrics import compare_decompositions
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline

BACKGROUND, TRUTH = make_recording(duration_s=6, fs=10_000, n_units=3, random_state=5)
MS = np.linspace(-5, 5, 101)
MUAP = 1000 * MS / 0.6 * np.exp(-((MS / 0.6) ** 2))
RNG = np.random.default_rng(0)
STEADY = np.cumsum(RNG.normal(0.11, 0.013, 50))
UNSTEADY = {
    f"doublets at {ms} ms": np.sort(np.r_[STEADY, STEADY[::2] + RNG.normal(ms, ms / 10, 25) / 1000])
    for ms in (3, 7, 15)
} | {
    "fast": np.cumsum(RNG.normal(1 / 70, 0.12 / 70, 400)),
    "rare": np.sort(RNG.uniform(0.1, 5.9, 7)),
}


def with_units(trains, shapes):
    added = Decomposition(BACKGROUND, trains, shapes).reconstruction
    return BACKGROUND.with_signal(BACKGROUND.signal + added)


def accuracy(trains, found):
    return compare_decompositions(trains, found)["accuracy"].mean()


@pytest.mark.parametrize("name", UNSTEADY)
def test_any_rhythm_finds_what_the_default_warns_of(name):
    recording = with_units([UNSTEADY[name]], [MUAP])
    with pytest.warns(RecordingWarning, match=r'shape of [6-9]\d\d µV recurs.*rhythm="any"'):
        assert accuracy([UNSTEADY[name]], TemplateDecomposer().decompose(recording)) < 0.9
    found = TemplateDecomposer(rhythm="any").decompose(recording)
    assert accuracy([UNSTEADY[name]], found) > 0.95 and accuracy(TRUTH, found) > 0.93


def test_the_vote_keeps_doublets_too():
    times = UNSTEADY["doublets at 7 ms"]
    found = TemplateDecomposer(rhythm="any", effort="exhaustive").decompose(
        with_units([times], [MUAP])
    )
    assert accuracy([times], found) > 0.95


def test_crackle_of_all_sizes_is_no_unit():
    rng = np.random.default_rng(1)
    pops = lfilter([1], [1, -0.8], (rng.random(40_000) < 0.01) * rng.normal(0, 80, 40_000))
    recording = Recording(pops + rng.normal(0, 5, 40_000), 10_000)
    assert TemplateDecomposer(rhythm="any").decompose(recording).n_units == 0


@pytest.mark.parametrize("lag_ms", [35, 70])
def test_a_late_satellite_is_named_or_left_out(lag_ms):
    satellite = 300 * np.exp(-((MS / 0.4) ** 2)) * np.cos(6 * MS)
    recording = with_units([STEADY, STEADY + lag_ms / 1000], [MUAP, satellite])

    def n_found(**parameters):
        trains = TemplateDecomposer(**parameters).decompose(recording).firings
        scores = [compare_decompositions([STEADY], [own], max_offset_ms=80) for own in trains]
        return sum(score["accuracy"].iloc[0] > 0.8 for score in scores)

    with pytest.warns(RecordingWarning, match=f"fixed lag of {lag_ms} ms"):
        assert n_found() == 2
    assert n_found(rhythm="any") == 1
    step = TemplateDecomposer(rhythm="any")
    completed = step.complete(step.decompose(recording))
    assert accuracy([STEADY + lag_ms / 1000], completed) < 0.5


def test_completing_does_not_punish_doublets():
    step = TemplateDecomposer(rhythm="any")
    found = step.decompose(with_units([UNSTEADY["doublets at 7 ms"]], [MUAP]))
    assert step.complete(found).quality[found.dominant] > 0.7


def test_a_stimulator_that_passes_for_a_unit_is_named():
    with pytest.warns(RecordingWarning, match="17 Hz, as regularly as a machine.*remove_pulses"):
        TemplateDecomposer().decompose(with_units([np.arange(1, 100) / 17], [MUAP]))


@pytest.mark.parametrize("label", ["NOR", "MYO", "ALS"])
def test_steady_units_give_no_warning(label):
    with warnings.catch_warnings(action="error"):
        found = TemplateDecomposer().decompose(
            make_recording(label, duration_s=4, random_state=7)[0]
        )
    assert found.n_units


def test_a_hidden_firing_is_excused_and_one_in_sight_is_missed():
    times = np.delete(
        np.arange(21) / 10, [5, 12, 13]
    )  # 17 intervals; the two long ones hide 1 and 2
    assert rhythm(times).accuracy == pytest.approx(17 / 20)
    assert rhythm(times, np.array([[0.49, 0.51], [1.15, 1.35]])).accuracy == 1
    assert rhythm(times, np.array([[0.49, 0.51], [1.19, 1.21]])).accuracy == pytest.approx(16 / 17)
    assert rhythm(times, np.array([[0.42, 0.44]])).accuracy == pytest.approx(17 / 20)


@pytest.mark.parametrize(("kind", "least"), [(TemplateDecomposer, 0.95), (ClusterDecomposer, 0.7)])
def test_marks_cost_no_units(kind, least):
    gaps = np.arange(0.2, 5.7, 0.5)[:, None] + [0, 0.3]
    marked = BACKGROUND.with_signal(BACKGROUND.signal, unusable=gaps)
    visible = list(map(marked.usable_times, TRUTH.firings))
    assert accuracy(visible, kind().decompose(marked)) > least
    assert accuracy(visible, kind(excuse_hidden=False).decompose(marked)) < 0.7


@pytest.mark.parametrize("kind", [TemplateDecomposer, ClusterDecomposer])
def test_saved_steps_count_hidden_firings_as_they_did(kind):
    state, step = kind().__getstate__(), kind.__new__(kind)
    step.__setstate__({name: value for name, value in state.items() if name != "excuse_hidden"})
    assert clone(step).excuse_hidden is False


@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_dominant_muap_pipeline])
def test_so_do_pinned_versions(make):
    excused = [
        make(version=version)["decompose"].excuse_hidden for version in ("0.2", "0.3", "0.4")
    ]
    assert excused == [False, False, True]


def test_a_vote_mends_each_views_own_errors():
    rng, times = np.random.default_rng(0), np.arange(1, 60) / 10
    ballots = []
    for view in range(8):
        own = np.r_[rng.choice(times, 40, replace=False), rng.uniform(0, 6, 8)]
        ballots.append(_voting._Ballot(view, Train(np.sort(own) + view / 2000, 0.6)))
    ballots.append(_voting._Ballot(0, Train(np.sort(rng.uniform(0, 6, 50)), 0.5)))
    unit, stray = (_voting._elect(group, np.empty((0, 2))) for group in _voting._by_unit(ballots))
    assert stray is None and unit.times == pytest.approx(times, abs=4e-4)


@pytest.mark.parametrize("signal", [np.zeros(5000), np.random.default_rng(0).normal(0, 9, 5000)])
@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
def test_no_option_finds_a_unit_in_nothing(signal):
    step = TemplateDecomposer(effort="exhaustive", rhythm="any", fs=10_000)
    assert step.decompose(signal).n_units == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
def test_the_exhaustive_effort_finds_more_in_a_crowded_signal(data):
    path = data / "hard" / "normal_mvc25_a.hea"
    recording, truth = read_recording(path), read_annotations(path.with_suffix(".truth.csv"))
    steps = TemplateDecomposer(), TemplateDecomposer(effort="exhaustive")
    standard, exhaustive = (accuracy(truth, step.decompose(recording)) for step in steps)
    assert exhaustive > standard + 0.06

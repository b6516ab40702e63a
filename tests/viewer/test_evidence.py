"""What the viewer shows before a correction: the high-pass, pairs, and superpositions."""

from itertools import combinations

import numpy as np
import pytest
from clicking import choose, click, source, widget
from scipy.signal import butter, sosfiltfilt

from skmuap import Decomposition, Recording
from skmuap.viewer import view
from skmuap.viewer._labels import lay_out
from skmuap.viewer._pairs import Pairs, judge, lags_between
from skmuap.viewer._superposition import REACH_S, Superposition


def test_the_high_pass_changes_what_is_drawn_and_nothing_else(truth, tmp_path):
    viewer, fs = view(truth, annotations=tmp_path), truth.recording.fs
    choose(viewer, "highpass", "High-pass 500 Hz")
    viewer._session.select(0)
    click(viewer, "Drop")
    viewer._signal.show(2, 0.05)
    lines, sections = source(viewer, "lines"), butter(2, 500, "highpass", fs=fs, output="sos")
    at, left = np.rint(lines["x"] * fs).astype(int), truth.drop_unit(0)
    for name, wide in [("signal", left.recording.signal), ("residual", left.residual)]:
        np.testing.assert_allclose(lines[name], sosfiltfilt(sections, wide)[at], atol=1)
    np.testing.assert_array_equal(viewer.decomposition.templates, left.templates)
    scale = source(viewer, "time_scale")  # 5 of 25 ms, which fill 0.9 of a cell
    assert scale["right"] - scale["left"] == pytest.approx([0.18] * 3)


def test_a_slow_recording_is_offered_only_the_high_passes_that_fit(tmp_path):
    slow = Recording(np.random.default_rng(0).normal(0, 9, 3000), 1000)
    viewer = view(Decomposition.from_firings(slow, [[1, 2], [1.001]]), annotations=tmp_path)
    assert widget(viewer, "highpass").values == [0, 250]
    viewer._session.place_cursor(1.0)
    click(viewer, "Superposition")
    assert "above 250 Hz" in widget(viewer, "fit").object


def test_a_pair_worked_by_hand():
    beat, spike = np.arange(1, 11) / 10, np.diff(np.exp(-(np.arange(-125, 126) ** 2) / 20))
    other = np.array([0.2, 0.31, 0.45, 0.585]) - 0.002  # its template peaks 2 ms later
    recording = Recording(np.zeros(20_000), 10_000)
    units = Decomposition(recording, [beat, other], [spike, np.roll(spike, 20)])
    pair = judge(units, 0, 1)
    assert (pair.lag_s, pair.twins, pair.clashes) == (0.002, 1, 2)
    assert (pair.chance, pair.difference) == pytest.approx(
        (4 * 10 * 0.04 / (0.9 + 0.3), 0), abs=1e-3
    )
    lags = lags_between(beat, other + pair.lag_s, 0.06)
    assert np.sort(lags) == pytest.approx([-0.05, -0.015, 0, 0.01, 0.05])


@pytest.mark.parametrize("unit", range(4))
def test_the_halves_of_one_unit_are_the_likeliest_pair(truth, unit):
    halved = truth.split_unit(unit, truth.firings[unit][::2])
    (*best, pair), *others = Pairs().likeliest(halved)
    assert (sorted(best), pair.verdict) == ([unit, 4], "likely one")
    assert "likely one" not in [each.verdict for *_, each in others]


def test_a_satellite_is_not_offered_as_the_same_unit(truth):
    trains = [truth.firings[0], truth.firings[0][:-1] + 0.006]
    units = Decomposition(truth.recording, trains, truth.templates[:2])
    assert judge(units, 0, 1).verdict == "fixed lag"


def test_the_intervals_shown_are_those_that_the_merge_gives(truth, tmp_path):
    viewer = view(truth.split_unit(1, truth.firings[1][::2]), annotations=tmp_path)
    viewer._tabs.active = 3
    click(viewer, "MU ")
    assert "likely one unit" in widget(viewer, "evidence").object
    wanted = np.histogram(1000 * np.diff(truth.firings[1]), 30, (0, 300))[0]
    assert source(viewer, "merged")["top"].tolist() == wanted.tolist()
    assert source(viewer, "lags")["top"][16:24].sum() == 0
    click(viewer, "Merge")
    assert viewer.decomposition.firings[-1] == pytest.approx(truth.firings[1], abs=1e-4)


def planted(truth, rng, count):
    """Units with no firings, and a signal in which some of them overlap around 0.1 s."""
    chosen = sorted(rng.choice(truth.n_units, count, replace=False).tolist())
    times = 0.1 + rng.uniform(-0.001, 0.001, count)
    trains = [times[np.equal(chosen, unit)] for unit in range(truth.n_units)]
    empty = Recording(np.zeros(4000), truth.recording.fs)
    signal = Decomposition(empty, trains, truth.templates).reconstruction + rng.normal(0, 1, 4000)
    return Decomposition(empty.with_signal(signal), [[]] * 4, truth.templates), chosen, times


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_planted_superposition_is_taken_apart(truth, seed, count):
    units, chosen, times = planted(truth, np.random.default_rng(seed), count)
    stretch = Superposition(units, 0.1, 500)
    assert stretch.suggest() == chosen
    assert [time_s for _, time_s in stretch.align(chosen)] == pytest.approx(times, abs=6e-5)


@pytest.mark.parametrize("middle_s", [0, 4])
def test_an_alignment_stays_inside_the_recording(truth, middle_s):
    times = [time_s for _, time_s in Superposition(truth, middle_s, 500).align([0, 1, 2])]
    assert all(0 <= time_s < 4 and abs(time_s - middle_s) <= REACH_S for time_s in times)


def test_accepting_a_close_up_mends_a_wrong_unit(truth, tmp_path):
    gaps = np.abs(truth.firings[0][:, None] - truth.firings[1])
    time_s = truth.firings[0][gaps.min(axis=1).argmin()]
    viewer = view(truth.reassign_firing(0, time_s, 3), annotations=tmp_path)
    viewer._session.place_cursor(time_s)
    click(viewer, "Superposition")
    click(viewer, "Suggest")
    lines, parts = source(viewer, "close_up"), source(viewer, "parts")
    assert np.std(lines["after"]) < np.std(lines["before"]) / 3
    assert len(set(parts["row"])) == len(parts["text"]) > 1
    assert "Resolved" in click(viewer, "Accept")
    for found, wanted in zip(viewer.decomposition.firings, truth.firings, strict=True):
        assert found == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_no_two_numbers_overprint(seed):
    rng = np.random.default_rng(seed)
    labels = lay_out([np.sort(rng.uniform(0, 0.4, 5)) for _ in range(20)], pixel_s=0.0004)
    for (unit, _, x, row), (other, _, other_x, other_row) in combinations(
        zip(*labels, strict=True), 2
    ):
        digits = len(f"{unit + 1}{other + 1}")
        assert row != other_row or abs(x - other_x) / 0.0004 > 8 * digits / 2
    assert np.median(labels.x - labels.time_s) < 0.0004


def test_rest_does_not_change_the_clashes_expected(truth):
    rest = Recording(np.zeros(400_000), truth.recording.fs)
    longer = Decomposition(rest, truth.firings, truth.templates)
    assert judge(longer, 0, 1).chance == judge(truth, 0, 1).chance


def test_neighbours_and_satellites_add_no_unit_to_a_suggestion(truth):
    shape, empty = truth.templates[0], Recording(np.zeros(4000), truth.recording.fs)
    templates, trains = [shape + np.roll(shape, 180) / 2, *truth.templates[1:]], [[0.103], [0.094]]
    signal = Decomposition(empty, [*trains, [], []], templates).reconstruction
    noisy = empty.with_signal(signal + np.random.default_rng(0).normal(0, 1, 4000))
    stretch = Superposition(Decomposition(noisy, [[], [0.094], [], []], templates), 0.1, 500)
    assert stretch.suggest() == [0]
    assert np.std(stretch.signal - stretch.sum_of(stretch.align([0]))) < 1.5

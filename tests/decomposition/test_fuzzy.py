from functools import partial
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from skfuzzy import control, trapmf

from skmuap import Segments
from skmuap.datasets import make_recording
from skmuap.decomposition import FuzzyDecomposer
from skmuap.decomposition._fuzzy._chain import Spikes, best_chain, one_by_one
from skmuap.decomposition._fuzzy._inference import DEVIATIONS, STRENGTHS
from skmuap.decomposition._fuzzy._references import most_likely
from skmuap.decomposition._fuzzy._residual import falling_threshold
from skmuap.decomposition._whitening import Whitener
from skmuap.io import read_annotations, read_recording
from skmuap.metrics import compare_decompositions

# Upright sides, a gap, and sets that start after zero and do not end together.
ODD_SETS = ((0.02, 0.02, 0.15, 0.15), (0.15, 0.15, 0.4, 0.9), (0.3, 0.5, 0.55, 0.55))
STEPS = [
    FuzzyDecomposer(),
    FuzzyDecomposer.as_published(),
    FuzzyDecomposer(
        amplitude_sets=ODD_SETS, interval_sets=ODD_SETS, rules=[("little", "strong", "moderate")]
    ),
]


def simulated(system, amplitude, correlation, interval):
    """SDB, SDR and the verdict, from scikit-fuzzy's own inference."""
    simulation = control.ControlSystemSimulation(system)
    simulation.inputs({"amplitude": amplitude, "correlation": correlation, "interval": interval})
    simulation.compute()
    (verdict,) = system.consequents
    strengths = [verdict[name].membership_value[simulation] for name in ("accept", "reject")]
    return *strengths, simulation.output.get("verdict", 0)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("step", STEPS)
def test_the_compiled_loop_and_infer_agree_with_scikit_fuzzys_control_system(step):
    system = step.to_control_system()
    points = np.random.default_rng(0).uniform([0, 0.6, -0.5], [0.4, 1, 0.5], (25, 3))
    for amplitude, correlation, lateness in points:
        sdb, sdr, verdict = simulated(system, amplitude, correlation, abs(lateness))
        assert np.sign(verdict) == np.sign(sdb - sdr)
        assert np.ravel(step.infer(amplitude, correlation, abs(lateness))) == approx([sdb, sdr])
        # The second spike follows one missed firing.
        values = [[0, 2 + lateness], [0, amplitude], [1, correlation], [1, 1]]
        chain, *scores = one_by_one(Spikes(*np.array(values)), 1.0, step._system(), first=0)
        assert (1 in chain) == (verdict > 0)
        assert verdict <= 0 or [own[-1] for own in scores] == approx([sdb, sdr])


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize("step", STEPS)
def test_the_control_system_holds_the_trapezoids_and_every_rule(step):
    system = step.to_control_system()
    for variable in system.antecedents:
        variable.view()
        ends = variable.universe[[0, -1]]
        values = np.r_[np.linspace(*ends, 500), 0.15]
        sets = getattr(step, f"{variable.label}_sets")
        for term, corners in zip(variable.terms.values(), sets, strict=True):
            assert np.interp(values, variable.universe, term.mf) == approx(trapmf(values, corners))
    plt.close("all")
    outcomes = {tuple(r.label.split(", ")): r.consequent[0].term.label for r in system.rules}
    assert len(outcomes) == 27
    assert {rule for rule, outcome in outcomes.items() if outcome == "accept"} == set(step.rules)


def test_a_signal_that_is_not_sharpened_is_not_whitened(truth, monkeypatch):
    monkeypatch.delattr(Whitener, "whitened")
    assert FuzzyDecomposer(sharpen=False).decompose(truth.recording).n_units
    monkeypatch.delattr(Whitener, "fs")
    assert FuzzyDecomposer(sharpen=False, window_ms=2).decompose(truth.recording).n_units


def test_the_threshold_falls_by_tenths_until_enough_spikes_pass():
    assert falling_threshold(np.array([100, 85, 75, 10]), 3, 0.9) == approx(72.9)


def test_the_reference_is_the_mode_and_not_the_mean():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0.1, 0.005, 60), rng.uniform(0.15, 0.3, 40)]
    assert most_likely(values) == approx(0.1, rel=0.04)


def test_a_missed_firing_or_a_pause_does_not_end_a_train_and_an_intruder_stays_out():
    times = np.array([0.1, 0.2, 0.3, 0.33, 0.4, 0.6, 0.7, 3.0, 3.1, 3.2, 3.3])
    ones = np.ones(len(times))
    chain = best_chain(Spikes(times, 0 * ones, ones, ones), 0.1, FuzzyDecomposer()._system())[0]
    assert times[chain].tolist() == [time for time in times if time != 0.33]


def test_rules_decide_and_segments_limit_the_search(truth):
    assert (
        FuzzyDecomposer(rules=[("great", "weak", "great")]).decompose(truth.recording).n_units == 0
    )
    found = FuzzyDecomposer().decompose(Segments(truth.recording, [1.0], [0.0], [2.0]))
    assert 1.8 < max(map(max, found.firings)) < 2.001


def test_surface_signals():
    recording, truth = make_recording(
        electrode="surface", fs=10_000, duration_s=3, n_units=3, random_state=0
    )
    found = FuzzyDecomposer().decompose(recording)
    assert compare_decompositions(truth, found)["recall"].mean() > 0.85


# The paper's Table 1. Rows are ΔA and C; columns are little, moderate and great ΔIPI.
TABLE_1 = """
    G IC  R R R
    G MC  R R R
    G SC  A R R
    M IC  R R R
    M MC  A A R
    M SC  A A R
    I IC  A R R
    I MC  A A R
    I SC  A A R
"""


@pytest.mark.parametrize("row", TABLE_1.strip().splitlines())
def test_every_cell_of_the_papers_table(row):
    crisp = ((0, 0, 0.3, 0.3), (0.35, 0.35, 0.6, 0.6), (0.65, 0.65, 1, 1))
    step = FuzzyDecomposer(amplitude_sets=crisp, correlation_sets=crisp, interval_sets=crisp)
    values = {"I": 0.1, "M": 0.5, "G": 0.9, "IC": 0.1, "MC": 0.5, "SC": 0.9}
    amplitude, correlation, *verdicts = row.split()
    sdb, sdr = step.infer(values[amplitude], values[correlation], [0.1, 0.5, 0.9])
    assert [*zip(sdb, sdr, strict=True)] == [(1, 0) if v == "A" else (0, 1) for v in verdicts]


@pytest.mark.parametrize("step", [FuzzyDecomposer(), FuzzyDecomposer.as_published()])
def test_rhythm_size_and_shape_can_each_reject_a_spike(step):
    sdb, sdr = step.infer([0.1, 0.1, 0.6, 0.1], [0.96, 0.96, 0.95, 0.6], [0.25, 0.5, 0.25, 0.25])
    assert (sdb > sdr).tolist() == [True, False, False, False]


@pytest.mark.parametrize("choose", [best_chain, partial(one_by_one, first=2)])
def test_a_spike_midway_stays_out_and_scores_are_those_of_the_rules(choose):
    times = np.array([0.1, 0.2, 0.31, 0.36, 0.41, 0.52, 0.7])
    rng, step = np.random.default_rng(0), FuzzyDecomposer()
    spikes = Spikes(times, rng.uniform(0, 0.08, 7), rng.uniform(0.93, 1, 7), np.ones(7))
    chain, sdb, sdr = choose(spikes, 0.1, step._system())
    assert chain.tolist() == [0, 1, 2, 4, 5, 6]
    expected = step.infer(spikes.amplitude[4:], spikes.correlation[4:], [0, 0.1, 0.2])
    np.testing.assert_allclose([sdb[3:], sdr[3:]], expected, atol=1e-9)


def test_of_two_acceptable_spikes_the_search_takes_that_with_the_better_scores():
    times, ones = np.array([0.1, 0.2, 0.297, 0.303, 0.4]), np.ones(5)
    for better, amplitudes in [(2, [0, 0, 0.1, 0.3, 0]), (3, [0, 0, 0.3, 0.1, 0])]:
        spikes = Spikes(times, np.array(amplitudes), 0.9 * ones, ones)
        assert best_chain(spikes, 0.1, FuzzyDecomposer()._system())[0].tolist() == [0, 1, better, 4]


@pytest.mark.parametrize("build", [FuzzyDecomposer, FuzzyDecomposer.as_published])
def test_with_every_rule_accepting_a_real_decomposition_is_much_worse(data, build):
    path = data / "decomposition" / "R00108"
    recording, reference = read_recording(path), read_annotations(path.with_suffix(".eaf"))
    table_1, anything = (
        compare_decompositions(reference, step.decompose(recording))["accuracy"].mean()
        for step in (build(), build(rules=list(product(DEVIATIONS, STRENGTHS, DEVIATIONS))))
    )
    assert table_1 - anything > 0.1

from functools import reduce
from itertools import product
from operator import or_

import numpy as np
import pytest
from skfuzzy import control, trapmf

from skmuap import Segments
from skmuap.datasets import make_recording
from skmuap.decomposition import FuzzyDecomposer
from skmuap.decomposition._fuzzy._chain import Spikes, best_chain
from skmuap.decomposition._fuzzy._inference import DEVIATIONS, STRENGTHS
from skmuap.decomposition._fuzzy._iteration import falling_threshold
from skmuap.decomposition._fuzzy._references import most_likely
from skmuap.metrics import compare_decompositions


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_inference_agrees_with_scikit_fuzzys_control_system():
    decomposer, universe = FuzzyDecomposer(), np.arange(101) / 100
    names = {"amplitude": DEVIATIONS, "correlation": STRENGTHS, "interval": DEVIATIONS}
    inputs = [control.Antecedent(universe, name) for name in names]
    for variable in inputs:
        sets = getattr(decomposer, f"{variable.label}_sets")
        for name, corners in zip(names[variable.label], sets, strict=True):
            variable[name] = trapmf(universe, corners)
    verdict = control.Consequent(universe, "verdict")
    verdict.automf(names=["reject", "accept"])
    terms = {"accept": [], "reject": []}
    for rule in product(*names.values()):
        a, c, i = (variable[name] for variable, name in zip(inputs, rule, strict=True))
        terms["accept" if rule in decomposer.rules else "reject"].append(a & c & i)
    assert (len(terms["accept"]), len(terms["reject"])) == (10, 17)
    rules = [control.Rule(reduce(or_, parts), verdict[name]) for name, parts in terms.items()]
    simulation = control.ControlSystemSimulation(control.ControlSystem(rules))

    points = np.random.default_rng(0).uniform([0, 0.4, 0], [0.7, 1, 0.7], (60, 3))
    for point, sdb, sdr in zip(points, *decomposer.infer(*points.T), strict=True):
        simulation.inputs(dict(zip(names, point, strict=True)))
        simulation.compute()
        expected = [verdict[name].membership_value[simulation] for name in terms]
        assert [sdb, sdr] == pytest.approx(expected, abs=1e-9)


def test_the_threshold_falls_by_tenths_until_enough_spikes_pass():
    assert falling_threshold(np.array([100, 85, 75, 10]), 3, 0.9) == pytest.approx(72.9)


def test_the_reference_is_the_mode_and_not_the_mean():
    rng = np.random.default_rng(0)
    values = np.r_[rng.normal(0.1, 0.005, 60), rng.uniform(0.15, 0.3, 40)]
    assert most_likely(values) == pytest.approx(0.1, rel=0.04)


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
    assert (
        compare_decompositions(truth, FuzzyDecomposer().decompose(recording))["recall"].mean()
        > 0.65
    )

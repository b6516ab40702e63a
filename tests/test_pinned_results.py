"""Steps, pipelines and saved models must give the numbers that versions 0.2 to 0.4 gave.

With other instruction sets (SSE2, AVX, AVX2, AVX-512), BLAS kernels and library versions, these
numbers differed by at most 4e-5. The exception was one crowded signal, in which rounding tipped one
decision of the fuzzy decomposer. So after a decomposer, one recording may differ more. There are
two of each kind, so a change that touches only one kind still fails.
"""

import json
import pkgutil
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
import scipy
from numpy.lib import NumpyVersion
from numpy.testing import assert_allclose
from released import pins, pins_of_0_3, pins_of_0_4

from skmuap import config_context
from skmuap.decomposition._cluster import _view
from skmuap.decomposition._fuzzy import _following
from skmuap.decomposition._template import _sorting, _trains
from skmuap.familiarity import _experience, _profile, adapt_to_controls
from skmuap.feature_extraction import _measures, _waveform
from skmuap.feature_extraction._interference import _octaves, _spikes
from skmuap.metrics import compare_decompositions
from skmuap.model_selection import fit_by_subject, predict_subjects
from skmuap.preprocessing import _levelling, _rest, _scaler

RELEASED = Path(__file__).with_name("released")
FOLDERS = {f"0.{number}": RELEASED / f"format_{number}" for number in (2, 3, 4)}
PINNED = {name: json.loads((own / "expected.json").read_text()) for name, own in FOLDERS.items()}
EXPECTED, EXPECTED_3, EXPECTED_4 = PINNED.values()
MODELS = [(name, version) for version, own in PINNED.items() for name in own["models"]]
if NumpyVersion(scipy.__version__) >= "1.18.0":  # under which the releases themselves differ
    again = (FOLDERS["0.3"] / "fuzzy_under_scipy_1_18.json").read_text()
    EXPECTED["decomposers"]["fuzzy"] = json.loads(again)
# Constants of a release that have since been renamed or removed, each with the results unchanged.
GONE = {"0.3": {"skmuap.familiarity._judging._CANNOT_JUDGE"}, "0.4": set()}
pytestmark = pytest.mark.filterwarnings(
    "ignore::skmuap.exceptions.RecordingWarning", "error::skmuap.exceptions.MethodVersionWarning"
)


def is_close(found, pinned, atol=1e-6):
    found, pinned = np.asarray(found, float), np.asarray(pinned, float)
    return found.shape == pinned.shape and np.allclose(found, pinned, 2e-4, atol, equal_nan=True)


def assert_all_but_one(agree):
    assert sum(agree) >= len(agree) - 1, f"rows {np.flatnonzero(np.logical_not(agree))} have moved"


def assert_same_features(found, pinned):
    assert list(found) == list(pinned)
    found, pinned = (np.transpose(list(table.values())) for table in (found, pinned))
    assert_all_but_one(list(map(is_close, found, pinned)))
    assert np.isclose(found, pinned, rtol=0.25, equal_nan=True).mean(axis=1).min() >= 0.75


def assert_same_columns(found, pinned, rtol):
    assert list(found) == list(pinned)
    for column in pinned:
        assert_allclose(found[column], pinned[column], rtol=rtol, atol=1e-9, err_msg=column)


def assert_same_answers(model, name, version, atol):
    found, pinned = pins.of_model(model), PINNED[version]["models"][name]
    pairs = zip(found["probabilities"], pinned["probabilities"], strict=True)
    assert_all_but_one([is_close(*pair, atol) for pair in pairs])
    assert_allclose(found["probabilities"], pinned["probabilities"], atol=0.25)  # one vote of five
    assert found["familiar"] == pinned["familiar"]
    if "features" in pinned:
        assert_same_features(found["features"], pinned["features"])


def test_the_simulator_filter_and_segmenters():
    for name, rows in pins.of_signal_steps().items():
        for found, pinned in zip(rows, EXPECTED["signal steps"][name], strict=True):
            assert_allclose(found, pinned, rtol=1e-6, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", pins.EXTRACTORS)
def test_an_extractor(name):
    assert_same_columns(pins.of_extractor(name), EXPECTED["extractors"][name], rtol=1e-6)


def as_released(name):
    """The decomposer's results, without its correction on recordings with unusable stretches."""
    rows = pins.of_decomposer(name)
    if getattr(pins.DECOMPOSERS[name], "excuse_hidden", False):
        marked = {row: x for row, x in enumerate(pins.filtered()) if len(x.unusable)}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(pins, "filtered", lambda: list(marked.values()))
            patch.setattr(pins.DECOMPOSERS[name], "excuse_hidden", False)
            for row, uncorrected in zip(marked, pins.of_decomposer(name), strict=True):
                rows[row] = uncorrected
    return rows


@pytest.mark.parametrize("name", pins.DECOMPOSERS)
def test_a_decomposer(name):
    agree = []
    for found, pinned in zip(as_released(name), EXPECTED["decomposers"][name], strict=True):
        accuracy = compare_decompositions(pinned["firings"], found["firings"])["accuracy"]
        # With AVX-512 on some AMD processors, version 0.2 itself gets 0.61 on the crowded signal.
        assert not len(accuracy) or accuracy.mean() > (0.5 if name == "fuzzy" else 0.7)
        times = [np.concatenate([[], *each["firings"]]) for each in (found, pinned)]
        agree.append(
            len(times[0]) == len(times[1])
            and np.allclose(*times, rtol=0, atol=1e-6)
            and all(is_close(found[key], pinned[key]) for key in ("quality", "sizes", "scores"))
        )
    assert_all_but_one(agree)


@pytest.mark.shares_cache
@pytest.mark.parametrize(
    ("name", "version"), [x for x in MODELS if x[0] in pins_of_0_4.pipelines()]
)
def test_a_pipeline_that_is_pinned_to_its_version(name, version):
    builder = pins_of_0_4 if version == "0.4" else pins
    cohort, model = pins.training(), builder.pipelines(version=version)[name]
    if version == "0.2":
        model.fit(cohort.data, cohort.target)
    else:
        model = fit_by_subject(model, cohort.data, cohort.target, cohort.groups)
    # The logistic regression stops within a tolerance, which scikit-learn's versions meet apart.
    assert_same_answers(model, name, version, atol=2e-3)
    if name == "portable":
        adapted = adapt_to_controls(model, pins.controls())
        assert_same_answers(adapted, "adapted", version, atol=2e-3)


@pytest.mark.shares_cache
@pytest.mark.parametrize(("name", "version"), MODELS)
def test_a_saved_model(name, version, require_scikit_learn):
    require_scikit_learn(PINNED[version]["scikit-learn"])
    model = joblib.load(FOLDERS[version] / f"{name}.joblib")
    assert_same_answers(model, name, version, atol=1e-6)
    if version != "0.2":
        answers = json.loads(json.dumps(pins_of_0_3.of_answers(model)))
        assert answers == PINNED[version]["answers"][name]
    elif name == "calibrated":
        X = pins.patients()
        sets = predict_subjects(model, X, range(len(X)), error_rate=0.2)["possible"]
        assert list(map(list, sets)) == EXPECTED["possible"]


@pytest.mark.parametrize("version", PINNED)
@pytest.mark.parametrize("name", EXPECTED["real"])
def test_the_features_of_real_recordings(name, version, data):
    found = pins.of_features(pins.pipelines(version=version)[name], pins.real_recordings(data))
    assert_same_features(found, PINNED[version]["real"][name])


@pytest.mark.parametrize("version", PINNED)
def test_the_parameters_of_a_version(version):
    builder = pins_of_0_4 if version == "0.4" else pins
    by_name = (EXPECTED_3["parameters"] | {"0.4": EXPECTED_4["parameters"]})[version]
    for name, pipeline in builder.pipelines(version=version).items():
        found = pins_of_0_3.of_parameters(pipeline)
        assert {key: found.get(key) for key in by_name[name]} == by_name[name], name


@pytest.mark.parametrize("version", ["0.3", "0.4"])
def test_a_pickle_finds_each_public_class_and_function_where_a_release_had_it(version):
    for public, private in PINNED[version]["places"].items():
        assert pkgutil.resolve_name(private) is pkgutil.resolve_name(public)


def test_the_filter_of_0_4():
    for found, pinned in zip(pins_of_0_4.of_filter(), EXPECTED_4["filter"], strict=True):
        assert_allclose(found, pinned, rtol=2e-4, atol=1e-3)  # pulses are in single precision


@pytest.mark.parametrize("name", pins_of_0_4.DECOMPOSERS)
def test_a_decomposer_of_0_4(name):
    agree = []
    for pair in zip(pins_of_0_4.of_decomposer(name), EXPECTED_4["decomposers"][name], strict=True):
        found, pinned = (np.concatenate([[], *trains]) for trains in pair)
        agree.append(len(found) == len(pinned) and np.allclose(found, pinned, rtol=0, atol=1e-6))
    assert_all_but_one(agree)


def test_the_features_of_units():
    assert_same_columns(pins_of_0_4.of_unit_features(), EXPECTED_4["unit features"], rtol=2e-4)


def test_rest():
    for found, pinned in zip(pins_of_0_3.of_rest(), EXPECTED_3["rest"], strict=True):
        assert_allclose(found, pinned)


def test_the_features_of_0_3():
    found = pins_of_0_3.of_features(pins.pipelines(version="0.3")["diagnosis"])
    assert_same_columns(found, EXPECTED_3["features"], rtol=2e-4)  # some use single precision


def test_familiarity():
    assert pins_of_0_3.of_familiarity() == EXPECTED_3["familiarity"]


@pytest.mark.parametrize("version", GONE)
def test_the_constants_of_a_release(version):
    """Some decide only on rare signals, so that no pinned result would show a change."""
    found, moved = pins_of_0_3.constants(pins_of_0_4.METHODS), []
    for path, pinned in PINNED[version]["constants"].items():
        name = path.rpartition(".")[2]
        endings = f".{name}", f".{name.lstrip('_')}"  # if it has moved, it may now be shared
        places = [path] if path in found else [each for each in found if each.endswith(endings)]
        if not any(found[each] == pytest.approx(pinned, rel=1e-5, abs=0) for each in places):
            moved.append(path)
    assert set(moved) == GONE[version]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "module", "constant"),
    [
        (partial(test_a_decomposer, "template, quick"), _sorting, "_COST_SHARE"),
        (partial(test_a_decomposer, "cluster"), _view, "_CUT_OFF_SHARE"),
        (partial(test_a_decomposer, "fuzzy"), _following, "_LEAST_AMPLITUDE"),
        (partial(test_an_extractor, "Interference"), _spikes, "_LEAST_SHARE"),
        (partial(test_an_extractor, "Morphology"), _waveform, "_SINE_STRETCH"),
        (partial(test_an_extractor, "Morphology"), _measures, "_SPIKE_MS"),
        (
            partial(test_a_pipeline_that_is_pinned_to_its_version, "diagnosis", "0.3"),
            _scaler,
            "_LIMIT",
        ),
        (test_rest, _rest, "_LEAST_SPIKE_UV"),
        (test_the_features_of_0_3, _octaves, "_FLOOR_UV"),
        (test_familiarity, _experience, "_RATE_TOLERANCE"),
        (partial(test_the_constants_of_a_release, "0.3"), _profile, "_WIDE_ENOUGH_HZ"),
        (test_the_filter_of_0_4, _levelling, "_SMOOTHING_S"),
    ],
)
def test_a_change_of_two_percent_is_noticed(test, module, constant, monkeypatch):
    monkeypatch.setattr(module, constant, 1.02 * getattr(module, constant))
    with config_context(cache=False), pytest.raises(AssertionError):
        test()


def test_a_change_that_touches_only_long_recordings_is_noticed(monkeypatch):
    monkeypatch.setattr(_trains, "_LONGEST_EPOCH_S", 20)
    with config_context(cache=False), pytest.raises(AssertionError):
        test_a_decomposer("template, quick")

"""What version 0.3 added to the pins. It runs on that release and on all later ones.

A threshold shows in a result only where a signal lies close to it. So these signals rise slowly
through the thresholds, or come in ladders of small steps.
"""

import pkgutil
import re
from functools import cache
from importlib import import_module
from numbers import Real

import numpy as np

import skmuap
from skmuap import Recording
from skmuap.datasets import make_recording
from skmuap.familiarity import CheckedFeatures, check_familiarity
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import predict_subjects
from skmuap.preprocessing import EMGFilter

from . import pins

FS = 10_000
# The parts of skmuap whose constants make a pipeline's numbers, and its scores.
METHODS = (
    "_containers._segments", "_containers._templates", "_diagnosis", "_parameters._defaults",
    "_signal", "augmentation", "decomposition", "familiarity", "feature_extraction", "metrics",
    "model_selection._benchmark._protocol", "model_selection._confounds", "model_selection._scores",
    "model_selection._splits", "neighbors", "neural_network", "pipeline", "preprocessing",
    "segmentation", "unit_selection",
)  # fmt: skip


def _swelling(spike_uv, noise_uv, is_coloured=False):
    """About 14 spikes a second, which grow from half this size to twice it in 20 s."""
    rng = np.random.RandomState(0)
    noise = rng.normal(size=20 * FS)
    noise = np.convolve(noise, np.hanning(21), "same") if is_coloured else noise
    places = 700 * np.arange(1, 285) + rng.randint(-100, 100, 284)
    sizes = np.bincount(places, spike_uv / 2 * 4 ** (places / len(noise)), len(noise))
    ms = np.arange(-50, 51) / 10
    spikes = np.convolve(sizes, ms * np.exp((1 - ms**2) / 2), "same")
    return Recording(spikes + noise_uv * noise / noise.std(), FS)


def _interrupted(seed):
    """Contractions and pauses of 0.1 to 2.5 s."""
    rng = np.random.RandomState(seed)
    signal = make_recording(duration_s=12, fs=FS, n_units=4, random_state=seed)[0].signal
    ends = np.cumsum(0.1 * 25 ** rng.random_sample(60)) * FS
    is_on = np.searchsorted(ends, np.arange(len(signal))) % 2
    return Recording(is_on * signal + rng.normal(0, 3, len(signal)), FS)


@cache
def resting():
    swelling = [_swelling(20, 0.2), _swelling(30, 10), _swelling(70, 36), _swelling(20, 8, True)]
    return [*swelling, *map(_interrupted, range(4))]


def of_rest():
    return [x.rest for x in EMGFilter(mark_rest=True).transform(resting())]


def of_features(pipeline):
    """The diagnosis pipeline's, from the true units, so that no decomposer has a say."""
    truths = [*pins.truths().values()]
    filtered = pipeline["filter"].transform([truth.recording for truth in truths])
    units = [
        truth.with_templates(x, window_ms=25) for truth, x in zip(truths, filtered, strict=True)
    ]
    found = {}
    for name, step in pipeline["features"].transformer_list:
        rows = units + list(pipeline["filter"].transform(resting())) * (name == "interference")
        found |= zip(f"{name} " + step.get_feature_names_out(), step.transform(rows).T, strict=True)
    return found


def of_familiarity():
    """The words of each verdict. Their numbers are left out, since rounding may tip a digit."""
    cohort = pins.training()
    turns = [("turns", InterferenceFeatures(families=["turns"]))]
    step = CheckedFeatures(turns, profile="muscle")
    step.fit(cohort.data, cohort.target, groups=cohort.groups)
    x, noise = cohort.data[0], np.random.RandomState(0).normal(size=cohort.data[0].n_samples)
    steps = 1.015 ** np.arange(250)
    ladders = {
        "louder": [x.with_signal(gain * x.signal) for gain in steps],
        "softer": [x.with_signal(x.signal / gain) for gain in steps[:150]],
        "noisier": [x.with_signal(x.signal + 10 * size * noise) for size in steps],
        "duller": [x.with_signal(x.filtered(None, 1500 / factor)) for factor in steps[:120]],
        "faster": [Recording(x.signal, factor * x.fs) for factor in steps[:30]],
        "shorter": [x.crop(0, 0.6 / factor) for factor in steps[:90]],
    }
    found = {}
    for name, ladder in ladders.items():
        reasons = check_familiarity(step, ladder)["reason"].str.replace(r"[\d.]+", "#", regex=True)
        found[name] = [
            [int(rung), text] for rung, text in reasons[reasons.shift() != reasons].items()
        ]
    return found


def of_parameters(pipeline):
    """The classes of all parts, and the parameters of skmuap's and of the classifiers."""
    parameters = pipeline.get_params()
    found = {}
    for name, value in parameters.items():
        owner, _, own_name = name.rpartition("__")
        is_ours = type(parameters.get(owner)).__module__.startswith("skmuap")
        is_linear = hasattr(parameters.get(owner), "C")
        if hasattr(value, "fit"):
            found[name] = type(value).__name__
        elif own_name in ("C", "class_weight", "max_iter", "n_neighbors", "strategy") or (
            is_ours and not is_linear and own_name != "transformer_list"
        ):
            found[name] = repr(value)
    return found


def of_answers(model):
    table = predict_subjects(model, pins.patients(), range(len(pins.patients())))
    return table[table.columns.intersection(["prediction", "familiar", "possible"])].to_dict("list")


def constants(methods=METHODS):
    """Each module's constants that are numbers, or collections of them."""
    found = {}
    for module in pkgutil.walk_packages(skmuap.__path__, "skmuap."):
        if module.name.removeprefix("skmuap.").startswith(methods):
            for name, value in vars(import_module(module.name)).items():
                if re.fullmatch(r"_?[A-Z][A-Z_0-9]+", name) and (numbers := _numbers_in(value)):
                    found[f"{module.name}.{name}"] = numbers
    return found


def places():
    """For each public class and function, the private name under which a pickle looks for it."""
    names = [f"skmuap.{each.name}" for each in pkgutil.iter_modules(skmuap.__path__)]
    modules = [import_module(name) for name in ["skmuap", *names] if "._" not in name]
    return {
        f"{module.__name__}:{name}": f"{value.__module__}:{value.__qualname__}"
        for module in modules
        for name in getattr(module, "__all__", ())
        if callable(value := getattr(module, name))
    }


def _numbers_in(value):
    if isinstance(value, np.ndarray):  # a table is known by two sums
        finite = np.abs(value[np.isfinite(value)], dtype=float)
        return [float(finite.sum()), float(finite @ np.arange(len(finite)))]
    if isinstance(value, dict | tuple | list):
        parts = value.items() if isinstance(value, dict) else value
        return [number for part in parts for number in _numbers_in(part)]
    return [float(value)] if isinstance(value, Real) else []

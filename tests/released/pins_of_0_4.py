"""What version 0.4 added to the pins. It runs on that release and on all later ones."""

from functools import cache

import numpy as np

from skmuap.decomposition import TemplateDecomposer
from skmuap.motor_units import UnitFeatures
from skmuap.pipeline import make_motor_unit_pipeline
from skmuap.preprocessing import EMGFilter

from . import pins, pins_of_0_3

METHODS = (*pins_of_0_3.METHODS, "_pooling", "motor_units")
FILTER = EMGFilter(mark_rest=True, mark_damage=True, remove_pulses=True, level_amplitude=True)
DECOMPOSERS = {
    "any rhythm": TemplateDecomposer(effort="quick", rhythm="any", min_amplitude_uv=25),
    "exhaustive": TemplateDecomposer(effort="exhaustive"),
}


def pipelines(**version):
    return pins.pipelines(**version) | {"units": make_motor_unit_pipeline(**version)}


@cache
def disturbed():
    """One signal with pulses, a tone, a swaying amplitude, and each local kind of damage."""
    x = pins.truths()["normal"].recording
    times = np.arange(x.n_samples) / x.fs
    damaged = x.signal.copy()
    damaged[5000:5300], damaged[[9000, 14_000]] = 0, 900
    damaged[20_000:20_200] = damaged[19_800:20_000]
    signals = [
        x.signal + 150 * np.exp(-(((times * 37 % 1 - 0.5) / 0.01) ** 2)),
        x.signal + 30 * np.sin(2 * np.pi * 777 * times),
        x.signal * 1.6 ** np.sin(2 * np.pi * 0.5 * times),
        damaged,
    ]
    return [x.with_signal(signal) for signal in signals]


def of_filter():
    return pins.of_signals(FILTER.transform(disturbed()))


def of_decomposer(name):
    rows = FILTER.transform(disturbed()) if name == "exhaustive" else pins.filtered()
    return [[train.round(7) for train in own.firings] for own in DECOMPOSERS[name].transform(rows)]


def of_unit_features():
    """From the true units, so that no decomposer has a say."""
    step = UnitFeatures(("shape", "firing", "bands"))
    rows = np.vstack([step.transform_one(truth) for truth in pins.truths().values()])
    return dict(zip(step.get_feature_names_out(), rows.T, strict=True))

"""What is pinned, and how it is measured: once by a release, and again by the tests.

It uses only public names of version 0.2, so that it runs on that release and on all later ones.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from skmuap import feature_extraction, segmentation
from skmuap.augmentation import StrongerContraction
from skmuap.datasets import make_cohort, make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.familiarity import check_familiarity
from skmuap.io import read_recording
from skmuap.pipeline import (
    make_diagnosis_pipeline,
    make_dominant_muap_pipeline,
    make_portable_pipeline,
)
from skmuap.preprocessing import EMGFilter
from skmuap.unit_selection import NearUnitSelector

SIMULATIONS = {
    "normal": {"n_units": 4},
    "myopathy": {"label": "MYO"},
    "als": {"label": "ALS", "fs": 23_437.5},
    "crowded": {"force": 0.25, "fs": 20_000},
    "noisy": {"noise_uv": 25, "n_units": 5},
    "drifting": {"needle_drift_mm": 0.3, "duration_s": 6, "n_units": 4},
    "long": {"duration_s": 16, "fs": 8000, "n_units": 3},
    "surface": {"electrode": "surface", "fs": 4000, "n_units": 3},
}
DECOMPOSERS = {
    "template": TemplateDecomposer(),
    "template, quick": TemplateDecomposer(effort="quick", min_quality=0),
    "template, thorough": TemplateDecomposer(effort="thorough"),
    "cluster": ClusterDecomposer(),
    "cluster, published": ClusterDecomposer.as_published(),
    "fuzzy": FuzzyDecomposer(),
    "fuzzy, published": FuzzyDecomposer.as_published(),
}
SEGMENTERS = ["ExtractionPoint", "MultiscalePeak", "Peak", "Wavelet"]
EXTRACTORS = ["DominantDWT", "DominantSpectral", "DominantTemporal"]
EXTRACTORS += ["Firing", "Interference", "Morphology", "Peak"]
REAL = {
    "n2001/N2001C01BB51": {},
    "n2001/N2001M02BB03": {},
    "n2001/N2001A01BB02": {},
    "mendeley/02*/Healthy/*": {"fs": 32768, "unit": "uV"},
    "mendeley/02*/Myopathy/*": {"fs": 32768, "unit": "uV"},
    "physionet/emg_neuropathy": {},
}


def pipelines(**version):
    return {
        "diagnosis": make_diagnosis_pipeline(**version),
        "portable": make_portable_pipeline(**version),
        "dwt": make_dominant_muap_pipeline(**version),
        "direct": make_dominant_muap_pipeline("direct", **version),
        "temporal": make_dominant_muap_pipeline("temporal", **version),
        "published": make_dominant_muap_pipeline(as_published=True, **version),
    }


@cache
def truths():
    """The true units of two signals of each kind. One noisy one also has hum and a flat stretch."""
    found = {}
    for seed, (name, options) in enumerate(SIMULATIONS.items()):
        options = {"duration_s": 3, "fs": 10_000, "random_state": seed} | options
        found[name] = make_recording(**options)[1]
    for seed, (name, options) in enumerate(SIMULATIONS.items(), start=100):
        options = {"duration_s": 2, "fs": 10_000, "random_state": seed} | options
        found[f"{name} again"] = make_recording(**options)[1]
    noisy = found["noisy"].recording
    signal = noisy.signal + 80 * np.sin(2 * np.pi * 50 * np.arange(noisy.n_samples) / noisy.fs)
    signal[12_000:14_000] = 0
    found["noisy"] = found["noisy"].with_templates(noisy.with_signal(signal), window_ms=25)
    return found


@cache
def training():
    return make_cohort(4, 2, duration_s=2, fs=10_000, random_state=0)


@cache
def controls():
    cohort = make_cohort(3, 1, labels=["NOR"], duration_s=2, fs=10_000, random_state=2)
    return [x.with_signal(3 * x.signal) for x in cohort.data]


@cache
def patients():
    """Ordinary ones, then some that reach each of the portable pipeline's three models."""
    ordinary = list(make_cohort(2, 1, duration_s=2, fs=10_000, random_state=1).data)
    crowded = StrongerContraction(6).transform(ordinary[::2])
    loud = [x.with_signal(20 * x.signal) for x in ordinary[1::2]]
    return [*ordinary, *crowded, *loud, truths()["crowded"].recording, truths()["noisy"].recording]


def real_recordings(data):
    return [
        read_recording(min(data.glob(name)) if "*" in name else data / name, **options)
        for name, options in REAL.items()
    ]


def filtered():
    return EMGFilter().transform([truth.recording for truth in truths().values()])


def of_signals(rows):
    return [[x.n_samples, x.signal.std(), *x.signal[::2003], *x.unusable.ravel()] for x in rows]


def of_signal_steps():
    rows = filtered()
    found = {
        "simulator": of_signals(truth.recording for truth in truths().values()),
        "filter": of_signals(rows),
        "stronger": of_signals(StrongerContraction().transform(rows)),
        "near units": [u.templates.std(1) for u in NearUnitSelector().transform(_true_units())],
    }
    for name in SEGMENTERS:
        segments = getattr(segmentation, f"{name}Segmenter")().transform(rows)
        found[name] = [
            [len(s.times), *s.times[::9], *s.starts[::9], *s.ends[::9]] for s in segments
        ]
    return found


def of_extractor(name):
    """From the true units, so that no decomposer has a say."""
    step = getattr(feature_extraction, f"{name}Features")()
    return dict(zip(step.get_feature_names_out(), step.transform(_true_units()).T, strict=True))


def of_decomposer(name):
    return [
        {
            "firings": [train.round(7) for train in units.firings],
            "quality": units.quality,
            "sizes": np.ptp(units.templates, axis=1),
            "scores": [own.mean() for each in units.firing_scores.values() for own in each],
        }
        for units in DECOMPOSERS[name].transform(filtered())
    ]


def of_features(pipeline, X):
    head = pipeline[: list(pipeline.named_steps).index("features") + 1]
    return dict(zip(head.get_feature_names_out(), head.transform(X).T, strict=True))


def of_model(model):
    found = {
        "probabilities": model.predict_proba(patients()),
        "familiar": check_familiarity(model, patients())["familiar"].tolist(),
    }
    if "features" in model.named_steps:
        found["features"] = of_features(model, patients())
    return found


def _true_units():
    return list(truths().values())


def write_json(path, content):
    Path(path).write_text(json.dumps(content, default=_as_list, separators=(",", ":")) + "\n")


def _as_list(value):
    """Nine digits are more than any tolerance needs."""
    values = np.asarray(value)
    if values.dtype.kind == "f" and values.size:
        values = np.vectorize(lambda number: float(f"{number:.9g}"))(values)
    return values.tolist()

"""Signals on which decomposition is hard: each is a recording, its truth and its active units."""

import json

import numpy as np
from _common import DATA, r00108
from scipy.signal import butter, sosfiltfilt

from skmuap import Recording
from skmuap.io import read_annotations, read_recording
from skmuap.preprocessing import EMGFilter

MIXTURE_SAMPLES = 240_000


def simulations(folder):
    return [
        (
            read_recording(path),
            *(read_annotations(path.with_suffix(f".{kind}.csv")) for kind in ("truth", "active")),
        )
        for path in sorted(DATA.glob(f"{folder}/*_a.hea"))
    ]


def mixtures():
    cases = []
    for entry in json.loads((DATA / "hard" / "mixtures.json").read_text()):
        parts = [read_recording(next(DATA.glob(f"n2001/**/{n}.hea"))) for n in entry["records"]]
        total = Recording(sum(part.signal[:MIXTURE_SAMPLES] for part in parts), parts[0].fs)
        trains = [np.array(train) for train in entry["trains"]]
        cases.append((EMGFilter().transform([total])[0], trains, None))
    return cases


def drifts():
    """R00108, changing in size or in shape: one way, the other way, and to and fro."""
    recording, truth = r00108()
    signal, fs = recording.signal, recording.fs
    dull = 0.8 * sosfiltfilt(butter(1, 500, fs=fs, output="sos"), signal)
    rising = np.linspace(0, 1, len(signal))
    courses = {"rises": rising, "falls": 1 - rising, "swings": np.sin(np.pi * rising) ** 2}
    changed = {f"Gain {name}": signal * 0.5 * 4**course for name, course in courses.items()}
    for name, course in courses.items():
        changed[f"Dullness {name}"] = (1 - course) * signal + course * dull
    return {name: [(Recording(x, fs), truth, None)] for name, x in changed.items()}

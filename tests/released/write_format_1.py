"""Write what a user of the installed skmuap might save, from simulated data.

It was run once, on version 0.1: ``python write_format_1.py format_1``.
"""

import json
import sys
import tempfile
from pathlib import Path

import joblib
import numpy as np
import sklearn

from skmuap import Recording
from skmuap.datasets import load_folder, make_cohort, make_recording
from skmuap.decomposition import FuzzyDecomposer
from skmuap.io import write_annotations
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter

TRAINING = {"n_subjects": 6, "n_recordings": 2, "duration_s": 3, "fs": 10_000, "random_state": 0}
PATIENTS = {"n_subjects": 5, "n_recordings": 2, "duration_s": 3, "fs": 10_000, "random_state": 1}


def lazy_recording(signal):
    """A filtered lazy recording, whose file is named relative to the folder of the fixtures."""
    with tempfile.TemporaryDirectory() as folder:
        (subject := Path(folder, "NOR", "1")).mkdir(parents=True)
        np.save(subject / "samples.npy", signal)
        options = {"label_pattern": "NOR", "subject_pattern": "1", "fs": 4000, "unit": "uV"}
        raw = load_folder(folder, lazy=True, **options).data[0]
        filtered = EMGFilter().transform([raw])[0]
    raw._source.files = [Path("samples.npy")]
    return filtered


def write(folder):
    signal = make_recording(duration_s=2, fs=4000, n_units=2, random_state=0)[0].signal.astype(int)
    recording = Recording(signal, 4000, "bíceps", {"simulated": True}, unusable=[(0.5, 0.6)])
    segments = PeakSegmenter().transform(EMGFilter().transform([recording]))[0]
    units = FuzzyDecomposer().decompose(segments)
    cohort, patients = make_cohort(**TRAINING), make_cohort(**PATIENTS)
    pipelines = {"diagnosis": make_diagnosis_pipeline(), "dominant": make_dominant_muap_pipeline()}
    result = evaluate(pipelines["dominant"], cohort.data, cohort.target, cohort.groups, cv=3)
    saved = {name: model.fit(cohort.data, cohort.target) for name, model in pipelines.items()}
    saved |= {"recording": recording, "segments": segments, "decomposition": units}
    saved |= {"evaluation": result, "lazy_recording": lazy_recording(signal)}
    for name, value in saved.items():
        joblib.dump(value, folder / f"{name}.joblib", compress=9)
    np.save(folder / "samples.npy", signal.astype(np.int16))
    for ending in ("eaf", "ann", "csv"):
        write_annotations(folder / f"units.{ending}", units)
    expected = {
        "scikit-learn": sklearn.__version__,
        "patients": PATIENTS,
        "predictions": {
            name: pipelines[name].predict(patients.data).tolist() for name in pipelines
        },
        "filtered_std": segments.recording.signal.std(),
        "segment_times": segments.times.tolist(),
        "threshold": segments.threshold,
        "firings": [train.tolist() for train in units.firings],
        "template_sizes": np.ptp(units.templates, axis=1).tolist(),
        "quality": units.quality.tolist(),
        "sdb": [scores.tolist() for scores in units.firing_scores["sdb"]],
        "evaluation": {key: value for key, value in result.to_dict().items() if key != "versions"},
    }
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))

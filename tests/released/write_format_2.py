"""Write what a user of version 0.2 might save, and the numbers that it gave.

It was run once, on that release: ``python write_format_2.py format_2 DATA_FOLDER``.
"""

import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import sklearn

import skmuap
from skmuap.decomposition import FuzzyDecomposer
from skmuap.familiarity import adapt_to_controls
from skmuap.metrics import segmentation_score
from skmuap.model_selection import (
    calibrate,
    check_confounds,
    evaluate,
    permutation_test,
    predict_subjects,
)
from skmuap.segmentation import PeakSegmenter


def results(pins, pipeline):
    cohort, recording = pins.training(), pins.filtered()[4].crop(0.5, 2.5)
    study = pipeline, cohort.data, cohort.target, cohort.groups
    evaluation = evaluate(*study, cv=3, n_repeats=2, leakage=True)
    ages = pd.DataFrame({"age": np.random.default_rng(0).integers(20, 80, len(cohort.data))})
    segments = PeakSegmenter().transform([recording])[0]
    units = FuzzyDecomposer(min_quality=0).decompose(segments)
    return {
        "evaluation": evaluation,
        "permutations": permutation_test(*study, cv=3, n_permutations=9, progress=False),
        "confounds": check_confounds(evaluation, ages),
        "segmentation_score": segmentation_score(units, segments),
        "recording": recording,
        "segments": segments,
        "decomposition": units,
    }


def write(pins, folder, data):
    assert skmuap.__version__ == "0.2.0"
    cohort = pins.training()
    models = {k: each.fit(cohort.data, cohort.target) for k, each in pins.pipelines().items()}
    saved = results(pins, pins.pipelines()["diagnosis"])
    models["calibrated"] = calibrate(models["diagnosis"], saved["evaluation"])
    models["adapted"] = adapt_to_controls(models["portable"], pins.controls())
    for name, model in models.items():
        joblib.dump(model, folder / f"{name}.joblib", compress=9)
    containers = {name: saved.pop(name) for name in ("recording", "segments", "decomposition")}
    joblib.dump(containers, folder / "containers.joblib", compress=9)
    joblib.dump(saved, folder / "results.joblib", compress=9)

    subjects = range(len(pins.patients()))
    sets = predict_subjects(models["calibrated"], pins.patients(), subjects, error_rate=0.2)
    recording, segments, units = containers.values()
    real = pins.real_recordings(data)
    expected = {
        "scikit-learn": sklearn.__version__,
        "signal steps": pins.of_signal_steps(),
        "extractors": {name: pins.of_extractor(name) for name in pins.EXTRACTORS},
        "decomposers": {name: pins.of_decomposer(name) for name in pins.DECOMPOSERS},
        "models": {name: pins.of_model(model) for name, model in models.items()},
        "real": {name: pins.of_features(models[name], real) for name in ("diagnosis", "dwt")},
        "possible": sets["possible"].tolist(),
        "printed": {name: repr(result) for name, result in saved.items()},
        "evaluation": {k: v for k, v in saved["evaluation"].to_dict().items() if k != "versions"},
        "recording": pins.of_signals([recording])[0],
        "segment_times": segments.times,
        "firings": units.firings,
        "sdb": units.firing_scores["sdb"],
        "template_sizes": np.ptp(units.templates, axis=1),
    }
    pins.write_json(folder / "expected.json", expected)


if __name__ == "__main__":
    import pins

    write(pins, *map(Path, sys.argv[1:]))

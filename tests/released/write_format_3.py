"""Write what a user of version 0.3 might save, and the numbers that it gave.

It was run once, on that release, in ``tests``:
``python -m released.write_format_3 released/format_3 DATA_FOLDER``.
"""

import sys
import tempfile
from pathlib import Path

import joblib
import numpy as np
import sklearn
from public_cohorts import mendeley_file, write_files
from sklearn.dummy import DummyClassifier

import skmuap
from skmuap import Recording
from skmuap.datasets import make_cohort
from skmuap.familiarity import adapt_to_controls
from skmuap.model_selection import benchmark, calibrate, fit_by_subject
from skmuap.preprocessing import EMGFilter
from skmuap.viewer._workspace import Workspace

from . import pins, pins_of_0_3
from .write_format_2 import results


def simulated_benchmark():
    cohort, files = make_cohort(3, 1, duration_s=1, fs=32_768, random_state=1), {}
    for label, kind in [("NOR", "Hea"), ("MYO", "Myo"), ("ALS", "Neu")]:
        for number, x in enumerate(cohort.data[cohort.target == label], 1):
            files |= mendeley_file(number, number, "LB", kind, x.signal)
    with tempfile.TemporaryDirectory() as folder:
        return benchmark(DummyClassifier(), mendeley=write_files(Path(folder), files))


def corrections(folder):
    """Deletions that are saved in both formats, and then further edits, which stay a draft."""
    folder.mkdir()
    samples = np.load(Path(__file__).with_name("format_1") / "samples.npy")
    sheet = Workspace(Recording(samples, 4000, "biceps"), folder).sheet(0)

    def delete(unit, firing):
        now = sheet.now
        sheet.change(now, now.delete(now.identities[unit], now.units.firings[unit][firing]))

    delete(0, 3)
    delete(1, 5)
    sheet.save(sheet.now, ".units.csv")
    sheet.save(sheet.now, ".units.eaf")
    saved = sheet.now
    delete(0, 7)
    return {
        name: {
            "firings": version.units.firings,
            "deleted_s": version.deleted_s,
            "sizes": np.ptp(version.units.templates, axis=1),
            "quality": version.units.quality,
            "identities": version.identities,
            "title": version.title,
        }
        for name, version in [("saved", saved), ("draft", sheet.now)]
    }


def write(folder, data):
    assert skmuap.__version__ == "0.3.0"
    folder.mkdir()
    cohort = pins.training()
    study = cohort.data, cohort.target, cohort.groups
    models = {name: fit_by_subject(each, *study) for name, each in pins.pipelines().items()}
    saved = results(pins, pins.pipelines()["diagnosis"]) | {"benchmark": simulated_benchmark()}
    models["calibrated"] = calibrate(models["diagnosis"], saved["evaluation"])
    models["adapted"] = adapt_to_controls(models["portable"], pins.controls())
    for name, model in models.items():
        joblib.dump(model, folder / f"{name}.joblib", compress=9)
    containers = {name: saved.pop(name) for name in ("recording", "segments", "decomposition")}
    resting = pins_of_0_3.resting()[-1].crop(0, 3).resample(4000)
    containers["resting"] = EMGFilter(mark_rest=True).transform([resting])[0]
    joblib.dump(containers, folder / "containers.joblib", compress=9)
    joblib.dump(saved, folder / "results.joblib", compress=9)

    recording, segments, units, resting = containers.values()
    real = pins.real_recordings(data)
    expected = {
        "scikit-learn": sklearn.__version__,
        "constants": pins_of_0_3.constants(),
        "places": pins_of_0_3.places(),
        "parameters": {
            version: {
                name: pins_of_0_3.of_parameters(pipeline)
                for name, pipeline in pins.pipelines(version=version).items()
            }
            for version in ("0.2", "0.3")
        },
        "rest": pins_of_0_3.of_rest(),
        "features": pins_of_0_3.of_features(models["diagnosis"]),
        "familiarity": pins_of_0_3.of_familiarity(),
        "models": {name: pins.of_model(model) for name, model in models.items()},
        "answers": {name: pins_of_0_3.of_answers(model) for name, model in models.items()},
        "real": {name: pins.of_features(models[name], real) for name in ("diagnosis", "dwt")},
        "printed": {name: repr(result) for name, result in saved.items()},
        "evaluation": {k: v for k, v in saved["evaluation"].to_dict().items() if k != "versions"},
        "benchmark": saved["benchmark"].to_dict(),
        "recording": pins.of_signals([recording])[0],
        "resting": resting.rest,
        "segment_times": segments.times,
        "firings": units.firings,
        "sdb": units.firing_scores["sdb"],
        "template_sizes": np.ptp(units.templates, axis=1),
        "corrections": corrections(folder / "corrections"),
    }
    pins.write_json(folder / "expected.json", expected)


if __name__ == "__main__":
    write(*map(Path, sys.argv[1:]))

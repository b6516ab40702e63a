"""Write what a user of version 0.4 might save, and the numbers that it gave.

It was run once, on that release, in ``tests``:
``python -m released.write_format_4 released/format_4 DATA_FOLDER``.
"""

import sys
from pathlib import Path

import joblib
import numpy as np
import sklearn

import skmuap
from skmuap import Recording
from skmuap.familiarity import adapt_to_controls
from skmuap.model_selection import calibrate, fit_by_subject
from skmuap.viewer._workspace import Workspace

from . import pins, pins_of_0_3, pins_of_0_4
from .write_format_2 import results
from .write_format_3 import simulated_benchmark


def corrections(folder):
    """Deletions that are saved in both formats, and then further edits, which stay a draft."""
    folder.mkdir()
    samples = np.load(Path(__file__).with_name("format_1") / "samples.npy")
    sheet = Workspace(Recording(samples, 4000, "biceps"), folder).sheet(0)

    def delete(unit, firing):
        now = sheet.now
        sheet.change(
            now, now.delete(now.identities[unit], now.units.firings[unit][firing]), "a page"
        )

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
    assert skmuap.__version__ == "0.4.0"
    folder.mkdir()
    cohort, pipelines = pins.training(), pins_of_0_4.pipelines()
    study = cohort.data, cohort.target, cohort.groups
    models = {name: fit_by_subject(each, *study) for name, each in pipelines.items()}
    saved = results(pins, pins.pipelines()["diagnosis"]) | {"benchmark": simulated_benchmark()}
    models["calibrated"] = calibrate(models["diagnosis"], saved["evaluation"])
    models["adapted"] = adapt_to_controls(models["portable"], pins.controls())
    for name, model in models.items():
        joblib.dump(model, folder / f"{name}.joblib", compress=9)
    containers = {name: saved.pop(name) for name in ("recording", "segments", "decomposition")}
    joblib.dump(containers, folder / "containers.joblib", compress=9)
    joblib.dump(saved, folder / "results.joblib", compress=9)

    recording, segments, units = containers.values()
    constants = pins_of_0_3.constants(pins_of_0_4.METHODS)
    del constants["skmuap.pipeline._logistic._DEFAULTS"]  # these are scikit-learn's
    real = pins.real_recordings(data)
    expected = {
        "scikit-learn": sklearn.__version__,
        "constants": constants,
        "places": pins_of_0_3.places(),
        "parameters": {
            name: pins_of_0_3.of_parameters(each) for name, each in pins_of_0_4.pipelines().items()
        },
        "filter": pins_of_0_4.of_filter(),
        "decomposers": {name: pins_of_0_4.of_decomposer(name) for name in pins_of_0_4.DECOMPOSERS},
        "unit features": pins_of_0_4.of_unit_features(),
        "models": {name: pins.of_model(model) for name, model in models.items()},
        "answers": {name: pins_of_0_3.of_answers(model) for name, model in models.items()},
        "real": {name: pins.of_features(models[name], real) for name in ("diagnosis", "dwt")},
        "printed": {name: repr(result) for name, result in saved.items()},
        "evaluation": {k: v for k, v in saved["evaluation"].to_dict().items() if k != "versions"},
        "benchmark": saved["benchmark"].to_dict(),
        "recording": pins.of_signals([recording])[0],
        "segment_times": segments.times,
        "firings": units.firings,
        "sdb": units.firing_scores["sdb"],
        "template_sizes": np.ptp(units.templates, axis=1),
        "corrections": corrections(folder / "corrections"),
    }
    pins.write_json(folder / "expected.json", expected)


if __name__ == "__main__":
    write(*map(Path, sys.argv[1:]))

import csv
import pickle
import re
import shutil
import threading
from pathlib import Path

import joblib
import numpy as np
import pytest
import sklearn
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import FeatureUnion

from skmuap import config_context
from skmuap.cli import main
from skmuap.datasets._unlabelled import find_members
from skmuap.decomposition import TemplateDecomposer
from skmuap.familiarity import CheckedFeatures
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline

READ = ["--fs", "10000", "--unit", "uV"]
pytestmark = pytest.mark.shares_cache


@pytest.fixture
def folder(cohort, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for index, (x, label) in enumerate(zip(cohort.data, cohort.target, strict=True)):
        (subject := tmp_path / "data" / label / cohort.groups[index]).mkdir(
            parents=True, exist_ok=True
        )
        np.save(subject / f"{index}.npy", x.signal)
    for name, gain in [("<b>usual", 1), ("=loud", 40)]:
        (tmp_path / "new" / name).mkdir(parents=True)
        for index in (0, 1):
            np.save(tmp_path / "new" / name / f"{index}.npy", gain * cohort.data[index].signal)
    (tmp_path / "new/<b>usual/broken.npy").write_bytes(b"half a file")
    return tmp_path


@pytest.mark.parametrize("pipeline", ["diagnosis", "portable"])
def test_a_saved_model_diagnoses_each_folder_and_lists_what_it_cannot_read(
    folder, capsys, pipeline
):
    assert (
        main(["evaluate", "data", *READ, "--pipeline", pipeline, "--folds", "3", "--save", "m"])
        == 0
    )
    capsys.readouterr()
    outputs = ["--predictions", "p.csv", "--report", "r.html", "--error-rate", "0.3"]
    assert main(["predict", "m", "new", *READ, *outputs]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"<b>usual: (unsure: |likeliest: )?NOR.*2 recordings, 4.0 s usable", printed)
    assert re.search(
        r"=loud: unfamiliar, so no answer +\[[^A-Z]*\n.*amplitudes are \d+ times", printed
    )
    assert "Not read: new/<b>usual/broken.npy" in printed
    rows = list(csv.DictReader((folder / "p.csv").read_text().splitlines()))
    assert [row["familiar"] for row in rows] == ["True", "True", "False", "False", ""]
    assert "broken" in rows[-1]["recording"] and rows[-1]["left_out"]
    page = (folder / "r.html").read_text(encoding="utf-8")
    loud = page.partition("<h2>new/=loud")[2]
    assert loud.index("amplitudes are") < loud.index("Answer:") and "ALS in training" not in loud
    assert "ALS in training" in page
    assert "<b>" not in page and "broken.npy" in page and "not a medical device" in page


@pytest.mark.parametrize("union", [CheckedFeatures, FeatureUnion])
def test_two_jobs_give_the_same_answers_and_warnings(folder, cohort, monkeypatch, capsys, union):
    model = make_diagnosis_pipeline()
    model.set_params(features=union(model["features"].transformer_list))
    joblib.dump(model.fit(cohort.data, cohort.target), "m")
    noise = np.random.default_rng(0).normal(0, 100, 20_000)
    np.save("new/=loud/no unit.npy", noise)
    threads, original = set(), TemplateDecomposer.transform_one
    monkeypatch.setattr(
        TemplateDecomposer,
        "transform_one",
        lambda step, row: threads.add(threading.current_thread()) or original(step, row),
    )

    def predict(*flags):
        with config_context(cache=False):
            assert main(["predict", "m", "new", *READ, "--predictions", "p.csv", *flags]) == 0
        return Path("p.csv").read_text(), *capsys.readouterr()

    with_one = predict()
    assert threads == {threading.current_thread()} and "no motor unit was found" in with_one[2]
    assert predict("--n-jobs", "2") == with_one and len(threads) > 1


def test_a_class_folder_is_not_pooled_as_one_patient(folder, cohort, capsys):
    joblib.dump(make_dominant_muap_pipeline().fit(cohort.data, cohort.target), "m")
    (folder / "new/=loud").rename(folder / "ALS")
    assert main(["predict", "m", "ALS", *READ]) == 0
    printed = capsys.readouterr()
    assert printed.out.count("[1 recording,") == 2 and "cannot judge" in printed.out
    assert "--subject-pattern" in printed.err


@pytest.mark.parametrize(
    ("files", "subjects"),
    [
        (["smith/biceps", "smith/deltoid"], ["smith"]),
        (["smith/Left Biceps Brachii/visit 2", "smith/TA_r", "smith"], ["smith"]),
        (["all/smith/biceps", "all/smith/FDI", "all/jones/biceps"], ["all/jones", "all/smith"]),
        (["all/biceps/smith", "all/vastusLateralis/smith"], ["all/smith"]),
        (
            ["all/biceps_01", "all/biceps_02", "all/Long"],
            ["all/Long", "all/biceps_01", "all/biceps_02"],
        ),
        (["biceps"], ["biceps"]),
        (["ray/EDC", "ray/paraspinal L5"], ["ray"]),
        (["all/TA", "all/BB", "all/JS"], ["all/BB", "all/JS", "all/TA"]),
    ],
)
def test_folders_of_muscles_are_no_subjects(files, subjects, tmp_path, monkeypatch, recwarn):
    monkeypatch.chdir(tmp_path)
    for name in files:
        Path(name).mkdir(parents=True, exist_ok=True)
        np.save(f"{name}/1.npy", np.zeros(9))
    members, _ = find_members([Path(files[0].split("/")[0])], {"channel": None})
    assert sorted({member.subject for member in members}) == subjects
    assert any("may be one subject" in str(w.message) for w in recwarn) == (len(subjects) == 3)


def test_controls_adapt_a_model_from_the_command_line(folder, cohort, capsys):
    joblib.dump(make_diagnosis_pipeline().fit(cohort.data, cohort.target), "m")
    for row in range(6):
        (subject := folder / "controls" / str(row // 2)).mkdir(parents=True, exist_ok=True)
        np.save(subject / f"{row}.npy", 4 * cohort.data[row].signal)
    np.save("controls/0/dead.npy", np.zeros(9000))
    np.save("patient.npy", 4 * cohort.data[0].signal)
    assert main(["predict", "m", "patient.npy", *READ, "--controls", "controls"]) == 0
    printed = capsys.readouterr()
    assert "Adapted to 6 recordings of 3 controls.\npatient.npy: likeliest: NOR" in printed.out
    assert "dead.npy" in printed.err
    assert main(["predict", "m", "new/=loud", *READ, "--controls", "controls/1"]) == 1
    assert "One control is too few" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("path", "n_rows"), [("smith", 2), ("new/=loud", 2), ("new/=loud/0.npy", 1)]
)
def test_features_need_no_labels(folder, path, n_rows):
    for muscle, file in [("biceps", "0.npy"), ("deltoid", "1.npy")]:
        (folder / "smith" / muscle).mkdir(parents=True)
        shutil.copy(folder / "new/=loud" / file, folder / "smith" / muscle)
    assert main(["features", path, *READ, "--output", "f.csv"]) == 0
    rows = list(csv.DictReader((folder / "f.csv").read_text().splitlines()))
    assert [(row["subject"], row["label"]) for row in rows] == [(path, "")] * n_rows
    assert float(rows[0]["interference__turns_per_s"]) > 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda model: b"file,label\n", "not a model file"),
        (lambda model: pickle.dumps(model)[:300], "damaged"),
        (lambda model: pickle.dumps({"a": 1}), "holds a dict"),
        (lambda model: pickle.dumps(make_dominant_muap_pipeline()), "not a fitted classifier"),
        (
            lambda model: pickle.dumps(LogisticRegression().fit([[0], [1]], [0, 1])),
            "takes features",
        ),
        (
            lambda model: pickle.dumps(model).replace(
                sklearn.__version__.encode(), b"0" + sklearn.__version__[1:].encode()
            ),
            r"saved under scikit-learn 0\..*Install",
        ),
    ],
)
def test_a_bad_model_file_gets_one_line(folder, cohort, capsys, content, cause):
    model = make_dominant_muap_pipeline().fit(cohort.data[::3], cohort.target[::3])
    (folder / "m").write_bytes(content(model))
    assert main(["predict", "m", "new", *READ]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(f"m: .*{cause}", line)

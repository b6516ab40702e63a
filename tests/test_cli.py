import csv
import io
import json
import re
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest

from skmuap.cli import main
from skmuap.datasets import make_cohort
from skmuap.io import read_annotations
from skmuap.metrics import compare_decompositions
from skmuap.model_selection import predict_subjects
from skmuap.pipeline import make_diagnosis_pipeline

READ = ["--fs", "10000", "--unit", "uV"]


@pytest.fixture
def folder(cohort, tmp_path, monkeypatch):
    """A cohort whose names would run as markup or formulas, with one dead recording."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    labels = {"NOR": "NOR", "MYO": "=1+1", "ALS": "<script>x</script>"}
    rows = [("file", "label", "subject"), ("dead.npy", "NOR", "NOR01")]
    np.save("data/dead.npy", np.zeros(9000))
    for index, recording in enumerate(cohort.data):
        np.save(f"data/@{index}.npy", recording.signal)
        rows.append((f"@{index}.npy", labels[cohort.target[index]], cohort.groups[index]))
    with (tmp_path / "data/labels.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return tmp_path


def test_evaluate_writes_everything_and_text_stays_text(folder, cohort, capsys):
    outputs = [
        "--predictions",
        "p.csv",
        "--scores",
        "s.json",
        "--report",
        "r.html",
        "--save",
        "m.joblib",
    ]
    assert main(["evaluate", "data", *READ, "--pipeline", "dwt", "--leakage", *outputs]) == 0
    printed, scores = capsys.readouterr().out, json.loads((folder / "s.json").read_text())
    accuracy = scores["scores"]["recording"]["accuracy"]["score"]
    assert re.search(rf"accuracy +{accuracy:.3f}", printed) and "dead.npy" in printed
    rows = list(csv.DictReader((folder / "p.csv").read_text().splitlines()))
    assert rows[0]["left_out"] and not rows[0]["prediction"]
    assert np.mean([row["label"] == row["prediction"] for row in rows[1:]]) == pytest.approx(
        accuracy
    )
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row.values())
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert "<script" not in page and not re.search(r'(src|href)="(?!data:)', page)
    for text in (
        "&lt;script&gt;",
        "not a medical device",
        "by subject",
        "dead.npy",
        "scikit-learn",
        "segment__threshold",
    ):
        assert text in page
    assert joblib.load("m.joblib").predict(cohort.data[:1])[0] in scores["classes"]


def test_without_a_folder_every_output_says_simulated(folder, capsys):
    assert (
        main(
            [
                "evaluate",
                "--pipeline",
                "direct",
                "--predictions",
                "p.csv",
                "--scores",
                "s.json",
                "--report",
                "r.html",
            ]
        )
        == 0
    )
    assert "cohort is simulated" in capsys.readouterr().out
    assert json.loads((folder / "s.json").read_text())["simulated"]
    assert "simulated" in (folder / "p.csv").read_text().splitlines()[0]
    assert "data are simulated" in (folder / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("decomposer", ["template", "cluster", "fuzzy"])
def test_decompose(folder, cohort, capsys, decomposer):
    outputs = ["--annotations", "a.eaf", "--report", "r.html"]
    assert main(["decompose", "data/@0.npy", *READ, "--decomposer", decomposer, *outputs]) == 0
    trains = read_annotations("a.eaf")
    assert compare_decompositions(cohort.truth[0], trains)["accuracy"].max() > 0.8
    table = [line.split()[:2] for line in capsys.readouterr().out.splitlines()[2:-1]]
    assert table == [[str(unit), str(len(train))] for unit, train in enumerate(trains, 1)]
    assert (folder / "r.html").read_text(encoding="utf-8").count("Template of unit") == len(trains)


def test_decompose_scores_against_a_reference(folder, cohort, capsys):
    assert main(["decompose", "data/@0.npy", *READ, "--annotations", "own.eaf"]) == 0
    flags = ["--reference", "own.eaf", "--report", "r.html"]
    assert main(["decompose", "data/@0.npy", *READ, *flags]) == 0
    sentence = "The mean accuracy per reference unit is 1.000."
    assert sentence in capsys.readouterr().out
    assert sentence in (folder / "r.html").read_text(encoding="utf-8")


def test_a_recording_with_no_unit_still_gets_a_report(folder, capsys):
    assert main(["decompose", "data/dead.npy", *READ, "--report", "r.html"]) == 0
    assert "No motor unit" in capsys.readouterr().out
    assert "0.00 to 0.90 s" in (folder / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("evaluate nowhere", "no such folder"),
        ("evaluate data", "--skip-bad-files|19 of 19.*--fs"),
        ("evaluate --fs 1000", "Give their folder"),
        ("evaluate data --fs 1e4 --unit uV --folds 99", "--folds 99"),
        ("evaluate data --fs 1e4 --unit uV --n-jobs 0", "--n-jobs"),
        ("evaluate data --fs 1e4 --unit uV --predictions data/labels.csv", "already uses"),
        ("evaluate data --fs 1e4 --unit uV --report no/r.html", "folder"),
        ("decompose data/@0.npy --fs 1e4", "Pass --unit"),
        ("decompose data/@0.npy --fs 1e4 --unit uV --max-samples 10", "--max-samples"),
        ("decompose data/@0.npy --fs 1e4 --unit uV --annotations a.xls", ".eaf"),
        ("decompose data/@0.npy --fs fast", "--fs"),
    ],
)
def test_a_mistake_is_one_line_and_a_failure(folder, capsys, arguments, cause):
    with pytest.raises(SystemExit) as stop:
        raise SystemExit(main(arguments.split()))
    (line,) = capsys.readouterr().err.splitlines()
    assert stop.value.code and re.search(cause, line)


def test_a_forgotten_rate_gets_a_short_line_with_the_remedy_early(folder, capsys):
    assert main(["evaluate", "data"]) == 1
    line = capsys.readouterr().err
    assert len(line) < 400 and line.index("--fs") < line.index(".npy")


def test_files_are_written_though_the_reader_of_the_output_has_left(folder):
    command = [sys.executable, "-m", "skmuap", "evaluate", "data", *READ, "--pipeline", "dwt"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*command, "--scores", "s.json"], **pipes) as process:
        process.stdout.close()
    assert json.loads((folder / "s.json").read_text())["n_recordings"] == 18


def test_unknown_subjects_are_in_the_headline_the_json_and_at_the_top(folder, cohort, capsys):
    for index, label in enumerate(cohort.target):
        (folder / "flat" / label).mkdir(parents=True, exist_ok=True)
        (folder / f"data/@{index}.npy").rename(folder / "flat" / label / f"{index}.npy")
    outputs = ["--scores", "s.json", "--report", "r.html", "--save", "m"]
    assert main(["evaluate", "flat", *READ, "--pipeline", "dwt", *outputs]) == 0
    assert "18 recordings of unknown subjects" in capsys.readouterr().out
    scores = json.loads((folder / "s.json").read_text())
    assert scores["n_subjects"] is None and "NOT by subject" in scores["split"]
    assert any("No subjects were given" in text for text in scores["warnings"])
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert page.index("No subjects were given") < page.index("<h2>Scores")


def test_the_further_checks_reach_the_output_the_json_and_the_report(folder, capsys):
    table = pd.read_csv("data/labels.csv")
    table.assign(site=table["subject"].str[-1]).to_csv("data/labels.csv", index=False)
    command = ["evaluate", "data", *READ, "--pipeline", "dwt", "--scores", "s.json"]
    checks = ["--stress", "--permutations", "4", "--confounds", "site", "--report", "r.html"]
    assert main([*command, "--folds", "3", "--repeats", "2", *checks]) == 0
    scores = json.loads((folder / "s.json").read_text())
    assert len(scores["stress_test"]) == 9 and len(scores["confounds"]["strata"]) == 3
    assert f"p = {scores['permutation_test']['p_value']:g}" in capsys.readouterr().out
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert all(f"<h2>{name}" in page for name in ("Stress test", "Confounds", "Against chance"))
    assert main([*command, "--site", "site"]) == 0
    assert list(json.loads((folder / "s.json").read_text())["sites"]) == ["1", "2", "3"]


def test_features_per_recording_and_per_unit(folder, cohort, capsys):
    assert main(["features", "data", *READ, "--quiet"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert (
        list(table)[:3] == ["recording", "subject", "label"] and table["recording"][1] == "'@0.npy"
    )
    expected = make_diagnosis_pipeline()[:3].transform(cohort.data[:1])
    assert table.iloc[1, 3:].tolist() == pytest.approx(expected[0], nan_ok=True)
    assert main(["features", "data", *READ, "--per", "unit", "--output", "u.csv"]) == 0
    units = pd.read_csv("u.csv").groupby("recording")["unit_from_1"]
    assert (
        units.ngroups == 19 and units.min().dropna().eq(1).all() and units.count()["dead.npy"] == 0
    )


def test_inspect_shows_each_channel_with_its_evidence(folder, capsys):
    lines = [f"{i / 4000},{(-1) ** i * 0.1},{i % 7}" for i in range(400)]
    (folder / "a.csv").write_text("\n".join(["Time (s),EMG (mV),Aux", *lines]))
    assert main(["inspect", "a.csv"]) == 0
    first, second = capsys.readouterr().out.split("Channel ")[1:]
    for text in (
        "4000 Hz (its times",
        "heading is 'EMG (mV)'",
        "400 samples, 0.1 s",
        "200 µV peak",
    ):
        assert text in first
    assert "Pass --unit" in second


def test_inspect_shows_a_cohort_and_what_stands_apart(folder, cohort, capsys):
    np.save("data/@3.npy", cohort.data[3].signal / 1000)
    assert main(["inspect", "data", *READ]) == 0
    printed = capsys.readouterr().out
    assert "19 recordings of 9 subjects" in printed and "NOR01, NOR02, NOR03" in printed
    assert set(re.findall(r"Stands apart: (\S+)", printed)) == {"dead.npy", "@3.npy"}


@pytest.mark.parametrize("unit", ["uV", "mV"])
def test_inspect_warns_once_if_a_whole_cohort_is_in_the_wrong_unit(folder, capsys, unit):
    assert main(["inspect", "data", *READ, "--unit", unit]) == 0
    assert capsys.readouterr().err.count("too large for EMG") == (unit == "mV")


@pytest.mark.slow
def test_evaluate_tests_on_another_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cohorts = [make_cohort(2, 1, duration_s=2, fs=10_000, random_state=seed) for seed in (0, 1)]
    for name, own in zip(["here", "there"], cohorts, strict=True):
        for row, (recording, label) in enumerate(zip(own.data, own.target, strict=True)):
            label = label.replace("ALS", "NEU") if name == "there" else label
            (place := tmp_path / name / label / f"{name}{row}").mkdir(parents=True)
            np.save(place / "a.npy", recording.signal)
    command = ["evaluate", "here", "--test", "there", *READ]
    assert main(command) and "--label-map NEU=ALS" in capsys.readouterr().err
    assert main([*command, "--folds", "2"]) and "Leave --folds out" in capsys.readouterr().err
    command += ["--label-map", "NEU=ALS", "--scores", "s.json", "--save", "m.joblib"]
    assert not main(command)
    printed = capsys.readouterr()
    assert len((printed.out + printed.err).splitlines()) <= 28
    assert "an external cohort, after training on 6 subjects" in printed.out
    model = make_diagnosis_pipeline().fit(cohorts[0].data, cohorts[0].target)
    scores = json.loads((tmp_path / "s.json").read_text())["scores"]["recording"]
    assert scores["accuracy"]["score"] == model.score(cohorts[1].data, cohorts[1].target)
    saved = joblib.load("m.joblib").predict_proba(cohorts[1].data)
    assert saved == pytest.approx(model.predict_proba(cohorts[1].data), abs=1e-4)
    assert "possible" not in predict_subjects(joblib.load("m.joblib"), cohorts[0].data[:1])
    assert "Normal or not" not in printed.out
    assert not main([*command, "--details"]) and "Normal or not" in capsys.readouterr().out

import csv
import json
import re

import joblib
import numpy as np
import pytest

from skmuap.cli import main
from skmuap.io import read_annotations
from skmuap.metrics import compare_decompositions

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
    table = [line.split()[:2] for line in capsys.readouterr().out.splitlines()[2:]]
    assert table == [[str(unit), str(len(train))] for unit, train in enumerate(trains, 1)]
    assert (folder / "r.html").read_text(encoding="utf-8").count("Template of unit") == len(trains)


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

"""A finished result reaches the user, whatever else fails."""

import io
import json
import os
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

from skmuap.cli import _evaluate, main
from skmuap.model_selection import Evaluation

pytestmark = [pytest.mark.shares_cache, pytest.mark.slow]
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs links, pipes or modes")
READ = ["--fs", "10000", "--unit", "uV"]
EVALUATE = ["evaluate", "data", *READ, "--pipeline", "dwt", "--quiet"]
OUTPUTS = {"--predictions": "p.csv", "--scores": "s.json", "--report": "r.html", "--save": "m"}
SUBJECTS = ["Анна", "Иван", "Олег", "Вера", "Юрий", "Нина", "Петр", "Лада", "Глеб"]


@pytest.fixture(autouse=True)
def _cohort_folder(cohort, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(zip(dict.fromkeys(cohort.groups), SUBJECTS, strict=True))
    for index, recording in enumerate(cohort.data):
        folder = Path("data", cohort.target[index], names[cohort.groups[index]])
        folder.mkdir(parents=True, exist_ok=True)
        np.save(folder / f"{index}.npy", recording.signal)


def flags(outputs):
    return [word for pair in outputs.items() for word in pair]


def written():
    return {path.name for path in Path().iterdir() if path.is_file()}


def errors(shown):
    return [line for line in shown.err.splitlines() if line.startswith("skmuap: error")]


def before_the_work(monkeypatch, action):
    evaluate = _evaluate.evaluate

    def acting_first(*arguments, **options):
        action()
        return evaluate(*arguments, **options)

    monkeypatch.setattr(_evaluate, "evaluate", acting_first)


@posix_only
@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ("--permutations 0", "--permutations must be"),
        ("--repeats 0", "--repeats must be"),
        ("--folds 1", "--folds must be"),
        ("--seed -1", "--seed must be"),
        ("--report dangling.html", "whose folder does not exist"),
        ("--save circle", "leads in a circle"),
        ("--save data", "it is a folder"),
        ("--confounds age", "age"),
    ],
)
def test_a_wrong_argument_is_refused_before_the_work(wrong, cause, monkeypatch, capsys):
    Path("dangling.html").symlink_to("gone/r.html")
    Path("circle").symlink_to("circle")
    before_the_work(monkeypatch, lambda: pytest.fail("the work began"))
    assert main([*EVALUATE, *wrong.split()]) == 1
    (line,) = errors(capsys.readouterr())
    assert cause in line


def test_a_folder_is_tested_by_writing_to_it(full_disk, monkeypatch, capsys):
    before_the_work(monkeypatch, lambda: pytest.fail("the work began"))
    with full_disk(0):
        assert main([*EVALUATE, "--scores", "s.json"]) == 1
    assert "--scores: Cannot write s.json" in capsys.readouterr().err
    assert not written()


def test_a_report_that_fills_the_disk_costs_no_other_output(full_disk, capsys):
    assert main([*EVALUATE, *flags(OUTPUTS)]) == 0
    sizes = {name: Path(name).stat().st_size for name in OUTPUTS.values()}
    whole = capsys.readouterr().out
    for name in ("p.csv", "s.json", "m"):
        Path(name).unlink()
    with full_disk(sizes["r.html"] // 2):
        assert main([*EVALUATE, *flags(OUTPUTS)]) == 1
    shown = capsys.readouterr()
    assert shown.out == whole and written() == set(OUTPUTS.values())
    (line,) = errors(shown)
    assert "--report failed. Cannot write r.html" in line
    assert Path("r.html").stat().st_size == sizes["r.html"]


@pytest.mark.parametrize("flag", OUTPUTS)
def test_each_output_is_tried_by_itself(flag, monkeypatch, capsys):
    Path("removed").mkdir()
    before_the_work(monkeypatch, Path("removed").rmdir)
    assert main([*EVALUATE, *flags(OUTPUTS | {flag: f"removed/{OUTPUTS[flag]}"})]) == 1
    shown = capsys.readouterr()
    assert "balanced accuracy" in shown.out.replace("_", " ")
    assert [line.split()[2] for line in errors(shown)] == [flag]
    assert written() == set(OUTPUTS.values()) - {OUTPUTS[flag]}


def test_a_failed_check_costs_no_other_and_is_on_record(monkeypatch, capsys):
    monkeypatch.setattr("skmuap.cli._evaluate.permutation_test", lambda *_, **__: 1 / 0)
    assert main([*EVALUATE, "--permutations", "3", "--stress", *flags(OUTPUTS)]) == 1
    (line,) = errors(capsys.readouterr())
    assert "--permutations failed. ZeroDivisionError" in line
    scores = json.loads(Path("s.json").read_text())
    assert "stress_test" in scores and "--permutations failed" in scores["warnings"][-1]
    assert "--permutations failed" in Path("r.html").read_text("utf-8")


def test_ctrl_c_in_a_long_check_leaves_all_that_was_finished(monkeypatch, capsys):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("skmuap.cli._evaluate.stress_test", interrupt)
    assert main([*EVALUATE, "--permutations", "2", "--stress", *flags(OUTPUTS)]) == 130
    assert "18 recordings" in capsys.readouterr().out
    assert written() == set(OUTPUTS.values())
    scores = json.loads(Path("s.json").read_text())
    assert "permutation_test" in scores and "were stopped" in scores["warnings"][-1]


def test_the_sets_of_classes_are_not_computed_unless_they_are_written(monkeypatch):
    monkeypatch.setattr(Evaluation, "answers_by_error_rate", lambda _: pytest.fail("computed"))
    assert main([*EVALUATE, "--predictions", "p.csv", "--save", "m"]) == 0


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_files_are_written_though_standard_output_is_full(monkeypatch, capsys):
    with Path("/dev/full").open("w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert main([*EVALUATE, "--scores", "s.json"]) == 1
    assert "standard output: No space left" in capsys.readouterr().err
    assert written() == {"s.json"}
    with Path("/dev/full").open("w") as full:
        monkeypatch.setattr(sys, "stdout", io.StringIO())
        monkeypatch.setattr(sys, "stderr", full)
        assert main([word for word in EVALUATE if word != "--quiet"]) == 0


@posix_only
def test_a_pipe_is_written_to_and_not_replaced():
    os.mkfifo("s.json")
    with os.fdopen(os.open("s.json", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert main([*EVALUATE, "--scores", "s.json"]) == 0
        assert json.load(reader)["n_subjects"] == 9
    assert Path("s.json").is_fifo()


def test_a_model_without_probabilities_is_saved(cohort, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("margins.py").write_text(
        "from sklearn.svm import SVC\n"
        "from skmuap.pipeline import make_dominant_muap_pipeline\n"
        "def make():\n"
        "    return make_dominant_muap_pipeline().set_params(classify=SVC())\n"
    )
    assert main([*EVALUATE, "--pipeline", "margins.py:make", "--save", "m"]) == 0
    assert set(joblib.load("m").predict(cohort.data)) == set(cohort.target)


def test_decompose_and_predict_show_their_result_though_a_file_fails(full_disk, capsys):
    assert main([*EVALUATE, "--save", "m"]) == 0
    recording = str(next(Path("data").rglob("0.npy")))
    for command, result in [
        (["decompose", recording, "--annotations", "a.eaf"], "The units explain"),
        (["predict", "m", "data/ALS", "--predictions", "p.csv"], "Research software"),
    ]:
        assert main([*command, *READ, "--report", "r.html"]) == 0  # imports, and compiles
        Path(command[-1]).unlink()
        capsys.readouterr()
        with full_disk(Path("r.html").stat().st_size // 2):
            assert main([*command, *READ, "--report", "r.html"]) == 1
        shown = capsys.readouterr()
        assert result in shown.out and command[-1] in written()
        assert [line.split()[2] for line in errors(shown)] == ["--report"]


def test_features_that_cannot_be_written_are_printed(full_disk, capsys):
    assert main(command := ["features", "data", *READ, "--quiet"]) == 0
    table = capsys.readouterr().out
    with full_disk(1000):
        assert main([*command, "--output", "f.csv"]) == 1
    assert capsys.readouterr().out == table


def test_a_command_needs_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["features", "data", *READ, "--output", "f.csv"]) == 0
    assert written() == {"f.csv"}


def test_a_failure_of_the_leaky_split_leaves_the_honest_score(monkeypatch, capsys):
    monkeypatch.setattr("skmuap.model_selection._evaluate.random_folds", lambda *_: 1 / 0)
    main([*EVALUATE, "--leakage", *flags(OUTPUTS)])
    shown = capsys.readouterr()
    assert "balanced accuracy" in shown.out and "leaky split failed" in shown.err
    assert written() == set(OUTPUTS.values())


def test_names_survive_a_redirect_with_a_windows_code_page(monkeypatch):
    redirect = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", redirect)
    assert main(["features", "data", *READ, "--quiet"]) == 0
    assert set(pd.read_csv(io.BytesIO(redirect.buffer.getvalue()))["subject"]) == set(SUBJECTS)


def test_names_stay_distinct_on_a_console_that_lacks_their_letters(monkeypatch):
    class Console(io.TextIOWrapper):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", console := Console(io.BytesIO(), "cp1252"))
    assert main(["features", "data", *READ, "--quiet"]) == 0
    assert pd.read_csv(io.BytesIO(console.buffer.getvalue()))["subject"].nunique() == 9

"""The benchmark, on simulated recordings in the two published layouts."""

import importlib
import json
import os
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from public_cohorts import mendeley_file, n2001_files, n2001_site, serving, write_files, zipped
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skmuap import Recording, config_context
from skmuap.cli import main
from skmuap.cli._pipelines import make_models
from skmuap.datasets import _fetch_mendeley, _fetch_n2001, load_n2001, make_cohort
from skmuap.exceptions import ScoreWarning
from skmuap.model_selection import benchmark
from skmuap.model_selection._benchmark import Checkpoints
from skmuap.model_selection._benchmark import _run as _benchmark
from skmuap.model_selection._benchmark._protocol import AMPLIFIERS, load_cohorts, without_hum
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.plotting import plot_benchmark
from skmuap.report import write_report
from skmuap.windows import WindowClassifier

pytestmark = [
    pytest.mark.slow,
    pytest.mark.shares_cache,
    pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning"),
    pytest.mark.filterwarnings("ignore::skmuap.exceptions.ScoreWarning"),
]
NUMBERS = (1, 6, 8)
MODEL_FILE = """
import numpy as np
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

SCALE = 1

def sizes(X):
    return np.log([[SCALE * x.signal.std()] for x in X])

def make_model():
    return make_pipeline(FunctionTransformer(sizes), GaussianNB())
"""


def sizes(X):
    return np.array([[x.signal.std()] for x in X])


def by_size(features=sizes):
    return make_pipeline(FunctionTransformer(features), KNeighborsClassifier(1))


@pytest.fixture(scope="module")
def files():
    n2001, mendeley = {}, {}
    first = make_cohort(3, 2, duration_s=1, fs=10_000, random_state=0)
    second = make_cohort(3, 1, duration_s=1, fs=32_768, random_state=1)
    for label, letter, kind in [("NOR", "C", "Hea"), ("MYO", "M", "Myo"), ("ALS", "A", "Neu")]:
        own = zip(product(NUMBERS, (1, 2)), first.data[first.target == label], strict=True)
        for (number, count), x in own:
            n2001 |= n2001_files(f"N2001{letter}{number:02}BB{count:02}", x.signal, x.fs)
        for number, x in zip(NUMBERS, second.data[second.target == label], strict=True):
            mendeley |= mendeley_file(number, number, "LB", kind, x.signal)
    n2001 |= n2001_files("N2001A01BB09", np.zeros(10_000), 10_000)
    return {"n2001": n2001 | n2001_files("N2001A01VM01", x.signal), "mendeley": mendeley}


@pytest.fixture(scope="module")
def folders(files, tmp_path_factory):
    return {name: write_files(tmp_path_factory.mktemp(name), own) for name, own in files.items()}


@pytest.fixture(scope="module")
def result(folders):
    return benchmark({"size": by_size(), "<b>|_$x$": DummyClassifier()}, **folders)


@pytest.fixture
def quick(monkeypatch, tmp_path):
    """A reference that takes no time, and a folder and imports that no other test sees."""
    monkeypatch.setattr(_benchmark, "make_reference", lambda: DummyClassifier(random_state=7))
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MODEL_FILE)
    yield
    sys.modules.pop("mine", None)


def test_scores_are_those_of_scikit_learn_on_the_stated_folds(result, folders):
    cohort = load_n2001(folders["n2001"], muscles="biceps")
    kept = sizes(cohort.data)[:, 0] > 0
    X, y = cohort.data[kept], cohort.target[kept]
    folds = PredefinedSplit([{"1": 1, "6": 1, "8": 3}[name[-1]] for name in cohort.groups[kept]])
    own, ours = (
        balanced_accuracy_score(y, cross_val_predict(model, X, y, cv=folds))
        for model in (by_size(), make_diagnosis_pipeline(version="0.3"))
    )
    row = result.scores.loc["N2001", "size"]
    assert_allclose(row[["balanced_accuracy", "difference"]], [own, own - ours])
    assert row["random_split"] > own
    assert row["seconds_per_recording"] > 0

    said = np.empty_like(y)
    for train, test in folds.split():
        said[test] = by_size().fit(X[train], y[train])[-1].predict(0.7 * sizes(X[test]))
    amplifiers = result.amplifiers.loc["N2001", "size"]
    assert amplifiers["gain × 0.7"] == pytest.approx(balanced_accuracy_score(y, said))
    assert row["worst_amplifier"] == amplifiers.min() < amplifiers.max()


def test_the_other_laboratory_is_the_one_trained_on(result, folders):
    cohorts = load_cohorts(*folders.values(), False, None, False)
    for tested, other in (cohorts, cohorts[::-1]):
        said = by_size().fit(other.data, other.target).predict(tested.data)
        score = result.scores.loc[(tested.name, "size"), "other_laboratory"]
        assert score == pytest.approx(balanced_accuracy_score(tested.target, said))


def test_every_output_records_the_protocol_and_a_partial_cohort(result, tmp_path):
    write_report(tmp_path / "page.html", result)
    page, markdown = (tmp_path / "page.html").read_text(encoding="utf-8"), result.to_markdown()
    assert f"difference is from {result.reference}," in markdown
    top = page.partition("<body>")[2].partition("<figure")[0]
    assert "left out of N2001: 1" in top and "Only a part of the data" in top
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    facts = record["cohorts"]["N2001"]
    assert (facts["n_read"], facts["n_recordings"], facts["is_partial"]) == (19, 18, True)
    assert facts["left_out"][0].startswith("N2001A01BB09")
    assert record["scores"][0]["accuracy"] == pytest.approx(result.scores["accuracy"].iloc[0])
    for text in (page, markdown, " ".join(repr(result).split())):
        assert "protocol 1" in text
        assert "N2001 has 19 recordings here, and 505 as published" in text
        assert facts["digest"][:16] in text
        assert f"numpy {np.__version__}" in text
        assert "not run" in text  # the reference, under other amplifiers
    assert "<b>" not in page
    assert r"| \<b\>\|\_\$x\$ | 0.333" in markdown
    dots = plot_benchmark(result)[1].lines[0].get_xdata()
    assert_allclose(dots, result.scores.loc["Mendeley", "balanced_accuracy"])


def test_the_digest_follows_the_samples_and_not_the_folder(files, folders, tmp_path):
    def digest(folder):
        return load_cohorts(folder, None, False, None, False)[0].facts["digest"]

    copy = write_files(tmp_path, {f"deeper/{k}": v for k, v in files["n2001"].items()})
    assert digest(copy) == digest(folders["n2001"])
    path = copy / "deeper/N2001C01BB01.bin"
    path.write_bytes(path.read_bytes()[:-2] + b"\1\1")
    assert digest(copy) != digest(folders["n2001"])


def test_hum_and_drift_leave_no_trace_and_the_muscle_stays():
    time = np.arange(5 * 8192) / 8192
    muscle = Recording(np.random.default_rng(0).normal(0, 100, len(time)), 8192)
    hum = sum(size * np.sin(2 * np.pi * hz * time + 1) for size, hz in [(900, 50.03), (90, 150.09)])
    spoiled = muscle.with_signal(muscle.signal + hum + 300 * np.sin(3 * time))
    clean, cleaned = without_hum(muscle).signal, without_hum(spoiled).signal
    assert np.std(clean - muscle.signal) < 12
    assert np.std(cleaned - clean) < 3
    for signal in (clean, cleaned):
        assert abs(np.fft.rfft(signal))[[5 * 10, 5 * 50, 5 * 250]].max() < 1e-3


def test_protocol_1_has_not_moved():
    """If this fails, published scores no longer compare. Mend the code, or add a protocol."""
    time = np.arange(32768) / 32768
    for name, (hz, gain, noise_uv) in {
        "noise of 3 µV": (500, 1, 3),
        "noise of 8 µV": (500, 1, 8),
        "low-pass at 3 kHz": (3000, 0.5, 0),
        "high-pass at 50 Hz": (50, 0.5, 0),
        "gain × 1.4": (500, 1.4, 0),
        "gain × 0.7": (500, 0.7, 0),
    }.items():
        tone = 100 * np.sin(2 * np.pi * hz * time)
        rest = AMPLIFIERS[name](Recording(tone, 32768)).signal - gain * tone
        assert rest[5000:-5000].std() == pytest.approx(noise_uv, abs=0.1)
    assert len(AMPLIFIERS) == 6
    signal = np.random.RandomState(0).normal(0, 100, 32768) + 400 * np.sin(315 * time)
    assert_allclose(
        without_hum(Recording(signal, 32768)).signal[::10_000],
        [-31.2, -33.0, 47.79, 61.47],
        atol=0.01,
    )


def test_no_model_sees_mendeleys_hum(quick, files, tmp_path):
    def humming(name, content):
        signal = np.array(content.split(), float)
        hum = 500 * ("Hea" in name) * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 32768)
        return " ".join(map("{:.2f}".format, signal + hum)).encode()

    seen = []

    def spy(X):
        seen.extend(abs(np.fft.rfft(x.signal)[50]) / x.n_samples for x in X)
        return sizes(X)

    write_files(tmp_path, {k: humming(k, v) for k, v in files["mendeley"].items()})
    assert "no other laboratory" in benchmark(by_size(spy), mendeley=tmp_path).to_markdown()
    assert 0 < max(seen) < 1


def test_a_failed_task_costs_no_other(quick, folders):
    def of_one_length(X):
        return np.stack([x.signal for x in X])

    with pytest.warns(ScoreWarning, match=r"other laboratory.* has 32768 features"):
        found = benchmark(by_size(of_one_length), **folders)
    own = found.scores.xs("KNeighborsClassifier", level="model")
    assert own.columns[own.isna().any()].tolist() == ["other_laboratory"]
    assert found.to_markdown().count("| failed |") == 2


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (KNeighborsClassifier(), "Every task failed"),
        (WindowClassifier(DummyClassifier(), window_ms=2000), "would leave out"),
        (FunctionTransformer(), "not a scikit-learn classifier"),
        ({}, "is empty"),
    ],
)
def test_a_model_that_cannot_be_scored_is_an_error(quick, folders, model, message):
    with pytest.raises(ValueError, match=message):
        benchmark(model, n2001=folders["n2001"])


def test_answers_that_are_no_class_are_explained_in_the_table(quick, folders):
    class Numbers(ClassifierMixin, BaseEstimator):
        def fit(self, X, y):
            return self

        def predict(self, X):
            return np.zeros(len(X), int)

    markdown = benchmark(Numbers(), mendeley=folders["mendeley"]).to_markdown()
    assert "Numbers on Mendeley: The model predicts 0, which counts as wrong" in markdown


def test_a_failed_leaky_split_costs_no_honest_score(quick, folders, monkeypatch):
    monkeypatch.setattr("skmuap.model_selection._evaluate.random_folds", lambda *_: 1 / 0)
    result = benchmark({"size": by_size()}, n2001=folders["n2001"])
    scores = result.scores.loc["N2001", "size"]
    assert scores[["balanced_accuracy", "random_split"]].isna().tolist() == [False, True]
    assert "leaky split failed" in result.warnings[-1] and "nan" not in result.to_markdown()


def test_a_class_in_one_fold_is_an_error(files, tmp_path):
    kept = {k: v for k, v in files["n2001"].items() if not k.startswith("N2001M08")}
    with pytest.raises(ValueError, match=r"MYO needs usable subjects in two folds .* has M\d"):
        benchmark(by_size(), n2001=write_files(tmp_path, kept))


def test_the_pipeline_of_0_3_is_its_own_reference():
    assert (
        _benchmark._with_reference({"new": make_diagnosis_pipeline()})[1] == "skmuap diagnosis 0.3"
    )
    given = {"ours": make_diagnosis_pipeline(version="0.3")}
    assert _benchmark._with_reference(given) == (given, "ours")
    given["ours"].set_params(classify__C=5)
    assert _benchmark._with_reference(given)[1] == "skmuap diagnosis 0.3"


def test_the_command_downloads_only_if_asked(quick, files, tmp_path, monkeypatch, capsys):
    with serving(n2001_site(files["n2001"]) | {"/zip": zipped(files["mendeley"])}) as server:
        monkeypatch.setattr(_fetch_n2001, "_URL", f"{server.url}/N2001/")
        monkeypatch.setattr(_fetch_mendeley, "_URL", f"{server.url}/zip")
        command = ["benchmark", "mine.py:make_model", "--data-home", "home"]
        assert main(command) == 1
        assert "Pass --download" in capsys.readouterr().err
        assert not server.requests
        assert main([*command, "--download"]) == 0
    assert "Task 7 of 12. mine.py:make_model: Mendeley, amplifiers" in capsys.readouterr().err
    written = {path.suffix: path.read_text("utf-8") for path in tmp_path.glob("skmuap-benchmark/*")}
    assert "| Mendeley | mine.py:make_model | 0." in written[".md"]
    assert json.loads(written[".json"])["protocol"] == 1
    assert "data:image/png" in written[".html"]


def test_an_interrupted_run_goes_on_until_the_model_changes(quick, folders, tmp_path, monkeypatch):
    def run():
        flags = ["--n2001", str(folders["n2001"]), "--cache-dir", "cache", "--output", "out"]
        if status := main(["benchmark", "mine.py:make_model", *flags, "--quiet"]):
            return status
        record = json.loads((tmp_path / "out/benchmark.json").read_text())
        return record["n_reused"], record["scores"]

    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("skmuap.model_selection._benchmark._tasks.stress_test", interrupt)
        assert run() == 130
    n_reused, scores = run()
    assert n_reused == 2
    assert run() == (5, scores)
    (tmp_path / "mine.py").write_text(MODEL_FILE.replace("std()", "max()"))
    assert run()[0] == 2  # the reference's


@pytest.mark.skipif(os.name != "posix", reason="it needs a folder's mode")
@pytest.mark.parametrize(("mode", "goes_on"), [(0o700, True), (0o775, False)])
def test_a_cache_that_keeps_nothing_is_named_before_the_work(
    quick, tmp_path, monkeypatch, capsys, mode, goes_on
):
    early = []

    def interrupt(*arguments, **options):
        early.append(capsys.readouterr().err)
        raise KeyboardInterrupt

    monkeypatch.setattr(_benchmark, "load_cohorts", interrupt)
    (tmp_path / "cache/skmuap-cache").mkdir(parents=True)
    (tmp_path / "cache/skmuap-cache").chmod(mode)
    assert main(["benchmark", "mine.py:make_model", "--cache-dir", "cache"]) == 130
    assert ("nothing is kept" in early[0]) != goes_on
    assert ("Run it again to resume" in capsys.readouterr().err) == goes_on


def test_a_full_cache_is_named_before_the_work_in_python_too(quick, full_disk, monkeypatch):
    monkeypatch.setattr(_benchmark, "load_cohorts", lambda *_: 1 / 0)
    with (
        pytest.warns(match="not kept for a later run.*cannot be written"),
        pytest.raises(ZeroDivisionError),
        config_context(cache_dir="cache"),
        full_disk(0),
    ):
        benchmark(by_size())


def test_a_result_that_the_cache_did_not_take_is_not_promised(
    quick, folders, full_disk, monkeypatch, capsys
):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("skmuap.model_selection._benchmark._tasks.stress_test", interrupt)
    flags = ["--n2001", str(folders["n2001"]), "--cache-dir", "cache", "--quiet"]
    with full_disk(1000):
        assert main(["benchmark", "mine.py:make_model", *flags]) == 130
    said = capsys.readouterr().err
    assert "Make room" in said and "could not all be kept" in said


def test_a_page_that_fills_the_disk_costs_neither_table(quick, folders, full_disk, capsys):
    command = ["benchmark", "mine.py:make_model", "--n2001", str(folders["n2001"]), "--quiet"]
    with full_disk(20_000):
        assert main([*command, "--output", "out"]) == 1
    shown = capsys.readouterr()
    assert "mine.py:make_model" in shown.out and "Cannot write out/benchmark.html" in shown.err
    assert sorted(path.suffix for path in Path("out").iterdir()) == [".json", ".md"]


@pytest.mark.skipif(os.name != "posix", reason="it needs a link")
def test_an_output_that_cannot_be_written_is_refused_before_the_work(
    quick, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(_benchmark, "load_cohorts", lambda *_: pytest.fail("the work began"))
    (tmp_path / "out").mkdir()
    (tmp_path / "out/benchmark.json").symlink_to("gone/benchmark.json")
    for output, cause in [("out", "it is a link to"), ("mine.py/out", "Name a folder")]:
        assert main(["benchmark", "mine.py:make_model", "--output", output]) == 1
        assert cause in capsys.readouterr().err


def test_a_checkpoint_notices_every_change_of_a_models_code(quick, tmp_path, monkeypatch):
    def key(change=lambda module: None):
        model = make_models(["mine.py:make_model"], None)["mine.py:make_model"]
        change(sys.modules["mine"])
        with config_context(cache_dir=tmp_path / "cache"):
            return Checkpoints("mine", model).model_key

    first = key()
    assert key() == first
    assert key(lambda module: setattr(module, "SCALE", 2)) != first
    assert key(lambda module: setattr(module, "STARTED", 2)) == first  # no function names it
    (tmp_path / "helper.py").write_text("import of_the_lab")
    (tmp_path / "lab").mkdir()
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path / "lab")])
    keys = {first, key()}
    for text in ("", "x = 1"):
        (tmp_path / "lab/of_the_lab.py").write_text(text)
        keys.add(key())
    assert len(keys) == 4


@pytest.mark.parametrize(
    "decorator", ["", "@functools.cache", "@functools.wraps(np.std)", "@numba.njit"]
)
def test_code_that_has_no_file_starts_anew(tmp_path, decorator):
    code = f"import functools, numba, numpy as np\n{decorator}\ndef f(x): return x"
    exec(code, notebook := {"__name__": "notebook"})
    for function in (notebook["f"], lambda x: x):
        with config_context(cache_dir=tmp_path / "cache"), pytest.warns(match="not kept"):
            assert not Checkpoints("mine", by_size(function)).model_key


def test_a_file_that_was_edited_after_its_import_is_not_taken_for_the_code(tmp_path, monkeypatch):
    def key():
        with config_context(cache_dir=tmp_path / "cache"):
            return Checkpoints("mine", by_size(module.f)).model_key

    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    (tmp_path / "edited.py").write_text("def f(x): return x")
    module = importlib.import_module("edited")
    (tmp_path / "edited.py").write_text("def f(x): return 2 * x")
    stale = key()
    assert key() == stale
    importlib.reload(module)
    assert key() != stale


def test_a_checkpoint_knows_a_files_seed_and_its_subfolders(quick, tmp_path):
    def key(seed, helper):
        text = f"from sklearn.svm import SVC\nSEED = {seed}\ndef later(): import nets.helper"
        write_files(tmp_path, {"mine.py": text.encode(), "nets/helper.py": helper})
        with config_context(cache_dir=tmp_path / "cache"):
            return Checkpoints("mine", *make_models(["mine.py:SVC"], None).values()).model_key

    assert key(1, b"") == key(1, b"") not in (key(2, b""), key(1, b"x = 1"))


def test_a_checkpoint_knows_values_that_no_source_shows(quick, tmp_path, monkeypatch):
    text = (
        "import numpy as np, of_mine\nfrom sklearn.svm import SVC\nSTAT = np.mean\n"
        "class Mine(SVC):\n    K = 1\n    @property\n"
        "    def k(self): return STAT(self.K + of_mine.N)"
    )
    write_files(tmp_path, {"mine.py": text.encode(), "of_mine.py": b"N = 1"})
    (model,), keys = make_models(["mine.py:Mine"], None).values(), []
    mine = sys.modules["mine"]
    for change in [
        (mine, "unused", 2),
        (mine, "STAT", np.std),
        (mine.Mine, "K", 2),
        (mine.of_mine, "N", 2),
    ]:
        with config_context(cache_dir=tmp_path / "cache"):
            keys.append(Checkpoints("mine", model).model_key)
            setattr(*change)
            keys.append(Checkpoints("mine", model).model_key)
    assert keys[0] == keys[1] and len(set(keys)) == 4


def test_a_model_file_is_evaluated_saved_and_used(quick, folders, tmp_path, capsys):
    flags = ["--pipeline", "mine.py:make_model", "--save", "model.joblib", "--quiet"]
    assert main(["evaluate", str(folders["n2001"]), *flags]) == 0
    assert "PYTHONPATH" in capsys.readouterr().err
    assert main(["predict", "model.joblib", str(folders["mendeley"])]) == 0
    assert "Neu08" in (shown := capsys.readouterr()).out
    assert "has changed" not in shown.err
    (tmp_path / "mine.py").write_text(MODEL_FILE.replace("std", "max"))
    assert main(["predict", "model.joblib", str(folders["mendeley"])]) == 0
    assert "mine.py has changed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("mine.py", "def other(): pass", "defines no make. It has: other."),
        ("mine.py", "def make(): pass", "it gives a NoneType"),
        (
            "mine.py",
            "def make():\n  1 / 0",
            "ZeroDivisionError: division by zero (mine.py, line 2)",
        ),
        ("mine.py", "import lacking", "No module named 'lacking' (mine.py, line 1)"),
        ("mine.py", "def make(:", "SyntaxError"),
        ("json.py", "", "would hide Python's own module json"),
        ("my.model.py", "", "a dot in it"),
        ("absent.py", None, "no such file"),
    ],
)
def test_a_faulty_model_file_gets_one_line(quick, tmp_path, capsys, file, text, message):
    if text is not None:
        (tmp_path / file).write_text(text)
    assert main(["benchmark", f"{file}:make"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_results_are_not_reused_for_other_samples(quick, files, tmp_path):
    folder = write_files(tmp_path / "cohort", files["n2001"])

    def n_reused():
        with config_context(cache_dir=tmp_path / "cache"):
            return benchmark(DummyClassifier(), n2001=folder).n_reused

    assert n_reused() == 0 < n_reused()
    path = folder / "N2001C01BB01.bin"
    path.write_bytes(path.read_bytes()[:-2] + b"\1\1")
    assert n_reused() == 0

"""A saved step says when its method is gone, and a script can pin its pipeline."""

import copy
import json
import pickle
import re
import warnings
from pathlib import Path

import joblib
import numpy as np
import pytest
from released import pins
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV

import skmuap
from skmuap import decomposition
from skmuap._inspection import lost_methods
from skmuap.cli import main
from skmuap.exceptions import MethodVersionWarning
from skmuap.model_selection import evaluate, predict_subjects
from skmuap.pipeline import make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter

RELEASED = Path(__file__).with_name("released")
STATES_OF_0_1 = json.loads(RELEASED.with_name("released_estimators.json").read_text())
pytestmark = pytest.mark.shares_cache


@pytest.fixture
def said():
    """Gives the warnings about methods since it was last called."""
    with warnings.catch_warnings(record=True, action="always") as caught:

        def since():
            messages = [str(w.message) for w in caught if w.category is MethodVersionWarning]
            caught.clear()
            return messages

        yield since


@pytest.fixture
def saved(require_scikit_learn):
    def path(number, name):
        folder = RELEASED / f"format_{number}"
        require_scikit_learn(json.loads((folder / "expected.json").read_text())["scikit-learn"])
        return folder / f"{name}.joblib"

    return path


def unstamped(kind, state):
    step = kind.__new__(kind)
    step.__setstate__(state)
    return step


@pytest.mark.parametrize("name", ["diagnosis", "dominant"])
def test_a_model_of_0_1_warns_once_at_each_load_until_it_is_fitted_again(name, saved, said, cohort):
    model = joblib.load(saved(1, name))
    (message,) = said()
    assert all(words in message for words in ("rise time", "Fit the model", "install skmuap 0.1"))
    predict_subjects(copy.deepcopy(model), cohort.data[:2])
    pickle.loads(pickle.dumps(clone(model)))
    assert said() == []
    model[:2].fit_transform(cohort.data[:1])  # the classifier is still the old one
    model = pickle.loads(pickle.dumps(model))
    assert said() == [message]
    pickle.loads(pickle.dumps(model.fit(cohort.data, cohort.target)))
    assert said() == []


def test_the_warning_is_found_inside_any_wrapper(saved, said):
    model = joblib.load(saved(1, "diagnosis"))
    assert lost_methods(CalibratedClassifierCV(FrozenEstimator(model))) == said() != []


@pytest.mark.parametrize("name", decomposition.__all__)
def test_each_decomposer_tells_0_1_from_0_2(name, said):
    kind = getattr(decomposition, name)
    unstamped(kind, kind().get_params(deep=False))
    assert said() == []
    unstamped(kind, STATES_OF_0_1[f"{kind.__module__}.{name}"])
    (message,) = said()
    assert message.startswith(f"{name} was saved by skmuap 0.1")


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.MethodVersionWarning")
@pytest.mark.slow
def test_workers_do_not_repeat_the_warning(cohort, capfd):
    joblib.externals.loky.get_reusable_executor().shutdown()  # new workers write to capfd
    kind = decomposition.ClusterDecomposer
    step = unstamped(kind, STATES_OF_0_1[f"{kind.__module__}.{kind.__name__}"] | {"n_jobs": 2})
    with skmuap.config_context(cache=False):
        assert len(step.transform(cohort.data[:2])) == 2
    assert "MethodVersionWarning" not in capfd.readouterr().err


@pytest.mark.parametrize("revision", [0, 2])
def test_a_step_names_the_release_that_saved_it_under_another_method(revision, said, monkeypatch):
    content = pickle.dumps(EMGFilter(50))
    assert vars(pickle.loads(content)) == vars(EMGFilter(50)) and said() == []
    monkeypatch.setattr(EMGFilter, "_method_revision", revision)
    assert pickle.loads(content).highpass_hz == 50
    (message,) = said()
    assert skmuap.__version__.startswith(re.search(r"install skmuap (\S+)", message)[1] + ".")


@pytest.mark.parametrize(("number", "count"), [(1, 1), (2, 0)])
def test_predict_shows_it_first_and_so_does_its_report(
    number, count, saved, cohort, tmp_path, capsys
):
    np.save(patient := tmp_path / "patient.npy", cohort.data[0].signal)
    flags = ["--fs", "10000", "--unit", "uV", "--report", tmp_path / "r.html"]
    assert main(list(map(str, ["predict", saved(number, "diagnosis"), patient, *flags]))) == 0
    printed, page = capsys.readouterr(), (tmp_path / "r.html").read_text(encoding="utf-8")
    assert printed.out.splitlines()[0].count("saved by skmuap 0.1") == count
    assert (printed.out + printed.err).count("saved by skmuap") == count
    assert page.partition("<h2>")[0].count("saved by skmuap 0.1") == count


@pytest.mark.parametrize("name", ["diagnosis", "portable", "dwt"])
def test_an_evaluation_records_the_version_through_clones_and_searches(name, cohort):
    search = GridSearchCV(pins.pipelines(version="0.2")[name], {"verbose": [False]}, cv=2)
    model = pickle.loads(pickle.dumps(clone(search if name == "dwt" else search.estimator)))
    result = evaluate(model, cohort.data, cohort.target, cohort.groups, cv=3)
    assert result.pipeline_version == result.to_dict()["pipeline_version"] == "0.2"
    assert "Pipeline version: 0.2" in repr(result)


def test_the_commands_take_a_version(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = ["--pipeline", "dwt", "--quiet", "--folds", "3", "--report", "r.html"]
    assert main(["evaluate", "--pipeline-version", "0.2", *flags]) == 0
    assert "Pipeline version: 0.2" in Path("r.html").read_text(encoding="utf-8")
    assert main(["features", "--pipeline-version", "0.1"]) == 1
    assert "--pipeline-version must be one of '0.2'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("version", "remedy"), [("0.1", "Install skmuap 0.1"), (0.2, "in quotes"), ("9", "'0.2'")]
)
def test_a_version_that_does_not_exist_is_refused(version, remedy):
    with pytest.raises(ValueError, match=remedy):
        make_dominant_muap_pipeline(version=version)

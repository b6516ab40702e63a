import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import loguniform, uniform
from skfuzzy import trapmf
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import confusion_matrix, roc_auc_score
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV, RandomizedSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

from skmuap import Decomposition, Recording, plotting
from skmuap.decomposition import FuzzyDecomposer
from skmuap.feature_extraction import measure_units
from skmuap.model_selection import evaluate
from skmuap.segmentation import PeakSegmenter

GROUPS = np.repeat(np.arange(8), 5)
Y = np.array([r"$\bad$", "_healthy"])[GROUPS % 2]
X = np.random.default_rng(0).normal(GROUPS[:, None] % 2, 1, (40, 2))
OF_UNITS = [
    "signal",
    "reconstruction",
    "templates",
    "raster",
    "firing_rates",
    "dominant_muap",
    "turns_amplitude",
]


@pytest.fixture(autouse=True)
def _draw_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


@pytest.mark.parametrize("name", OF_UNITS)
def test_axes_have_labels_and_no_unit_is_no_error(truth, name):
    plot = getattr(plotting, f"plot_{name}")
    assert all(ax.get_xlabel() for ax in np.ravel(plot(truth)))
    assert np.size(plot(Decomposition.from_firings(Recording(np.zeros(4000), 4000), [])))


def test_a_long_signal_keeps_its_spikes_and_shows_threshold_and_faults():
    signal = np.zeros(500_000)
    signal[123_457] = 321
    segments = PeakSegmenter(80).transform([Recording(signal, 20_000, unusable=[(1, 2)])])[0]
    ax = plt.subplots()[1]
    assert plotting.plot_signal(segments, ax=ax) is ax
    assert ax.lines[0].get_ydata().max() == 321
    assert set(ax.get_legend_handles_labels()[1]) == {
        "unusable",
        "segment",
        "peak",
        "threshold 80 µV",
    }


def test_a_unit_has_one_colour_and_markers_span_its_duration(truth):
    *_, template, onset, end = plotting.plot_template(truth, 2).lines
    rate = plotting.plot_firing_rates(truth).lines[2]
    assert template.get_color() == rate.get_color() == plotting.unit_color(2)
    measures = measure_units(truth).loc[2]
    assert end.get_xdata()[0] - onset.get_xdata()[0] == pytest.approx(measures["duration_ms"])
    assert np.nanmean(rate.get_ydata()) == pytest.approx(measures["firing_rate_hz"], rel=0.05)


def test_memberships_are_the_decomposers_trapezoids():
    step = FuzzyDecomposer()
    all_sets = step.interval_sets, step.amplitude_sets, step.correlation_sets
    for ax, sets in zip(plotting.plot_memberships(step), all_sets, strict=True):
        for line, corners in zip(ax.lines, sets, strict=True):
            assert_allclose(line.get_ydata(), trapmf(line.get_xdata(), corners), atol=1e-9)


def test_results_show_their_numbers_and_odd_labels_stay_text():
    result = evaluate(LogisticRegression(), X, Y, GROUPS)
    counts = [int(text.get_text()) for text in plotting.plot_confusion(result).texts]
    assert counts == confusion_matrix(Y, result.predictions["prediction"]).ravel().tolist()
    auc = roc_auc_score(Y, result.predictions["probability__healthy"])
    assert (
        plotting.plot_roc(result).get_legend_handles_labels()[1][1] == f" _healthy, AUC {auc:.2f}"
    )
    assert sum(bar.get_width() for bar in plotting.plot_subjects(result).patches) == 40
    with pytest.raises(ValueError, match="predict_proba"):
        plotting.plot_roc(evaluate(RidgeClassifier(), X, Y, GROUPS))


def test_a_search_is_shown_at_the_best_of_its_other_parameters():
    grid = {"n_neighbors": [1, 9, 11], "p": [1, 2], "weights": ["uniform", "distance"]}
    search = GridSearchCV(KNeighborsClassifier(), grid).fit(X, Y)
    best = search.cv_results_["mean_test_score"].reshape(3, 2, 2).max(axis=2)
    ax = plotting.plot_search(search, "n_neighbors", "p")
    assert_allclose(ax.images[0].get_array(), best.T)
    assert ax.get_title() == "Each cell is the best over weights"


def chosen_cell(ax):
    column, row = np.round(np.add(ax.patches[0].get_xy(), 0.5)).astype(int)
    return ax.get_xticklabels()[column].get_text(), ax.images[0].get_array()[row, column]


def test_a_search_shows_the_parameters_that_matter_and_marks_its_choice():
    grid = {"algorithm": ["brute", "kd_tree"], "leaf_size": [5, 9], "n_neighbors": [31, 1, 9]}
    search = GridSearchCV(KNeighborsClassifier(), grid, cv=5).fit(X, Y)
    assert "n_neighbors" in [(ax := plotting.plot_search(search)).get_xlabel(), ax.get_ylabel()]
    ax = plotting.plot_search(search, "n_neighbors")
    assert chosen_cell(ax) == (str(search.best_params_["n_neighbors"]), search.best_score_)


def test_a_search_is_found_inside_a_model_and_long_settings_are_slanted():
    grid = {"classify": [KNeighborsClassifier(), LogisticRegression(), LogisticRegression(tol=1)]}
    search = GridSearchCV(Pipeline([("classify", LogisticRegression())]), grid, cv=2)
    ax = plotting.plot_search(Pipeline([("search", search)]).fit(X, Y))
    assert chosen_cell(ax)[1] == search.best_score_
    assert all(label.get_rotation() for label in ax.get_xticklabels())


def test_a_halving_search_shows_its_last_round():
    grid = {"C": [0.001, 0.01, 0.1, 1], "fit_intercept": [True, False]}
    options = {"cv": 2, "factor": 2, "min_resources": 20, "random_state": 0}
    search = HalvingGridSearchCV(LogisticRegression(), grid, **options).fit(X, Y)
    ax = plotting.plot_search(search)
    assert chosen_cell(ax)[1] == search.best_score_ == np.nanmax(ax.images[0].get_array())
    assert "4 of 8 candidates" in ax.get_title() and "nan" not in [t.get_text() for t in ax.texts]


@pytest.mark.parametrize("library", ["scikit-learn", "optuna"])
def test_parameters_from_a_range_give_points(library):
    if library == "optuna":
        optuna = pytest.importorskip("optuna")
        kind, real = optuna.integration.OptunaSearchCV, optuna.distributions.FloatDistribution
        ranges, count = {"C": real(1e-6, 10, log=True), "tol": real(0.01, 0.1)}, {"n_trials": 6}
    else:
        kind, count = RandomizedSearchCV, {"n_iter": 6}
        ranges = {"C": loguniform(1e-6, 10), "tol": uniform(0.01, 0.1)}
    search = kind(LogisticRegression(), ranges, cv=2, random_state=0, **count).fit(X, Y)
    ax = plotting.plot_search(search)
    assert_allclose(ax.collections[0].get_array(), search.cv_results_["mean_test_score"])
    assert_allclose(ax.lines[-1].get_xydata()[0], [search.best_params_[name] for name in ranges])
    assert not ax.images and ax.get_xscale() == "log"


def test_a_range_in_one_of_several_grids_gives_points_too():
    grids = [{"C": loguniform(0.01, 10)}, {"tol": uniform(0.01, 0.1)}]
    search = RandomizedSearchCV(LogisticRegression(), grids, cv=2, random_state=0).fit(X, Y)
    ax = plotting.plot_search(search, "C", "tol")
    assert len(ax.collections[0].get_offsets()) == 10
    assert ax.get_legend().get_texts()[0].get_text() == "C not set"


def test_two_models_curves_differ_in_colour_and_name():
    result = evaluate(LogisticRegression(), X, Y, GROUPS, cv=2)
    ax = plotting.plot_roc(result, ax=plotting.plot_roc(result))
    plotting.plot_roc(result, name="$mine", ax=ax).figure.canvas.draw()
    names = [text.get_text().partition(":")[0] for text in ax.get_legend().get_texts()]
    assert names == ["Model 1"] * 2 + ["Model 2"] * 2 + [r"\$mine"] * 2
    assert len({line.get_color() for line in ax.get_legend().get_lines()}) == 6


def test_features_are_drawn_by_class_with_a_subject_marked():
    table = pd.DataFrame({"noise": X[::-1, 0] % 0.1, "$strong": 9.0 * (GROUPS % 2) + X[:, 1]})
    table.iloc[0, 1] = np.nan
    ax, _ = plotting.plot_features(table, Y, GROUPS, subject=3)
    assert ax.get_title() == r"\$strong" and "1 missing" in ax.get_xticklabels()[0].get_text()
    assert_allclose(ax.lines[1].get_ydata(), table["$strong"][GROUPS % 2 == 1])
    assert_allclose(ax.lines[-1].get_ydata(), table["$strong"][GROUPS == 3])
    ax.figure.canvas.draw()
    for options, cause in [({"subject": 9}, "no subject 9"), ({"features": "x"}, "named x")]:
        with pytest.raises(ValueError, match=cause):
            plotting.plot_features(table, Y, GROUPS, **options)


def test_an_outlier_does_not_squash_the_cloud_of_turns(cohort):
    recordings = [*cohort.data, cohort.data[0].crop(0, 0.5)]
    recordings[-1] = recordings[-1].with_signal(1000 * recordings[-1].signal)
    usual, spoiled = (plotting.plot_turns_amplitude(X) for X in (recordings[:-1], recordings))
    assert spoiled.get_xlim()[1] < 2 * usual.get_xlim()[1]
    assert spoiled.get_ylim()[1] < 3 * usual.get_ylim()[1]
    assert "further out" in spoiled.get_legend().get_texts()[-1].get_text()

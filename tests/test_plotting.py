import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from skfuzzy import trapmf
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import confusion_matrix, roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier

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
    assert_allclose(plotting.plot_search(search).images[0].get_array(), best.T)


def test_an_outlier_does_not_squash_the_cloud_of_turns(cohort):
    recordings = [*cohort.data, cohort.data[0].crop(0, 0.5)]
    recordings[-1] = recordings[-1].with_signal(1000 * recordings[-1].signal)
    usual, spoiled = (plotting.plot_turns_amplitude(X) for X in (recordings[:-1], recordings))
    assert spoiled.get_xlim()[1] < 2 * usual.get_xlim()[1]
    assert spoiled.get_ylim()[1] < 3 * usual.get_ylim()[1]
    assert "further out" in spoiled.get_legend().get_texts()[-1].get_text()

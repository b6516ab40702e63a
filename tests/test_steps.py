"""The battery that every recording-level step passes."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

import skmuap
from skmuap import (
    Decomposition,
    FeatureExtractor,
    Recording,
    RecordingTransformer,
    Segments,
    augmentation,
    decomposition,
    feature_extraction,
    preprocessing,
    segmentation,
    unit_selection,
)
from skmuap.datasets import make_recording
from skmuap.exceptions import AmplitudeWarning

FS = 10_000
STEPS = [
    member
    for module in (
        preprocessing,
        augmentation,
        segmentation,
        decomposition,
        feature_extraction,
        unit_selection,
    )
    for member in (getattr(module, name) for name in module.__all__)
    if isinstance(member, type) and issubclass(member, RecordingTransformer)
]
SIGNALS = np.array(
    [make_recording(duration_s=2, fs=FS, n_units=3, random_state=i)[0].signal for i in range(3)]
)
ROWS = [Recording(signal, FS) for signal in SIGNALS]
pytestmark = pytest.mark.parametrize("kind", STEPS)


@pytest.fixture(autouse=True)
def _no_cache():
    with skmuap.config_context(cache=False):
        yield


def chain(kind, fs=None):
    """The step, after whatever it needs."""
    if Recording in kind.accepts:
        return make_pipeline(kind(fs=fs))
    first = (
        segmentation.PeakSegmenter if Segments in kind.accepts else decomposition.ClusterDecomposer
    )
    return make_pipeline(first(fs=fs), kind())


def contents(results):
    def content(row):
        if isinstance(row, Decomposition):
            return [row.firings, row.templates, row.quality, dict(row.firing_scores)]
        if isinstance(row, Segments):
            return [row.times, row.starts, row.ends]
        return [row.signal, row.unusable] if isinstance(row, Recording) else row

    return [content(row) for row in results]


def test_gives_one_row_for_each_and_repeats_itself_after_clone_and_pickle(kind):
    model = chain(kind)
    first = model.fit_transform(ROWS)
    assert len(first) == 3
    assert first.ndim == (2 if issubclass(kind, FeatureExtractor) else 1)
    for other in (model, clone(model), pickle.loads(pickle.dumps(model))):
        assert_equal(contents(other.transform(ROWS)), contents(first))


def test_parameters_round_trip_and_are_checked(kind):
    step = kind()
    assert clone(step).set_params(**step.get_params()).get_params() == step.get_params()
    rows = chain(kind)[:-1].transform(ROWS) if len(chain(kind)) > 1 else ROWS
    for name in step.get_params().keys() - {"n_jobs"}:
        with pytest.raises(ValueError, match=name):
            clone(step).set_params(**{name: "nonsense"}).fit(rows)


def test_input_forms_agree_and_stay_unchanged(kind):
    expected = contents(chain(kind).fit_transform(ROWS))
    writeable, frozen = SIGNALS.copy(), SIGNALS.copy()
    frozen.flags.writeable = False
    for X in (writeable, frozen, pd.DataFrame(SIGNALS), list(writeable), np.array(ROWS)):
        assert_equal(contents(chain(kind, FS).fit_transform(X)), expected)
    assert_equal(writeable, SIGNALS)
    assert writeable.flags.writeable


def test_a_row_does_not_depend_on_the_others(kind):
    other = make_recording(duration_s=1, fs=4000, random_state=9)[0]
    together = chain(kind).fit([other]).transform([other, ROWS[2], ROWS[0]])
    assert_equal(contents(together[2:]), contents(chain(kind).fit_transform(ROWS[:1])))


def test_the_cache_changes_nothing(kind):
    expected = contents(chain(kind).fit_transform(ROWS))
    with skmuap.config_context(cache=True):
        for _ in range(2):
            assert_equal(contents(chain(kind).fit_transform(ROWS)), expected)


def test_bad_input_is_named(kind):
    with pytest.raises(ValueError, match="row 0: the sampling rate is missing"):
        chain(kind).fit_transform(SIGNALS)
    with pytest.raises(ValueError, match="row 1: .*NaN"):
        chain(kind, FS).fit_transform([SIGNALS[0], [1, np.nan]])
    with pytest.warns(AmplitudeWarning, match="millivolts"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*NaN")
        chain(kind, FS).fit_transform(SIGNALS[:1] / 1000)


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning", "error::RuntimeWarning")
def test_odd_signals_keep_their_rows(kind):
    edges = np.random.default_rng(0).normal(0, 3, FS)
    edges[::1111] = edges[-1] = 900
    clockwork = np.tile(np.r_[0, 300, -200, np.zeros(997)], 20)
    odd = [Recording(signal, FS) for signal in (edges, clockwork, np.zeros(FS), SIGNALS[0, :300])]
    odd += [Recording(SIGNALS[0], FS, unusable=[span]) for span in [(0, 2), (0, 1.99), (0.01, 2)]]
    assert len(chain(kind).fit_transform(odd)) == len(odd)


def test_what_lies_in_an_unusable_stretch_has_no_effect(kind):
    spoiled = SIGNALS[0].copy()
    spoiled[5000:7000] = 3 * SIGNALS[1, :2000]
    rows = [Recording(signal, FS, unusable=[(0.5, 0.7)]) for signal in (SIGNALS[0], spoiled)]
    assert_equal(*contents(chain(kind).fit_transform(rows)))


def test_pandas_output_names_the_features_and_leaves_containers_alone(kind):
    model = chain(kind).set_output(transform="pandas")
    result = model.fit_transform(ROWS)
    if issubclass(kind, FeatureExtractor):
        assert list(result) == list(model.get_feature_names_out())
        assert result.columns.is_unique
    else:
        assert result.dtype == object


def test_any_later_container_will_do_and_too_little_names_the_missing_step(kind):
    if Recording in kind.accepts:
        later = decomposition.ClusterDecomposer().transform(ROWS)
        assert_equal(contents(kind().transform(later)), contents(kind().transform(ROWS)))
    else:
        with pytest.raises(ValueError, match="Put a (segmenter|decomposer)"):
            kind().transform(ROWS)


@pytest.mark.parametrize("index", [[7, 2, 5], ["a", "b", "a"]])
def test_a_tables_index_reaches_the_features(kind, index):
    model = chain(kind)
    if not issubclass(kind, FeatureExtractor):
        model.steps.append(("measure", feature_extraction.InterferenceFeatures(["turns"])))
    expected = model.fit_transform(ROWS)
    table = pd.DataFrame({"emg": ROWS, "age": [30, 40, 50]}, index)
    alone = model.set_output(transform="pandas").fit_transform(table["emg"])
    assert list(alone.index) == index
    for column in ("emg", ["emg"]):
        both = make_column_transformer((model, column), remainder="passthrough")
        result = both.set_output(transform="pandas").fit(table).transform(table)
        assert list(result.index) == index
        assert_equal(result.to_numpy(float), np.column_stack([expected, [30, 40, 50]]))

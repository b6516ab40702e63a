import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skmuap import Recording
from skmuap.exceptions import RecordingWarning
from skmuap.model_selection import evaluate
from skmuap.segmentation import PeakSegmenter
from skmuap.windows import WindowClassifier, to_muaps, to_windows


def tone(fs, duration_s=2, **options):
    return Recording(100 * np.sin(2 * np.pi * 70 * np.arange(duration_s * fs) / fs), fs, **options)


def test_windows_come_at_one_rate_and_skip_what_is_unusable():
    X = [tone(8000, unusable=[(0.3, 0.7)]), tone(20_000, 1), tone(8000, 0.2, name="short")]
    with pytest.warns(RecordingWarning, match="'short'.*no usable 500 ms"):
        found = to_windows(X, list("abc"), [7, 8, 9], rate_hz=4000)
    assert (found.data.shape, found.data.dtype, found.fs) == ((4, 1, 2000), np.float32, 4000)
    assert found.start_s.tolist() == [0.7, 1.2, 0, 0.5]
    assert (found.recording.tolist(), found.groups.tolist()) == ([0, 0, 1, 1], [7, 7, 8, 8])
    assert found.target.tolist() == list("aabb")
    times = found.start_s[:, None] + np.arange(2000) / 4000
    assert_allclose(
        found.data[:, 0, 20:-20], 100 * np.sin(2 * np.pi * 70 * times)[:, 20:-20], atol=1
    )
    with pytest.raises(ValueError, match="rate_hz"):
        to_windows(X)


def test_muaps_are_templates_or_candidates(truth):
    found = to_muaps([truth], ["NOR"])
    assert_allclose(found.data[:, 0], truth.templates, atol=1e-3)
    assert found.index.tolist() == [0, 1, 2, 3] and set(found.target) == {"NOR"}
    halved = to_muaps([truth], rate_hz=10_000).data[:, 0]
    assert np.corrcoef(halved.ravel(), truth.templates[:, ::2].ravel())[0, 1] > 0.99
    segments = PeakSegmenter().transform([truth.recording])
    waveforms = to_muaps(segments)
    assert_allclose(waveforms.data[:, 0], segments[0].waveforms[waveforms.index], atol=1e-3)
    with pytest.raises(ValueError, match="Put a decomposer"):
        to_muaps([truth.recording])


def log_size(windows):
    assert windows.ndim == 3 and windows.dtype == np.float32
    return np.log(windows.std(axis=2))


GROUPS = np.arange(32) // 2
Y = np.array(["NOR", "ALS"])[GROUPS % 2]


@pytest.mark.parametrize("classifier", [LogisticRegression(), RidgeClassifier()])
def test_a_search_over_windows_learns_from_plain_signals(classifier):
    X = np.random.default_rng(0).normal(0, 50, (32, 2000)) * (1 + GROUPS[:, None] % 2)
    model = WindowClassifier(make_pipeline(FunctionTransformer(log_size), classifier), fs=2000)
    result = evaluate(GridSearchCV(model, {"window_ms": [100, 250]}, cv=2), X, Y, GROUPS, cv=2)
    assert result.accuracy == 1


def test_windows_of_one_subject_do_not_leak():
    rng = np.random.default_rng(0)
    X = [Recording(np.tile(own, 10), 1000) for own in rng.normal(0, 99, (16, 100))[GROUPS]]
    X = [x.with_signal(x.signal + rng.normal(size=1000)) for x in X]
    model = WindowClassifier(KNeighborsClassifier(1), window_ms=100)
    result = evaluate(model, X, Y, GROUPS, leakage=True)
    assert result.accuracy < 0.7 < 0.9 < result.scores["random_split"].iloc[0]
    with pytest.raises(ValueError, match="no usable 100 ms"):
        model.fit(X, Y).predict([X[0].crop(0, 0.05)])

"""Turn recordings into arrays of windows or of MUAPs, for deep learning and for aeon."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils import Bunch
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from ._containers import Container, Decomposition, Recording, Segments, check_rows, recording_of
from ._containers._input import about_row, as_input
from ._parameters import check_choice, check_number, fill_doc
from ._pooling import POOLINGS, Scores
from ._signal import Array, resampled, runs, to_samples, windows
from .exceptions import RecordingWarning
from .preprocessing._quality import with_faults_marked

__all__ = ["WindowClassifier", "to_muaps", "to_windows"]

# Windows are classified for this many recordings at a time, which bounds the memory.
_ROWS_AT_ONCE = 32


@fill_doc
def to_windows(
    X: Any,
    y: Any = None,
    groups: Any = None,
    *,
    window_ms: float = 500.0,
    step_ms: float | None = None,
    rate_hz: float | None = None,
    fs: float | None = None,
) -> Bunch:
    """Cut recordings into windows of one length and rate, clear of unusable stretches and faults.

    Split the windows by their ``groups``, never at random, or use :class:`WindowClassifier`.

    Parameters
    ----------
    %(X)s
    %(labels_to_repeat)s
    %(windowing)s
    rate_hz : float, optional
        The rate to resample to. It is needed where the recordings' rates differ.
    %(fs)s

    Returns
    -------
    Bunch
        ``data``, float32 µV of shape (n_windows, 1, n_samples), at the rate ``fs``; and for each
        window its ``target``, ``groups``, ``recording`` (the row of ``X``) and ``start_s``.

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.windows import to_windows
    >>> cohort = make_cohort(1, 1, duration_s=1, random_state=0)
    >>> found = to_windows(cohort.data, cohort.target, cohort.groups, rate_hz=8000)
    >>> found.data.shape, found.recording.tolist()
    ((6, 1, 4000), [0, 0, 1, 1, 2, 2])
    """
    check_number("window_ms", window_ms)
    check_number("step_ms", step_ms, also=[None])
    rows = check_rows(X, fs)
    rate = _common_rate(rows, rate_hz)
    cuts = [_cut(recording_of(row), rate, window_ms, step_ms) for row in rows]
    found = _gather(rows, [data for data, _ in cuts], y, groups, rate, f"usable {window_ms:g} ms")
    found.start_s = np.concatenate([starts for _, starts in cuts])
    return found


def _cut(
    recording: Recording, rate: float, window_ms: float, step_ms: float | None
) -> tuple[Array, Array]:
    recording = with_faults_marked(recording).resample(rate)
    width, step = to_samples(window_ms, rate), to_samples(step_ms or window_ms, rate)
    stretches = [np.arange(start, stop - width + 1, step) for start, stop in runs(recording.usable)]
    starts = np.concatenate([np.empty(0, int), *stretches])
    return windows(recording.signal, starts + width // 2, width).astype("f4"), starts / recording.fs


@fill_doc
def to_muaps(
    X: Any,
    y: Any = None,
    groups: Any = None,
    *,
    window_ms: float | None = None,
    min_quality: float = 0.0,
    rate_hz: float | None = None,
) -> Bunch:
    """Return all motor units' templates, or all candidates' waveforms, as one array.

    Parameters
    ----------
    X : sequence of shape (n_recordings,)
        A ``Decomposition`` in each row, which gives a MUAP for each unit; or ``Segments``, which
        give one for each candidate that is clear of unusable stretches.
    %(labels_to_repeat)s
    window_ms : float, optional
        The length of each MUAP. By default, that of the first row's.
    min_quality : float, default=0.0
        Units of lower quality are left out.
    rate_hz : float, optional
        The rate to resample to. It is needed where the recordings' rates differ.

    Returns
    -------
    Bunch
        ``data``, float32 µV of shape (n_muaps, 1, n_samples), at the rate ``fs``; and for each
        MUAP its ``target``, ``groups``, ``recording`` (the row of ``X``) and ``index``, which
        counts that recording's units or candidates from 0.

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.windows import to_muaps
    >>> _, truth = make_recording(duration_s=1, n_units=3, random_state=0)
    >>> to_muaps([truth], rate_hz=8000).data.shape
    (3, 1, 200)
    """
    check_number("window_ms", window_ms, also=[None])
    check_number("min_quality", min_quality, zero=True, at_most=1)
    rows: list[Any] = [
        as_input(r, (Decomposition, Segments), "to_muaps") for r in check_rows(X, None)
    ]
    rate, first = _common_rate(rows, rate_hz), rows[0]
    if window_ms is None:
        is_units = isinstance(first, Decomposition)
        window_ms = (
            1000 * first.templates.shape[1] / first.recording.fs if is_units else first.window_ms
        )
    cuts = [_muaps(row, rate, to_samples(window_ms, rate), min_quality) for row in rows]
    found = _gather(rows, [data for data, _ in cuts], y, groups, rate, "MUAP")
    found.index = np.concatenate([index for _, index in cuts])
    return found


def _muaps(
    row: Segments | Decomposition, rate: float, width: int, min_quality: float
) -> tuple[Array, Array]:
    if isinstance(row, Segments):
        recording = row.recording.resample(rate)
        centres = np.rint(row.times * recording.fs).astype(int)
        index = np.flatnonzero(windows(recording.usable, centres, width).all(axis=1))
        return windows(recording.signal, centres[index], width).astype("f4"), index
    index = np.flatnonzero(row.quality >= min_quality)
    data, fs = np.empty((len(index), width), "f4"), row.recording.fs
    centre = np.array([round(row.templates.shape[1] // 2 * rate / fs)])
    for muap, template in zip(data, row.templates[index], strict=True):
        muap[:] = windows(resampled(template, fs, rate)[0], centre, width)
    return data, index


def _common_rate(rows: list[Container], rate_hz: float | None) -> float:
    check_number("rate_hz", rate_hz, also=[None])
    rates = sorted({recording_of(row).fs for row in rows})
    if rate_hz is None and len(rates) > 1:
        raise ValueError(
            f"The rates run from {rates[0]:g} to {rates[-1]:g} Hz. Pass rate_hz= to choose one."
        )
    return float(rate_hz or rates[0])


def _gather(
    rows: list[Container], parts: list[Array], y: Any, groups: Any, rate: float, what: str
) -> Bunch:
    source = np.repeat(np.arange(len(rows)), list(map(len, parts)))
    for index in np.setdiff1d(np.arange(len(rows)), source):
        message = about_row(rows[index], index, f"it has no {what}, and so gives no row.")
        warnings.warn(message, RecordingWarning, stacklevel=3)
    found = Bunch(data=np.concatenate(parts)[:, None], recording=source, fs=rate)
    for key, name, values in [("target", "y", y), ("groups", "groups", groups)]:
        if values is not None and len(values) != len(rows):
            raise ValueError(f"{name} needs one value for each recording; X has {len(rows)}.")
        found[key] = None if values is None else np.asarray(values)[source]
    return found


@fill_doc
class WindowClassifier(ClassifierMixin, BaseEstimator):
    """Train any classifier on windows, and pool its answers for each recording.

    ``X`` still has one row for each recording, so ``GridSearchCV`` and ``evaluate`` split them by
    subject, and no recording has windows on both sides.

    Parameters
    ----------
    estimator : classifier
        It gets float32 µV of shape (n_windows, 1, n_samples), and classes as int64 from 0, in the
        order of ``classes_``. That suits aeon and skorch.
    %(windowing)s
    rate_hz : float, optional
        The rate to resample to. By default, the lowest rate in training.
    flatten : bool, optional
        Whether the estimator gets (n_windows, n_samples) instead. By default it does if it
        refuses three dimensions, as scikit-learn's own do.
    %(pooling)s
    %(fs)s

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    classes_ : ndarray of shape (n_classes,)
        The labels.
    rate_hz_ : float
        The rate of the windows.

    Examples
    --------
    >>> from sklearn.ensemble import ExtraTreesClassifier
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.windows import WindowClassifier
    >>> cohort = make_cohort(1, 1, duration_s=1, random_state=0)
    >>> model = WindowClassifier(ExtraTreesClassifier(5), window_ms=100)
    >>> model.fit(cohort.data, cohort.target).predict(cohort.data).tolist()
    ['NOR', 'MYO', 'ALS']
    """

    # For models that were pickled without them.
    flatten: bool | None = None
    pooling = "mean"
    _cuts_windows = True  # for look_into

    def __init__(
        self,
        estimator: Any,
        *,
        window_ms: float = 500.0,
        step_ms: float | None = None,
        rate_hz: float | None = None,
        flatten: bool | None = None,
        pooling: str = "mean",
        fs: float | None = None,
    ) -> None:
        self.estimator = estimator
        self.window_ms = window_ms
        self.step_ms = step_ms
        self.rate_hz = rate_hz
        self.flatten = flatten
        self.pooling = pooling
        self.fs = fs

    @fill_doc
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit a clone of the estimator on every window, labelled as its recording is.

        Parameters
        ----------
        %(X)s
        y : array-like of shape (n_recordings,)
            Each recording's class.
        sample_weight : array-like of shape (n_recordings,), optional
            Each recording's weight, which each of its windows gets.

        Returns
        -------
        %(returns_fitted)s
        """
        check_choice("flatten", self.flatten, (True, False, None))
        check_choice("pooling", self.pooling, POOLINGS)
        check_classification_targets(y)
        rows = check_rows(X, self.fs)
        self.classes_, codes = np.unique(y, return_inverse=True)
        self.rate_hz_ = self.rate_hz or min(recording_of(row).fs for row in rows)
        found = self._windows(rows, codes.astype(np.int64))
        if lacking := np.delete(self.classes_, found.target).tolist():
            raise ValueError(f"No recording of {lacking} has a usable window. Lower window_ms.")
        weights = {}
        if sample_weight is not None:
            weights["sample_weight"] = np.asarray(sample_weight)[found.recording]

        def fitted(is_flat: bool) -> tuple[Any, bool]:
            model = clone(self.estimator)
            model.fit(found.data[:, 0] if is_flat else found.data, found.target, **weights)
            return model, is_flat

        try:
            self.estimator_, self._is_flat = fitted(bool(self.flatten))
        except ValueError:
            if self.flatten is not None:
                raise
            self.estimator_, self._is_flat = fitted(True)
        return self

    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return each recording's probabilities, pooled from those of its windows.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        %(returns_probabilities)s
        """
        check_is_fitted(self)
        rows, pooled = check_rows(X, self.fs), []
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            chunk = rows[start : start + _ROWS_AT_ONCE]
            with warnings.catch_warnings(action="ignore", category=RecordingWarning):
                found = self._windows(chunk)
            for index in np.setdiff1d(np.arange(len(chunk)), found.recording):
                cause = f"it has no usable {self.window_ms:g} ms to classify."
                cause += " Leave it out, or lower window_ms."
                raise ValueError(about_row(chunk[index], start + index, cause))
            data = found.data[:, 0] if self._is_flat else found.data
            scores = Scores.of(self.estimator_, data, np.arange(len(self.classes_)))
            pooled.append(scores.pooled(self.pooling, found.recording))
        return np.vstack(pooled)

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Return each recording's likeliest class.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        %(returns_labels)s
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _windows(self, rows: list[Container], y: Array | None = None) -> Bunch:
        return to_windows(
            rows, y, window_ms=self.window_ms, step_ms=self.step_ms, rate_hz=self.rate_hz_
        )

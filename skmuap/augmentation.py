"""Data augmentation: train on altered copies of recordings, such as stronger contractions."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ._containers import (
    Recording,
    as_rows,
    check_rows,
    frozen,
    recording_of,
    replaced,
    take,
    usable_samples,
)
from ._inspection import fit_with_subjects, is_row_by_row
from ._parameters import check_integer, check_number, fill_doc
from ._runtime import recorded_warnings
from ._signal import Array
from .base import RecordingTransformer
from .familiarity._step import split_stateless
from .preprocessing._quality import with_faults_marked

__all__ = ["AugmentedClassifier", "StrongerContraction", "sum_recordings"]

# Augmented signals are turned into features this many at a time, which bounds the memory.
_ROWS_AT_ONCE = 64


def sum_recordings(recordings: Sequence[Recording], *, random_state: Any = 0) -> Recording:
    """Add recordings, each shifted in time, as a stand-in for a stronger contraction.

    More units are then active, but none is larger or fires faster, as real ones would. The
    amplifier's noise adds up too.

    Parameters
    ----------
    recordings : sequence of Recording
        Of one subject, at one rate. Faults and unusable stretches are cut out first.
    random_state : int or Generator, default=0
        Seeds the shifts.

    Returns
    -------
    Recording
        As long as the shortest usable signal, with the first one's name and metadata.

    Examples
    --------
    >>> from skmuap.augmentation import sum_recordings
    >>> from skmuap.datasets import make_cohort
    >>> sum_recordings(make_cohort(1, 3, labels=["ALS"], random_state=0).data)
    Recording('simulated ALS01-1', 4 s at 20000 Hz)
    """
    parts = [with_faults_marked(recording_of(row)) for row in check_rows(recordings, None)]
    if len(rates := {part.fs for part in parts}) > 1:
        raise ValueError(f"The rates differ ({sorted(rates)} Hz). Resample to one of them first.")
    if dead := [part for part in parts if not part.usable_s]:
        raise ValueError(f"Nothing of {dead[0]} is usable. Leave it out.")
    signals = [usable_samples(part) for part in parts]
    return _sum(parts[0], signals, np.ones(len(parts)), np.random.default_rng(random_state))


def _sum(
    like: Recording, signals: list[Array], gains: Array, rng: np.random.Generator
) -> Recording:
    total = np.zeros(min(map(len, signals)))
    for signal, gain in zip(signals, gains, strict=True):
        total += gain * np.roll(signal, rng.integers(len(signal)))[: len(total)]
    # Its parts were searched, and their faults cut out.
    return replaced(
        Recording(total, like.fs, like.name, like.metadata), faults=frozen(np.empty((0, 2)))
    )


@fill_doc
class StrongerContraction(RecordingTransformer):
    """Imitate a stronger contraction, by adding shifted and scaled copies of a recording.

    Each result comes from one recording alone, so it needs no subjects and is the same in every
    fold. Faults and unusable stretches are cut out first.

    Parameters
    ----------
    n_copies : int, default=4
        The number of signals in the sum, the recording's own included.
    gain_spread : float, default=0.6
        Standard deviation of the logarithm of the added copies' gains. A subject's recordings
        differ by about this much.
    random_state : int, default=0
        Seeds the shifts and gains, together with the recording's samples.
    %(fs)s
    %(n_jobs)s

    Examples
    --------
    >>> from skmuap.augmentation import StrongerContraction
    >>> from skmuap.datasets import make_recording
    >>> weak, _ = make_recording(duration_s=2, random_state=0)
    >>> bool(StrongerContraction(8).transform([weak])[0].signal.std() > 2 * weak.signal.std())
    True
    """

    def __init__(
        self,
        n_copies: int = 4,
        *,
        gain_spread: float = 0.6,
        random_state: int = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.n_copies = n_copies
        self.gain_spread = gain_spread
        self.random_state = random_state

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter of the wrong type or out of its range."""
        check_integer("n_copies", self.n_copies)
        check_number("gain_spread", self.gain_spread, zero=True)
        check_integer("random_state", self.random_state, at_least=0)

    @fill_doc
    def transform_one(self, recording: Recording) -> Recording:
        """Add the copies to one recording.

        Parameters
        ----------
        %(recording)s

        Returns
        -------
        Recording
            The sum, as long as the usable part. A recording with none is returned as it is.
        """
        signal = usable_samples(with_faults_marked(recording))
        if not len(signal):
            return recording
        own_seed = int(np.abs(signal).argmax())  # so that recordings get different gains
        rng = np.random.default_rng([self.random_state, self.n_copies, own_seed])
        gains = np.r_[1, rng.lognormal(0, self.gain_spread, self.n_copies - 1)]
        return _sum(recording, [signal] * self.n_copies, gains, rng)


class AugmentedClassifier(ClassifierMixin, BaseEstimator):
    """Train a classifier on the recordings and on altered versions of each.

    The versions are made inside ``fit``, so none crosses a fold, and test recordings are never
    altered. The cache keeps their features, so they are measured once for all folds.

    Parameters
    ----------
    estimator : classifier
        A pipeline that takes recordings.
    augmentations : list of RecordingTransformer, optional
        Steps that each make one more version of every recording. By default,
        :class:`StrongerContraction` with 2, 4 and 8 copies.

    Attributes
    ----------
    estimator_ : classifier
        The fitted pipeline.
    classes_ : ndarray of shape (n_classes,)
        The labels.
    """

    __metadata_request__fit = {"groups": True}
    _answers_as_inner = True  # for look_into

    def __init__(self, estimator: Any, augmentations: Sequence[Any] | None = None) -> None:
        self.estimator = estimator
        self.augmentations = augmentations

    @fill_doc
    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Make the versions, and fit a clone of the estimator on all of them.

        Parameters
        ----------
        %(X_for_estimator)s
        %(y_and_groups)s

        Returns
        -------
        %(returns_fitted)s
        """
        steps = self.augmentations
        if steps is None:
            steps = [StrongerContraction(n_copies) for n_copies in (2, 4, 8)]
        if not all(hasattr(step, "transform") for step in steps):
            raise ValueError(
                f"augmentations must list steps such as StrongerContraction(): {steps}"
            )
        head, rest = split_stateless(clone(self.estimator))
        rows = as_rows(check_rows(X, getattr(head[0], "fs", None) if head else None))
        measure = head.fit_transform if head else lambda signals: signals
        blocks = [measure(rows)]
        with recorded_warnings():  # they would blame a recording for its imitation
            for step in steps:
                size = _ROWS_AT_ONCE if is_row_by_row(step) else len(rows)
                for start in range(0, len(rows), size):
                    blocks.append(measure(clone(step).fit_transform(rows[start : start + size])))
        join = pd.concat if isinstance(blocks[0], pd.DataFrame) else np.concatenate
        # A recording's versions stand together, so that a split into runs of rows keeps them so.
        source = np.tile(np.arange(len(rows)), 1 + len(steps))
        order = np.argsort(source, kind="stable")
        subjects = None if groups is None else np.asarray(groups)[source[order]]
        labels = np.asarray(y)[source[order]]
        fit_with_subjects(rest, take(join(blocks), order), labels, subjects)
        self.estimator_ = Pipeline([("measure", head), ("learn", rest)]) if head else rest
        self.classes_ = rest.classes_
        return self

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Classify recordings as they are.

        Parameters
        ----------
        %(X_for_estimator)s

        Returns
        -------
        %(returns_labels)s
        """
        check_is_fitted(self)
        return self.estimator_.predict(X)

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return each class's probability, for recordings as they are.

        Parameters
        ----------
        %(X_for_estimator)s

        Returns
        -------
        %(returns_probabilities)s
        """
        check_is_fitted(self)
        return self.estimator_.predict_proba(X)

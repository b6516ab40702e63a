"""Base classes of every step that works on recordings, yours included."""

import copy
import functools
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from . import __version__
from ._cache import run_step
from ._containers import (
    Container,
    Recording,
    as_rows,
    index_of,
    recording_of,
    share_signals_with_workers,
)
from ._containers._input import (
    about_row,
    as_input,
    check_rows,
    warn_about_rows,
    warn_if_not_microvolts,
)
from ._containers._rows import Rows
from ._legacy import origin_of_unstamped, without_retired_fields
from ._messages import counted, message_of
from ._parameters import fill_doc
from ._runtime import (
    LostMethod,
    Notes,
    all_settings,
    announcing,
    prepare_worker,
    recorded_warnings,
)
from ._signal import Array

__all__ = ["FeatureExtractor", "RecordingTransformer"]


def _keeping_the_index(transform: Any) -> Any:
    """scikit-learn takes a table's index only from pandas input, and containers come in arrays."""

    @functools.wraps(transform)
    def wrapped(self: Any, X: Any, *args: Any, **kwargs: Any) -> Any:
        output, index = transform(self, X, *args, **kwargs), index_of(X)
        if isinstance(output, pd.DataFrame) and index is not None and len(index) == len(output):
            output.index = index
        return output

    return wrapped


@fill_doc
class RecordingTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Base class for steps that transform each recording independently of the others.

    This class handles input validation, the loop over recordings, ``n_jobs`` and the cache. A
    subclass writes :meth:`transform_one`, and may set ``accepts`` and write
    :meth:`check_parameters`.

    ``X`` is a list or object array of containers. With ``fs`` set, it may also be a 2-D array,
    a DataFrame or a list of 1-D arrays, in µV.

    Parameters
    ----------
    %(fs)s
    %(n_jobs)s

    Attributes
    ----------
    accepts : tuple of type
        The containers that :meth:`transform_one` takes. If they include :class:`~skmuap.Recording`,
        as by default, a row of any other type is passed as its ``recording``.
    cache_version : int, str or None
        skmuap cannot see edits to your code, so your step is cached only if its own class sets
        this; an inherited value does not count. Raise it after each edit to the step or to
        anything that it calls. Leave it unset if the step is random, or reads files or the clock.

    Examples
    --------
    >>> from skmuap import RecordingTransformer
    >>> class Invert(RecordingTransformer):
    ...     def transform_one(self, recording):
    ...         return recording.with_signal(-recording.signal)
    >>> Invert(fs=1000).transform([[10, -200, 30]])[0].signal
    array([-10., 200., -30.])
    """

    accepts: ClassVar[tuple[type, ...]] = (Recording,)
    cache_version: ClassVar[int | str | None] = None
    _gives_features: ClassVar[bool] = False
    # How n_jobs is used. A step that mostly holds the GIL sets "processes", or "series" if it
    # costs less than sending its signal would.
    _runs_best_in: ClassVar[str] = "threads"
    # Saved with each step. It rises only where a method cannot be kept; see docs/contributing.md.
    _method_revision: ClassVar[int] = 1
    _last_revision_changed: ClassVar[str] = ""
    _lost_method: LostMethod | None = None
    _pipeline_version = ""
    # For subclasses whose constructor leaves them out.
    fs: float | None = None
    n_jobs: int | None = None

    def __init__(self, *, fs: float | None = None, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.n_jobs = n_jobs

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # Containers must stay out of DataFrames, whatever set_output asks of the pipeline.
        kwargs.setdefault("auto_wrap_output_keys", ("transform",) if cls._gives_features else None)
        super().__init_subclass__(**kwargs)
        if "transform" in vars(cls):
            cls.transform = _keeping_the_index(cls.transform)  # type: ignore[method-assign]

    def transform_one(self, row: Any, /) -> Any:
        """Return the result for one container. Subclasses write it; users call ``transform``.

        It must depend on nothing but the container and the step's parameters. A ``ValueError``
        or warning raised here reaches the user with the recording's name in front.

        Parameters
        ----------
        row : Recording, Segments or Decomposition
            One row of ``X``, of a type in ``accepts``.

        Returns
        -------
        Recording, Segments or Decomposition
            The row of the output. A :class:`FeatureExtractor` returns one number for each column.
        """
        raise NotImplementedError(f"{type(self).__name__} must define transform_one.")

    def check_parameters(self) -> None:
        """Raise ``ValueError`` if a parameter is invalid, whatever the recording."""

    @fill_doc
    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and ``X``. Nothing is learned or kept.

        Parameters
        ----------
        %(X)s
        y : array-like of shape (n_recordings,), optional
            The labels, which this step does not use.

        Returns
        -------
        self
            This step.
        """
        self._check_input(X, reset=True)
        if y is not None:  # a classifier is learning from today's method, not just being looked at
            self.__dict__.pop("_lost_method", None)
        return self

    @fill_doc
    def transform(self, X: Any) -> Array:
        """Transform each recording. Results that are in the cache are reused.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        ndarray of shape (n_recordings,)
            A ``Recording``, ``Segments`` or ``Decomposition`` for each row.
        """
        rows = self._check_input(X, reset=False)
        outcomes = run_step(self._unmarked(), rows)
        warn_about_rows(rows, [notes for _, notes in outcomes])
        results = self._assemble([result for result, _ in outcomes])
        return as_rows(list(results), index_of(X)) if isinstance(results, Rows) else results

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the name of the single output column, so that a pipeline can name its features.

        Parameters
        ----------
        input_features : array-like of str, optional
            Ignored.

        Returns
        -------
        ndarray of shape (1,)
            The name "recording".
        """
        return np.array(["recording"], dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Set the type of table for features. Recordings and other containers stay in arrays.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, optional
            The type of table. None leaves it as it is.

        Returns
        -------
        self
            This step.
        """
        return super().set_output(transform=transform) if self._gives_features else self

    def _check_input(self, X: Any, reset: bool) -> list[Container]:
        self.check_parameters()
        return [as_input(row, self.accepts, type(self).__name__) for row in check_rows(X, self.fs)]

    def _transform_row(self, row: Container, index: int) -> tuple[Any, Notes]:
        """The result and its warnings. An error names the row."""
        recording = recording_of(row)
        with recorded_warnings() as notes:
            try:
                if row is recording and recording.faults is None:  # nothing has checked it yet
                    warn_if_not_microvolts(recording.signal)
                return self._as_result(self.transform_one(row)), notes
            except ValueError as error:
                said = message_of(error)
                cause = said.cause if said.recording == repr(recording.name) else said
                raise ValueError(about_row(row, index, cause)) from error

    def _as_result(self, result: Any) -> Any:
        return result

    def _assemble(self, results: list[Any]) -> Array:
        if all(isinstance(result, Container) for result in results):
            return as_rows(results)
        raise TypeError(
            f"{type(self).__name__}.transform_one must return a Recording, Segments or "
            "Decomposition. Use recording.with_signal(samples) for a new signal, or derive "
            "from FeatureExtractor to return numbers."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def __sklearn_clone__(self) -> Self:
        all_settings()  # tells a search's workers, should the environment have changed them
        share_signals_with_workers()
        twin = super().__sklearn_clone__()
        if self._pipeline_version:
            twin._pipeline_version = self._pipeline_version
        return twin

    def __getstate__(self) -> dict[str, Any]:
        release = ".".join(__version__.split(".")[:2])
        return super().__getstate__() | {"_saved_with": (release, self._method_revision)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        prepare_worker()  # a task's estimator is loaded before its data
        state = without_retired_fields(state)
        release, revision = state.pop("_saved_with", None) or origin_of_unstamped(type(self), state)
        super().__setstate__(state)
        if revision != self._method_revision and self._lost_method is None:
            change = self._last_revision_changed if revision < self._method_revision else ""
            self._lost_method = LostMethod(type(self).__name__, release, change)

    def _unmarked(self) -> Self:
        """The step as workers get it, which would otherwise each repeat its warning."""
        if self._lost_method is None:
            return self
        twin = copy.copy(self)
        del twin._lost_method
        return twin


@fill_doc
class FeatureExtractor(RecordingTransformer):
    """Base class for steps that turn each recording into one row of features.

    A subclass writes :meth:`feature_names`, and a ``transform_one`` that returns one number
    for each name. It gets ``get_feature_names_out`` and ``set_output``.

    Parameters
    ----------
    %(fs)s
    %(n_jobs)s

    Examples
    --------
    >>> from skmuap import FeatureExtractor
    >>> class Range(FeatureExtractor):
    ...     def feature_names(self):
    ...         return ["range_uv"]
    ...     def transform_one(self, recording):
    ...         return [recording.signal.max() - recording.signal.min()]
    >>> Range(fs=1000).set_output(transform="pandas").transform([[10, -200, 30]])
       range_uv
    0     230.0
    """

    _gives_features = True

    def feature_names(self) -> Sequence[str]:
        """Return the names of the columns. Subclasses write it.

        Returns
        -------
        sequence of str
            One name for each number that ``transform_one`` returns.
        """
        raise NotImplementedError(f"{type(self).__name__} must define feature_names.")

    @fill_doc
    def transform(self, X: Any) -> Array:
        """Return the features of each recording. Results that are in the cache are reused.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        ndarray of shape (n_recordings, n_features)
            The features; NaN where one is undefined.
        """
        with announcing(self, X):
            return super().transform(X)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns.

        Parameters
        ----------
        input_features : array-like of str, optional
            Ignored.

        Returns
        -------
        ndarray of shape (n_features,)
            The names, as strings.
        """
        return np.array(self.feature_names(), dtype=object)

    def _as_result(self, result: Any) -> Any:
        with suppress(TypeError, ValueError):  # _assemble explains what it expected
            return np.array(result, dtype=float)
        return result

    def _assemble(self, results: list[Any]) -> Array:
        n_names = len(self.feature_names())
        if any(np.shape(result) != (n_names,) for result in results):
            raise ValueError(
                f"{type(self).__name__}.transform_one must return {counted(n_names, 'number')}, "
                "one for each of feature_names()."
            )
        return np.array(results, dtype=float)

"""Base classes of every step that works on recordings, yours included."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from ._cache import adopt_settings, run_step, settings_for_workers
from ._containers import Container, Recording, as_rows
from ._signal import Array
from ._validation import as_input, check_rows

__all__ = ["FeatureExtractor", "RecordingTransformer"]


class RecordingTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step that treats each recording on its own, and learns nothing across them.

    This class owns validation, the loop over recordings, ``n_jobs`` and the cache. A subclass
    writes :meth:`transform_one`, and may set ``accepts`` and write :meth:`check_parameters`.

    ``X`` is a list or object array of containers. With ``fs`` set, it may also be a 2-D array,
    a DataFrame or a list of 1-D arrays, in µV.

    Parameters
    ----------
    fs : float, optional
        Sampling rate in Hz, for input that does not carry its own.
    n_jobs : int, optional
        Number of recordings to work on at once, as in joblib.

    Attributes
    ----------
    accepts : tuple of type
        The containers that :meth:`transform_one` takes. Where they include
        :class:`~skmuap.Recording`, as by default, any other is replaced by its recording.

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
    _gives_features: ClassVar[bool] = False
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

    def transform_one(self, row: Any, /) -> Any:
        """Return the result for one container. Subclasses write it; users call ``transform``.

        It must depend on nothing but the container and the step's parameters. A ``ValueError``
        or warning raised here reaches the user with the recording's name in front.
        """
        raise NotImplementedError(f"{type(self).__name__} must define transform_one.")

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter that suits no recording."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and ``X``. Nothing is learned or kept."""
        self._check_input(X, reset=True)
        return self

    def transform(self, X: Any) -> Array:
        """Return an array with one result for each row of ``X``."""
        return self._assemble(run_step(self, self._check_input(X, reset=False)))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the one column of containers, so that a whole pipeline can name its output."""
        return np.array(["recording"], dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the output's type. It concerns features only: containers stay in arrays."""
        return super().set_output(transform=transform) if self._gives_features else self

    def _check_input(self, X: Any, reset: bool) -> list[Container]:
        self.check_parameters()
        return [as_input(row, self.accepts, type(self).__name__) for row in check_rows(X, self.fs)]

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

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if settings := settings_for_workers():
            state["_sender_settings"] = settings
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        adopt_settings(state.pop("_sender_settings", None))
        super().__setstate__(state)


class FeatureExtractor(RecordingTransformer):
    """A :class:`RecordingTransformer` that ends the chain with a 2-D float array.

    A subclass writes :meth:`feature_names`, and a ``transform_one`` that returns one number
    for each name. It gets ``get_feature_names_out`` and ``set_output``.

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
        """Return the names of the columns. Subclasses write it."""
        raise NotImplementedError(f"{type(self).__name__} must define feature_names.")

    def transform(self, X: Any) -> Array:
        """Return the features, shape (n_recordings, n_features); NaN where one is undefined."""
        return super().transform(X)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the columns."""
        return np.array(self.feature_names(), dtype=object)

    def _assemble(self, results: list[Any]) -> Array:
        n_names = len(self.feature_names())
        if any(np.shape(result) != (n_names,) for result in results):
            raise ValueError(
                f"{type(self).__name__}.transform_one must return {n_names} numbers, "
                "one for each of feature_names()."
            )
        return np.array(results, dtype=float)

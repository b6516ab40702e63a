"""One channel of EMG."""

import copy
import pickle
import threading
import uuid
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_number
from .._sending import is_being_sent, park
from .._signal import Array, bandpass, bridge, merge_spans, overlaps, silence, to_indices
from ._base import Container, digest, frozen


class Source(Protocol):
    """Where a recording that does not hold its samples gets them."""

    def load(self) -> Array: ...

    def verify(self) -> None:
        """Raise if ``load`` would no longer give the same samples."""


class _LastLoaded(threading.local):
    """Spares a step from reading one lazy recording several times over."""

    source: Source | None = None
    signal: Array


_last_loaded = _LastLoaded()


class Recording(Container):
    """One channel of EMG in µV, with its sampling rate.

    Parameters
    ----------
    signal : array-like of shape (n_samples,)
        Samples in µV. They are copied.
    fs : float
        Sampling rate in Hz.
    name : str, optional
        Names the recording in errors, warnings and reports.
    metadata : mapping, optional
        Anything else known about it. No feature uses it.
    unusable : array-like of shape (n_stretches, 2), optional
        Start and end, in seconds, of stretches that no step may use.
        :class:`~skmuap.preprocessing.EMGFilter` adds those that it finds.

    Examples
    --------
    >>> from skmuap import Recording
    >>> Recording([0, 120, -80, 0], fs=4, name="demo", unusable=[(0, 0.25)])
    Recording('demo', 1 s at 4 Hz, 0.25 s unusable)
    """

    fs: float
    name: str | None
    unusable: Array
    n_samples: int
    _metadata: dict[str, Any]
    _signal: Array | None
    _source: Source | None = None
    _lazy = False
    _derived = False

    def __init__(
        self,
        signal: ArrayLike,
        fs: float,
        name: str | None = None,
        metadata: Mapping[str, Any] | None = None,
        *,
        unusable: ArrayLike | None = None,
    ) -> None:
        try:
            if fs is None:
                raise ValueError("the sampling rate is missing. Pass fs=, in Hz.")
            check_number("the sampling rate fs", fs)
            samples = _checked_samples(signal)
            stretches = _checked_stretches(unusable, len(samples) / fs)
        except ValueError as error:
            prefix = "" if name is None else f"Recording {name!r}: "
            raise ValueError(f"{prefix}{error}") from None
        vars(self).update(
            fs=float(fs),
            name=None if name is None else str(name),
            unusable=stretches,
            n_samples=len(samples),
            _metadata=copy.deepcopy(dict(metadata or {})),
            _signal=samples,
        )

    @property
    def signal(self) -> Array:
        """The samples in µV, read-only. A lazy recording reads them now."""
        if self._signal is not None:
            return self._signal
        assert self._source is not None
        if not self._lazy:
            vars(self)["_signal"] = signal = self._source.load()
            return signal
        if _last_loaded.source is not self._source:
            _last_loaded.signal, _last_loaded.source = self._source.load(), self._source
        return _last_loaded.signal

    @property
    def metadata(self) -> Mapping[str, Any]:
        """The metadata, read-only."""
        return MappingProxyType(copy.deepcopy(self._metadata))

    @property
    def duration_s(self) -> float:
        """Length in seconds."""
        return self.n_samples / self.fs

    @property
    def usable_s(self) -> float:
        """Seconds outside the unusable stretches."""
        return float(self.n_samples - np.diff(self._unusable_spans).sum()) / self.fs

    @property
    def usable(self) -> Array:
        """Boolean mask of shape (n_samples,), False in the unusable stretches."""
        return silence(np.ones(self.n_samples, dtype=bool), self._unusable_spans)

    def with_signal(self, signal: ArrayLike, *, unusable: ArrayLike | None = None) -> "Recording":
        """Return a recording with other samples, and ``unusable`` added to those it has."""
        stretches = [*self.unusable, *np.reshape([] if unusable is None else unusable, (-1, 2))]
        return Recording(signal, self.fs, self.name, self._metadata, unusable=stretches)

    @property
    def _unusable_spans(self) -> Array:
        return to_indices(self.unusable, self.fs)

    def _usable_times(self, times: Array) -> Array:
        return times[~overlaps(times, times, self.unusable)]

    @property
    def _offset(self) -> float:
        """The level of the baseline, which belongs to no motor unit."""
        sample = self.signal[::8][self.usable[::8]]
        return float(np.median(sample)) if len(sample) else 0.0

    @property
    def _usable_signal(self) -> Array:
        """The signal, zero where it is unusable."""
        return self._band(None) if len(self.unusable) else self.signal

    def _band(self, low_hz: float | None, high_hz: float | None = None) -> Array:
        """A filtered, writeable copy of the signal that is zero where it is unusable."""
        spans = self._unusable_spans
        return silence(bandpass(bridge(self.signal, spans), self.fs, low_hz, high_hz), spans)

    def _key(self) -> str:
        if self._source is not None and not self._derived:
            self._source.verify()
        return super()._key()

    def _content(self) -> list[Any]:
        try:
            metadata = digest(pickle.dumps(self._metadata))
        except Exception:
            metadata = uuid.uuid4().hex  # what cannot be compared equals nothing else
        return [self.signal, self.fs, self.name, self.unusable, metadata]

    def __getstate__(self) -> dict[str, Any]:
        if self._signal is None and self._source is None:  # an entry of the cache
            return dict(vars(self))
        if is_being_sent():
            self._key()  # hash once here, not once per task
            is_original = self._signal is not None and not self._derived
            if is_original and (file := park(self, self.signal)):
                return vars(self) | {"_signal": None, "_source": file}
        if self._lazy or (self._signal is None and is_being_sent()):
            return dict(vars(self))
        return vars(self) | {"_signal": self.signal, "_source": None}

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        lost = f", {self.duration_s - self.usable_s:.3g} s unusable" if len(self.unusable) else ""
        return f"Recording({name}{self.duration_s:.3g} s at {self.fs:g} Hz{lost})"


def _checked_samples(signal: ArrayLike) -> Array:
    try:
        if np.iscomplexobj(signal):
            raise TypeError("they are complex")
        samples = frozen(signal.filled(np.nan) if np.ma.isMaskedArray(signal) else signal)  # type: ignore[union-attr]
    except (TypeError, ValueError) as error:
        raise ValueError(f"the samples must be real numbers in µV ({error}).") from None
    if samples.ndim != 1:
        raise ValueError(f"the signal has shape {samples.shape}. Pass one channel, as a 1-D array.")
    if not len(samples):
        raise ValueError("the signal is empty. Leave this recording out.")
    if not np.isfinite(samples).all():
        bad = np.flatnonzero(~np.isfinite(samples))
        raise ValueError(
            f"{len(bad)} samples are NaN or infinite, the first at index {bad[0]}. Cut them off, "
            "or set them to 0 and list the stretch in Recording(..., unusable=)."
        )
    return samples


def _checked_stretches(unusable: ArrayLike | None, duration_s: float) -> Array:
    stretches = np.array([] if unusable is None else unusable, dtype=float)
    if not stretches.size:
        return frozen(np.empty((0, 2)))
    if stretches.shape[1:] != (2,) or not (stretches[:, 0] <= stretches[:, 1]).all():
        raise ValueError("unusable must list (start, end) pairs in seconds, each start first.")
    stretches = stretches.clip(0, duration_s)
    return frozen(merge_spans(stretches[stretches[:, 0] < stretches[:, 1]]))

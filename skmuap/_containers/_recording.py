"""One channel of EMG."""

import copy
import pickle
import threading
import uuid
import warnings
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._messages import Message, counted, message_of
from .._parameters import check_band, check_below_nyquist, check_number
from .._signal import (
    Array,
    bandpass,
    bridge,
    median,
    merge_spans,
    overlaps,
    resampled,
    silence,
    to_indices,
)
from ..exceptions import RecordingWarning
from ._base import Container, digest, frozen, replaced
from ._conversion import convert_mne, convert_neo


class Source(Protocol):
    """Where a recording that does not hold its samples gets them."""

    @property
    def is_lazy(self) -> bool:
        """Whether the samples are loaded for each use, and not kept after the first."""

    def load(self) -> Array: ...

    def checksum(self) -> str:
        """The digest of the samples. Raises if they can no longer be had."""


class _LastLoaded(threading.local):
    """Spares a step from reading one lazy recording several times over."""

    source: Source | None = None
    signal: Array


# Annotations may time the last MUAP, or the last fault, just after the last sample.
OVERHANG_S = 0.025
# A mark that ends so many recordings away, and leaves nothing, is hardly meant.
_FAR_BEYOND = 20

_last_loaded = _LastLoaded()
# One object, which a pickle of a cohort holds once.
_NO_STRETCHES = frozen(np.empty((0, 2)))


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

    Attributes
    ----------
    n_samples : int
        Length in samples.
    faults : ndarray of shape (n_faults, 2) or None
        Start and end, in seconds, of the flat, saturated and artefact stretches, so that later
        steps need not search again. None where these samples have not been searched.
    rest : ndarray of shape (n_stretches, 2)
        Those unusable stretches, in seconds, in which ``EMGFilter(mark_rest=True)`` found no
        contraction.
    findings : tuple of str
        The damage that ``EMGFilter`` found in the raw signal, and the interference that it removed.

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
    faults: Array | None = None
    rest: Array = _NO_STRETCHES
    findings: tuple[str, ...] = ()
    _metadata: dict[str, Any]
    _signal: Array | None
    _source: Source | None = None
    _checksum: str | None = None
    # What searches of these samples have found, by the search and the unusable stretches.
    _searched: Mapping[str, Any] = MappingProxyType({})
    _read_by: str = ""  # the Python expression that reads these samples again, for the viewer

    def __init__(
        self,
        signal: ArrayLike,
        fs: float,
        name: str | None = None,
        metadata: Mapping[str, Any] | None = None,
        *,
        unusable: ArrayLike | None = None,
    ) -> None:
        about = "" if name is None else repr(name)
        try:
            if fs is None:
                raise ValueError("the sampling rate is missing. Pass fs=, in Hz.")
            check_number("the sampling rate fs", fs)
            samples = _checked_samples(signal)
            stretches = _checked_stretches(unusable, len(samples) / fs)
        except ValueError as error:
            raise ValueError(Message(message_of(error), recording=about)) from None
        if unusable is not None and (cause := _why_not_seconds(unusable, len(samples) / fs)):
            warnings.warn(Message(cause, recording=about), RecordingWarning, stacklevel=2)
        vars(self).update(
            fs=float(fs),
            name=None if name is None else str(name),
            unusable=stretches,
            n_samples=len(samples),
            _metadata=copy.deepcopy(dict(metadata or {})),
            _signal=samples,
        )

    @classmethod
    def from_mne(
        cls, raw: Any, channel: int | str | None = None, *, name: str | None = None
    ) -> "Recording":
        """Create a recording from one channel of an MNE ``Raw`` object.

        Parameters
        ----------
        raw : mne.io.Raw
            Its annotations that start with "bad" or "edge" become unusable stretches.
        channel : int or str, optional
            A position from 0, or a name. By default, the only channel, or the only one of type EMG.
        name : str, optional
            The recording's name.

        Returns
        -------
        Recording
            In µV. A channel that is not a voltage, or is far larger than any needle gives, is an
            error.
        """
        signal, fs, label, unusable = convert_mne(raw, channel)
        return cls(signal, fs, name, {"channel": label}, unusable=unusable)

    @classmethod
    def from_neo(
        cls, source: Any, channel: int | str | None = None, *, name: str | None = None
    ) -> "Recording":
        """Create a recording from one channel of a Neo object.

        Neo reads Spike2, Intan and many other formats.

        Parameters
        ----------
        source : neo.AnalogSignal, neo.Segment or neo.Block
            A block must have one segment. Lazily read signals are loaded.
        channel : int or str, optional
            A position from 0, or a name. It is needed where there are several.
        name : str, optional
            The recording's name.

        Returns
        -------
        Recording
            In µV. A channel that is not a voltage is an error.
        """
        signal, fs, label, _ = convert_neo(source, channel)
        return cls(signal, fs, name, {"channel": label})

    @property
    def signal(self) -> Array:
        """The samples in µV, read-only. A lazy recording reads them now."""
        if self._signal is not None:
            return self._signal
        assert self._source is not None
        if not self.is_lazy:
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
    def is_lazy(self) -> bool:
        """Whether the samples are read from a file at each use, and not held."""
        return self._source is not None and self._source.is_lazy

    @property
    def usable_s(self) -> float:
        """Seconds outside the unusable stretches."""
        starts, stops = self.unusable_spans.T
        return float(self.n_samples - (stops - starts).sum()) / self.fs

    @property
    def usable(self) -> Array:
        """Boolean mask of shape (n_samples,), False in the unusable stretches."""
        return silence(np.ones(self.n_samples, dtype=bool), self.unusable_spans)

    @property
    def unusable_spans(self) -> Array:
        """The first sample of each unusable stretch and the one after its last, shape (n, 2)."""
        return to_indices(self.unusable, self.fs)

    @property
    def usable_signal(self) -> Array:
        """The samples in µV, zero in the unusable stretches. Treat it as read-only."""
        spans = self.unusable_spans
        return silence(np.array(self.signal), spans) if len(spans) else self.signal

    @property
    def offset_uv(self) -> float:
        """The baseline offset in µV, which is the median of the usable samples."""
        sample = self.signal[::8]  # as good a median, in an eighth of the time
        sample = sample[self.usable[::8]] if len(self.unusable) else sample
        return float(median(sample)) if len(sample) else 0.0

    def usable_times(self, times: ArrayLike) -> Array:
        """Keep the times that lie outside the unusable stretches.

        Parameters
        ----------
        times : array-like of shape (n_times,)
            In seconds.

        Returns
        -------
        ndarray of shape (n_usable_times,)
            Those times, in their order.
        """
        seconds = np.asarray(times, dtype=float)
        return seconds[~overlaps(seconds, seconds, self.unusable)]

    def filtered(self, highpass_hz: float | None = None, lowpass_hz: float | None = None) -> Array:
        """Filter the samples without phase shift, and without ringing on unusable stretches.

        Parameters
        ----------
        highpass_hz, lowpass_hz : float, optional
            Edges of a second-order Butterworth filter, run forwards and backwards. An upper
            edge above 90 % of half the rate is left out.

        Returns
        -------
        ndarray of shape (n_samples,)
            A writeable copy in µV, zero in the unusable stretches. Pass it to
            :meth:`with_signal` for a recording.
        """
        check_number("highpass_hz", highpass_hz, also=[None])
        check_number("lowpass_hz", lowpass_hz, also=[None])
        check_below_nyquist("highpass_hz", highpass_hz or 0, self.fs)
        check_band(highpass_hz, lowpass_hz)
        spans = self.unusable_spans
        return silence(
            bandpass(bridge(self.signal, spans), self.fs, highpass_hz, lowpass_hz), spans
        )

    def with_signal(self, signal: ArrayLike, *, unusable: ArrayLike | None = None) -> "Recording":
        """Return a recording with other samples, and this one's rate, name and metadata.

        Parameters
        ----------
        signal : array-like of shape (n_samples,)
            The new samples in µV.
        unusable : array-like of shape (n_stretches, 2), optional
            Start and end, in seconds, of stretches to add to the unusable ones.

        Returns
        -------
        Recording
            A new recording.
        """
        added = np.reshape([] if unusable is None else unusable, (-1, 2))
        result = Recording(signal, self.fs, self.name, self._metadata, unusable=added)
        stretches = _checked_stretches([*self.unusable, *result.unusable], result.duration_s)
        rest = _checked_stretches(self.rest, result.duration_s)
        return replaced(result, unusable=stretches, rest=rest, findings=self.findings)

    def crop(self, start_s: float = 0.0, end_s: float | None = None) -> "Recording":
        """Return the part of the recording between two times.

        Parameters
        ----------
        start_s : float, default=0.0
            Its start in seconds, which becomes time 0.
        end_s : float, optional
            Its end in seconds. By default, the recording's end.

        Returns
        -------
        Recording
            A new recording, whose unusable stretches have moved with the samples.

        Examples
        --------
        >>> from skmuap import Recording
        >>> Recording([10, 20, 30, 40], fs=2).crop(0.5, 1.5).signal
        array([20., 30.])
        """
        check_number("start_s", start_s, zero=True)
        check_number("end_s", end_s, also=[None])
        first, stop = to_indices(np.array([start_s, end_s or self.duration_s]), self.fs)
        if not first < stop <= self.n_samples:
            raise ValueError(
                f"{self} has no stretch from start_s={start_s:g} to end_s={end_s}. Give seconds "
                f"in rising order, from 0 to {self.duration_s:g}."
            )
        shift_s = first / self.fs
        samples = self.signal[first:stop]
        unusable = _checked_stretches(self.unusable - shift_s, len(samples) / self.fs)
        metadata = dict(self._metadata)
        if isinstance(metadata.get("start_s"), float):  # on its file's own clock
            metadata["start_s"] += shift_s
        part = Recording(samples, self.fs, self.name, metadata, unusable=unusable)
        rest = _checked_stretches(self.rest - shift_s, part.duration_s)
        part = replaced(part, rest=rest, findings=self.findings)
        if self.faults is None:
            return part
        return replaced(part, faults=_checked_stretches(self.faults - shift_s, part.duration_s))

    def resample(self, fs: float) -> "Recording":
        """Change the sampling rate, with a filter against aliasing.

        Resampling smooths over saturation, so apply :class:`~skmuap.preprocessing.EMGFilter`
        first, which marks it.

        Parameters
        ----------
        fs : float
            The new rate in Hz. The ratio of the two rates is approximated by a fraction of integers
            up to 20,000. The result's ``fs`` is the rate that this fraction gives, so times stay
            exact.

        Returns
        -------
        Recording
            A recording with the same unusable stretches.

        Examples
        --------
        >>> from skmuap import Recording
        >>> Recording([0] * 20_000, fs=20_000).resample(8000)
        Recording(1 s at 8000 Hz)
        """
        check_number("fs", fs)
        if fs == self.fs:
            return self
        samples, rate = resampled(bridge(self.signal, self.unusable_spans), self.fs, fs)
        result = Recording(samples, rate, self.name, self._metadata, unusable=self.unusable)
        return replaced(result, faults=self.faults, rest=self.rest, findings=self.findings)

    def _content(self) -> list[Any]:
        return [self.fs, self.unusable, self.faults, self.rest, self.findings]

    def __getstate__(self) -> dict[str, Any]:
        names = ("fs", "name", "n_samples", "unusable", "faults", "rest", "findings", "_metadata")
        state = super().__getstate__() | {name: getattr(self, name) for name in names}
        state.pop("_read_by", None)  # a path on this machine
        if not self.is_lazy:
            # With the checksum, a search's workers need not hash the cohort again for each fit.
            state |= {"_signal": self.signal, "_source": None, "_checksum": checksum_of(self)}
        return dict(sorted(state.items()))

    def __repr__(self) -> str:
        name = "" if self.name is None else f"{self.name!r}, "
        lost = f", {self.duration_s - self.usable_s:.3g} s unusable" if len(self.unusable) else ""
        return f"Recording({name}{self.duration_s:.3g} s at {self.fs:g} Hz{lost})"


def usable_samples(recording: Recording) -> Array:
    """The samples outside the unusable stretches, joined."""
    return recording.signal[recording.usable] if len(recording.unusable) else recording.signal


def stretches_by_cause(recording: Recording) -> dict[str, Array]:
    """The unusable stretches in seconds, as "rest" and as "unusable" for any other cause."""
    edges = np.unique([*recording.unusable.flat, *recording.rest.flat])
    pieces, middles = np.column_stack([edges[:-1], edges[1:]]), (edges[:-1] + edges[1:]) / 2
    is_other = overlaps(middles, middles, recording.unusable)
    is_other &= ~overlaps(middles, middles, recording.rest)
    return {"unusable": pieces[is_other], "rest": recording.rest}


def checksum_of(recording: Recording) -> str:
    """The digest of the samples. A lazy recording has it without reading them."""
    if recording._source is not None:
        return recording._source.checksum()
    if recording._checksum is None:
        vars(recording)["_checksum"] = digest(recording.signal)
    return str(recording._checksum)


def labels_digest(recording: Recording) -> str:
    """The digest of the name and metadata."""
    try:
        return digest(recording.name, pickle.dumps(recording._metadata))
    except Exception:
        return uuid.uuid4().hex  # what cannot be compared equals nothing else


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
            f"{counted(len(bad), 'sample is', 'samples are')} NaN or infinite, starting at index "
            f"{bad[0]}. Cut such samples off, or set them to 0 and list the stretch in "
            "Recording(..., unusable=)."
        )
    return samples


def _why_not_seconds(unusable: ArrayLike, duration_s: float) -> str:
    for start, end in np.reshape(np.array(unusable, dtype=float), (-1, 2)):
        is_outside = start > duration_s + OVERHANG_S or end < 0
        if is_outside or (start <= 0 and _FAR_BEYOND * duration_s < end < np.inf):
            return (
                f"its unusable stretch from {start:g} to {end:g} does not fit its {duration_s:.4g} "
                f"s, and marks {'nothing' if is_outside else 'all of it'}. Give the times in "
                "seconds, and not in ms or samples."
            )
    return ""


def _checked_stretches(unusable: ArrayLike | None, duration_s: float) -> Array:
    stretches = np.array([] if unusable is None else unusable, dtype=float)
    if not stretches.size:
        return _NO_STRETCHES
    if stretches.shape[1:] != (2,) or not (stretches[:, 0] <= stretches[:, 1]).all():
        raise ValueError("unusable must list (start, end) pairs in seconds, each start first.")
    stretches = stretches.clip(0, duration_s)
    return frozen(merge_spans(stretches[stretches[:, 0] < stretches[:, 1]]))

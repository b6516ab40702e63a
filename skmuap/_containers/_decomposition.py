"""Motor units."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._messages import counted
from .._parameters import check_number
from .._signal import Array, median_waveform, overlaps, to_indices, to_samples, windows
from .._signal._trains import rhythm
from ._base import Container, frozen
from ._editing import Editable
from ._firings import as_trains
from ._recording import Recording
from ._segments import checked_times
from ._templates import TEMPLATE_MS, add_firings, peel_templates


class Decomposition(Editable, Container):
    """The motor units found in one recording: each one's firing times and MUAP shape.

    A decomposition is immutable. Each edit, such as :meth:`add_firing` or :meth:`merge_units`,
    returns a new one, and estimates the quality of the edited units again from their intervals.

    Parameters
    ----------
    recording : Recording
        The recording in which the units fire.
    firings : sequence of array-like
        For each unit, its firing times in seconds, in rising order.
    templates : array-like of shape (n_units, width)
        Each unit's MUAP in µV, with the firing time at column ``width // 2``. Decomposers give the
        median of the 25 ms around the unit's firings.
    quality : array-like of shape (n_units,), optional
        Each unit's estimated accuracy from 0 to 1. By default it is judged from the intervals
        between firings: long ones suggest misses, and short ones false firings.
    firing_scores : mapping of str to sequence of array-like, optional
        Named values for each firing, shaped like ``firings``: "sdb" and "sdr" from
        :class:`~skmuap.decomposition.FuzzyDecomposer`.

    Examples
    --------
    >>> import numpy as np
    >>> from skmuap import Decomposition, Recording
    >>> signal = np.zeros(1000)
    >>> signal[[100, 300]], signal[[200, 400]] = 50, 300
    >>> units = Decomposition.from_firings(Recording(signal, 1000), [[0.1, 0.3], [0.2, 0.4]])
    >>> units.templates.shape, units.dominant
    ((2, 25), 1)
    """

    recording: Recording
    firings: tuple[Array, ...]
    templates: Array
    _quality: Array | None
    _firing_scores: tuple[tuple[str, tuple[Array, ...]], ...]

    def __init__(
        self,
        recording: Recording,
        firings: Iterable[ArrayLike],
        templates: ArrayLike,
        *,
        quality: ArrayLike | None = None,
        firing_scores: Mapping[str, Iterable[ArrayLike]] | None = None,
    ) -> None:
        trains = tuple(checked_times(recording, train, "firings") for train in firings)
        shapes = frozen(templates)
        scores = tuple((k, tuple(map(frozen, v))) for k, v in (firing_scores or {}).items())
        if any((np.diff(train) < 0).any() for train in trains):
            raise ValueError(f"{recording}: each unit's firings must be in rising order.")
        if shapes.ndim != 2 or len(shapes) != len(trains) or not np.isfinite(shapes).all():
            raise ValueError(f"{recording}: templates need one row of finite µV for each unit.")
        if quality is not None and np.shape(quality) != (len(trains),):
            raise ValueError(f"{recording}: quality needs one value for each unit.")
        if any(list(map(len, values)) != list(map(len, trains)) for _, values in scores):
            raise ValueError(f"{recording}: firing_scores need one value for each firing.")
        vars(self).update(
            recording=recording,
            firings=trains,
            templates=shapes,
            _quality=None if quality is None else frozen(quality),
            _firing_scores=scores,
        )

    @classmethod
    def from_firings(
        cls, recording: Recording, firings: Iterable[ArrayLike] | Mapping[Any, ArrayLike]
    ) -> "Decomposition":
        """Build a decomposition from annotations: one array of seconds per unit.

        Each template is the median of the 25 ms around the unit's firings. A firing near either end
        of the recording, or near an unusable stretch, is kept. It counts towards the template only
        if the unit has no other firings. A unit with no firing has a template of zeros. An offset
        in the signal stays in the templates, so filter the recording first.

        Parameters
        ----------
        recording : Recording
            The recording in which the units fire.
        firings : sequence or mapping of array-like of shape (n_firings,)
            Each unit's firing times in seconds, in any order. The keys of a mapping are not kept.

        Returns
        -------
        Decomposition
            The units in the order given, with their templates in µV.
        """
        trains = [checked_times(recording, train, "firings") for train in as_trains(firings)]
        width = to_samples(TEMPLATE_MS, recording.fs)
        templates = np.zeros((len(trains), width))
        for template, train in zip(templates, trains, strict=True):
            if len(train):
                template[:] = median_waveform(firing_windows(recording, train, width))
        return cls(recording, trains, templates)

    @property
    def n_units(self) -> int:
        """Number of motor units."""
        return len(self.firings)

    @property
    def dominant(self) -> int | None:
        """Index of the template with the most energy; None where there is no unit."""
        return int((self.templates**2).sum(axis=1).argmax()) if self.n_units else None

    @property
    def quality(self) -> Array:
        """Each unit's estimated accuracy from 0 to 1, which needs no ground truth."""
        if self._quality is None:
            return frozen([rhythm(train).accuracy for train in self.firings])
        return self._quality

    @property
    def firing_scores(self) -> Mapping[str, tuple[Array, ...]]:
        """Named values for each firing, shaped like ``firings``."""
        return MappingProxyType(dict(self._firing_scores))

    @property
    def reconstruction(self) -> Array:
        """The sum of every unit's template at its firings, in µV, shape (n_samples,)."""
        total = np.zeros(self.recording.n_samples)
        for template, train in zip(self.templates, self.firings, strict=True):
            add_firings(total, template, train * self.recording.fs)
        return total

    @property
    def residual(self) -> Array:
        """The signal minus :attr:`reconstruction`; zero in the unusable stretches."""
        return (self.recording.signal - self.reconstruction) * self.recording.usable

    @property
    def energy_explained(self) -> float:
        """The share of the usable signal's energy that the units account for."""
        usable = self.recording.usable
        total = self.recording.signal[usable].var() if usable.any() else 0
        return float(1 - self.residual[usable].var() / total) if total else 0.0

    def with_templates(
        self, recording: Recording | None = None, *, window_ms: float = 60.0
    ) -> "Decomposition":
        """Compute the templates again, from another version of the signal or in a longer window.

        A 20 Hz high-pass distorts the slow ends of a MUAP, and a window of 25 ms may cut off late
        components (satellite potentials). For clinical measures, pass the recording as it was
        before the filter.

        Parameters
        ----------
        recording : Recording, optional
            The same recording, filtered in another way or not at all. By default, this one's.
        window_ms : float, default=60.0
            The length of each template.

        Returns
        -------
        Decomposition
            The same firings in that recording. What either recording marks as unusable is left
            out. Each template is a median, after the other units have been subtracted.
        """
        check_number("window_ms", window_ms)
        own = self.recording
        recording = own if recording is None else recording
        if not isinstance(recording, Recording) or (
            abs(recording.duration_s - own.duration_s) > 2 / min(recording.fs, own.fs)
        ):
            raise ValueError(
                f"{own}: templates must come from a Recording of the same length; got "
                f"{recording!r}. Pass this recording as it was read, or crop both alike."
            )
        if len(own.unusable) and recording is not own:
            recording = recording.with_signal(recording.signal, unusable=own.unusable)
        usable = [recording.usable_times(train) for train in self.firings]
        templates = peel_templates(recording, usable, window_ms)
        return Decomposition(
            recording,
            self.firings,
            templates,
            quality=self._quality,
            firing_scores=self.firing_scores,
        )

    def _content(self) -> list[Any]:
        scores = [part for name, values in self._firing_scores for part in (name, *values)]
        own = [*self.firings, self.templates, self._quality, *scores]
        return ["Decomposition", *own]

    def __repr__(self) -> str:
        n_firings = sum(map(len, self.firings))
        units, firings = counted(self.n_units, "unit"), counted(n_firings, "firing")
        return f"Decomposition({units}, {firings} in {self.recording})"


def firing_windows(recording: Recording, train: Array, width: int) -> Array:
    """The signal around those firings that lie clear of the ends and of unusable stretches."""
    centres = to_indices(train, recording.fs)
    starts = centres - width // 2
    clear = (starts >= 0) & (starts + width <= recording.n_samples)
    clear &= ~overlaps(starts, starts + width, recording.unusable_spans)
    if clear.any():
        return windows(recording.signal, centres[clear], width)
    return windows(recording.filtered(), centres, width)


def reference_trains(recording: Recording, reference: Any) -> list[Array]:
    """Like ``as_trains``, but refuses firings that lie outside the recording."""
    return [checked_times(recording, t, "the reference's firings") for t in as_trains(reference)]

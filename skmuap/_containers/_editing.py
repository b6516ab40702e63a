"""Corrections to a decomposition. Each returns a new one."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import correlate

from .._messages import FOR_SCRIPTS, Message, counted
from .._parameters import check_number, fill_doc
from .._signal import Array, median_waveform, nearest_distance, to_indices, to_samples, windows
from .._signal._halving import halve
from .._signal._trains import SAME_MUAP_S, rhythm
from ._recording import Recording
from ._segments import checked_times
from ._templates import add_firings

# With this many firings, one more or fewer hardly moves a median, and the template is kept.
_STEADY_FIRINGS = 20
# Bounds the cost of a new template in a long recording.
_MOST_FIRINGS = 400
# The part of a template by which a split tells two shapes apart.
_SPIKE_MS = 6.0


class _Unit(NamedTuple):
    times: Array
    template: Array
    quality: float
    scores: tuple[Array, ...]


class Editable:
    """The edits of ``Decomposition``.

    An edited unit's quality is judged anew from its intervals, and a new firing's scores are NaN.
    """

    recording: Recording
    firings: tuple[Array, ...]
    templates: Array

    @fill_doc
    def add_firing(self, unit: int, time_s: float, *, snap_ms: float = 0.0) -> Self:
        """Add a firing to a unit.

        Parameters
        ----------
        unit : int
            The unit's index, from 0. ``n_units`` starts a new unit.
        time_s : float
            The time of the firing, in seconds.
        %(snap_ms)s

        Returns
        -------
        %(returns_edited)s
        """
        check_number("time_s", time_s, zero=True)
        check_number("snap_ms", snap_ms, zero=True)
        checked_times(self.recording, [time_s], "firings")
        units = self._units()
        if self._checked(unit, or_new=True) == len(units):
            nothing = np.empty(0)
            scores = (nothing,) * len(self._scores())
            units.append(_Unit(nothing, np.zeros(self.templates.shape[1]), 0.0, scores))
        own = units[unit]
        if snap_ms and own.template.any():
            time_s = self._best_fit(own.template, time_s, snap_ms)
        if nearest_distance(np.array([time_s]), own.times)[0] < SAME_MUAP_S:
            raise self._refusal(
                f"that unit already fires at {time_s:.4f} s. Choose another time, or move that "
                "firing."
            )
        place = np.searchsorted(own.times, time_s)
        scores = tuple(np.insert(values, place, np.nan) for values in own.scores)
        units[unit] = self._changed(own, np.insert(own.times, place, time_s), scores)
        return self._with_units(units)

    @fill_doc
    def delete_firing(self, unit: int, time_s: float) -> Self:
        """Delete one firing of a unit. The unit stays, even with no firing left.

        Parameters
        ----------
        %(edited_unit)s
        %(edited_firing)s

        Returns
        -------
        %(returns_edited)s
        """
        units, place = self._units(), self._place_of(unit, time_s)
        own = units[unit]
        scores = tuple(np.delete(values, place) for values in own.scores)
        units[unit] = self._changed(own, np.delete(own.times, place), scores)
        return self._with_units(units)

    @fill_doc
    def move_firing(self, unit: int, time_s: float, to_s: float, *, snap_ms: float = 0.0) -> Self:
        """Move one firing in time.

        Parameters
        ----------
        %(edited_unit)s
        %(edited_firing)s
        to_s : float
            Its new time, in seconds.
        %(snap_ms)s

        Returns
        -------
        %(returns_edited)s
        """
        return self.delete_firing(unit, time_s).add_firing(unit, to_s, snap_ms=snap_ms)

    @fill_doc
    def reassign_firing(
        self, unit: int, time_s: float, to_unit: int, *, snap_ms: float = 0.0
    ) -> Self:
        """Move one firing to another unit.

        Parameters
        ----------
        %(edited_unit)s
        %(edited_firing)s
        to_unit : int
            The index of the unit that gets it. ``n_units`` starts a new unit.
        %(snap_ms)s

        Returns
        -------
        %(returns_edited)s
        """
        exact = float(self.firings[self._checked(unit)][self._place_of(unit, time_s)])
        return self.delete_firing(unit, exact).add_firing(to_unit, exact, snap_ms=snap_ms)

    @fill_doc
    def merge_units(self, unit: int, other: int, *, align: bool = True) -> Self:
        """Merge the unit ``other`` into ``unit``.

        The indices of the units after ``other`` fall by one.

        Parameters
        ----------
        %(edited_unit)s
        other : int
            The index of the unit that is merged in, and then removed. A firing that both have is
            kept once.
        align : bool, default=True
            First shift its firings by the lag at which the two templates match best.

        Returns
        -------
        %(returns_edited)s
        """
        if self._checked(unit) == self._checked(other):
            raise self._refusal("a unit cannot merge with itself. Choose another.")
        units = self._units()
        own, gone = units[unit], units[other]
        lag = merging_lag(own.template, gone.template) if align else 0
        times = (gone.times + lag / self.recording.fs).clip(0, self.recording.duration_s)
        fresh = nearest_distance(times, own.times) >= SAME_MUAP_S
        times = np.concatenate([own.times, times[fresh]])
        order = np.argsort(times, kind="stable")
        pairs = zip(own.scores, gone.scores, strict=True)
        scores = tuple(np.concatenate([a, b[fresh]])[order] for a, b in pairs)
        units[unit] = self._changed(own, times[order], scores, anew=True)
        del units[other]
        return self._with_units(units)

    @fill_doc
    def split_unit(self, unit: int, times_s: ArrayLike | None = None) -> Self:
        """Move some of a unit's firings to a new unit, which comes last.

        Parameters
        ----------
        %(edited_unit)s
        times_s : array-like, optional
            The firings to move. By default the firings are split in two by shape, and the smaller
            group moves.

        Returns
        -------
        %(returns_edited)s
        """
        units = self._units()
        own = units[self._checked(unit)]
        moved = np.zeros(len(own.times), bool)
        if times_s is not None:
            moved[[self._place_of(unit, time) for time in np.ravel(times_s)]] = True
        elif len(own.times) >= 4:
            width = to_samples(_SPIKE_MS, self.recording.fs)
            peak = np.abs(np.gradient(own.template)).argmax() - len(own.template) // 2
            centres = to_indices(own.times, self.recording.fs) + peak
            rows = windows(self._without([unit]), centres, width)
            rows -= rows.mean(axis=1, keepdims=True)
            if halves := halve(rows - median_waveform(rows), 2):
                moved = min(halves[0], ~halves[0], key=np.count_nonzero)
        if moved.all() or not moved.any():
            raise self._refusal(
                "that unit's firings do not fall into two groups. Reassign them one by one.",
                Message(" Or name some of them as times_s.", kind=FOR_SCRIPTS),
            )
        units[unit], new = (
            self._changed(own, own.times[part], tuple(v[part] for v in own.scores), anew=True)
            for part in (~moved, moved)
        )
        return self._with_units([*units, new])

    @fill_doc
    def drop_unit(self, unit: int) -> Self:
        """Remove one unit. The indices of the units after it fall by one.

        Parameters
        ----------
        %(edited_unit)s

        Returns
        -------
        %(returns_edited)s
        """
        gone = self._checked(unit)
        return self.select_units(k for k in range(len(self.firings)) if k != gone)

    def select_units(self, units: Iterable[int]) -> Self:
        """Keep some of the units.

        Parameters
        ----------
        units : sequence of int
            Their indices, counted from 0, in the order wanted.

        Returns
        -------
        Decomposition
            Those units, with their templates, quality and scores.
        """
        everyone = self._units()
        return self._with_units([everyone[self._checked(unit)] for unit in units])

    def _refusal(self, *cause: str) -> ValueError:
        name = self.recording.name
        return ValueError(Message(*cause, recording="" if name is None else repr(name)))

    def _scores(self) -> Mapping[str, tuple[Array, ...]]:
        return self.firing_scores  # type: ignore[attr-defined]

    def _units(self) -> list[_Unit]:
        parts = zip(self.firings, self.templates, self.quality, strict=True)  # type: ignore[attr-defined]
        scores = self._scores().values()
        return [_Unit(*own, tuple(values[k] for values in scores)) for k, own in enumerate(parts)]

    def _with_units(self, units: list[_Unit]) -> Self:
        kind: Any = type(self)
        return kind(
            self.recording,
            [unit.times for unit in units],
            np.reshape([unit.template for unit in units], (len(units), self.templates.shape[1])),
            quality=[unit.quality for unit in units],
            firing_scores={
                name: [unit.scores[index] for unit in units]
                for index, name in enumerate(self._scores())
            },
        )

    def _changed(
        self, unit: _Unit, times: Array, scores: tuple[Array, ...], anew: bool = False
    ) -> _Unit:
        template = unit.template
        usable = self.recording.usable_times(times)
        if (anew or len(times) < _STEADY_FIRINGS) and len(usable):
            centres = to_indices(usable[:: 1 + len(usable) // _MOST_FIRINGS], self.recording.fs)
            rows = windows(self.recording.signal, centres, len(template))
            template = median_waveform(rows) - self.recording.offset_uv
        return _Unit(times, template, rhythm(times).accuracy, scores)

    def _without(self, kept: list[int], first: int = 0, stop: int | None = None) -> Array:
        """A stretch of the signal, with every unit subtracted but those ``kept``."""
        rest, fs = self.recording.signal[first:stop].astype(float), self.recording.fs
        for index, (template, train) in enumerate(zip(self.templates, self.firings, strict=True)):
            positions = train * fs - first
            near = (positions > -len(template)) & (positions < len(rest) + len(template))
            if index not in kept:
                add_firings(rest, -template, positions[near])
        return rest

    def _best_fit(self, template: Array, time_s: float, reach_ms: float) -> float:
        fs, width = self.recording.fs, len(template)
        centre, reach = round(time_s * fs), to_samples(reach_ms, fs)
        first = max(0, centre - reach - width)
        rest = self._without([], first, centre + reach + width)
        tried = np.arange(centre - reach, centre + reach + 1).clip(0, self.recording.n_samples - 1)
        # Slopes, since the slow waves of other units would outweigh the spike.
        fits = np.diff(windows(rest, tried - first, width)) @ np.diff(template)
        return float(tried[fits.argmax()] / fs)

    def _place_of(self, unit: int, time_s: float) -> int:
        check_number("time_s", time_s, zero=True)
        distances = np.abs(self.firings[self._checked(unit)] - time_s)
        if not len(distances) or distances.min() > SAME_MUAP_S:
            raise self._refusal(
                f"the unit with index {unit} has no firing within 1 ms of "
                f"{time_s:g} s. Take the time from firings[{unit}]."
            )
        return int(distances.argmin())

    def _checked(self, unit: Any, or_new: bool = False) -> int:
        is_index = isinstance(unit, Integral) and not isinstance(unit, bool)
        if not is_index or not 0 <= unit < len(self.firings) + or_new:
            raise self._refusal(
                f"there is no unit {unit!r}. Give an index of its "
                f"{counted(len(self.firings), 'unit')}, counted from 0."
            )
        return int(unit)


def merging_lag(own: Array, other: Array) -> int:
    """The samples by which the other template's firings move, to be timed like the own one's."""
    if not (own.any() and other.any()):
        return 0
    return int(correlate(np.gradient(other), np.gradient(own)).argmax()) - (len(own) - 1)

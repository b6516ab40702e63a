"""Long signals as few points, such that no spike vanishes."""

import numpy as np

from .._containers import Decomposition, Recording, replaced
from .._containers._templates import add_firings
from .._signal import Array, bandpass

# Samples whose extremes are kept ready, so that a wide view never reads the whole signal.
BLOCK = 64
# As a share of the rate. A higher edge would leave little of a MUAP.
_HIGHEST_EDGE = 0.25
# In firings; and the share of a template's size that is about two pixels of the signal's figure.
_LONG_TRAIN, _UNSEEN_SHARE = 500, 0.02


class Trace:
    def __init__(self, values: Array, fs: float, start_s: float = 0.0) -> None:
        self.values, self.fs, self.start_s = np.array(values, np.float32), fs, start_s
        self.lows, self.highs = np.zeros((2, -(-len(values) // BLOCK)), np.float32)
        self.update(0, len(values))

    def update(self, first: int, stop: int) -> None:
        """Note that the values from ``first`` to ``stop`` have changed."""
        first, stop = first // BLOCK, -(-stop // BLOCK)
        part = self.values[first * BLOCK : stop * BLOCK]
        edges = np.arange(0, len(part), BLOCK)
        self.lows[first:stop] = np.minimum.reduceat(part, edges)
        self.highs[first:stop] = np.maximum.reduceat(part, edges)

    def points(self, start_s: float, end_s: float, n_bins: int) -> tuple[Array, Array]:
        """Times and values: the samples themselves, or the least and greatest of each bin."""
        size = len(self.values)
        first = min(max(int((start_s - self.start_s) * self.fs) - 1, 0), size - 1)
        stop = min(max(int((end_s - self.start_s) * self.fs) + 2, first + 1), size)
        step = (stop - first) // n_bins
        if step < 3:
            return self.start_s + np.arange(first, stop) / self.fs, self.values[first:stop].copy()
        lows, highs, scale = self.values, self.values, 1
        if step >= 2 * BLOCK:
            lows, highs, scale = self.lows, self.highs, BLOCK
            first, stop, step = first // BLOCK, -(-stop // BLOCK), step // BLOCK
        edges = np.arange(0, stop - first, step)
        low = np.minimum.reduceat(lows[first:stop], edges)
        high = np.maximum.reduceat(highs[first:stop], edges)
        times = self.start_s + (first + edges + step / 2).clip(max=stop) * scale / self.fs
        # Up and down by turns, which draws half as much ink as always from low to high.
        pairs = np.column_stack([low, high])
        pairs[1::2] = pairs[1::2, ::-1]
        return times.repeat(2), pairs.ravel()


class Traces:
    """A recording's signal, reconstruction and residual, which follow its edits.

    ``shown`` has the units as they are drawn, with the signal and the templates high-passed alike.
    """

    def __init__(
        self, raw: Recording, units: Decomposition, highpass_hz: float | None = None
    ) -> None:
        recording, fs = units.recording, units.recording.fs
        self.highpass_hz = highpass_hz if can_highpass(fs, highpass_hz) else None
        if self.highpass_hz:
            recording = recording.with_signal(recording.filtered(self.highpass_hz))
        self._recording, self._usable = recording, recording.usable
        self.shown = self._summed = self._as_shown(units)
        # The filter blanks unusable stretches, so there the raw signal shows what was removed.
        drawn = np.where(self._usable, recording.signal, raw.signal - raw.offset_uv)
        self.signal, self.reconstruction = Trace(drawn, fs), Trace(self.shown.reconstruction, fs)
        self.residual = Trace((drawn - self.reconstruction.values) * self._usable, fs)

    def follow(self, units: Decomposition) -> None:
        """Redo only the firings that differ, so that an edit is quick in a long recording."""
        before, self.shown = _by_template(self._summed), self._as_shown(units)
        self._summed = _with_earlier_templates(self.shown, self._summed.templates)
        after = _by_template(self._summed)
        total, touched = self.reconstruction.values, [np.empty(0)]
        for own, other, sign in [(before, after, -1), (after, before, 1)]:
            for key, (template, times) in own.items():
                shared = other[key][1] if key in other else np.empty(0)
                positions = times[~np.isin(times, shared)] * self._recording.fs
                add_firings(total, sign * template, positions)
                touched.append(positions)
        positions = np.concatenate(touched)
        if len(positions):
            reach = max(len(template) for template, _ in [*before.values(), *after.values()])
            first = max(0, int(positions.min()) - reach)
            part = slice(first, min(len(total), int(positions.max()) + reach))
            self.residual.values[part] = (self.signal.values[part] - total[part]) * self._usable[
                part
            ]
            for trace in (self.reconstruction, self.residual):
                trace.update(part.start, part.stop)

    def _as_shown(self, units: Decomposition) -> Decomposition:
        if not self.highpass_hz:
            return units
        templates = highpassed(units.templates, self._recording.fs, self.highpass_hz)
        return replaced(units, recording=self._recording, templates=templates)


def can_highpass(fs: float, highpass_hz: float | None) -> bool:
    return (highpass_hz or 0) <= _HIGHEST_EDGE * fs


def spike_highpass_hz(fs: float) -> float:
    """For comparing shapes, which the slow waves of all units would otherwise dominate."""
    return min(500, _HIGHEST_EDGE * fs)


def highpassed(rows: Array, fs: float, highpass_hz: float) -> Array:
    return np.reshape([bandpass(row, fs, highpass_hz, None) for row in rows], np.shape(rows))


def _with_earlier_templates(units: Decomposition, earlier: Array) -> Decomposition:
    """Each edit moves every template a little. In a long train, that is not worth a new sum."""
    templates = np.array(units.templates)
    for template, train in zip(templates, units.firings, strict=True):
        if len(train) > _LONG_TRAIN and earlier.size and earlier.shape[1] == len(template):
            gaps = np.abs(earlier - template).max(axis=1)
            if gaps.min() <= _UNSEEN_SHARE * np.ptp(template):
                template[:] = earlier[gaps.argmin()]
    return replaced(units, templates=templates)


def _by_template(units: Decomposition) -> dict[tuple[bytes, int], tuple[Array, Array]]:
    found: dict[tuple[bytes, int], tuple[Array, Array]] = {}
    for template, times in zip(units.templates, units.firings, strict=True):
        shape = template.tobytes()
        found[shape, sum(key[0] == shape for key in found)] = template, times
    return found

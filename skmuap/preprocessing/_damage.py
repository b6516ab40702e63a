"""Damage that a signal took on its way from the amplifier: in a link, an export or a reader.

``_CHECKS`` is the table. A local fault gives stretches, which can be marked as unusable. A fault
of the whole signal gives none, and only the first that is found is named, since it causes others.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._containers import Recording
from .._messages import counted
from .._signal import Array, blocks, kept_property, merge_spans, overlaps, runs, to_samples, windows

# With fewer, a signal's statistics say nothing.
_FEWEST_SAMPLES = 256
_UNDER_ANY_NOISE_UV = 1e-3
# Samples on each side of a suspect, by which its own steps are judged.
_CONTEXT = 16
# The chance that a sound signal holds one value for as long as a dropout does.
_DROPOUT_CHANCE = 1e-12
# A glitch's steps over those next to it. An amplifier's filter spreads any true spike wider.
_ABRUPT = 5.0
# Under this a wrong sample is lost in the noise.
_LEAST_GLITCH_UV = 50.0
# At a lower rate a sharp MUAP is one sample wide too, so a glitch must also dwarf the signal.
_LEAST_SHARP_RATE_HZ = 3500
# Samples. Noise never repeats itself for so long.
_SHORTEST_PACKET = 24
# Fewer visits to a limit, or jumps across the range, may be one artefact.
_FEWEST_EVENTS = 5


class _Signal:
    """The samples, and what several checks need of them."""

    def __init__(self, samples: Array, fs: float) -> None:
        self.samples, self.fs, self.steps = samples, fs, np.diff(samples)
        self.lowest, self.highest = float(samples.min()), float(samples.max())
        self.range = self.highest - self.lowest
        self.held = np.flatnonzero(self.steps == 0)
        self.held_share = len(self.held) / len(self.steps)

    @kept_property
    def sample(self) -> Array:
        """A few thousand values, in rising order."""
        return np.sort(self.samples[:: 1 + len(self.samples) // 4000])

    @kept_property
    def usual_step(self) -> float:
        """The median size of a step; 0 in a simulation without noise, whose waves fade to zero."""
        sizes = np.sort(np.abs(self.steps[:: 1 + len(self.steps) // 4000]))
        fades = np.mean((sizes > 0) & (sizes < _UNDER_ANY_NOISE_UV)) > 0.005
        return 0.0 if fades else float(sizes[len(sizes) // 2])

    @kept_property
    def steep(self) -> Array:
        """Where the steps are large enough for a glitch."""
        least = max(_LEAST_GLITCH_UV, 10 * self.usual_step)
        return np.flatnonzero((self.steps > least) | (self.steps < -least))

    @kept_property
    def jumps(self) -> Array:
        """Where the signal steps across over a third of its range."""
        is_rough = self.range / 3 < max(_LEAST_GLITCH_UV, 10 * self.usual_step)
        at = np.arange(len(self.steps)) if is_rough else self.steep
        return at[np.abs(self.steps[at]) > self.range / 3]


def _dropouts(x: _Signal) -> Array:
    """Runs of one value that are too long, or for zeros too abrupt, for the signal around them."""
    if not len(x.held) or not x.usual_step:
        return np.empty((0, 2), int)
    breaks = np.flatnonzero(np.diff(x.held) > 1)
    starts, ends = x.held[np.r_[0, breaks + 1]], x.held[np.r_[breaks, -1]] + 1
    is_suspect = (ends - starts > _CONTEXT / 2) | (x.samples[starts] == 0)
    if not is_suspect.any():
        return np.empty((0, 2), int)
    starts, ends = starts[is_suspect], ends[is_suspect]
    before = np.abs(windows(x.steps, starts - _CONTEXT // 2, _CONTEXT))
    after = np.abs(windows(x.steps, ends + _CONTEXT // 2, _CONTEXT))
    edges, around = np.c_[before[:, -1], after[:, 0]], np.c_[before[:, :-1], after[:, 1:]]
    held_share = np.maximum((around == 0).mean(axis=1), x.held_share) + 0.1
    is_long = (ends - starts) * np.log(held_share) < np.log(_DROPOUT_CHANCE)
    is_long &= edges.max(axis=1) > x.usual_step / 4
    is_abrupt = edges.min(axis=1) > np.maximum(_ABRUPT * around.max(axis=1), 20 * x.usual_step)
    levels = x.samples[starts]
    is_clipped = ((levels == x.lowest) | (levels == x.highest)) & (levels != 0)
    return np.c_[starts, ends + 1][(is_long | is_abrupt) & ~is_clipped]


def _glitches(x: _Signal) -> Array:
    """One or two samples that leave the signal and return to it, with no slope on either side."""
    first, last = x.steep[:-1], x.steep[1:]
    is_pair = (last - first <= 2) & (x.steps[first] * x.steps[last] < 0) & (x.usual_step > 0)
    if not is_pair.any():
        return np.empty((0, 2), int)
    first, last = first[is_pair], last[is_pair]
    sizes = np.minimum(np.abs(x.steps[first]), np.abs(x.steps[last]))
    net = (x.samples[last + 1] - x.samples[first]) / 2
    around = np.c_[windows(x.steps, first - 2, 3), windows(x.steps, last + 2, 3), net]
    least = _ABRUPT * np.abs(around).max(axis=1)
    may_be_muap = (last - first > 1) | (x.fs < _LEAST_SHARP_RATE_HZ)
    outermost = len(x.sample) // 300
    dwarfs = sizes > 2 * (x.sample[-1 - outermost] - x.sample[outermost])
    return np.c_[first + 1, last + 1][(sizes > least) & (dwarfs | ~may_be_muap)]


def _repeats(x: _Signal) -> Array:
    """Stretches that are exact copies of what came just before."""
    copies = [np.empty((0, 2), int)]
    for lag in _lags_of_copies(x) if x.usual_step else []:
        spans = runs(x.samples[lag:] == x.samples[:-lag]) + lag
        spans = spans[np.diff(spans)[:, 0] >= max(_SHORTEST_PACKET, lag / 4)]
        if np.diff(spans).sum() > 0.9 * (len(x.samples) - lag) > lag:
            return copies[0]  # a generator's wave
        copies.append(
            spans[[np.count_nonzero(x.steps[a:b]) > _SHORTEST_PACKET / 2 for a, b in spans]]
        )
    return np.vstack(copies)


def _lags_of_copies(x: _Signal) -> Array:
    """The commonest distances between equal snippets.

    Snippets start where the signal rises and falls in one pattern, so a copy has the same ones.
    """
    rises = x.steps > 0
    is_start = rises[:-16] & ~rises[1:-15]
    count = np.count_nonzero(is_start)
    for lag in range(2, 16):  # the pattern grows until it is rare enough
        if count < len(rises) / 70:
            break
        rising = is_start & rises[lag : lag - 16]
        n_rising = np.count_nonzero(rising)
        is_start = rising if 2 * n_rising > count else is_start ^ rising
        count = max(n_rising, count - n_rising)
    starts = np.flatnonzero(is_start)
    keys = np.sum([x.samples[starts + k] * np.sqrt(np.pi + k) for k in range(0, 16, 2)], axis=0)
    order = np.argsort(keys)
    lags = np.abs(np.diff(starts[order]))[np.diff(keys[order]) == 0]
    lags, counts = np.unique(lags[lags >= _SHORTEST_PACKET], return_counts=True)
    return lags[np.argsort(-counts, kind="stable")[:8]]


def _has_swapped_bytes(x: _Signal) -> bool:
    """Whether the values are 16-bit counts that become smooth when their bytes change places."""
    if len(x.jumps) < _FEWEST_EVENTS:
        return False
    counts = np.rint(x.samples / np.diff(np.unique(x.samples)).min())
    if np.ptp(counts) >= 2**16:
        return False
    swapped = counts.astype(int).astype(np.uint16).byteswap()
    roughness = np.abs(np.diff(swapped).view(np.int16), dtype=float).mean()
    return bool(roughness < np.abs(np.diff(counts.astype(np.int64)).astype(np.int16)).mean() / 4)


def _is_wrapped(x: _Signal) -> bool:
    """Whether the signal jumps across its whole range, and seldom across only a part of it."""
    across = x.jumps[np.abs(x.steps[x.jumps]) > 0.8 * x.range]
    # A glitch jumps straight back, and a dropout jumps to a value that it then holds.
    around = np.abs(windows(x.steps, across, 5))[:, [0, 1, 3, 4]]
    lasting = np.count_nonzero(around[:, 1:3].all(axis=1) & (around < x.range / 3).all(axis=1))
    is_mostly = len(across) >= 0.8 * len(x.jumps) and lasting >= len(across) / 20
    return bool(x.usual_step and is_mostly and lasting >= _FEWEST_EVENTS)


def _is_scrambled(x: _Signal) -> bool:
    """Whether such jumps are the rule, or come from the parts of a wider number taking turns."""
    share = len(x.jumps) / len(x.steps)
    if share < 0.03:
        return False
    changes = [np.abs(x.samples[lag:] - x.samples[:-lag]).mean() for lag in (1, 2, 4)]
    if not (share > 0.2 and x.range > 500) and min(changes) > 0.75 * changes[0]:
        return False
    # A loud, high tone jumps too, but each of its steps is in proportion to the two beside it.
    own, beside = x.steps[1:-1], x.steps[:-2] + x.steps[2:]
    left = beside - own * (own @ beside) / (own @ own)
    return bool(left @ left > 0.1 * (own @ own))


def _is_rectified(x: _Signal) -> bool:
    """Whether the signal keeps touching a floor, from which it goes far in one direction only."""
    bottom, low, middle, high, top = x.sample[
        (np.array([0.001, 0.1, 0.5, 0.9, 0.999]) * len(x.sample)).astype(int)
    ]
    if top - middle < middle - bottom:
        low, middle, high, top, floor, sign = -high, -middle, -low, -bottom, -x.highest, -1
    else:
        floor, sign = x.lowest, 1
    if high == floor or top - middle < 2.5 * (middle - floor) or low - floor > (high - floor) / 8:
        return False
    lows = blocks(sign * x.samples, min(to_samples(50, x.fs), len(x.samples) // 4)).min(axis=1)
    has_noise = x.held_share < 0.8
    return bool(has_noise and np.mean(lows - floor < (high - floor) / 50) > 0.6)


def _is_clipped(x: _Signal) -> bool:
    """Whether the signal reaches its highest or lowest value far more often than those near it."""
    for limit, sign in [(x.highest, 1), (x.lowest, -1)]:
        inner = limit - sign * x.range / 50
        near = np.flatnonzero(x.samples > inner if sign > 0 else x.samples < inner)
        at = near[x.samples[near] == limit]
        at = at[~overlaps(at, at + 1, _glitches(x))] if len(at) >= _FEWEST_EVENTS else at
        is_far = abs(limit - x.sample[len(x.sample) // 2]) > 5 * x.usual_step > 0
        if limit and is_far and 1 + np.count_nonzero(np.diff(at) > _CONTEXT) >= _FEWEST_EVENTS:
            levels = (x.samples[near] / x.range).round(9)  # a computed wave repeats only so far
            others = np.unique(levels, return_counts=True)[1][::-sign][1:]
            if len(at) > 3 * others.max(initial=1) and x.held_share < 0.4:
                return True
    return False


class _Check(NamedTuple):
    find: Callable[[_Signal], Array | bool]
    text: str
    margin_ms: float | None = None  # added on both sides of a stretch; None for the whole signal


_CHECKS = {
    "byte order": _Check(
        _has_swapped_bytes,
        "its bytes seem to be in the wrong order, since swapping them gives a smooth signal. Read "
        "the file with the other byte order.",
    ),
    "wrapped": _Check(
        _is_wrapped,
        "its values wrap around from one end of their range to the other. Unsigned counts were "
        "probably read as signed, or an integer overflowed. Read the file with the right type.",
    ),
    "scrambled": _Check(
        _is_scrambled,
        "it is loud noise, not EMG. Check the file's data type, byte order and header length.",
    ),
    "rectified": _Check(
        _is_rectified,
        "it looks rectified: it goes to only one side of its baseline, so the shapes of its MUAPs "
        "are lost. Export the raw signal.",
    ),
    "clipped": _Check(
        _is_clipped,
        "its largest MUAPs are clipped, so their amplitudes are too low. Record with less gain.",
    ),
    "dropout": _Check(_dropouts, "lost packets that were filled with one value", 0.5),
    "glitch": _Check(_glitches, "single wrong samples", 0.5),
    "repeat": _Check(_repeats, "packets that were delivered twice, and delay all after them", 0),
}


class Damage(NamedTuple):
    """The kind of fault of the whole signal, or ""; and each local kind's stretches in seconds."""

    overall: str
    stretches: dict[str, Array]

    @property
    def spans(self) -> Array:
        return merge_spans(np.vstack([np.empty((0, 2)), *self.stretches.values()]))

    @property
    def spoils_all(self) -> bool:
        return self.overall not in ("", "clipped")

    @property
    def is_slight(self) -> bool:
        """Whether the local faults are too few to pass for a motor unit, and harm nothing else."""
        return all(k == "glitch" and len(v) < _FEWEST_EVENTS for k, v in self.stretches.items())

    def about_overall(self) -> list[str]:
        return [_CHECKS[self.overall].text] if self.overall else []

    def about_stretches(self) -> str:
        return "; ".join(
            f"{counted(len(spans), kind, kind + ('es' if kind == 'glitch' else 's'))} "
            f"({_CHECKS[kind].text})"
            for kind, spans in self.stretches.items()
        )


def dropouts_at_a_limit(recording: Recording) -> Array:
    """The spans of samples where zeros lie beyond the signal's range, and it leaps to them."""
    signal = recording.signal
    if (signal.min() and signal.max()) or len(signal) < _FEWEST_SAMPLES:
        return np.empty((0, 2), int)
    x = _Signal(signal, recording.fs)
    spans = _dropouts(x)
    before, after = (np.abs(windows(x.steps, at, 3)) for at in (spans[:, 0] - 2, spans[:, 1]))
    edges, around = np.c_[before[:, 2], after[:, 0]], np.c_[before[:, :2], after[:, 1:]]
    return spans[(edges.max(axis=1) > 2 * around.max(axis=1)) & (signal[spans[:, 0]] == 0)]


def find_damage(recording: Recording) -> Damage:
    """Search a raw recording, outside the stretches that are marked as unusable."""
    if recording.usable_s * recording.fs < _FEWEST_SAMPLES:
        return Damage("", {})
    whole = usable = _Signal(recording.signal, recording.fs)
    if len(recording.unusable):
        usable = _Signal(recording.signal[recording.usable], recording.fs)
    overall = (k for k, check in _CHECKS.items() if check.margin_ms is None and check.find(usable))
    damage = Damage(next(overall, "") if usable.range else "", {})
    for kind, check in _CHECKS.items():
        if check.margin_ms is not None and not damage.spoils_all:
            spans = np.asarray(check.find(whole)) / recording.fs
            middles = spans.mean(axis=1)
            spans = spans[~overlaps(middles, middles, recording.unusable)]
            spans += np.array([-1, 1]) * check.margin_ms / 1000
            if len(spans):
                damage.stretches[kind] = merge_spans(spans.clip(0, recording.duration_s))
    return damage

"""Compiled loops over all the samples of a signal. Importing this module loads Numba."""

import numpy as np

from ._arrays import Array
from ._compiled import compiled, compiled_exactly


@compiled_exactly
def filter_both_ways(signal: Array, sections: Array, settled: Array) -> None:
    """``scipy.signal.sosfiltfilt`` for two sections, in place and without padding.

    It is faster since the states stay in registers, which a loop over any number would prevent.
    The direct form would be twice as fast again, but rounds otherwise, which moves some firings.
    """
    b0, b1, b2, _, a1, a2 = sections[0]
    d0, d1, d2, _, c1, c2 = sections[1]
    for index, step in ((0, 1), (len(signal) - 1, -1)):
        u1, u2 = settled[0, 0] * signal[index], settled[0, 1] * signal[index]
        v1, v2 = settled[1, 0] * signal[index], settled[1, 1] * signal[index]
        for _ in range(len(signal)):
            x = signal[np.uint64(index)]
            y = b0 * x + u1
            u1, u2 = b1 * x - a1 * y + u2, b2 * x - a2 * y
            z = d0 * y + v1
            v1, v2 = d1 * y - c1 * z + v2, d2 * y - c2 * z
            signal[np.uint64(index)] = z
            index += step


@compiled_exactly
def copy_rows(signal: Array, starts: Array, rows: Array) -> None:
    """Fill each row with the signal from its start on, as far as the signal reaches."""
    for row in range(len(rows)):
        first, stop = max(0, -starts[row]), min(rows.shape[1], len(signal) - starts[row])
        in_signal, in_row = np.uint64(starts[row] + first), np.uint64(first)
        for offset in range(np.uint64(max(0, stop - first))):
            rows[row, in_row + offset] = signal[in_signal + offset]


@compiled_exactly
def add_rows(signal: Array, starts: Array, rows: Array) -> None:
    """Add a row at each start, or the only row at all. What lies beyond the signal is left out."""
    for number in range(len(starts)):
        row, start = number % len(rows), starts[number]
        first, stop = max(0, -start), min(rows.shape[1], len(signal) - start)
        in_signal, in_row = np.uint64(start + first), np.uint64(first)
        for offset in range(np.uint64(max(0, stop - first))):
            signal[in_signal + offset] += rows[row, in_row + offset]


@compiled_exactly
def ramps(n_samples: int, knots: Array, values: Array) -> Array:
    """``np.interp(np.arange(n_samples), knots, values)``, without a search for each sample."""
    result, start = np.empty(n_samples), 0
    for after in range(len(knots) + 1):
        left, right = max(after - 1, 0), min(after, len(knots) - 1)
        stop = n_samples if after == len(knots) else min(int(np.ceil(knots[after])), n_samples)
        slope = (values[right] - values[left]) / (knots[right] - knots[left]) if right > left else 0
        value, knot = values[left], knots[left]
        while start < stop:
            result[np.uint64(start)] = value + slope * (start - knot)
            start += 1
    return result


@compiled
def block_powers(signal: Array, size: int) -> Array:
    """For each block of ``signal[1:]``: the mean, mean square, and mean square of its steps."""
    table = np.empty((3, (len(signal) - 1) // size))
    for block in range(table.shape[1]):
        total = squares = steps = 0.0
        for before in range(np.uint64(block * size), np.uint64((block + 1) * size)):
            sample = signal[before + np.uint64(1)]
            total += sample
            squares += sample * sample
            steps += (sample - signal[before]) * (sample - signal[before])
        table[0, block], table[1, block] = total / size, squares / size
        table[2, block] = steps / size
    return table


@compiled
def constant_runs(signal: Array, shortest: int) -> Array:
    """Start and stop of each run of one value that has at least ``shortest`` samples, from 2."""
    spans, count, stop = np.empty((len(signal) // shortest, 2), np.int64), 0, 0
    # Such a run cannot fit between two of these samples.
    for probe in range(0, len(signal), shortest):
        if probe >= stop:
            start = stop = probe
            while start > 0 and signal[start - 1] == signal[probe]:
                start -= 1
            while stop < len(signal) and signal[stop] == signal[probe]:
                stop += 1
            if stop - start >= shortest:
                spans[count, 0], spans[count, 1] = start, stop
                count += 1
    return spans[:count]

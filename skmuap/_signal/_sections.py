"""The inner loop of the band-pass filter."""

from ._arrays import Array
from ._compiled import compiled_exactly


@compiled_exactly
def filter_in_place(signal: Array, sections: Array, states: Array) -> None:
    """``scipy.signal.sosfilt`` for two sections.

    It is faster since the states stay in registers, which a loop over any number would prevent.
    """
    b0, b1, b2, _, a1, a2 = sections[0]
    d0, d1, d2, _, c1, c2 = sections[1]
    u1, u2 = states[0]
    v1, v2 = states[1]
    for i in range(len(signal)):
        x = signal[i]
        y = b0 * x + u1
        u1, u2 = b1 * x - a1 * y + u2, b2 * x - a2 * y
        z = d0 * y + v1
        v1, v2 = d1 * y - c1 * z + v2, d2 * y - c2 * z
        signal[i] = z

"""Checked access to PyWavelets."""

from typing import Any

import numpy as np
import pywt
from scipy.signal import upfirdn

from .._messages import counted
from .._parameters import check_integer
from ._arrays import Array

_DISCRETE = frozenset(pywt.wavelist(kind="discrete"))


def check_wavelet(wavelet: Any, level: Any) -> None:
    if not isinstance(wavelet, str) or wavelet not in _DISCRETE:
        raise ValueError(
            f"wavelet must name a discrete wavelet, such as 'haar' or 'db4'; got {wavelet!r}."
        )
    check_integer("level", level)


def wavedec(signal: Array, wavelet: str, level: int, mode: str = "symmetric") -> list[Array]:
    """Approximation, then details from coarse to fine."""
    deepest = pywt.dwt_max_level(len(signal), wavelet)
    if level > deepest:
        raise ValueError(
            f"level={level} is too deep for {wavelet!r} on {counted(len(signal), 'sample')}; the "
            f"deepest is {deepest}. Lower the level, or choose a shorter wavelet such as 'haar'."
        )
    # PyWavelets refuses read-only arrays.
    return pywt.wavedec(np.require(signal, float, "W"), wavelet, mode=mode, level=level)


def coefficient_positions(indices: Array, wavelet: str, level: int, detail: bool) -> Array:
    """The sample at the centre of energy of each coefficient, which undoes the filters' delay."""
    bank = pywt.Wavelet(wavelet)
    response = np.array(bank.dec_hi if detail else bank.dec_lo)
    for _ in range(level - 1):
        response = upfirdn(bank.dec_lo, response, up=2)
    delay = np.average(np.arange(len(response)), weights=response**2)
    return (indices + 1) * 2**level - 1 - delay

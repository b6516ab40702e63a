"""From a file's statements and the user's arguments to one rate and one scale, or a question."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ._channel import Gain, Rate, Statement, Unit
from ._units import is_other_quantity, microvolts_per

# Even surface EMG needs more, so a lower rate is most likely a number of kHz.
LOWEST_EMG_RATE_HZ = 200
# Files state rates to about five digits.
_LEAST_TOLERANCE = 1e-4


class Settled(NamedTuple):
    value: float
    source: str


def settle_rate(statements: Sequence[Statement], fs: float | None) -> Settled:
    rates = [each for each in statements if isinstance(each, Rate)]
    # Exact statements come first, so that they and not rounded times give the value.
    binding = sorted((rate for rate in rates if rate.binding), key=lambda rate: rate.error)
    agreed = (
        [hz for hz in binding[0].readings if all(_allows(r, hz) for r in rates)] if binding else []
    )
    if fs is not None:
        return _check_argument(fs, rates, binding)
    if not rates:
        raise ValueError("it does not give the sampling rate. Pass fs=, in Hz.")
    plain = [rate.readings[0] for rate in binding if len(rate.readings) == 1]
    if not (agreed and plain):
        problem = "disagree on" if binding and not agreed else "do not settle"
        is_low = any(hz < LOWEST_EMG_RATE_HZ for hz in agreed) and not binding[0].error
        hint = " Read as Hz, that is too low for EMG, so it may be in kHz." if is_low else ""
        raise ValueError(
            f"its statements {problem} the sampling rate: {_quoted(rates)}.{hint} Pass fs=, in Hz."
        )
    hz = plain[0]
    if hz < LOWEST_EMG_RATE_HZ:
        raise ValueError(
            f"its rate of {hz:g} Hz ({_quoted(rates)}) is too low for EMG, and may be in kHz. "
            f"If so, pass fs={1000 * hz:g}; if it is right, fs={hz:g}."
        )
    return Settled(hz, _quoted(binding))


def _check_argument(fs: float, rates: list[Rate], binding: list[Rate]) -> Settled:
    def is_meant(rate: Rate) -> bool:
        in_khz = fs / 1000 < LOWEST_EMG_RATE_HZ and _allows(rate, fs / 1000)
        return not rate.readings or _allows(rate, fs) or in_khz

    if binding and not any(map(is_meant, rates)):
        raise ValueError(
            f"fs={fs:g} contradicts the file: {_quoted(binding)}. Leave fs out, or correct "
            "the file."
        )
    return Settled(fs, "your argument")


def _allows(rate: Rate, hz: float) -> bool:
    tolerance = max(rate.error, _LEAST_TOLERANCE)
    return any(math.isclose(hz, reading, rel_tol=tolerance) for reading in rate.readings)


def settle_scale(statements: Sequence[Statement], unit: str | None, gain: float | None) -> Settled:
    """The µV that one stored count stands for."""
    gains = [each for each in statements if isinstance(each, Gain)]
    stated = next((each for each in gains if each.value), None)
    units = [each for each in statements if isinstance(each, Unit)]
    _refuse_other_quantities(units)
    if gains and stated is None and gain is None:
        raise ValueError(
            f"its counts have no known size: {_quoted(gains)}. Pass gain= (counts per unit) and "
            "unit=, such as gain=500, unit='mV'. If they need no scaling, the gain is 1."
        )
    size = _settle_unit(units, unit)
    if stated is None or stated.value is None:
        source = size.source if gain is None else f"{size.source}, with your gain"
        return Settled(size.value / (gain or 1.0), source)
    if gain and not math.isclose(gain, stated.value, rel_tol=_LEAST_TOLERANCE):
        raise ValueError(
            f"gain={gain:g} contradicts the file, which gives {stated.value:g} ({stated.where}). "
            "Leave gain out, or correct the file."
        )
    return Settled(size.value / stated.value, size.source)


def _refuse_other_quantities(units: list[Unit]) -> None:
    binding = [each for each in units if each.binding]
    if binding and all(is_other_quantity(each.text) for each in binding):
        raise ValueError(
            f"this channel is in {binding[0].text!r} ({_quoted(binding)}), which is no voltage, "
            "so it is not EMG. Pass the right one as channel=, or correct the file."
        )


def _settle_unit(units: list[Unit], unit: str | None) -> Settled:
    sizes = {microvolts_per(each.text) for each in units}
    voltages = [each for each in units if each.binding and microvolts_per(each.text)]
    if passed := microvolts_per(unit or ""):
        if voltages and passed not in sizes:
            raise ValueError(
                f"unit={unit!r} contradicts the file: {_quoted(voltages)}. Leave unit out, or "
                "correct the file."
            )
        return Settled(passed, f"{unit}, your argument")
    if voltages and len(sizes) == 1 and (size := sizes.pop()):
        return Settled(size, _quoted(voltages))
    problem = "it gives no unit"
    if units:
        verb = "disagree on" if len(sizes) > 1 else "do not settle"
        problem = f"its statements {verb} the unit: {_quoted(units)}"
    raise ValueError(
        f"{problem}. Pass unit='uV', 'mV' or 'V', and for raw counts gain= (counts per unit)."
    )


def _quoted(statements: Sequence[Statement]) -> str:
    return "; ".join(dict.fromkeys(each.where for each in statements))

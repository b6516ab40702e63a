"""From a file's statements and the user's arguments to one rate and one scale, or a question."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._containers._units import is_other_quantity, microvolts_per
from .._messages import Argument, Message
from ._channel import Gain, Rate, Statement, Unit, Weight
from ._faults import warn

# Even surface EMG needs more, so a lower rate is most likely a number of kHz.
LOWEST_EMG_RATE_HZ = 200
# No EMG machine samples faster, so a bare 20000 cannot be kHz.
HIGHEST_RATE_HZ = 500_000
# Files state rates to about five digits.
_LEAST_TOLERANCE = 1e-4
_UNIT, _GAIN = Argument("unit"), Argument("gain")
_PASS_FS = Message(" Pass ", Argument("fs"), ", in Hz.")


class Settled(NamedTuple):
    value: float
    source: str


def settle_rate(statements: Sequence[Statement], fs: float | None) -> Settled:
    rates = [each for each in statements if isinstance(each, Rate)]
    best = max((rate.weight for rate in rates if _is_fast(rate)), default=Weight.DOUBT)
    rates = [rate for rate in rates if _can_contradict(rate, best)]
    # Exact statements come first, so that they and not rounded times give the value.
    firm = sorted((rate for rate in rates if rate.weight), key=lambda rate: rate.error)
    if fs is not None:
        if not any(_may_mean(rate, fs) for rate in rates):
            _overrule(firm, Argument("fs", f"{fs:g}"))
        return Settled(fs, "your argument")
    if not rates:
        raise ValueError(Message("it does not give the sampling rate.", _PASS_FS))
    agreed = [hz for rate in firm[:1] for hz in rate.readings if all(_allows(r, hz) for r in rates)]
    plain = [rate.readings[0] for rate in firm if len(rate.readings) == 1]
    if not (agreed and plain):
        problem = "disagree on" if firm and not agreed else "do not settle"
        is_low = any(hz < LOWEST_EMG_RATE_HZ for hz in agreed) and not firm[0].error
        hint = " Read as Hz, that is too low for EMG, so it may be in kHz." if is_low else ""
        cause = f"its statements {problem} the sampling rate: {_quoted(rates)}.{hint}"
        raise ValueError(Message(cause, _PASS_FS))
    if (hz := plain[0]) < LOWEST_EMG_RATE_HZ:
        cause = (
            f"its rate of {hz:g} Hz ({_quoted(rates)}) is too low for EMG. If it is right, pass "
        )
        other = ". If the file mistakes its unit, as Hz for kHz, pass the true rate in Hz."
        raise ValueError(Message(cause, Argument("fs", f"{hz:g}"), other))
    return Settled(hz, _quoted(firm))


def _is_fast(rate: Rate) -> bool:
    return min(rate.readings, default=0) >= LOWEST_EMG_RATE_HZ


def _can_contradict(rate: Rate, best: Weight) -> bool:
    """Beside a good rate, a title such as "DT: 180 ms" is too slow to be about the sampling."""
    if rate.weight > Weight.TITLE or not best:
        return True
    if best == Weight.PLAIN:
        return bool(rate.weight) and _is_fast(rate) and not rate.may_be_stimulus
    return max(rate.readings, default=math.inf) >= LOWEST_EMG_RATE_HZ / 10


def _may_mean(rate: Rate, fs: float) -> bool:
    in_khz = fs / 1000 < LOWEST_EMG_RATE_HZ and _allows(rate, fs / 1000)
    return not rate.readings or _allows(rate, fs) or in_khz


def _overrule(statements: Sequence[Statement], given: Argument) -> None:
    found = given, f" contradicts the file: {_quoted(statements)}. "
    if any(each.weight == Weight.FIELD for each in statements):
        remedy = "Remove it from the arguments, label table or sidecar that give it"
        raise ValueError(Message(*found, remedy, ", or correct the file."))
    if statements:
        warn(*found, given, " is used.")


def _allows(rate: Rate, hz: float) -> bool:
    tolerance = max(rate.error, _LEAST_TOLERANCE)
    return any(math.isclose(hz, reading, rel_tol=tolerance) for reading in rate.readings)


def settle_scale(statements: Sequence[Statement], unit: str | None, gain: float | None) -> Settled:
    """The µV that one stored count stands for."""
    units = [each for each in statements if isinstance(each, Unit)]
    gains = [each for each in statements if isinstance(each, Gain)]
    is_plain = any(each.weight == Weight.PLAIN for each in units)
    outranked = Weight.TITLE if is_plain else Weight.DOUBT if unit else -1
    passed_over: list[Statement] = [each for each in gains if each.weight <= outranked]
    gains = [each for each in gains if each.weight > outranked]
    if is_plain:
        passed_over += [u for u in units if not u.weight and re.search(r"\d|count", u.text)]
        units = [u for u in units if u.weight > outranked or (u.weight and microvolts_per(u.text))]
    if passed_over and gain is None:
        warn(
            f"{_quoted(passed_over)}, which was not applied. If the samples need it, pass ",
            _GAIN,
            ".",
        )
    firm = [each for each in units if each.weight]
    is_other = bool(firm) and all(is_other_quantity(each.text) for each in firm)
    if is_other and (unit is None or firm[0].weight == Weight.FIELD):
        cause = (
            f"this channel is in {firm[0].text!r} ({_quoted(firm)}), which is not a voltage, so "
        )
        cause += "it is not EMG. Pass the right one as "
        is_field = firm[0].weight == Weight.FIELD
        other = "correct the file" if is_field else Message("the true unit as ", _UNIT)
        raise ValueError(Message(cause, Argument("channel"), ", or ", other, "."))
    stated = next((each for each in gains if each.value), None)
    if gains and stated is None and gain is None:
        cause = f"its counts have no known size: {_quoted(gains)}. "
        remedy = "Pass ", _GAIN, " (counts per unit) and ", _UNIT, ", such as "
        example = Argument("gain", "500"), " and ", Argument("unit", "'mV'")
        otherwise = ". If they need no scaling, the gain is 1."
        raise ValueError(Message(cause, *remedy, *example, otherwise))
    size = _settle_unit(units, unit)
    if stated is None or stated.value is None:
        source = size.source if gain is None else f"{size.source}, with your gain"
        return Settled(size.value / (gain or 1.0), source)
    if gain and not math.isclose(gain, stated.value, rel_tol=_LEAST_TOLERANCE):
        quoted = stated._replace(where=f"{stated.value:g} ({stated.where})")
        _overrule([quoted], Argument("gain", f"{gain:g}"))
    return Settled(size.value / stated.value, size.source)


def _settle_unit(units: list[Unit], unit: str | None) -> Settled:
    sizes = {microvolts_per(each.text) for each in units}
    voltages = [each for each in units if each.weight and microvolts_per(each.text)]
    if passed := microvolts_per(unit or ""):
        if passed not in sizes:
            _overrule(
                voltages or [u for u in units if u.weight and is_other_quantity(u.text)],
                Argument("unit", repr(unit)),
            )
        return Settled(passed, f"{unit}, your argument")
    if voltages and len(sizes) == 1 and (size := sizes.pop()):
        return Settled(size, _quoted(voltages))
    verb = "disagree on" if len(sizes) > 1 else "do not settle"
    problem = f"its statements {verb} the unit: {_quoted(units)}" if units else "it gives no unit"
    units_known = Argument("unit", "'uV'"), ", 'mV' or 'V', and for raw counts "
    raise ValueError(Message(problem, ". Pass ", *units_known, _GAIN, " (counts per unit)."))


def _quoted(statements: Sequence[Statement]) -> str:
    return "; ".join(dict.fromkeys(each.where for each in statements))

"""The sampling rate from a column of times, which may be rounded but must have no gap."""

import math
from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._signal import Array
from .._channel import Rate, Statement, Weight
from .._evidence import HIGHEST_RATE_HZ, LOWEST_EMG_RATE_HZ
from ._headings import COUNTED, is_time, seconds_per_unit


def rate_of_times(
    times: Array, heading: str, what: str, where: Callable[[int], str] = "index {}".format
) -> list[Statement]:
    """Check ``times`` for gaps, and say what rate they give. ``heading`` may hold their unit."""
    if len(times) < 2:
        return []
    with np.errstate(all="ignore"):
        step, error = _step(times.astype(float), where)
    seconds = seconds_per_unit(heading)
    is_unknown = seconds is not None and math.isnan(seconds)
    is_counted = COUNTED.search(heading) and (step > 1 or not is_time(heading))
    if (is_counted or math.isclose(step, 1)) and (seconds is None or is_unknown):
        return []
    # Times with no unit are in seconds only if that gives a rate that EMG can have.
    is_plain = not is_unknown and (seconds or LOWEST_EMG_RATE_HZ <= 1 / step <= HIGHEST_RATE_HZ)
    units = [seconds or 1] if is_plain else 10.0 ** -np.arange(0, 10, 1 if is_unknown else 3)
    rates = tuple(_roundest(1 / (step * unit), error / math.sqrt(len(times)) * 3) for unit in units)
    says = f"give {rates[0]:g} Hz" if is_plain else f"step by {step:g}, in no known unit"
    weight = Weight.PLAIN if is_plain else Weight.DOUBT
    return [Rate(rates, f"{what} {says}", weight, max(error, 1e-12), float(times[0]) / step)]


def refuse_gaps(times: Array, step: float, where: Callable[[int], str]) -> None:
    """For times whose step is known, and which may be rounded more coarsely than that."""
    quantum = _rounding(times)[1:] + 1e-300
    is_rounded = np.abs(step - quantum * np.rint(step / quantum)) > 1e-6 * step
    is_odd = np.abs(np.diff(times) - step) > quantum * is_rounded + min(step / 2, 0.001)
    if is_odd.any():
        raise _gap(times, int(is_odd.argmax()) + 1, where)


def _gap(times: Array, row: int, where: Callable[[int], str]) -> ValueError:
    return ValueError(
        f"the time column has a gap or is uneven at {where(row)}, where it goes from "
        f"{times[row - 1]:.10g} to {times[row]:.10g}. Split the file there, or fill in "
        "the missing samples."
    )


def _step(times: Array, where: Callable[[int], str]) -> tuple[float, float]:
    """The least-squares step, and its largest possible relative error."""
    index = np.arange(len(times)) - (len(times) - 1) / 2
    centred = times - times.mean()
    step = float(np.einsum("i,i", index, centred)) / (len(times) * (len(times) ** 2 - 1) / 12)
    residual = centred - step * index
    spread = float(np.ptp(residual))
    jumps = np.diff(times)
    is_even = spread < 0.2 * step and 1e-300 < step < 1e300
    if not is_even and (row := _first_fault(times, jumps, residual, step)) is not None:
        raise _gap(times, row, where)
    return step, spread / (step * (len(times) - 1))


def _first_fault(times: Array, jumps: Array, residual: Array, step: float) -> int | None:
    """The row where evenness fails by more than rounding explains."""
    usual = float(np.median(jumps))
    if not (jumps >= 0).all() or not 1e-300 < step < 1e300:
        return int(np.argmin(jumps >= 0)) + 1
    quantum = _rounding(times)
    beyond_rounding = jumps > np.maximum(quantum[1:] + 1.01 * min(step, usual or step), 1.5 * usual)
    odd = np.abs(jumps - usual) > 0.6 * usual
    # Rounding shows all along a column (or its last decade); a few odd steps are gaps.
    if usual > 0 and odd.any() and odd[np.argmax(odd) :].sum() <= max(2, 0.005 * len(odd)):
        return int(np.argmax(odd)) + 1
    if beyond_rounding.any():
        return int(np.argmax(beyond_rounding)) + 1
    allowed = quantum / 2 + 0.1 * step + quantum.max() * 2 / len(times)
    if (np.abs(residual - np.median(residual) * (len(times) < 50)) <= allowed).all():
        return None
    # Before a gap the times fall ever further behind the fitted line, and then jump.
    return min(int(uniform_filter1d(residual, 25).argmin()) + 1, len(times) - 1)


def _rounding(times: Array) -> Array:
    """Each value's rounding step, for a fixed number of decimals or of significant digits."""
    decade = 10.0 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-30)))
    sample = slice(None, None, 1 + len(times) // 500)

    def coarsest(values: Array, quanta: Array) -> float:
        fits = (q for q in quanta if np.abs(values / q - np.rint(values / q)).max() < 1e-4)
        return next(fits, 0.0)

    fixed = coarsest(times[sample], 10.0 ** -np.arange(10))
    relative = coarsest((times / decade)[sample], 10.0 ** -np.arange(10))
    single = np.array_equal(times[sample], times[sample].astype(np.float32))
    return np.maximum(np.maximum(fixed, relative * decade), single * 1.2e-7 * np.abs(times))


def _roundest(rate: float, relative_error: float) -> float:
    """23437.5 rather than 23437.4987, where the times cannot tell them apart."""
    candidates = (float(f"{rate:.{digits}g}") for digits in range(1, 12))
    return next((c for c in candidates if abs(c / rate - 1) <= relative_error + 1e-11), rate)

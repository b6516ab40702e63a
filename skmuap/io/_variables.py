"""Finding the signal, its rate and its unit among a file's named variables."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._signal import Array
from ._channel import Channel, Selector, check_size, choose_channel, damage_as_value_error
from ._headings import is_time, voltage_unit
from ._timing import apply_times

_RATE = re.compile(r"(fs|sr|sfreq|s?rate|sampl(e|ing)(rate|freq(uency)?))(hz)?")
# Far more than any electrode has. It bounds the list of channels of a very wide array.
_MOST_CHANNELS = 4096


class Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]


def channel_from_variables(variables: dict[str, Variable], channel: Selector) -> Channel:
    """Vectors, and a matrix's rows or columns (whichever are longer), are the channels."""
    series = {name: v for name, v in variables.items() if math.prod(v.shape) > 1}
    times = [name for name in series if is_time(_leaf(name)) and _width(series[name]) == 1]
    candidates = [
        (name, column)
        for name, variable in series.items()
        if name not in times
        for column in range(min(_width(variable), _MOST_CHANNELS))
    ]
    names = [name if _width(series[name]) == 1 else f"{name}[{i}]" for name, i in candidates]
    name, column = candidates[choose_channel(names, channel)]
    found = Channel(_column(series[name], name, column), unit=voltage_unit(_leaf(name)))
    head = found.samples[:1000]
    if _width(series[name]) > 1 and len(head) > 50 and (head[1:] > head[:-1]).all():
        raise ValueError(
            f"channel {names[candidates.index((name, column))]!r} only rises, so it holds times. "
            "Pass the signal's position as channel=."
        )
    for key, variable in variables.items():
        # Another struct's rate or unit describes another signal.
        if key in series or not name.startswith(key.rpartition(".")[0]):
            continue
        word = re.sub(r"[\W_]", "", _leaf(key).lower())
        if math.prod(variable.shape) and (_RATE.fullmatch(word) or word in ("unit", "units")):
            with damage_as_value_error(f"readable at the variable {key!r}"):
                value = np.asarray(variable.load()).item()
                if word.startswith("unit"):
                    found.unit = value.decode() if isinstance(value, bytes) else str(value)
                elif found.fs not in (None, float(value)):
                    raise ValueError(f"it gives two rates, {found.fs:g} and {value:g} Hz")
                else:
                    found.fs = float(value)
    for key in times:
        if max(series[key].shape) == len(found.samples):
            stamps = _column(series[key], key, 0).astype(float)
            apply_times(found, stamps, _leaf(key), lambda index: f"index {index}")
            break
    return found


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _width(variable: Variable) -> int:
    return math.prod(variable.shape) // max(variable.shape)


def _column(variable: Variable, name: str, column: int) -> Array:
    check_size(max(variable.shape), 8 * math.prod(variable.shape))
    with damage_as_value_error("a readable array"):
        values = np.squeeze(variable.load())
    if values.dtype.kind not in "iuf" or values.ndim > 2:
        raise ValueError(
            f"{name or 'its array'} has type {values.dtype} and shape {values.shape}. "
            "Save a vector or matrix of real numbers."
        )
    if values.ndim == 1:
        return values
    return values[:, column] if values.shape[0] >= values.shape[1] else values[column]

"""Named variables, as MATLAB and NumPy files hold them, and the generic way to read them."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._messages import Argument, Message
from ..._signal import Array
from .._channel import Channel, Gain, Rate, Samples, Statement, Weight
from .._faults import check_size, damage_as_value_error, warn
from .._parsing._headings import TIME_WORDS, is_time, unit_in, words
from .._parsing._keys import Key, is_about, is_clinical_score, parse_key, statement
from .._parsing._timing import rate_of_times

# Far more than any electrode has. It bounds the list of channels of a very wide array.
_MOST_CHANNELS = 4096
# A vector this short under a name such as "fs" has a value for each channel, and is no signal.
_LONGEST_SETTING = 64
_HEADER_STRUCTS = {"header", "hdr", "info", "meta", "metadata", "params", "settings"}


class Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]
    is_text: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def length(self) -> int:
        return max(self.shape, default=1)

    @property
    def width(self) -> int:
        return self.size // max(self.length, 1)


Variables: TypeAlias = dict[str, Variable]  # structs and cells give dotted names


def array(variables: Variables, name: str) -> Array:
    check_size(n_bytes=8 * variables[name].size)
    with damage_as_value_error("a readable array"):
        values = np.squeeze(variables[name].load())
    if values.dtype.kind not in "iuf" or values.ndim > 2:
        raise ValueError(
            f"{name or 'its array'} has type {values.dtype} and shape {values.shape}. "
            "Save a vector or matrix of real numbers."
        )
    return values


def vector(variables: Variables, name: str, column: int = 0) -> Array:
    """A matrix's rows or columns, whichever are longer, are its vectors."""
    check_size(variables[name].length)
    values = array(variables, name)
    if values.ndim < 2:
        return np.atleast_1d(values)
    return values[:, column] if values.shape[0] >= values.shape[1] else values[column]


def number(variables: Variables, name: str) -> float | None:
    is_number = name in variables and variables[name].size == 1 and not variables[name].is_text
    value = float(array(variables, name)) if is_number else math.nan
    return value if math.isfinite(value) else None


def texts(variables: Variables, name: str) -> list[str]:
    """The rows of a text, or the cells of a list of them."""
    if name not in variables:
        cells = [key for key in variables if key.rpartition(".")[0] == name]
        return [text(variables, key) for key in cells]
    with damage_as_value_error(f"readable at the variable {name!r}"):
        values = np.ravel(variables[name].load()).tolist()
    return [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip(" \0")
        for v in values
    ]


def text(variables: Variables, name: str) -> str:
    return " ".join(texts(variables, name))


def read_variables(variables: Variables) -> list[Channel]:
    settings = {
        name: key
        for name, variable in variables.items()
        if variable.size <= _LONGEST_SETTING and (key := parse_key(_leaf(name)))
    }
    series = [
        name
        for name, variable in variables.items()
        if variable.size > 1 and not variable.is_text and name not in settings
    ]
    longest = max((variables[name].length for name in series), default=0)
    times = [name for name in series if _holds_times(variables, name, longest)]
    signals = [name for name in series if name not in times]
    load = partial(_load, variables, settings, times, signals)
    return [
        Channel(name if variables[name].width == 1 else f"{name}[{i}]", partial(load, name, i))
        for name in signals
        for i in range(min(variables[name].width, _MOST_CHANNELS))
    ]


def _holds_times(variables: Variables, name: str, longest: int) -> bool:
    """A shorter vector may list the times of events, in any order."""
    if variables[name].width > 1 or not is_time(_leaf(name)):
        return False
    with suppress(ValueError):  # such as dates, which are no signal
        return variables[name].length < longest or is_time(_leaf(name), vector(variables, name))
    return True


def _load(
    variables: Variables,
    settings: dict[str, Key],
    times: list[str],
    signals: list[str],
    name: str,
    column: int,
) -> Samples:
    values = vector(variables, name, column)
    head = values[:1000]
    if variables[name].width > 1 and len(head) > 50 and (head[1:] > head[:-1]).all():
        cause = f"channel '{name}[{column}]' only rises, so it holds times. "
        raise ValueError(Message(cause, "Pass the signal's position as ", Argument("channel"), "."))
    others = [other for other in signals if other != name]
    statements: list[Statement | None] = [unit_in(_leaf(name), f"its name is {name!r}", values)]
    rated = {_struct(each) for each, key in settings.items() if key.kind in ("rate", "interval")}
    for setting, key in settings.items():
        # A struct with a rate of its own takes none from outside.
        apart = rated - {_struct(setting), ""} if key.kind in ("rate", "interval") else set()
        about = _struct(name) not in apart and is_about(key, name, others)
        if about is not False and _describes(setting, name, signals):
            rivals = [other for other in others if _struct(other) not in apart]
            is_doubtful = key.kind != "unit" and not key.qualifiers
            is_doubtful &= _suits_another(variables, setting, name, rivals)
            place = column, variables[name].width
            is_sure = bool(about) and not is_doubtful
            statements += _stated(variables, setting, key, place, is_sure, values)
    has_rate = any(isinstance(each, Rate) and each.weight for each in statements)
    for clock in times:
        key = Key("time", "", frozenset(words(_leaf(clock))) - TIME_WORDS, [])
        is_own = is_about(key, name, others) is not False and _describes(clock, name, signals)
        if has_rate and _struct(clock) != _struct(name) and _struct(clock) in map(_struct, others):
            is_own = False
        if is_own and variables[clock].length == len(values):
            statements += rate_of_times(
                vector(variables, clock), _leaf(clock), f"the times in {clock}"
            )
    return Samples(values, [each for each in statements if each is not None])


def _suits_another(variables: Variables, setting: str, name: str, others: list[str]) -> bool:
    """Among signals of several lengths, a rate is sure only for the longest in its own struct."""
    rivals = [other for other in others if _describes(setting, other, [name, *others])]
    is_apart, length = _struct(setting) != _struct(name), variables[name].length
    outside = [variables[o].length for o in rivals if is_apart and _struct(o) != _struct(name)]
    has_longer = any(variables[other].length > length for other in rivals)
    return has_longer or any(_LONGEST_SETTING < each < length for each in outside)


def _stated(
    variables: Variables, name: str, key: Key, place: tuple[int, int], is_sure: bool, values: Array
) -> list[Statement | None]:
    stated, (column, width) = texts(variables, name), place
    if len(stated) == width:
        stated = [stated[column]]
    weight = Weight.FIELD if is_sure and len(set(stated)) == 1 else Weight.DOUBT
    is_counts = values.dtype.kind in "iu"
    if key.name != "gain":  # MATLAB keeps counts as doubles too
        is_counts = is_counts or bool((values[:1000] == np.rint(values[:1000])).all())
    found: list[Statement | None] = []
    for value in stated:
        where = f"{name} is {value!r}" if variables[name].is_text else f"{name} is {value}"
        if key.kind == "scale":  # real numbers have been scaled already
            applies = is_counts and value not in ("1", "1.0")
            if applies and not is_sure and is_clinical_score(key, value):
                cause = f"{where}, which is taken as a clinical score. If it scales the samples, "
                warn(cause, "pass ", Argument("gain"), ".")
            elif applies:
                found.append(Gain(None, where, weight))
        elif not variables[name].is_text and key.kind != "unit":  # its point is a decimal one
            found.append(statement(key, f"{float(value):.12e}", where, weight, is_counts))
        else:
            found.append(statement(key, value, where, weight, is_counts))
    return found


def _describes(setting: str, signal: str, signals: list[str]) -> bool:
    """A variable describes the signals in its own struct; a header's, those beside the header."""
    scope = setting.split(".")[:-1]
    holds_signal = any(other.split(".")[: len(scope)] == scope for other in signals)
    if scope and scope[-1].casefold() in _HEADER_STRUCTS and not holds_signal:
        scope = scope[:-1]
    return signal.split(".")[: len(scope)] == scope


def _struct(name: str) -> str:
    return name.rpartition(".")[0]


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]

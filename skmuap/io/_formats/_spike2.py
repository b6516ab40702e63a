"""Spike2's MAT export: a struct for each channel."""

from functools import partial

from ..._messages import counted
from .._channel import Channel, Gain, Rate, Samples, Statement, Unit
from .._parsing._timing import rate_of_times
from ._variables import Variables, number, text, vector

_FIELDS = ("title", "interval", "values")


def read_matlab(variables: Variables) -> list[Channel] | None:
    structs = [name.removesuffix(".interval") for name in variables if name.endswith(".interval")]
    # Channels of spike shapes have those fields too, with a matrix of values.
    waves = [
        struct
        for struct in structs
        if all(f"{struct}.{field}" in variables for field in _FIELDS)
        and variables[f"{struct}.values"].width == 1
    ]
    return [
        Channel(
            text(variables, f"{struct}.title") or struct,
            partial(_load, variables, struct),
            (struct, f"{struct}.values"),
        )
        for struct in waves
    ] or None


def _load(variables: Variables, struct: str) -> Samples:
    values, interval = (
        vector(variables, f"{struct}.values"),
        number(variables, f"{struct}.interval"),
    )
    statements: list[Statement] = []
    if interval and interval > 0:
        statements.append(
            Rate((float(f"{1 / interval:.12g}"),), f"{struct}.interval is {interval:g} s")
        )
    if unit := text(variables, f"{struct}.units"):
        statements.append(Unit(unit, f"{struct}.units is {unit!r}"))
    if (length := number(variables, f"{struct}.length")) not in (None, len(values)):
        raise ValueError(
            f"{struct} has {counted(len(values), 'value', spec=',')}, but its length is "
            f"{length:g}. Export it again."
        )
    if f"{struct}.times" in variables:  # they show pauses in the sampling
        statements += rate_of_times(vector(variables, f"{struct}.times"), "s", f"{struct}.times")
    if values.dtype.kind in "iu":  # real numbers have been scaled already
        scale, offset = (number(variables, f"{struct}.{name}") for name in ("scale", "offset"))
        where = f"{struct}.scale is {scale}"
        statements.append(Gain(1 / scale if scale else None, where))
        values = values + (offset or 0) / (scale or 1)
    return Samples(values, statements)

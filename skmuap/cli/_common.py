"""What the commands share."""

import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._runtime import check_writable
from ..datasets._table import Columns
from ._output import Output


def reading_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("fs", "unit", "channel", "gain")}


def table_columns(arguments: Namespace) -> Columns:
    return Columns(*(getattr(arguments, f"{role}_column", None) for role in Columns._fields))


def check_outputs(
    arguments: Namespace, endings: dict[str, Sequence[str]], inputs: Iterable[Path | str | None]
) -> None:
    """Refuse now what could not be written after the long work, or would destroy an input."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for flag, allowed in endings.items():
        if (path := getattr(arguments, flag)) is None:
            continue
        if allowed and path.suffix.lower() not in allowed:
            raise ValueError(f"--{flag} {path}: the name must end in {' or '.join(allowed)}.")
        try:
            check_writable(path)
        except OSError as error:
            raise ValueError(f"--{flag}: {error}") from None
        if os.path.realpath(path) in taken:
            raise ValueError(f"--{flag} {path}: this command already uses that file. Name another.")
        taken.add(os.path.realpath(path))


def given_settings(arguments: Namespace) -> dict[str, str]:
    return {
        name: " ".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, value in vars(arguments).items()
        if value is not None
    }


def save_report(arguments: Namespace, result: Any, output: Output, **more: Any) -> None:
    if arguments.report:
        with output.trying("--report"):
            from ..report import write_report  # matplotlib is slow to import

            more = {"notes": output.remarks(), **more}
            write_report(arguments.report, result, settings=given_settings(arguments), **more)

"""What the commands share."""

import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._runtime import Notes
from ..io._parsing._tables import csv_bytes


def reading_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("fs", "unit", "channel", "gain")}


def check_outputs(
    arguments: Namespace, endings: dict[str, Sequence[str]], inputs: Iterable[Path | str | None]
) -> None:
    """Refuse now what could not be written after the long work, or would destroy an input."""
    taken = {Path(path).resolve() for path in inputs if path}
    for flag, allowed in endings.items():
        if (path := getattr(arguments, flag)) is None:
            continue
        if allowed and path.suffix.lower() not in allowed:
            raise ValueError(f"--{flag} {path}: the name must end in {' or '.join(allowed)}.")
        if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise ValueError(f"--{flag} {path}: name a file in a folder that you can write to.")
        if path.resolve() in taken:
            raise ValueError(f"--{flag} {path}: this command already uses that file. Name another.")
        taken.add(path.resolve())


def given_settings(arguments: Namespace) -> dict[str, str]:
    return {
        name: " ".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, value in vars(arguments).items()
        if value is not None
    }


def table_bytes(table: pd.DataFrame) -> bytes:
    return csv_bytes([list(table), *table.astype(object).where(table.notna(), "").to_numpy()])


def save_report(arguments: Namespace, result: Any, notes: Notes, **more: Any) -> None:
    if arguments.report:
        from ..report import write_report  # matplotlib is slow to import

        settings = given_settings(arguments)
        texts = [text for _, text in notes]
        write_report(arguments.report, result, settings=settings, notes=texts, **more)

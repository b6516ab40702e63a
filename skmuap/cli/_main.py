"""Running a command, and turning errors and warnings into lines."""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from importlib import import_module
from typing import Any, TextIO

from .._runtime import Notes, config_context, in_brief, recorded_warnings
from ._arguments import build_parser
from ._wording import with_flags

# More causes would not fit on a screen. "skmuap inspect" lists them all.
_MOST_LISTED = 3


class _Tolerant:
    """A stream for progress bars, whose reader may leave without ending the work."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            _silence(self._stream)


def _silence(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``skmuap`` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the program's name. By default, the process's own.

    Returns
    -------
    int
        The exit status: 0 for success, 1 for an error, and 130 after Ctrl-C. Wrong usage and
        ``--help`` raise ``SystemExit`` instead.
    """
    arguments = build_parser().parse_args(argv)
    command = import_module(f"._{arguments.command}", __package__)  # --help need not load it
    settings = {name: getattr(arguments, name, None) for name in ("cache_dir", "max_samples")}
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # some consoles lack µ
    try:
        with (
            redirect_stderr(_Tolerant(sys.stderr)),  # type: ignore[type-var]
            recorded_warnings() as notes,
            config_context(**{name: v for name, v in settings.items() if v is not None}),
        ):
            # Printed last, so that a reader who stops early costs no file.
            print(command.run(arguments, notes), flush=True)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        _silence(sys.stdout)
        return 1
    except (ValueError, OSError) as error:
        _show([note for note in notes if "were skipped" in note[1]])  # they may be the cause
        print(f"skmuap: error: {_as_line(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    _show(notes)
    return 0


def _as_line(message: str) -> str:
    first, *bullets = with_flags(message).strip().split("\n- ")
    if len(bullets) > _MOST_LISTED:
        bullets[_MOST_LISTED:] = [f"and {len(bullets) - _MOST_LISTED} more."]
    return re.sub(r"\s*\n\s*", " ", " | ".join([first, *bullets]))


def _show(notes: Notes) -> None:
    """Warnings about single recordings can be many, so those with one cause share a line."""
    names_by_cause: dict[str, list[str]] = {}
    for category, text in notes:
        if not issubclass(category, DeprecationWarning | PendingDeprecationWarning):
            match = re.fullmatch(r"Recording ('.*?'|\".*?\"): (.*)", text, re.DOTALL)
            names_by_cause.setdefault(match[2] if match else text, []).extend(
                match.groups()[:1] if match else []
            )
    sys.stdout.flush()
    for cause, names in names_by_cause.items():
        prefix = f"{in_brief(names)}: " if names else ""
        print(f"skmuap: warning: {prefix}{_as_line(cause)}", file=sys.stderr)

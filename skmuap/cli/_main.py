"""Running a command."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from importlib import import_module

from .._messages import UNREAD_FILES
from .._runtime import config_context, recorded_warnings
from ._arguments import parse_arguments
from ._output import Output, Tolerant


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``skmuap`` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, without the program's name. By default, the process's own.

    Returns
    -------
    int
        The exit status: 0 for success, 1 after an error or a failed output, and 130 after
        Ctrl-C. Wrong usage and ``--help`` raise ``SystemExit`` instead.
    """
    arguments = parse_arguments(argv)
    command = import_module(f"._{arguments.command}", __package__)  # --help need not load it
    settings = {name: getattr(arguments, name, None) for name in ("cache_dir", "max_samples")}
    with redirect_stderr(Tolerant(sys.stderr)), recorded_warnings() as notes:  # type: ignore[type-var]
        output = Output(arguments, notes)
        try:
            with config_context(**{name: v for name, v in settings.items() if v is not None}):
                command.run(arguments, output)
            output.show_warnings()
        except (ValueError, OSError) as error:
            # Skipped files may be the cause.
            output.show_warnings([note for note in notes if note[1].kind == UNREAD_FILES])
            output.note_error(error)
        except KeyboardInterrupt:
            output.show_warnings()
            return 130
        finally:
            output.show_failures()
    return int(bool(output.failures) or output.has_lost_reader)

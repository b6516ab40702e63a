"""What a command prints, and the parts of its work that may fail without costing the others."""

import errno
import io
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from .._messages import Message, in_brief
from .._runtime import Notes, error_in_brief
from ._wording import with_flags


class Output:
    """``notes`` are the warnings so far, and ``failures`` the parts that have failed."""

    def __init__(self, arguments: Namespace, notes: Notes) -> None:
        self.arguments, self.notes = arguments, notes
        self.failures: list[str] = []
        self.has_lost_reader = False
        self._shown: set[tuple[type[Warning], str]] = set()
        if hasattr(sys.stdout, "reconfigure"):
            # A redirect on Windows would get a code page, which lacks most letters of most names.
            encoding = None if sys.stdout.isatty() else "utf-8"
            sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")

    def show(self, *lines: str) -> None:
        """Print at once. If that fails, the command still goes on to write its files."""
        try:
            print(*lines, sep="\n", flush=True)
        except OSError as error:
            _silence(sys.stdout)
            self.has_lost_reader = True
            # A reader such as head has seen enough. Windows calls that an invalid argument.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                self.failures.append(f"Cannot write to standard output: {error.strerror}.")

    @contextmanager
    def trying(self, flag: str) -> Iterator[None]:
        """Note an error under the flag that asked for this part, and go on to the next."""
        try:
            yield
        except Exception as error:  # a user's model or a library may raise anything
            is_worded = isinstance(error, ValueError | OSError)
            cause = self.worded(error) if is_worded else f"{error_in_brief(error)}."
            self.failures.append(f"{flag} failed. {cause}")

    def worded(self, problem: BaseException | str) -> str:
        """Return an error or warning as one line, which names this command's flags."""
        return with_flags(problem, self.arguments)

    def remarks(self) -> list[str]:
        """Return the warnings and failures so far, for a file that records the run."""
        return list(dict.fromkeys([*(str(text) for _, text in self.notes), *self.failures]))

    def show_warnings(self, notes: Notes | None = None) -> None:
        """Print those not yet shown. Recordings that have one cause share a line."""
        names_by_cause: dict[Message, list[str]] = {}
        for category, text in self.notes if notes is None else notes:
            is_for_developers = issubclass(category, DeprecationWarning | PendingDeprecationWarning)
            if not is_for_developers and (category, text) not in self._shown:
                self._shown.add((category, text))
                names = names_by_cause.setdefault(text.cause if text.recording else text, [])
                names += [text.recording] if text.recording else []
        for cause, names in names_by_cause.items():
            prefix = f"{in_brief(names)}: " if names else ""
            print(f"skmuap: warning: {prefix}{self.worded(cause)}", file=sys.stderr)

    def note_error(self, error: Exception) -> None:
        """Note the error that has ended the command."""
        self.failures.append(self.worded(error))

    def show_failures(self) -> None:
        for failure in self.failures:
            print(f"skmuap: error: {failure}", file=sys.stderr)


class Tolerant:
    """A stream for progress bars and warnings, which may close or fill without ending the work."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # None if it was closed from the start

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            _silence(self._stream)


def _silence(stream: TextIO) -> None:
    with suppress(OSError):  # it is no real file
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

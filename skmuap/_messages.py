"""The text of an error or warning, which knows its path, its cause and the arguments that it names.

So the command line can say ``--fs`` where Python says ``fs=``, and no code reads a message's words.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self


class Argument(NamedTuple):
    """It reads ``name=value``; or ``name=`` with an empty value, and ``name`` with None."""

    name: str
    value: str | None = ""
    spelling: str = ""  # where Python sets it in another way

    def __str__(self) -> str:
        return self.spelling or (self.name if self.value is None else f"{self.name}={self.value}")


class Bullets(NamedTuple):
    items: Sequence[str]

    def __str__(self) -> str:
        return "".join(f"\n- {item}" for item in self.items)


class Message(str):
    """Text made of pieces: other text, an ``Argument`` or ``Bullets``.

    ``path`` or ``recording`` is what it is about, and stands before its ``cause``. ``kind`` marks
    a message that other code must tell from the rest.
    """

    pieces: tuple[Any, ...]
    path: str
    recording: str
    kind: str
    recordings: Sequence[str | None] = ()  # the names, where one message is about several

    def __new__(
        cls, *pieces: Any, path: str | os.PathLike[str] = "", recording: str = "", kind: str = ""
    ) -> Self:
        about = f"Recording {recording}" if recording else str(path)
        pieces = (about and f"{about}: ", *pieces)
        self = super().__new__(cls, "".join(map(str, pieces)))
        self.pieces, self.path, self.recording, self.kind = pieces, str(path), recording, kind
        return self

    @property
    def cause(self) -> "Message":
        return Message(*self.pieces[1:])

    def spelled(self, spell: Callable[[Argument | Bullets], str]) -> str:
        """Return the text, with each argument and list as ``spell`` writes it."""

        def as_text(piece: Any) -> str:
            if isinstance(piece, Message):
                return piece.spelled(spell)
            return spell(piece) if isinstance(piece, Argument | Bullets) else str(piece)

        return "".join(map(as_text, self.pieces))


# The kind of an error or warning that lists the files which could not be had or read.
UNREAD_FILES = "unread files"
# The kind of a warning that an extractor found no motor unit, or no peak, to measure.
NO_UNIT = "no unit"
# The kind of a piece of advice that only a script can follow. The viewer leaves it out.
FOR_SCRIPTS = "for scripts"


def message_of(problem: BaseException | str) -> Message:
    """Return the message of any error, warning or text."""
    text = problem.args[0] if isinstance(problem, BaseException) and problem.args else problem
    return text if isinstance(text, Message) else Message(str(problem))


def in_brief(names: Sequence[Any], most: int = 5) -> str:
    """A list for a message, in which a long one would bury the remedy."""
    if len(names) <= most:
        return ", ".join(map(str, names))
    return f"{', '.join(map(str, names[: most // 2]))} and {len(names) - most // 2} more"


def as_call(function: str, path: os.PathLike[str], **options: Any) -> str:
    """Return the Python code that calls a reader. Options that are None are left out."""
    # A NumPy number's repr needs an import, and a plain one's does not.
    plain = {name: own.item() if hasattr(own, "item") else own for name, own in options.items()}
    given = [f"{name}={own!r}" for name, own in plain.items() if own is not None]
    return f"{function}({', '.join([repr(os.fspath(path)), *given])})"


def counted(count: int, one: str, many: str = "", *, spec: str = "") -> str:
    """Return "1 subject" or "2 subjects". ``many`` is the plural, if it is not ``one`` + "s"."""
    return f"{count:{spec}} {one if count == 1 else many or one + 's'}"

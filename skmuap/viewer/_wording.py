"""The library's errors and warnings, for a reader who has a page before them and no script."""

from typing import Any

from .._messages import FOR_SCRIPTS, Argument, Message, message_of
from ..report._doubts import as_sentence


def plainly(problem: BaseException | str) -> str:
    """Return it without the recording's name, which the page shows, or Python's arguments."""
    if isinstance(problem, OSError) and problem.strerror:
        return f"{problem.filename or 'A file'}: {problem.strerror}."
    message = message_of(problem)
    text = _spelled(message.cause if message.recording else message)
    return as_sentence(text)


def _spelled(piece: Any) -> str:
    if isinstance(piece, Message):
        return "" if piece.kind == FOR_SCRIPTS else "".join(map(_spelled, piece.pieces))
    if isinstance(piece, Argument):
        return (
            f"“{piece.value}” as the {piece.name}, in the viewer's tab Tune,"
            if piece.value
            else piece.name
        )
    return str(piece)

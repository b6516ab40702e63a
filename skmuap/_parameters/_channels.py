"""The ``channel`` argument."""

import re
import warnings
from collections.abc import Sequence
from numbers import Integral

from .._messages import Argument, Message
from ..exceptions import RecordingWarning


def choose_channel(
    names: Sequence[str], channel: int | str | None, aliases: Sequence[Sequence[str]] = ()
) -> int:
    """The index that ``channel`` means: a position from 0, or a name in any letter case."""
    if not names:
        raise ValueError("it holds no signal. Check that this is the right file.")
    if channel is None and len(names) == 1:
        return 0
    if isinstance(channel, Integral) and 0 <= int(channel) < len(names):
        _warn_of_namesake(names, int(channel))
        return int(channel)
    if isinstance(channel, str):
        wanted = channel.strip().casefold()
        spellings = [
            *enumerate(names),
            *((i, each) for i, own in enumerate(aliases) for each in own),
        ]
        bare = [(i, _without_remark(name)) for i, name in spellings]
        for pairs in (list(enumerate(names)), spellings, bare):
            found = list({i for i, name in pairs if name.strip().casefold() == wanted})
            if len(found) == 1:
                return found[0]
    listed = ", ".join(f"{i}: {name!r}" if name else str(i) for i, name in enumerate(names[:12]))
    problem = Message(f"it has {len(names)} channels")
    if channel is not None:
        given = Argument("channel", repr(channel))
        problem = Message(given, " matches no single one of its channels")
    more = ", ..." if len(names) > 12 else ""
    remedy = "Pass ", Argument("channel"), " with a position or a name."
    raise ValueError(Message(problem, f" ({listed}{more}). ", *remedy))


def _warn_of_namesake(names: Sequence[str], position: int) -> None:
    bare = [_without_remark(name).strip() for name in names]
    if str(position) in bare and (namesake := bare.index(str(position))) != position:
        message = Message(
            Argument("channel", str(position)),
            f" counts from 0, so the channel named {names[position]!r} was read. For the one named "
            f"{names[namesake]!r}, pass ",
            Argument("channel", str(namesake)),
            ".",
        )
        warnings.warn(message, RecordingWarning, stacklevel=3)


def _without_remark(name: str) -> str:
    return re.sub(r"\s*[(\[].*", "", name)

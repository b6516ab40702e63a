"""Recording warnings, so that they survive the cache and the trip back from a worker."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

from .._messages import Message, message_of

Notes: TypeAlias = list[tuple[type[Warning], Message]]


class _MatchesWhileRecording(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return threading.get_ident() in _router.stacks


class _WhileRecording(Warning, metaclass=_MatchesWhileRecording):
    """As a filter's category, it matches every warning, but only in a thread that records.

    Other threads, and workers to which scikit-learn copies the filters, keep to the user's own.
    """


class _Router:
    """``catch_warnings`` is process-wide, so threads share one and each gets its own notes."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.stacks: dict[int, list[Notes]] = {}
        self.catching = ExitStack()
        self.show = warnings.showwarning

    def __call__(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if stack := self.stacks.get(threading.get_ident()):
            if (note := (category, message_of(message))) not in stack[-1]:
                stack[-1].append(note)
        else:
            self.show(message, category, *args, **kwargs)

    def push(self, notes: Notes) -> None:
        with self.lock:
            if not self.stacks:
                self.catching.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", _WhileRecording)
                if warnings.showwarning is not self:
                    self.show = warnings.showwarning
                warnings.showwarning = self
            self.stacks.setdefault(threading.get_ident(), []).append(notes)

    def pop(self) -> None:
        with self.lock:
            stack = self.stacks[threading.get_ident()]
            stack.pop()
            if not stack:
                del self.stacks[threading.get_ident()]
            if not self.stacks:
                self.catching.close()


_router = _Router()


@contextmanager
def recorded_warnings() -> Iterator[Notes]:
    """Collect this thread's distinct warnings instead of showing them."""
    notes: Notes = []
    _router.push(notes)
    try:
        yield notes
    finally:
        _router.pop()


def replay(
    notes: Iterable[tuple[type[Warning], Message]], reword: Callable[[Message], str] = message_of
) -> None:
    for category, text in notes:
        # Skips __init__, whose arguments differ between categories.
        warnings.warn(category.__new__(category, reword(text)), stacklevel=3)

"""Hearing what our steps are given while a model predicts, whatever wraps them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_listener: ContextVar[Any] = ContextVar("listener", default=None)


@contextmanager
def listening(is_wanted: Callable[[Any], bool]) -> Iterator[list[tuple[Any, Any]]]:
    """Collect each wanted step that runs in this thread, with its input."""
    heard: list[tuple[Any, Any]] = []
    with _under((is_wanted, heard)):
        yield heard


@contextmanager
def announcing(step: Any, X: Any) -> Iterator[None]:
    """Tell any listener that ``step`` is working on ``X``. The steps inside it are not heard."""
    if (listener := _listener.get()) and listener[0](step):
        listener[1].append((step, X))
        listener = None
    with _under(listener):
        yield


@contextmanager
def _under(listener: Any) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)

"""Immutability and content keys, which together make containers safe to cache."""

import hashlib
from typing import Any, Self

import numpy as np

from .._signal import Array


def frozen(values: Any, copy: bool = True) -> Array:
    """A float array whose ``writeable`` flag cannot be set again."""
    owner = np.array(values, dtype=float, order="C") if copy else values
    owner.flags.writeable = False
    return owner.view()


def digest(*parts: Any) -> str:
    """Hash arrays by their content and everything else by its ``repr``."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(f"{part.dtype}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).data)
        else:
            state.update(repr(part).encode(errors="backslashreplace"))
        state.update(b"\0")
    return state.hexdigest()


class Container:
    """Base of the containers: attributes are set once."""

    _known_key: str | None = None

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one instead.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _refrozen(value) for name, value in state.items()})

    def _with(self, **attributes: Any) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **attributes)
        return twin

    def _key(self) -> str:
        """Equal keys mean equal content: the steps that made it if known, else its hash."""
        if self._known_key is None:
            vars(self)["_known_key"] = digest(type(self).__name__, *self._content())
        return str(self._known_key)

    def _content(self) -> list[Any]:
        raise NotImplementedError

    def _nbytes(self) -> int:
        return _nbytes(vars(self))


def _refrozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return frozen(np.asarray(value), copy=False)
    return tuple(map(_refrozen, value)) if type(value) is tuple else value


def _nbytes(value: Any) -> int:
    if isinstance(value, dict | tuple):
        return sum(map(_nbytes, value.values() if isinstance(value, dict) else value))
    return 128 + (value.nbytes if isinstance(value, np.ndarray) else 0)

"""Immutability, and hashes of content."""

import functools
import hashlib
from typing import Any, TypeVar

import numpy as np

from .._legacy import without_retired_fields
from .._runtime import prepare_worker
from .._signal import Array


def frozen(values: Any, copy: bool = True) -> Array:
    """A float array whose ``writeable`` flag cannot be set again."""
    owner = np.array(values, dtype=float, order="C") if copy else values
    owner.flags.writeable = False
    return owner.view()


_name_of = functools.cache(str)  # NumPy takes longer to name a type than to hash a small array


def digest(*parts: Any) -> str:
    """Hash arrays by their content and everything else by its ``repr``."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(f"{_name_of(part.dtype)}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).data)
        else:
            state.update(repr(part).encode(errors="backslashreplace"))
        state.update(b"\0")
    return state.hexdigest()


class Container:
    """Base of the containers: attributes are set once."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one instead.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        prepare_worker()  # a task's other recordings follow
        vars(self).update({k: refrozen(v) for k, v in without_retired_fields(state).items()})

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self).copy()  # at once, since another thread may add the digest
        state.pop("_digest", None)
        return state

    def _content(self) -> list[Any]:
        """What a step can see of it, but for any recording, samples, name and metadata."""
        raise NotImplementedError


def own_digest(container: Container) -> str:
    """The digest of a container's ``_content``. It is kept, since every fit of a search asks."""
    fields = vars(container)
    if "_digest" not in fields:
        fields["_digest"] = digest(*container._content())
    return str(fields["_digest"])


_AnyContainer = TypeVar("_AnyContainer", bound=Container)


def replaced(container: _AnyContainer, **fields: Any) -> _AnyContainer:
    """A twin with other fields, which are not checked. It shares the arrays, and stays lazy."""
    twin = object.__new__(type(container))
    vars(twin).update(vars(container), **fields)
    vars(twin).pop("_digest", None)
    return twin


def refrozen(value: Any) -> Any:
    """A container's fields after pickling, which has made their arrays writeable."""
    # An array that is frozen already stays the same object, so joblib sends it only once.
    if isinstance(value, np.ndarray) and (value.flags.writeable or type(value) is not np.ndarray):
        return frozen(np.asarray(value), copy=False)
    return tuple(map(refrozen, value)) if type(value) is tuple else value

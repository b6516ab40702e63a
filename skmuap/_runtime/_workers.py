"""Carrying the settings to joblib's workers.

joblib's route for this is a backend. Under the names of its process backends we register
subclasses that send the settings with each task. They hold for that task, and for no other.
"""

from functools import partial
from typing import Any

from joblib import register_parallel_backend
from joblib.parallel import BACKENDS, EXTERNAL_BACKENDS

from ._settings import all_settings, layer_of


def _call_under(settings: dict[str, Any], function: Any, /, *args: Any, **kwargs: Any) -> Any:
    with layer_of(settings):
        return function(*args, **kwargs)


class _SendsSettings:
    """Added to a backend. The settings are those under which its ``Parallel`` started."""

    def configure(self, *args: Any, **kwargs: Any) -> int:
        self._settings = all_settings() | {"in_worker": True}
        return super().configure(*args, **kwargs)  # type: ignore[misc]

    def submit(self, func: Any, callback: Any = None) -> Any:
        # Each call is wrapped, not the batch, since Dask looks inside it for large arguments.
        func.items = [
            (partial(_call_under, self._settings, function), args, kwargs)
            for function, args, kwargs in func.items
        ]
        return super().submit(func, callback)  # type: ignore[misc]


def _extend(name: str) -> None:
    backend = BACKENDS[name]
    if isinstance(backend, type) and not issubclass(backend, _SendsSettings):
        register_parallel_backend(name, type(backend.__name__, (_SendsSettings, backend), {}))


def _dask_backend(*args: Any, **kwargs: Any) -> Any:
    """Dask is optional and slow to import, so its backend is extended on first use."""
    EXTERNAL_BACKENDS["dask"]()
    _extend("dask")
    return BACKENDS["dask"](*args, **kwargs)


def send_settings_to_workers() -> None:
    for name in BACKENDS.keys() & {"loky", "multiprocessing", "dask"}:
        _extend(name)
    if "dask" not in BACKENDS:
        register_parallel_backend("dask", _dask_backend)

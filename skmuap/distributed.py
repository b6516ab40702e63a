"""A Dask client that lets a search survive a dead worker. It needs the ``dask`` extra."""

from functools import partial
from inspect import iscoroutinefunction
from typing import Any

from distributed import Client

from ._runtime import all_settings, layer_of

__all__ = ["ResilientClient"]


class ResilientClient(Client):
    """A Dask ``Client`` under which a search continues if a worker dies.

    joblib scatters each large argument to one worker. If that worker dies, Dask cannot get the
    argument back, and cancels the search. This client leaves the original with the scheduler.
    It also sends the settings of :func:`~skmuap.set_config` with each task.

    Parameters
    ----------
    *args : tuple
        Passed to ``distributed.Client``: first the scheduler's address, or a cluster.
    **kwargs : dict
        Passed to ``distributed.Client``.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)

    def submit(self, func: Any, *args: Any, **kwargs: Any) -> Any:
        """Run a function on the cluster, with this process's current skmuap settings.

        Parameters
        ----------
        func : callable
            What to run.
        *args : tuple
            Passed to ``Client.submit``.
        **kwargs : dict
            Passed to ``Client.submit``.

        Returns
        -------
        Future
            The result on the cluster.
        """
        is_actor = kwargs.get("actor") or kwargs.get("actors")
        if callable(func) and not (is_actor or iscoroutinefunction(func)):
            func = partial(_call_under, all_settings(), func)
        return super().submit(func, *args, **kwargs)

    def scatter(self, data: Any, *args: Any, **kwargs: Any) -> Any:
        """Send data to the cluster. An argument that joblib sends stays with the scheduler too.

        Parameters
        ----------
        data : object
            What to send.
        *args : tuple
            Passed to ``Client.scatter``.
        **kwargs : dict
            Passed to ``Client.scatter``. Exactly ``asynchronous=True, hash=False``, with no
            ``args``, is joblib's call, which submits the data as a task instead.

        Returns
        -------
        Future or collection of Future
            The data on the cluster. An asynchronous call gives an awaitable of it.
        """
        if args or kwargs != {"asynchronous": True, "hash": False}:
            return super().scatter(data, *args, **kwargs)
        return self._keep(data)

    async def _keep(self, data: Any) -> Any:
        # A task can be run again. Inside a partial, Dask does not search the data for tasks.
        return super().submit(partial(_identity, data), pure=False)


def _call_under(settings: dict[str, Any], function: Any, /, *args: Any, **kwargs: Any) -> Any:
    with layer_of(settings):
        return function(*args, **kwargs)


def _identity(data: Any) -> Any:
    return data

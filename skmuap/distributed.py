"""A Dask client under which a search outlives a worker. It needs the ``dask`` extra."""

from functools import partial
from typing import Any

from distributed import Client

__all__ = ["ResilientClient"]


class ResilientClient(Client):
    """Dask's ``Client``, but joblib's arguments survive the death of a worker.

    joblib scatters each large argument to one worker. If that worker dies, Dask cannot get the
    argument back, and cancels the search. This client leaves the original with the scheduler.
    """

    def scatter(self, data: Any, *args: Any, **kwargs: Any) -> Any:
        """As ``Client.scatter``, except in the form that joblib uses for one argument."""
        if args or kwargs != {"asynchronous": True, "hash": False}:
            return super().scatter(data, *args, **kwargs)
        return self._keep(data)

    async def _keep(self, data: Any) -> Any:
        # A task can be run again. Inside a partial, Dask does not search the data for tasks.
        return self.submit(partial(_identity, data), pure=False)


def _identity(data: Any) -> Any:
    return data

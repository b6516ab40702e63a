"""The pickler with which joblib's worker processes get their tasks.

joblib shares large arrays through memory maps, but pickles an object array as one blob. The signals
in a pandas table would thus be copied for every fit, which makes a search some twenty times slower.
This pickler differs from joblib's own only for object arrays that hold our containers.
"""

import sys
from typing import Any

import numpy as np
from joblib.externals.loky import set_loky_pickler
from joblib.externals.loky.backend.reduction import get_loky_pickler_name

try:
    from joblib.externals import cloudpickle
except ImportError:  # from joblib 1.6 on, it is a dependency
    import cloudpickle


class Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Workers import this module for any task, so it must not import SciPy or pandas.
        containers = sys.modules.get(f"{__package__}._containers")
        if containers and type(value) is np.ndarray and value.dtype == object:
            kinds = set(map(type, value.flat))
            if any(issubclass(kind, containers.Container) for kind in kinds):
                return _as_plain_array, (containers.as_rows(value.ravel()), value.shape)
        return super().reducer_override(value)


def _as_plain_array(rows: Any, shape: tuple[int, ...]) -> Any:
    return np.asarray(rows).reshape(shape)


def share_signals_with_workers() -> None:
    """Have joblib use this pickler, unless the user has chosen another."""
    if get_loky_pickler_name() == "cloudpickle":
        set_loky_pickler(__name__)

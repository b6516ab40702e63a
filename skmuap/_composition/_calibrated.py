"""The classifier that holds a model's calibration. It is the model's last step."""

import copy
import functools
import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._containers import digest
from ._parts import flat_steps

# With other values of these parameters, it is still the same method.
INCIDENTAL = ("memory", "n_jobs", "pre_dispatch", "random_state", "verbose", "warn")


class Calibrated:
    """Mixed into a classifier's own class, so that it stays one. A fit drops the calibration."""

    calibration_: Any

    def set_params(self, **params: Any) -> Any:
        if any(name.rpartition("__")[2] not in INCIDENTAL for name in params):
            self.calibration_ = None
        return super().set_params(**params)  # type: ignore[misc]

    def __sklearn_clone__(self) -> Any:
        return clone(_plain(self))

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _calibrated, (_plain(self), self.calibration_)


@functools.cache
def _calibrated_class(kind: type) -> type:
    def dropping(name: str) -> Any:
        @functools.wraps(getattr(kind, name))
        def method(self: Any, *args: Any, **kwargs: Any) -> Any:
            self.calibration_ = None
            return getattr(kind, name)(self, *args, **kwargs)

        return method

    methods = {name: dropping(name) for name in ("fit", "partial_fit") if hasattr(kind, name)}
    return type(kind.__name__, (Calibrated, kind), methods | {"__module__": kind.__module__})


def _calibrated(classifier: Any, calibration: Any) -> Any:
    """Saved models name this function."""
    twin: Any = object.__new__(_calibrated_class(classifier.__class__))
    vars(twin).update(vars(classifier), calibration_=calibration)
    return twin


def _plain(classifier: Calibrated) -> Any:
    twin: Any = object.__new__(type(classifier).__bases__[1])
    vars(twin).update(vars(classifier))
    del twin.calibration_
    return twin


def with_calibration(model: Any, calibration: Any) -> Any:
    """A shallow copy with this calibration in place of its own. None gives one without any."""
    twin = _plain(model) if isinstance(model, Calibrated) else copy.copy(model)
    vars(twin).pop("subject_calibration_", None)
    if isinstance(twin, Pipeline):
        *steps, (name, last) = twin.steps
        twin.steps = [*steps, (name, with_calibration(last, calibration))]
    elif hasattr(twin, "best_estimator_"):
        twin.best_estimator_ = with_calibration(twin.best_estimator_, calibration)
    elif calibration is not None:
        return _calibrated(twin, calibration)
    return twin


def calibration_of(model: Any) -> Any:
    """The fitted model's calibration, or None."""
    if isinstance(model, Calibrated):
        found = model.calibration_
    elif hasattr(model, "subject_calibration_"):  # as version 0.2 saved it
        found = model.subject_calibration_
        found = found if found.model_digest == _digest_of_format_2(model) else None
    else:
        last = model[-1] if isinstance(model, Pipeline) else getattr(model, "best_estimator_", None)
        return None if last is None else calibration_of(last)
    if found is None:
        message = "The model was changed or fitted again after calibrate. Calibrate it again."
        warnings.warn(message, stacklevel=3)
    return found


def _digest_of_format_2(model: Any) -> str:
    last = flat_steps(model)[-1]
    if hasattr(last, "fallback_"):
        return _digest_of_format_2(last.fallback_)
    arrays = [value for _, value in sorted(vars(last).items()) if isinstance(value, np.ndarray)]
    return digest(*(array for array in arrays if array.dtype != object))

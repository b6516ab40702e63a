"""The classifier that holds a model's calibration. It stands in for the model's last step."""

import copy
import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags

from .._containers import digest
from ._parts import delegate_of, flat_steps

_CHANGING = ("fit", "fit_predict", "fit_transform", "partial_fit", "set_params")


class Calibrated:
    """Acts as ``classifier`` does. Whatever changes that drops the calibration."""

    def __init__(self, classifier: Any, calibration: Any) -> None:
        self.classifier = classifier
        self.calibration = calibration

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "classifier":  # while it is copied or unpickled
            raise AttributeError(name)
        found = getattr(self.classifier, name)
        return partial(self._change, found) if name in _CHANGING else found

    def _change(self, method: Any, /, *args: Any, **kwargs: Any) -> Any:
        self.calibration = None
        result = method(*args, **kwargs)
        return self if result is self.classifier else result

    def __sklearn_clone__(self) -> Any:
        return clone(self.classifier)

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_tags__(self) -> Tags:
        return get_tags(self.classifier)

    def __repr__(self) -> str:
        return f"Calibrated({self.classifier})" if self.calibration else repr(self.classifier)


delegate_of.register(Calibrated, lambda model: model.classifier)


def with_calibration(model: Any, calibration: Any) -> Any:
    """A shallow copy with this calibration in place of its own. None gives one without any."""
    if isinstance(model, Calibrated):
        return with_calibration(model.classifier, calibration)
    twin = copy.copy(model)
    vars(twin).pop("subject_calibration_", None)
    if isinstance(twin, Pipeline):
        *steps, (name, last) = twin.steps
        twin.steps = [*steps, (name, with_calibration(last, calibration))]
    elif hasattr(twin, "best_estimator_"):
        twin.best_estimator_ = with_calibration(twin.best_estimator_, calibration)
    elif calibration is not None:
        return Calibrated(twin, calibration)
    return twin


def calibration_of(model: Any) -> Any:
    """The fitted model's calibration, or None."""
    if isinstance(model, Calibrated):
        found = model.calibration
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

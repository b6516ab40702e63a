"""The parts that only the portable pipelines have. Released versions are built from them."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._containers import Recording
from .._legacy import looking_in
from .._signal import Array
from ..feature_extraction import InterferenceFeatures
from ._logistic import LogisticRegression, balanced_logistic

# Shares, times, frequencies and kurtosis do not depend on gain. One amplitude is kept among them,
# since neuropathy is hard to tell without it.
_PORTABLE = re.compile(r"(power|.*frequency|.*kurtosis|spike_.*_(us|percent)$|spike_p50_amplitude)")


class PortableFeatures(InterferenceFeatures):
    """Those interference features that version 0.2 took to change least between laboratories."""

    def feature_names(self) -> Sequence[str]:
        return list(filter(self._keeps, super().feature_names()))

    def transform_one(self, recording: Recording) -> Array:
        whole = InterferenceFeatures(**self.get_params())
        kept = list(map(self._keeps, whole.feature_names()))
        return np.asarray(whole.transform_one(recording))[kept]

    def _keeps(self, name: str) -> bool:
        return bool(_PORTABLE.match(name))


class ShapeFeatures(PortableFeatures):
    """Those that are neither an amplitude nor a count, both of which rise with the force."""

    def _keeps(self, name: str) -> bool:
        return not name.endswith(("_uv", "_per_s"))


class MeanLossLogistic(LogisticRegression):
    """``C`` weighs the mean loss. More rows from one laboratory say no more about the next."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
        return super().fit(X, y, weights / weights.sum(), **params)


def variant(model: Pipeline, extractor: InterferenceFeatures, C: float) -> Pipeline:
    """A copy of the diagnosis pipeline's later steps, with one extractor and another penalty."""
    return clone(model).set_params(
        features__transformer_list=[("interference", extractor)],
        classify=balanced_logistic(C, MeanLossLogistic),
    )


__getattr__ = looking_in("pipeline")  # pickles from 0.2 and 0.3 look for the public maker here

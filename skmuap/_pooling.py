"""One answer for a recording, from a classifier's answers for its windows or its motor units."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from ._inspection import look_into, offers
from ._parameters import check_choice
from ._signal import Array

POOLINGS = ("mean", "geometric", "median", "max", "vote")
# A forest or a nearest-neighbour rule gives exact zeros, with which one part would veto a class.
_LEAST_PROBABILITY = 1e-6


class Scores(NamedTuple):
    """A row for each part of a recording, and a column for each class."""

    values: Array
    are_decisions: bool

    @classmethod
    def of(cls, model: Any, data: Array, classes: Array) -> "Scores":
        """A fitted classifier's probabilities; or else its decision function, or its votes."""
        if offers(model, "predict_proba"):
            scores = np.asarray(model.predict_proba(data), dtype=float)
            # A network may give logits or log probabilities under this name.
            is_shares = (scores >= 0).all() and np.allclose(scores.sum(axis=1), 1, atol=1e-3)
            return cls(scores if is_shares else softmax(scores, axis=1), False)
        # One against one, an SVM has a column for each pair of classes. Its votes are used.
        is_paired = getattr(look_into(model).steps[-1], "decision_function_shape", "") == "ovo"
        if offers(model, "decision_function") and not (is_paired and len(classes) > 2):
            scores = np.asarray(model.decision_function(data), dtype=float)
            return cls(np.column_stack([0 * scores, scores]) if scores.ndim == 1 else scores, True)
        votes = np.reshape(model.predict(data), (-1, 1)) == classes
        if not votes.any(axis=1).all():
            raise ValueError(
                f"{type(model).__name__} predicts something other than the classes that it was "
                "fitted on. Use a classifier as estimator."
            )
        return cls(votes.astype(float), False)

    @property
    def probabilities(self) -> Array:
        return softmax(self.values, axis=1) if self.are_decisions else self.values

    @property
    def logarithms(self) -> Array:
        """Of the probabilities, but for a constant in each row."""
        return self.values if self.are_decisions else np.log(self.values.clip(_LEAST_PROBABILITY))

    def pooled(self, pooling: str, recording: Array, weights: Array | None = None) -> Array:
        """Probabilities for each recording that has parts. ``recording`` is sorted."""
        check_choice("pooling", pooling, POOLINGS)  # it may be set without a new fit
        starts = np.flatnonzero(np.diff(recording)) + 1
        each_weights = [None] * (len(starts) + 1) if weights is None else np.split(weights, starts)
        return np.array(
            [
                self._replace(values=values)._pooled_whole(pooling, own)
                for values, own in zip(np.split(self.values, starts), each_weights, strict=True)
            ]
        )

    def _pooled_whole(self, pooling: str, weights: Array | None) -> Array:
        if pooling == "geometric" or (pooling == "mean" and self.are_decisions):
            return softmax(np.average(self.logarithms, axis=0, weights=weights))
        probabilities = self.probabilities
        if pooling == "mean":
            return np.average(probabilities, axis=0, weights=weights)
        if pooling == "vote":
            is_top = probabilities == probabilities.max(axis=1, keepdims=True)
            return np.average(is_top / is_top.sum(axis=1, keepdims=True), axis=0, weights=weights)
        if pooling == "max":
            support = probabilities.max(axis=0)
        else:
            support = np.array([_median(column, weights) for column in probabilities.T])
        support = support.clip(_LEAST_PROBABILITY)  # the median of every class may be zero
        return support / support.sum()


def _median(values: Array, weights: Array | None) -> float:
    """With equal weights it is the usual median. NumPy takes weights only from version 2."""
    order = np.argsort(values)
    running = np.cumsum(np.ones(len(values)) if weights is None else weights[order])
    middle = np.searchsorted(running / running[-1], [0.5 - 1e-9, 0.5 + 1e-9])
    return float(values[order[middle]].mean())

"""Opening a fitted model where it has a table of features, so that another can be put in."""

import copy
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, ClassifierMixin

from .._containers import recordings_in, take
from .._inspection import feature_names, is_chain, look_into
from .._signal import Array
from ..familiarity import FallbackClassifier
from ..familiarity._fallback import assignments
from ..familiarity._step import LearningHalf
from ..motor_units import MotorUnitClassifier
from ..motor_units._typical import TypicalUnits

NO_TABLE = (
    "The model does not make one row of features for each recording, so there are none to "
    "permute. Make the features in a step of a pipeline, before the classifier."
)


class Table(BaseEstimator):
    """All recordings' features. In a pipeline, it hands on ``current`` whatever it is given."""

    def __init__(self, values: Any, names: Any) -> None:
        self.values = self.current = values.toarray() if issparse(values) else values
        self.names = list(map(str, names))

    def transform(self, X: Any) -> Any:
        return self.current


class Opened:
    """A copy of a fitted model, whose answers come from the ``current`` rows of its ``tables``."""

    def __init__(self, model: Any, X: Any, names: Any) -> None:
        self.X, self.tables, self.model = X, list[Table](), copy.deepcopy(model)
        if recordings_in(X) is not None:
            self.model = self._open(self.model, X)
            return
        if X.ndim != 2:
            raise ValueError(NO_TABLE)
        first, names = look_into(self.model).steps[0], feature_names([], names, X.shape[1])
        if isinstance(first, LearningHalf):  # the last columns only describe the signal
            first.warn, names = False, first.get_feature_names_out(names)
        self.tables.append(Table(X, names))

    def input_for(self, rows: Array) -> Any:
        """What the model is called with, once the tables hold these rows."""
        return self.tables[0].current if recordings_in(self.X) is None else take(self.X, rows)

    def _open(self, model: Any, X: Any) -> Any:
        if isinstance(model, FallbackClassifier):
            choice, parts = np.zeros((len(X), 1), int), []
            for index, (part, rows) in enumerate(assignments(model, X)):
                choice[rows] = index
                parts.append(self._open(part, X))
            self.tables.append(Table(choice, []))
            return _FixedChoice(parts, self.tables[-1])
        if isinstance(model, MotorUnitClassifier):
            typical = TypicalUnits(model, X)
            self.tables += [
                Table(typical.values, typical.names),
                Table(np.arange(len(X))[:, None], []),
            ]
            return _MovedUnits(typical, *self.tables[-2:])
        if is_chain(model):
            return self._open_chain(model, X)
        held = (part for part in look_into(model).working if len(part.holders) == 1)
        # A stack's final estimator gets the others' answers, and not the recordings.
        members = (part.estimator for part in held if not part.name.startswith("final_estimator"))
        inner = [each for each in members if hasattr(each, "predict")]
        # In a wrapper that we do not know, a classifier can be changed but not replaced.
        if not inner or any(self._open(each, X) is not each for each in inner):
            raise ValueError(NO_TABLE)
        return model

    def _open_chain(self, chain: Any, X: Any) -> Any:
        passed, names = [], getattr(X, "columns", None)
        for index, (name, step) in enumerate(chain.steps[:-1]):
            if hasattr(step, "transform"):  # and is no sampler, or switched off
                X = step.transform(X)
                passed.append(step)
            if recordings_in(X) is None and getattr(X, "ndim", 0) == 2:
                # A step of the user's before it may name nothing.
                named = [feature_names(own, names, X.shape[1]) for own in (passed, [step])]
                names = named[1] if named[0][0] == "x0" else named[0]
                self.tables.append(Table(X, X.columns if isinstance(X, pd.DataFrame) else names))
                chain.steps = [(name, self.tables[-1]), *chain.steps[index + 1 :]]
                return chain
        name, last = chain.steps[-1]
        chain.steps = [(name, self._open(last, X))]
        return chain


class _StandIn(ClassifierMixin, BaseEstimator):
    """A classifier that answers from tables, whatever it is given."""

    classes_: Array

    def fit(self, X: Any, y: Any) -> None:
        raise NotImplementedError("It only predicts, but scikit-learn asks for this method.")

    def predict(self, X: Any) -> Array:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class _FixedChoice(_StandIn):
    """A ``FallbackClassifier`` chooses by the signal alone, which permuting leaves as it is."""

    def __init__(self, parts: list[Any], choice: Table) -> None:
        self.parts, self.choice, self.classes_ = parts, choice, parts[0].classes_

    def predict_proba(self, X: Any) -> Array:
        each = np.array([part.predict_proba(X) for part in self.parts])
        return each[self.choice.current[:, 0], np.arange(len(X))]


class _MovedUnits(_StandIn):
    """A ``MotorUnitClassifier``, whose recordings' units are moved to have the table's means."""

    def __init__(self, typical: TypicalUnits, means: Table, rows: Table) -> None:
        self.typical, self.means, self.rows = typical, means, rows
        self.classes_ = typical.model.classes_

    def predict_proba(self, X: Any) -> Array:
        return self.typical.probabilities(self.means.current, self.rows.current[:, 0])

"""A classifier that learns from single motor units, and answers for recordings."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from .._containers import is_simulated
from .._parameters import check_choice, fill_doc
from .._pooling import POOLINGS, Scores
from .._runtime import announcing
from .._signal import Array
from ..familiarity._profile import PROFILES
from ..familiarity._step import Remembering
from ..feature_extraction._common import UNIT_WEIGHTS
from ._units import Units, checked_step, for_each_recording
from ._weighing import fit_weighted


@fill_doc
class MotorUnitClassifier(Remembering, ClassifierMixin, BaseEstimator):
    """Train any classifier on single motor units, and pool its answers for each recording.

    Put it after a decomposer. ``X`` still has one row for each recording, so ``GridSearchCV`` and
    ``evaluate`` split by subject. In training, each unit gets its recording's label, although a
    diseased muscle has normal units too. :func:`predict_units` gives each unit's own answer.

    A recording weighs the same however many units it has. A recording with no unit gives a warning.
    It is left out of training, and its probabilities are ``class_prior_``.

    Like :class:`~skmuap.familiarity.CheckedFeatures`, it detects recordings that are unlike those
    of training, by their signal and the mean of their units' features.

    Parameters
    ----------
    estimator : classifier
        It gets an array of shape (n_units, n_features), in which a missing value is replaced by its
        median in training. Each of its steps that takes a ``sample_weight`` gets one, which sums
        to 1 for a recording; the other steps count units. If the last step takes none, the units
        are resampled by weight instead, to the median number for each recording. It should not
        split its data, as a search or early stopping does, since that mixes a subject's units.
    features : UnitFeatureExtractor, optional
        The step that measures each unit. By default, ``UnitFeatures()``: the clinical measures.
    %(pooling)s
    weights : {"typical", "prominent", "uniform"}, default="typical"
        How a recording's weight is shared among its units, in training and in pooling. "typical"
        is proportional to firings × quality², so that a doubtful unit counts little, and
        "prominent" to the unit's energy in the signal.
    class_weight : "balanced" or dict, optional
        The weight of each class's recordings. Set it here, and not on ``estimator``, which would
        count units.
    false_alarm_rate : float, default=0.07
        The share of ordinary recordings that may be called unfamiliar for their distance.
    warn : bool, default=True
        Whether a prediction warns of recordings that are clearly unfamiliar.

    Attributes
    ----------
    estimator_ : classifier
        The fitted clone.
    features_ : UnitFeatureExtractor
        The step. Its ``get_feature_names_out()`` names the columns that ``estimator_`` gets.
    medians_ : ndarray of shape (n_features,)
        What replaces a missing value.
    classes_ : ndarray of shape (n_classes,)
        The labels.
    class_prior_ : ndarray of shape (n_classes,)
        Each class's share of the weight in training.

    Examples
    --------
    >>> from sklearn.ensemble import RandomForestClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.decomposition import TemplateDecomposer
    >>> from skmuap.motor_units import MotorUnitClassifier
    >>> cohort = make_cohort(1, 1, duration_s=2, random_state=0)
    >>> forest = RandomForestClassifier(20, random_state=0)
    >>> model = make_pipeline(TemplateDecomposer(), MotorUnitClassifier(forest))
    >>> model.fit(cohort.data, cohort.target).predict(cohort.data).tolist()
    ['NOR', 'MYO', 'ALS']
    """

    __metadata_request__fit = {"groups": True}
    profile = "muscle"

    def __init__(
        self,
        estimator: Any,
        *,
        features: Any = None,
        pooling: str = "mean",
        weights: str = "typical",
        class_weight: Any = None,
        false_alarm_rate: float = 0.07,
        warn: bool = True,
    ) -> None:
        self.estimator = estimator
        self.features = features
        self.pooling = pooling
        self.weights = weights
        self.class_weight = class_weight
        self.false_alarm_rate = false_alarm_rate
        self.warn = warn

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of ``features`` can be set while it is the default, too.

        Parameters
        ----------
        **params : dict
            The parameters' names and values.

        Returns
        -------
        self
            This estimator.
        """
        is_default = params.get("features", self.features) is None
        if is_default and any(name.startswith("features__") for name in params):
            params["features"] = checked_step(None)
        return super().set_params(**params)

    @fill_doc
    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit a clone of the estimator on every unit, labelled as its recording is.

        Parameters
        ----------
        %(X_of_units)s
        y : array-like of shape (n_recordings,)
            Each recording's class.
        sample_weight : array-like of shape (n_recordings,), optional
            Each recording's weight, which its units share.
        groups : array-like of shape (n_recordings,), optional
            Each recording's subject, so that the out-of-distribution limits are set on held-out
            subjects. Without it, blocks of consecutive rows are held out.

        Returns
        -------
        %(returns_fitted)s
        """
        check_choice("pooling", self.pooling, POOLINGS)
        check_classification_targets(y)
        self.features_ = checked_step(self.features)
        units = self._units(X)
        y = for_each_recording("y", y, len(units.rows))
        weights, shares = self._recording_weights(units, y, sample_weight), self._shares(units)
        units.warn_of_none("it is left out of training")
        self._remember(units.typical(shares), self._profiles(units), y, groups)
        self.experience_.is_from_simulator = all(is_simulated([row]) for row in units.rows)

        self.medians_ = pd.DataFrame(units.values).median().fillna(0).to_numpy()
        self.estimator_ = fit_weighted(
            clone(self.estimator),
            self._filled(units.values),
            y[units.recording],
            None if groups is None else np.asarray(groups)[units.recording],
            weights[units.recording] * shares,
            n_draws=int(np.median(units.counts[units.has_unit]) * units.has_unit.sum()),
        )
        self.classes_, codes = np.unique(y, return_inverse=True)
        # Rounded, so that balanced classes tie.
        self.class_prior_ = (np.bincount(codes, weights) / weights.sum()).round(12)
        return self

    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return each recording's probabilities, pooled from those of its units.

        Parameters
        ----------
        %(X_of_units)s

        Returns
        -------
        %(returns_probabilities)s
        """
        check_is_fitted(self, "classes_")
        with announcing(self, X):
            units = self._units(X)
            shares = self._shares(units)
            units.warn_of_none("its probabilities are only the classes' shares in training")
            if self.warn:
                self._checked(units.typical(shares), self._profiles(units))
        return self._pooled(units, shares)

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Return each recording's likeliest class.

        Parameters
        ----------
        %(X_of_units)s

        Returns
        -------
        %(returns_labels)s
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def _recording_weights(self, units: Units, y: Array, sample_weight: Any) -> Array:
        weights = units.has_unit.astype(float)
        if sample_weight is not None:
            weights *= for_each_recording("sample_weight", sample_weight, len(y))
        classes, codes = np.unique(y, return_inverse=True)
        if isinstance(self.class_weight, str) and self.class_weight == "balanced":
            totals = np.bincount(codes, weights)
            weights *= totals.mean() / np.where(totals > 0, totals, 1)[codes]
        else:
            weights *= compute_sample_weight(self.class_weight, y)
        if not (weights >= 0).all():
            raise ValueError("sample_weight and class_weight must be numbers of 0 or more.")
        if lacking := np.setdiff1d(classes, y[weights > 0]).tolist():
            raise ValueError(
                f"No recording of {lacking} has a motor unit to learn from, and a weight above 0. "
                "Lower the decomposer's min_quality or threshold, or drop that class."
            )
        return weights

    def _units(self, X: Any) -> Units:
        return Units.of(X, self.features_, type(self).__name__)

    def _shares(self, units: Units) -> Array:
        check_choice("weights", self.weights, UNIT_WEIGHTS)
        return units.shares(self.weights)

    def _profiles(self, units: Units) -> Array:
        return np.asarray(PROFILES[self.profile]().transform(units.rows))

    def _measure(self, X: Any) -> tuple[Array, Array]:
        units = self._units(X)
        return units.typical(self._shares(units)), self._profiles(units)

    def _filled(self, values: Array) -> Array:
        return np.where(np.isnan(values), self.medians_, values)

    def _scores(self, units: Units) -> Scores:
        if not len(units.values):  # which estimators refuse
            return Scores(np.empty((0, len(self.classes_))), False)
        values = self._filled(self.experience_.shifted(units.values))
        return Scores.of(self.estimator_, values, self.classes_)

    def _pooled(self, units: Units, shares: Array) -> Array:
        pooled = np.tile(self.class_prior_, (len(units.rows), 1))
        if units.has_unit.any():
            scores = self._scores(units)
            pooled[units.has_unit] = scores.pooled(self.pooling, units.recording, shares)
        return pooled

"""The step that makes features, and remembers what kind of recording they came from."""

import copy
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.metadata_routing import MetadataRouter

from .._containers import holds_containers, is_simulated, list_rows
from .._inspection import is_row_by_row, look_into
from .._messages import counted
from .._parameters import check_choice, check_flags, check_number, fill_doc
from .._runtime import announcing
from .._signal import Array
from ..exceptions import UnfamiliarWarning
from ._experience import Experience, Verdict
from ._profile import PROFILES, Profile


class Remembering:
    """What the step shares with its learning half. ``_measure`` gives features and profiles."""

    experience_: Experience
    false_alarm_rate: float
    warn: bool
    profile = "signal"  # for steps that were pickled without it

    def _measure(self, X: Any) -> tuple[Any, Array]:
        raise NotImplementedError

    def _remember(self, features: Any, profiles: Array, y: Any, groups: Any) -> None:
        check_number("false_alarm_rate", self.false_alarm_rate, at_most=0.5)
        check_flags(self, "warn")
        labels = np.zeros(len(profiles)) if np.ndim(y) != 1 else np.asarray(y)
        if labels.dtype.kind == "f" and (labels != labels.round()).any():  # a regression
            labels = np.zeros(len(profiles))
        if groups is not None and np.shape(groups) != labels.shape:
            raise ValueError(f"groups needs one subject for each recording; X has {len(labels)}.")
        subjects = None if groups is None else np.asarray(groups)
        self.experience_ = Experience(
            as_numbers(features), profiles, labels, subjects, self.false_alarm_rate
        )

    def _checked(self, features: Any, profiles: Array) -> Any:
        if not hasattr(self, "experience_"):  # the features alone need no fit
            return features
        if self.warn:
            warn_of_clear_cases(self.experience_.judge(as_numbers(features), profiles))
        return self.experience_.shifted(features)

    def _verdicts(self, X: Any) -> list[Verdict]:
        features, profiles = self._measure(X)
        return self.experience_.judge(as_numbers(features), profiles)


class CheckedFeatures(Remembering, FeatureUnion):
    """Concatenate features, and detect recordings that are out of distribution.

    It gives the same features as ``FeatureUnion``. Fitting keeps summaries of the recordings, and
    no signal. A new recording is *unfamiliar* (out of distribution) if its sampling rate,
    bandwidth, amplitude or activity lies well outside the training range. It is also unfamiliar if
    its features, or its signal levels (bandwidth, and percentiles of size and slope), lie further
    from the training data than those of nearly all held-out subjects. :func:`check_familiarity`
    gives the verdicts.

    Parameters
    ----------
    transformer_list : list of (str, transformer)
        The extractors, each with a name. Put ``EMGFilter`` before this step.
    false_alarm_rate : float, default=0.07
        The share of ordinary recordings that may be called unfamiliar for their distance.
    warn : bool, default=True
        Whether ``transform``, and so a pipeline's ``predict``, issues one
        :class:`~skmuap.exceptions.UnfamiliarWarning` if there are clear cases.
    profile : {"signal", "muscle"}, default="signal"
        What the signal levels measure. "signal" includes the amplifier's noise and band, which
        suits features that depend on them. "muscle" does not, and also calls a recording unfamiliar
        if under 2 s of it are usable, and under a quarter of what was usual in training.
    n_jobs : int, optional
        Number of extractors to run at once. By default one, also under ``joblib.parallel_config``,
        whose jobs each extractor then uses for its recordings.
    transformer_weights : dict, optional
        A factor for each named extractor's features.
    verbose : bool, default=False
        Whether to print the time that each extractor takes.
    verbose_feature_names_out : bool, default=True
        Whether each feature's name starts with its extractor's.

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.familiarity import CheckedFeatures, check_familiarity
    >>> from skmuap.feature_extraction import InterferenceFeatures
    >>> X = make_cohort(4, 2, duration_s=1, random_state=0).data
    >>> step = CheckedFeatures([("interference", InterferenceFeatures())]).fit(X)
    >>> check_familiarity(step, [X[0].with_signal(X[0].signal * 50)])["familiar"].tolist()
    [False]
    """

    __metadata_request__fit = {"groups": True}

    def __init__(
        self,
        transformer_list: Sequence[tuple[str, Any]],
        *,
        false_alarm_rate: float = 0.07,
        warn: bool = True,
        profile: str = "signal",
        n_jobs: int | None = None,
        transformer_weights: dict[str, float] | None = None,
        verbose: bool = False,
        verbose_feature_names_out: bool = True,
    ) -> None:
        super().__init__(
            transformer_list,
            n_jobs=n_jobs,
            transformer_weights=transformer_weights,
            verbose=verbose,
            verbose_feature_names_out=verbose_feature_names_out,
        )
        self.false_alarm_rate = false_alarm_rate
        self.warn = warn
        self.profile = profile

    @fill_doc
    def fit(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> Self:
        """Fit the extractors, and store summaries of the training recordings.

        Parameters
        ----------
        %(X)s
        %(checked_fit)s

        Returns
        -------
        %(returns_fitted)s
        """
        self.fit_transform(X, y, groups, **params)
        return self

    @fill_doc
    def fit_transform(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> Any:
        """Fit, and return the recordings' features.

        Parameters
        ----------
        %(X)s
        %(checked_fit)s

        Returns
        -------
        ndarray of shape (n_recordings, n_features)
            The extractors' features, side by side.
        """
        union = self._with_own_jobs()
        features = FeatureUnion.fit_transform(union, X, y, **params)
        self.__dict__.update(union.__dict__, n_jobs=self.n_jobs)
        self._remember(features, self._profiles(X), y, groups)
        self.experience_.is_from_simulator = holds_containers(X) and all(
            is_simulated([row]) for row in list_rows(X)
        )
        return features

    @fill_doc
    def transform(self, X: Any, **params: Any) -> Any:
        """Return the features, and warn of recordings that are clearly unfamiliar.

        Parameters
        ----------
        %(X)s
        **params : dict
            Metadata for the extractors, where routing is on.

        Returns
        -------
        ndarray of shape (n_recordings, n_features)
            The extractors' features, side by side.
        """
        with announcing(self, X):
            features = FeatureUnion.transform(self._with_own_jobs(), X, **params)
        return self._checked(features, self._profiles(X)) if self._has_work() else features

    def get_metadata_routing(self) -> MetadataRouter:
        """Route metadata to the extractors, and take ``groups`` here.

        Returns
        -------
        MetadataRouter
            The routes, as scikit-learn describes them.
        """
        return super().get_metadata_routing().add_self_request(self)

    def _with_own_jobs(self) -> Self:
        """A copy that ignores joblib's default jobs, whose processes would keep the warnings."""
        union = copy.copy(self)
        union.n_jobs = 1 if self.n_jobs is None else self.n_jobs
        return union

    def _has_work(self) -> bool:
        return hasattr(self, "experience_") and (
            self.warn or self.experience_.feature_shift is not None
        )

    def _profiles(self, X: Any) -> Array:
        step = self._profiler()
        if step.fs is None and not holds_containers(X):
            raise ValueError("CheckedFeatures needs recordings. Put EMGFilter(fs=...) before it.")
        return np.asarray(step.transform(list_rows(X)))

    def _profiler(self) -> Profile:
        check_choice("profile", self.profile, list(PROFILES))
        parts = [part.estimator for part in look_into(self).parts if part.estimator is not self]
        # It takes the rate and the jobs of the steps beside it.
        fs, n_jobs = (
            next(filter(None, (getattr(part, name, None) for part in parts)), None)
            for name in ("fs", "n_jobs")
        )
        return PROFILES[self.profile](fs=fs, n_jobs=n_jobs)

    def _measure(self, X: Any) -> tuple[Any, Array]:
        return FeatureUnion.transform(self._with_own_jobs(), X), self._profiles(X)


class LearningHalf(Remembering, TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Takes features with each recording's profile after them, and hands on the features."""

    __metadata_request__fit = {"groups": True}

    def __init__(self, false_alarm_rate: float, warn: bool, profile: str) -> None:
        self.false_alarm_rate = false_alarm_rate
        self.warn = warn
        self.profile = profile

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        self._remember(*self._measure(X), y, groups)
        return self

    def fit_transform(self, X: Any, y: Any = None, groups: Any = None) -> Any:
        return self.fit(X, y, groups)._measure(X)[0]

    def transform(self, X: Any) -> Any:
        with announcing(self, X):
            return self._checked(*self._measure(X))

    def get_feature_names_out(self, input_features: Any) -> Array:
        return np.asarray(input_features, dtype=object)[: -self._n_profiled()]

    def _measure(self, X: Any) -> tuple[Any, Array]:
        table = X.iloc if isinstance(X, pd.DataFrame) else X
        return table[:, : -self._n_profiled()], as_numbers(table[:, -self._n_profiled() :])

    def _n_profiled(self) -> int:
        return len(PROFILES[self.profile]().feature_names())


def split_stateless(estimator: Any) -> tuple[Pipeline | None, Any]:
    """The leading steps that certainly learn nothing, if any, and the estimator after them.

    Of a ``CheckedFeatures``, the measuring goes to the first part and the remembering to the rest.
    """
    steps = estimator.steps[:-1] if type(estimator) is Pipeline else []
    count = next((i for i, (_, step) in enumerate(steps) if not is_row_by_row(step)), len(steps))
    name, step = steps[count] if count < len(steps) else ("", None)
    if type(step) is not CheckedFeatures or not is_row_by_row(FeatureUnion(step.transformer_list)):
        has_head = any(hasattr(part, "fit") for _, part in steps[:count])
        return (estimator[:count], estimator[count:]) if has_head else (None, estimator)
    measuring = FeatureUnion(
        [*step.transformer_list, ("_profile", step._profiler())],
        n_jobs=step._with_own_jobs().n_jobs,
        transformer_weights=step.transformer_weights,
        verbose_feature_names_out=step.verbose_feature_names_out,
    )
    if setting := getattr(step, "_sklearn_output_config", {}).get("transform"):
        measuring.set_output(transform=setting)
    rest = estimator[count:]
    rest.steps[0] = name, LearningHalf(step.false_alarm_rate, step.warn, step.profile)
    return Pipeline([*steps[:count], (name, measuring)]), rest


def rejoined(estimator: Any, rest: Any) -> Any:
    """The whole of ``estimator``, from a fitted copy of the second part of its split."""
    if split_stateless(estimator)[0] is None:
        return rest
    whole = clone(estimator)
    for place, (name, step) in enumerate(rest.steps, len(whole.steps) - len(rest.steps)):
        if isinstance(step, LearningHalf):
            whole[place].experience_ = step.experience_
        else:
            whole.steps[place] = name, step
    return whole


def as_numbers(features: Any) -> Array:
    return np.asarray(features.toarray() if issparse(features) else features, dtype=float)


def warn_of_clear_cases(verdicts: list[Verdict]) -> None:
    if clear := [(row, v.reason) for row, v in enumerate(verdicts) if v.is_clear]:
        row, reason = clear[0]
        warnings.warn(
            f"{len(clear)} of {counted(len(verdicts), 'recording')} "
            f"{'is' if len(clear) == 1 else 'are'} clearly unlike those that the model was "
            f"trained on, so its predictions there may be wrong. In row {row}, {reason}. "
            "predict_subjects and check_familiarity give each one's reason.",
            UnfamiliarWarning,
            stacklevel=2,
        )

"""A pipeline for use across forces and laboratories."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline

from .._containers import Recording
from .._parameters import fill_doc
from .._signal import Array
from ..augmentation import AugmentedClassifier, StrongerContraction
from ..familiarity import CheckedFeatures, FallbackClassifier
from ..feature_extraction import InterferenceFeatures
from ._ready_made import make_diagnosis_pipeline

# Shares, times, frequencies and kurtosis do not depend on gain. One amplitude is kept among them,
# since neuropathy is hard to tell without it.
_PORTABLE = re.compile(r"(power|.*frequency|.*kurtosis|spike_.*_(us|percent)$|spike_p50_amplitude)")


class PortableFeatures(InterferenceFeatures):
    """Those interference features that change least between laboratories."""

    def feature_names(self) -> Sequence[str]:
        return list(filter(_PORTABLE.match, super().feature_names()))

    def transform_one(self, recording: Recording) -> Array:
        whole = InterferenceFeatures(**self.get_params())
        kept = [bool(_PORTABLE.match(name)) for name in whole.feature_names()]
        return np.asarray(whole.transform_one(recording))[kept]


class MeanLossLogistic(LogisticRegression):
    """``C`` weighs the mean loss. More rows from one laboratory say no more about the next."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
        return super().fit(X, y, weights / weights.sum())


@fill_doc
def make_portable_pipeline(
    *, version: str | None = None, fs: float | None = None, n_jobs: int | None = None
) -> Pipeline:
    """A pipeline that still answers at a higher force, or in another laboratory.

    Each recording is classified by the first of three models to which its signal is familiar:

    1. The diagnosis pipeline, for recordings like those of training.
    2. Interference features, trained also on sums that imitate stronger contractions.
    3. For all others, a strongly penalised model of the few features that travel best.

    The third is right far less often than the first, and its recordings are still reported as
    unfamiliar. :func:`~skmuap.familiarity.adapt_to_controls` improves it. The steps are "filter",
    "decompose" and "classify", a :class:`~skmuap.familiarity.FallbackClassifier`.

    Parameters
    ----------
    %(version)s
    %(fs)s
    %(n_jobs)s

    Returns
    -------
    %(returns_pipeline)s

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.pipeline import make_portable_pipeline
    >>> cohort = make_cohort(2, 1, duration_s=2, random_state=0)
    >>> make_portable_pipeline().fit(cohort.data, cohort.target).predict(cohort.data).shape
    (6,)
    """

    def quiet_model(extractor: Any = None, classifier: Any = None) -> Pipeline:
        model = make_diagnosis_pipeline(version=version, n_jobs=n_jobs)[2:]
        if extractor is not None:
            features = CheckedFeatures([("interference", extractor(n_jobs=n_jobs))])
            model.set_params(features=features, classify=classifier)
        return model.set_params(features__warn=False)

    def logistic(C: float) -> MeanLossLogistic:
        return MeanLossLogistic(C=C, class_weight="balanced", max_iter=1000)

    # The second is about as firm as the diagnosis pipeline on 200 recordings; the third ten
    # times firmer, since weights that suit one laboratory closely mislead in the next.
    stronger = AugmentedClassifier(
        # Sums are a poor guide to real force, so this model answers only close to its training.
        quiet_model(InterferenceFeatures, logistic(C=6.0)).set_params(
            features__false_alarm_rate=0.4
        ),
        [StrongerContraction(n_copies, n_jobs=n_jobs) for n_copies in (2, 4, 8)],
    )
    elsewhere = quiet_model(PortableFeatures, logistic(C=0.5))
    others = FallbackClassifier(stronger, elsewhere, warn=False)
    signal_steps = make_diagnosis_pipeline(version=version, fs=fs, n_jobs=n_jobs).steps[:2]
    return Pipeline([*signal_steps, ("classify", FallbackClassifier(quiet_model(), others))])

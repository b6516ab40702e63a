"""A pipeline for use across forces and laboratories."""

import re
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline

from .._containers import Recording
from .._parameters import fill_doc
from .._signal import Array
from ..augmentation import AugmentedClassifier, StrongerContraction
from ..familiarity import FallbackClassifier
from ..feature_extraction import InterferenceFeatures
from ._ready_made import make_diagnosis_pipeline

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

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, float)
        return super().fit(X, y, weights / weights.sum())


@fill_doc
def make_portable_pipeline(
    *, version: str | None = None, fs: float | None = None, n_jobs: int | None = None
) -> Pipeline:
    """A pipeline that still answers at a higher force, or in another laboratory.

    Each recording is classified by one of three models:

    1. The diagnosis pipeline, where the signal is like those of training.
    2. Otherwise the turns, spikes, octaves and effort, trained also on sums that imitate stronger
       contractions. :func:`~skmuap.familiarity.adapt_to_controls` re-centres this one.
    3. Sums cannot imitate a weaker contraction, in which large MUAPs would pass for normal ones.
       So an unfamiliar signal that is weaker is judged by its shapes alone.

    An unfamiliar recording is still reported as such, and its answer is right far less often. The
    steps are "filter", "decompose" and "classify", a
    :class:`~skmuap.familiarity.FallbackClassifier`. In version 0.2, the third model answers for all
    that the second finds unfamiliar.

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
    diagnosis = make_diagnosis_pipeline(version=version, fs=fs, n_jobs=n_jobs)
    near = diagnosis[2:].set_params(features__warn=False)
    make_others = _others_of_0_2 if version == "0.2" else _others
    classifier = FallbackClassifier(near, make_others(near, n_jobs))
    return Pipeline([*diagnosis.steps[:2], ("classify", classifier)])


def _others(near: Pipeline, n_jobs: int | None) -> FallbackClassifier:
    settings = near.get_params()["features__interference"].get_params()
    sizes = InterferenceFeatures(
        **settings | {"families": ("turns", "spikes", "octaves", "effort")}
    )
    shapes = ShapeFeatures(**settings | {"families": ("spikes", "octaves")})
    # These are 4 and 15 times as firm as the diagnosis pipeline on 250 recordings, since weights
    # that suit one laboratory closely mislead in the next.
    stronger = AugmentedClassifier(_variant(near, sizes, C=2.0), _sums(n_jobs))
    weaker = _variant(near, shapes, C=0.5)
    return FallbackClassifier(stronger, weaker, only_weaker=True, warn=False)


def _others_of_0_2(near: Pipeline, n_jobs: int | None) -> FallbackClassifier:
    stronger = _variant(near, InterferenceFeatures(n_jobs=n_jobs), C=6.0)
    # On these features sums are a poor guide to real force, so it answers only close to them.
    stronger.set_params(features__false_alarm_rate=0.4)
    elsewhere = _variant(near, PortableFeatures(n_jobs=n_jobs), C=0.5)
    return FallbackClassifier(AugmentedClassifier(stronger, _sums(n_jobs)), elsewhere, warn=False)


def _variant(model: Pipeline, extractor: InterferenceFeatures, C: float) -> Pipeline:
    return clone(model).set_params(
        features__transformer_list=[("interference", extractor)],
        classify=MeanLossLogistic(C=C, class_weight="balanced", max_iter=1000),
    )


def _sums(n_jobs: int | None) -> list[StrongerContraction]:
    return [StrongerContraction(n_copies, n_jobs=n_jobs) for n_copies in (2, 4, 8)]

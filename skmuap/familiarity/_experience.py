"""What a model remembers of its training recordings, and its verdict on a new one."""

import copy
import warnings
from typing import Any, NamedTuple

import numpy as np

from .._signal import Array
from ._distances import Cloud, left_out_distances
from ._profile import BACKGROUND, BANDWIDTH, LEVELS, LOUD, MEDIAN, PEAK, QUIET, RATE, USABLE_S

# Too few recordings show nothing of how much recordings vary.
_FEWEST_RECORDINGS = 6
# 20 and 24 kHz may be one kind of machine. Further apart, the file may also have been misread.
_RATE_TOLERANCE = 1.25
# How far beyond the training set's extremes a bandwidth, amplitude or activity may lie.
_RANGE_TOLERANCE = 1.5
# The levels tell most changes of protocol, so they get most of the false alarms.
_SHARES_OF_ALARMS = (0.8, 0.2)
# A distance of this many times its limit leaves no doubt.
_CLEAR_EXCESS = 1.5
# A ratio from which a level is named as the cause of a large distance.
_NOTABLE_RATIO = 2.0
# More noise does no harm. A background this far under training's quietest twentieth means that the
# whole signal was scaled down.
_TOO_QUIET = 2.0
# A unit needs about 2 s to show its rhythm. A model that was trained on little more needs less.
_ENOUGH_S, _ENOUGH_SHARE = 2.0, 0.25


class Verdict(NamedTuple):
    """``familiar`` is None where nothing can be said."""

    familiar: bool | None
    reason: str = ""
    is_clear: bool = False
    signal_is_alike: bool = True  # whatever the recording's rate and length
    is_weaker: bool = False  # of a signal that is not alike: its usual level is below training's

    def with_clear_cause(self, reason: str) -> "Verdict":
        reasons = [reason, self.reason] if self.familiar is False else [reason]
        return self._replace(familiar=False, reason="; ".join(reasons), is_clear=True)


class Experience:
    """Summaries of a training set. It holds nothing of any single recording but extremes.

    Features are kept as their ``arcsinh``, on which scale a change of gain is a shift.
    """

    # From the profiles of a muscle: the median usable length, and the least log of the background.
    usual_s: float | None = None
    least_background: float | None = None
    is_from_simulator = False

    def __init__(
        self, features: Array, profiles: Array, y: Array, groups: Array | None, alarm_rate: float
    ) -> None:
        self.classes = np.unique(y)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN
            ranges = [np.nanpercentile(features[y == c], [5, 95], axis=0) for c in self.classes]
            self.class_ranges = np.array(ranges, "f4")
            self.medians = np.nanmedian(features, axis=0).astype("f4")
            self.class_levels = np.array([np.nanmean(profiles[y == c], 0) for c in self.classes])
        self.rates = np.array([profiles[:, RATE].min(), profiles[:, RATE].max()])
        if profiles.shape[1] > USABLE_S:
            self.usual_s = float(np.median(profiles[:, USABLE_S]))
        self.feature_shift: Array | None = None
        self.level_shift: Any = 0.0
        self.cloud: Cloud | None = None
        known = np.isfinite(profiles).all(axis=1)
        if known.sum() < _FEWEST_RECORDINGS:
            return
        profiles, features, y = profiles[known], np.arcsinh(features[known]), y[known]
        self.cloud = Cloud.of(profiles[:, LEVELS], features, y)
        if self.usual_s is not None:
            self.least_background = np.percentile(profiles[:, BACKGROUND], 5) - np.log(_TOO_QUIET)
        self.cloud_classes = np.unique(y)
        subjects = None if groups is None else groups[known]
        distances = left_out_distances(profiles[:, LEVELS], features, y, subjects)
        self.limits = np.array(
            [
                np.quantile(column, 1 - share * alarm_rate, method="weibull")
                for column, share in zip(distances.T, _SHARES_OF_ALARMS, strict=True)
            ]
        )
        self.extremes = np.percentile(_traits(profiles), [0, 50, 100], axis=0)

    def shifted(self, features: Array) -> Array:
        """The features as they would be in the training laboratory."""
        if self.feature_shift is None:
            return features
        return np.sinh(np.arcsinh(features) + self.feature_shift)

    def centred_on(
        self, features: Array, profiles: Array, weights: Array, normal: Any
    ) -> "Experience":
        """A copy under which these controls lie where the training set's normal class does."""
        if self.cloud is None:
            raise ValueError("The model was trained on too few recordings to be adapted.")

        def mean(rows: Array) -> Array:
            return np.ma.filled(np.ma.average(np.ma.masked_invalid(rows), 0, weights), np.nan)

        adapted = copy.copy(self)
        centre = self.cloud.feature_centres[list(self.cloud_classes).index(normal)]
        adapted.feature_shift = np.nan_to_num(centre - mean(np.arcsinh(features)))
        own, theirs = self.class_levels[list(self.classes).index(normal)], mean(profiles)
        adapted.level_shift = np.nan_to_num(own - theirs)[LEVELS]
        if self.least_background is not None:
            adapted.least_background = self.least_background + (theirs - own)[BACKGROUND]
        adapted.rates = np.array([profiles[:, RATE].min(), profiles[:, RATE].max()])
        return adapted

    def judge(self, features: Array, profiles: Array) -> list[Verdict]:
        profiles = profiles.copy()
        profiles[:, LEVELS] += self.level_shift
        if self.cloud is None:
            too_few = Verdict(None, "cannot judge: the model was trained on too few recordings")
            verdicts = [too_few] * len(profiles)
        else:
            distances = self.cloud.distances(
                profiles[:, LEVELS], np.arcsinh(self.shifted(features))
            )
            rows = zip(profiles, _traits(profiles), distances / self.limits, strict=True)
            verdicts = [self._judge_signal(*row) for row in rows]
        return [
            self._with_rate(self._with_length(verdict, profile), profile[RATE])
            for verdict, profile in zip(verdicts, profiles, strict=True)
        ]

    def _with_length(self, verdict: Verdict, profile: Array) -> Verdict:
        if self.usual_s is None:
            return verdict
        usable_s = profile[USABLE_S]
        if not np.isfinite(profile).all():
            return Verdict(False, "it holds no contraction, or too little to measure", True, False)
        if usable_s >= min(_ENOUGH_S, _ENOUGH_SHARE * self.usual_s):
            return verdict
        reason = f"only {usable_s:.2g} s of it are usable, against {self.usual_s:.3g} s in training"
        return verdict.with_clear_cause(reason)

    def _with_rate(self, verdict: Verdict, fs: float) -> Verdict:
        lowest, highest = self.rates
        if lowest / _RATE_TOLERANCE <= fs <= highest * _RATE_TOLERANCE:
            return verdict
        trained = " to ".join(f"{rate:g}" for rate in np.unique(self.rates))
        return verdict.with_clear_cause(
            f"the sampling rate is {fs:g} Hz, against {trained} Hz in training"
        )

    def _judge_signal(self, profile: Array, traits: Array, excess: Array) -> Verdict:
        if not np.isfinite(profile).all():
            return Verdict(False, "it is constant, or too short to measure", True, False)
        lowest, usual, highest = self.extremes
        margin = np.log(_RANGE_TOLERANCE)
        beyond = (traits < lowest - margin) | (traits > highest + margin)
        if self.least_background is not None:
            beyond[1] |= profile[BACKGROUND] < self.least_background
        if not beyond.any() and excess.max() <= 1:
            return Verdict(True)
        bandwidth, _, activity = np.exp(traits - usual)
        assert self.cloud is not None
        differences = np.r_[0, profile[LEVELS] - self.cloud.level_mean]
        gain = np.exp(differences[[LOUD, PEAK]].mean())
        background = np.exp(differences[QUIET])
        is_weaker = bool(differences[MEDIAN] < 0)
        reasons = []
        if beyond[0] or _is_notable(bandwidth):
            own_hz, usual_hz = np.exp([profile[BANDWIDTH], usual[0]])
            reasons.append(
                f"its band reaches {own_hz:.0f} Hz, against {usual_hz:.0f} Hz in training"
            )
        if beyond[1] or _is_notable(gain):
            reasons.append(f"amplitudes are {_times(gain)} those of training")
        if beyond[2] or _is_notable(activity) or (background > _NOTABLE_RATIO and not reasons):
            ratio = activity if beyond[2] or _is_notable(activity) else background
            cause = "a stronger contraction, or noise" if ratio > 1 else "few, large units"
            # Spikes that sink into the background are no sign of force.
            if not (reasons and ratio > 1 and is_weaker):
                reasons.append(
                    f"the level of activity is {_times(ratio)} that of training, as with {cause}"
                )
        if not reasons:
            what = "its mix of large and small, fast and slow waves is"
            reasons.append(f"{what if excess[0] > 1 else 'its features are'} unusual in training")
        is_clear = bool(beyond.any() or excess.max() > _CLEAR_EXCESS)
        return Verdict(False, "; ".join(reasons), is_clear, False, is_weaker)


def _traits(profiles: Array) -> Array:
    """Logarithms of bandwidth, amplitude, and activity: the usual level over the spikes'."""
    activity = profiles[:, MEDIAN] - profiles[:, LOUD]
    return np.column_stack([profiles[:, BANDWIDTH], profiles[:, PEAK], activity])


def _is_notable(ratio: float) -> bool:
    return max(ratio, 1 / ratio) > _NOTABLE_RATIO


def _times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):g} times"

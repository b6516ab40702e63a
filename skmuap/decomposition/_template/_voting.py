"""The exhaustive effort: several searches, each of another view of the signal, then a vote.

In a crowded signal a longer search gains little, since it keeps its early mistakes. Searches of
differently sharpened signals make different ones, so a small unit's firings are those on which
they agree, or which some propose where its rhythm lacks one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._containers import Recording
from ..._signal import Array, nearest_distance
from ..._signal._compiled import compiled
from ..._signal._trains import SAME_MUAP_S, rhythm
from .._base import outside_faults
from ._expectation import STEPS, log_density
from ._oversights import find_satellites
from ._revision import FEWEST_FIRINGS
from ._sorting import Search
from ._trains import LATEST_SATELLITE_S, Train, View, find_trains

# Multiples of the usual rate, of the usual allowance for jitter, and of the usual slow gain.
_VIEWS = [
    (1.0, 1.0, 1.0),
    (1.2, 0.4, 1.0),
    (1.0, 0.06, 1.6),
    (1.4, 1.0, 1.0),
    (0.9, 1.0, 1.8),
    (1.1, 0.2, 0.55),
    (1.3, 0.1, 1.4),
    (1.15, 2.0, 0.7),
]
# A poorer train is mostly noise. Fragments of a unit score little more, and their votes help.
_LEAST_QUALITY = 0.2
# Two trains are one unit's if this share of the poorer one's firings lies at one offset.
_SHARED = 0.35
# Views time a MUAP by different parts of it.
_LARGEST_OFFSET_S, _SAME_FIRING_S = 0.01, 0.0006
# A unit that only one view finds is mostly false. Its quality falls with the share that miss it.
_FEWEST_VIEWS, _UNSEEN_COST = 2, 0.25
# A firing with this share of the votes is as likely true as false, before its timing counts.
_EVEN_SHARE = 0.3
# The log odds that all the votes are worth. With this share, a firing stays whatever its timing.
_VOTES_WORTH, _SURE_SHARE = 8.0, 0.8
# The share of intervals near the typical one that gives the rhythm a say, and of missed firings.
_LEAST_REGULAR, _MISSED_SHARE = 0.35, 0.15
# Candidates before a firing that may be the one before it.
_LOOK_BACK = 30


class _Ballot(NamedTuple):
    view: int
    train: Train


def vote_on_trains(
    recording: Recording, search: Search, gaps_s: Array, known: Sequence[Array] = ()
) -> list[Train]:
    ballots = [
        _Ballot(view, train)
        for view, settings in enumerate(_VIEWS)
        for train in find_trains(recording, search, gaps_s, known, View(*settings))
        if train.quality >= _LEAST_QUALITY
    ]
    elected = filter(None, (_elect(group, gaps_s) for group in _by_unit(ballots)))
    # Fragments that share few firings may have been completed to the same train.
    trains = [group[0].train for group in _by_unit([_Ballot(0, train) for train in elected])]
    # And views may have kept different parts of a long MUAP.
    lags_s = {unit: lag for unit, (_, lag) in find_satellites([t.times for t in trains]).items()}
    return [
        Train(outside_faults(recording, train.times), train.quality)
        for unit, train in enumerate(trains)
        if abs(lags_s.get(unit, np.inf)) > LATEST_SATELLITE_S
    ]


def _by_unit(ballots: list[_Ballot]) -> list[list[_Ballot]]:
    """Group the trains with the best that shares their firings, and move them to its timing."""
    groups: list[list[_Ballot]] = []
    pooled, owners = np.empty(0), np.empty(0, np.int64)
    for view, train in sorted(ballots, key=lambda b: -b.train.quality * len(b.train.times) ** 0.3):
        owner, offset = _best_owner(train.times, pooled, owners)
        moved = train.times - offset
        shared = owner >= 0 and np.mean(
            nearest_distance(moved, groups[owner][0].train.times) < _SAME_FIRING_S
        )
        if shared > _SHARED:
            groups[owner].append(_Ballot(view, train._replace(times=moved)))
        else:
            places = np.searchsorted(pooled, train.times)
            pooled, owners = (
                np.insert(pooled, places, train.times),
                np.insert(owners, places, len(groups)),
            )
            groups.append([_Ballot(view, train)])
    return groups


def _best_owner(times: Array, pooled: Array, owners: Array) -> tuple[int, float]:
    """The owner with the most firings at one offset from the times, or -1; and that offset."""
    first = np.searchsorted(pooled, times - _LARGEST_OFFSET_S)
    counts = np.searchsorted(pooled, times + _LARGEST_OFFSET_S) - first
    near = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    if not len(near):
        return -1, 0.0
    lags = np.repeat(times, counts) - pooled[near]
    order = np.argsort(keys := owners[near] + lags)  # owners lie a second apart
    ends = np.searchsorted(keys[order], keys[order] + SAME_MUAP_S)
    start = int(np.argmax(ends - np.arange(len(ends))))
    best = order[start : ends[start]]
    return int(owners[near[best[0]]]), float(np.median(lags[best]))


def _elect(group: list[_Ballot], gaps_s: Array) -> Train | None:
    n_views = len({ballot.view for ballot in group})
    if n_views < _FEWEST_VIEWS:
        return None
    proposed = np.concatenate([ballot.train.times for ballot in group])
    views = np.concatenate([np.full(len(train.times), view) for view, train in group])
    order = np.argsort(proposed)
    firings = np.cumsum(np.diff(proposed[order], prepend=-np.inf) > _SAME_FIRING_S) - 1
    times = np.bincount(firings, proposed[order]) / np.bincount(firings)
    shares = np.bincount(np.unique(firings * len(_VIEWS) + views[order]) // len(_VIEWS)) / n_views
    # Where each view saw only a part of the train, the rhythm shows best with few votes.
    picks = [shares >= least for least in (0.5, 0.35, 0.2)]
    chosen = max(picks, key=lambda pick: rhythm(times[pick], gaps_s).regular)
    if (beat := rhythm(times[chosen], gaps_s)).regular > _LEAST_REGULAR:
        table = log_density(min(max(beat.variation, 0.1), 0.3), _MISSED_SHARE)
        worth = _VOTES_WORTH * (shares - _EVEN_SHARE)
        chosen = _likeliest_train(times * (STEPS / beat.interval_s), worth, table)
    else:
        chosen = picks[0]
    times = times[chosen | (shares >= _SURE_SHARE)]
    if len(times) < FEWEST_FIRINGS:
        return None
    # A train that was chosen for its rhythm looks better than it is.
    best = max(train.quality for _, train in group)
    quality = max(best, (best + rhythm(times, gaps_s).accuracy) / 2)
    return Train(times, max(0.0, quality - _UNSEEN_COST * (1 - n_views / len(_VIEWS))))


@compiled
def _likeliest_train(times: Array, worth: Array, table: Array) -> Array:
    """The Viterbi algorithm over the candidates. ``times`` are in steps of the density's table."""
    totals, previous = worth.copy(), np.full(len(times), -1)
    longest = len(table) - 1
    for index in range(len(times)):
        best = table[min(int(times[index] - times[0] + 0.5), longest)] if index else 0.0
        best = best if index < _LOOK_BACK else -1e30  # the train may start here
        for before in range(max(0, index - _LOOK_BACK), index):
            total = totals[before] + table[min(int(times[index] - times[before] + 0.5), longest)]
            if total > best:
                best, previous[index] = total, before
        totals[index] += best
    chosen, first = np.zeros(len(times), np.bool_), max(0, len(times) - 5)
    index = first + int(np.argmax(totals[first:]))
    while index >= 0:
        chosen[index], index = True, previous[index]
    return chosen

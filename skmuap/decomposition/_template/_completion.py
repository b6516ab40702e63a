"""Adding what the search finds to units that a user has corrected."""

import numpy as np

from ..._signal import Array, nearest_distance
from ..._signal._trains import REFRACTORY_S, SAME_MUAP_S
from ...metrics._matching import constant_offset
from ._trains import Train

# The search may time a MUAP by another of its parts than the user's annotation does.
_LARGEST_OFFSET_S = 0.02
# A refused firing comes back at nearly the same time.
_REFUSED_WITHIN_S = 0.002


def completed(
    given: list[Array], found: list[Train], refused: Array, min_quality: float, end_s: float
) -> tuple[list[Array], list[Train]]:
    """The given trains with their missing firings, and the units that are new."""
    trains, new = list(given), []
    for train in found:
        shared = [_shared(own, train.times) for own in [*given, refused]]
        counts = [np.count_nonzero(is_shared) for is_shared, _ in shared]
        best = int(np.argmax(counts))
        # A found train may join what the user split, so no given unit's firing is free to add.
        related = [k for k, own in enumerate(given) if counts[k] > len(own) / 2]
        if best < len(given) and (best in related or counts[best] > len(train.times) / 2):
            taken = np.any([shared[k][0] for k in {best, *related}], axis=0)
            fresh = (train.times[~taken] - shared[best][1]).clip(0, end_s)
            fresh = fresh[nearest_distance(fresh, refused) > _REFUSED_WITHIN_S]
            fresh = fresh[nearest_distance(fresh, trains[best]) > REFRACTORY_S]
            trains[best] = np.sort(np.concatenate([trains[best], fresh]))
        elif counts[best] < len(train.times) / 2 and train.quality >= min_quality:
            new.append(train)
    return trains, new


def _shared(own: Array, found: Array) -> tuple[Array, float]:
    """Which found firings are also ``own``, once their constant offset is taken out."""
    offset = constant_offset(own, found, SAME_MUAP_S, _LARGEST_OFFSET_S)
    return nearest_distance(found - offset, own) <= SAME_MUAP_S, offset

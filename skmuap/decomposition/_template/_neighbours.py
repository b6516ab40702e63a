"""The nearest neighbours of shapes, and the dense groups that they form."""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled, compiled_exactly, inner

# Values are dealt to so many lanes. It must be at least the number of neighbours that are sought.
_LANES = 32
_FAR = np.float32(1e30)
# In squared radii of a dense spot: its members, and the wider set that it speaks for.
_CORE, _CLAIMED = np.float32(1.7), np.float32(3)


@compiled
def nearest(products: Array, k: int) -> tuple[Array, Array]:
    """Each shape's ``k`` nearest, and their mean squared distance as a share of its energy."""
    size = len(products)
    neighbours, looseness = np.zeros((size, k), np.int64), np.zeros(size)
    energies, distances = np.empty(size, np.float32), np.empty(size, np.float32)
    kept, minima = np.empty(k, np.float32), np.empty(size + _LANES, np.float32)
    for row in range(size):
        energies[row] = products[row, row]
    for row in range(size):
        for other in range(size):
            distances[other] = energies[other] - np.float32(2) * products[row, other]
        _smallest(distances, minima, kept, neighbours[row])
        for rank in range(k):
            looseness[row] += (kept[rank] / energies[row] + 1) / k
    return neighbours, looseness


@compiled
def _smallest(values: Array, minima: Array, kept: Array, indices: Array) -> None:
    """Fill ``kept`` with the smallest values in rising order, and ``indices`` with their places.

    The values are dealt to lanes, whose minima are found on vectors. The few lanes with the lowest
    minima hold all that is sought. ``minima`` is room for ``_LANES`` more than the values.
    """
    size, last = len(values), len(kept) - 1
    for lane in range(_LANES):
        minima[lane] = _FAR
    for index in range(np.uint64(size)):
        minima[index + np.uint64(_LANES)] = min(minima[index], values[index])
    bound = _kth_smallest(minima[size:], len(kept))
    kept.fill(_FAR)
    for end in range(size, size + _LANES):
        if minima[end] > bound:
            continue
        for index in range(end % _LANES, size, _LANES):
            value, rank = values[np.uint64(index)], last
            if value <= bound and (value, index) < (kept[last], indices[last]):
                while rank and (value, index) < (kept[rank - 1], indices[rank - 1]):
                    kept[rank], indices[rank] = kept[rank - 1], indices[rank - 1]
                    rank -= 1
                kept[rank], indices[rank] = value, index


@inner
def _kth_smallest(lanes: Array, k: int) -> float:
    """By counting, which unlike sorting has no branch to mispredict."""
    found = _FAR
    for own in range(_LANES):
        count = 0
        for other in range(len(lanes)):
            count += lanes[other] <= lanes[own]
        found = min(found, lanes[own] if count >= k else _FAR)
    return found  # type: ignore[return-value]


@compiled
def dense_groups(
    shapes: Array, energies: Array, neighbours: Array, starts: Array, most: int
) -> Array:
    """A mask for each of up to ``most`` groups, grown from the neighbours of ``starts`` in turn.

    A group counts if most of its members are not claimed by earlier ones.
    """
    size, k = neighbours.shape
    groups, n_groups = np.zeros((most, size), np.bool_), 0
    is_claimed, distances = np.zeros(size, np.bool_), np.empty(size, np.float32)
    for start in starts:
        n_free = 0
        for neighbour in neighbours[start]:
            n_free += not is_claimed[neighbour]
        if is_claimed[start] or n_free <= 0.7 * k:
            continue
        radius = _grow(shapes, energies, neighbours[start], distances)
        n_members = n_free = 0
        for index in range(size):
            groups[n_groups, index] = is_member = distances[index] <= _CORE * radius
            n_members += is_member
            n_free += is_member & (not is_claimed[index])
            is_claimed[index] |= distances[index] <= _CLAIMED * radius
        n_groups += n_free > 0.5 * n_members
        if n_groups == most:
            break
    return groups[:n_groups]


@compiled_exactly
def _grow(shapes: Array, energies: Array, first: Array, distances: Array) -> float:
    """Shift from the ``first`` members to the nearest dense spot, and fill in ``distances`` to it.

    Returns the distance within which as many shapes lie as there were at first.
    """
    members, count = np.empty(len(shapes), np.int64), len(first)
    kept, nearest_first = np.empty(count, np.float32), np.empty(count, np.int64)
    centre = np.empty(shapes.shape[1], np.float32)
    minima = np.empty(len(shapes) + _LANES, np.float32)
    for index in range(count):
        members[index] = first[index]
    for _ in range(3):
        for column in range(len(centre)):
            total = np.float32(0)
            for index in range(count):
                total += shapes[np.uint64(members[index]), column]
            centre[column] = total / np.float32(count)
        np.dot(shapes, centre, distances)
        energy = np.dot(centre, centre)
        for index in range(len(shapes)):
            distances[index] = abs(energies[index] - np.float32(2) * distances[index] + energy)
        _smallest(distances, minima, kept, nearest_first)
        before, count, n_same = count, 0, 0
        for index in range(len(shapes)):
            if distances[index] <= _CORE * kept[-1]:
                n_same += count < before and members[count] == index
                members[count] = index
                count += 1
        if n_same == count == before:
            break
    return kept[-1]  # type: ignore[no-any-return]

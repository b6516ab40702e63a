"""The nearest neighbours of shapes, and the dense groups that they form."""

import numpy as np

from ..._signal import Array
from ..._signal._compiled import compiled, compiled_exactly

# Values are dealt to so many lanes. It must be at least the number of neighbours that are sought.
_LANES = 32
_FAR = np.float32(1e30)


@compiled
def nearest(products: Array, k: int) -> tuple[Array, Array]:
    """Each shape's ``k`` nearest, and their mean squared distance as a share of its energy."""
    size = len(products)
    neighbours, looseness = np.zeros((size, k), np.int64), np.zeros(size)
    energies, distances = np.empty(size, np.float32), np.empty(size, np.float32)
    kept, lanes = np.empty(k, np.float32), np.empty(_LANES, np.float32)
    for row in range(size):
        energies[row] = products[row, row]
    for row in range(size):
        for other in range(size):
            distances[other] = energies[other] - np.float32(2) * products[row, other]
        _smallest(distances, lanes, kept, neighbours[row])
        for rank in range(k):
            looseness[row] += (kept[rank] / energies[row] + 1) / k
    return neighbours, looseness


@compiled
def _smallest(values: Array, lanes: Array, kept: Array, indices: Array) -> None:
    """Fill ``kept`` with the smallest values in rising order, and ``indices`` with their places."""
    bound, last = _bound(values, lanes, len(kept)), len(kept) - 1
    kept.fill(_FAR)
    for index in range(len(values)):
        value = values[index]
        if value <= bound and value < kept[last]:
            rank = last
            while rank and kept[rank - 1] > value:
                kept[rank], indices[rank] = kept[rank - 1], indices[rank - 1]
                rank -= 1
            kept[rank], indices[rank] = value, index


@compiled
def _bound(values: Array, lanes: Array, k: int) -> float:
    """A value that the ``k`` smallest do not exceed: the ``k``-th smallest of the lanes' minima.

    These loops run on vectors, and leave few values to be sorted one at a time.
    """
    lanes.fill(_FAR)
    for turn in range(len(values) // _LANES):
        for lane in range(len(lanes)):
            lanes[lane] = min(lanes[lane], values[np.uint64(turn * _LANES + lane)])
    bound = _FAR
    for own in lanes:
        count = np.int32(0)
        for lane in range(_LANES):
            count = np.int32(count + (lanes[lane] <= own))
        bound = min(bound, own if count >= k else _FAR)
    return bound  # type: ignore[return-value]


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
            groups[n_groups, index] = is_member = distances[index] <= np.float32(1.7) * radius
            n_members += is_member
            n_free += is_member & (not is_claimed[index])
            is_claimed[index] |= distances[index] <= np.float32(3) * radius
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
    centre, lanes = np.empty(shapes.shape[1], np.float32), np.empty(_LANES, np.float32)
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
        _smallest(distances, lanes, kept, nearest_first)
        before, count, n_same = count, 0, 0
        for index in range(len(shapes)):
            if distances[index] <= np.float32(1.7) * kept[-1]:
                n_same += count < before and members[count] == index
                members[count] = index
                count += 1
        if n_same == count == before:
            break
    return kept[-1]  # type: ignore[no-any-return]

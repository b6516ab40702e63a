"""The order of the stages for one epoch of whitened signal, and how often each effort runs them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._signal import Array
from ..._signal._trains import NO_GAPS
from .._pursuit import PADDING, Pursuit, Unit, learn
from .._waveforms import cut_rows
from ._expectation import firing_costs
from ._quality import drop_faint, rate_units
from ._revision import FEWEST_FIRINGS, drop_echoes, is_rare, merge_duplicates, split_mixtures
from ._seeding import find_seeds
from ._unsteady import drop_doubles, find_rare_seeds, is_clear, merge_alike, trusting_shapes

# Each block has its own templates. Shorter ones follow faster drift, but hold fewer firings.
_BLOCK_S = 1.9
# The tightest shapes go first. The rest are clearer once those have been subtracted.
_SEEDS_PER_ROUND = 16
# More would part mixtures sooner, but leave less of max_units for new seeds.
_SPLITS_PER_ROUND = 12
# Rounds after which the large units are subtracted, and the background is known.
_FIRST_ROUNDS = 2
# Of half the squared threshold. The likelihood's heavy tails make every gain a little smaller.
_COST_SHARE = 0.85


class Round(NamedTuple):
    """One pursuit, and the revision of the units that follows it."""

    seeds: str | None  # the waves in which new units are sought first: "slow", "sharp" or none
    by_rhythm: bool = False
    openings: int = 1  # fresh starts on each superposition


class Search(NamedTuple):
    threshold: float
    max_units: int
    rounds: tuple[Round, ...]
    any_rhythm: bool = False


# Each round of seeds uncovers units that larger ones hid. Slow waves go first: sharp seeds would
# cut a large, unstable unit into many.
_FIRST = (Round("slow"), Round("sharp"))
_GUIDED = Round("sharp", by_rhythm=True)
_LAST = (Round(None, by_rhythm=True, openings=2), Round(None, by_rhythm=True, openings=3))
ROUNDS = {
    "quick": (*_FIRST, Round(None, by_rhythm=True)),
    "standard": (*_FIRST, Round("sharp"), _GUIDED, _GUIDED, *_LAST),
    "thorough": (
        *_FIRST,
        Round("sharp", openings=2),
        *(
            Round(seeds, by_rhythm=True, openings=2)
            for seeds in ("sharp", "slow", "sharp", "sharp")
        ),
        *[Round(None, by_rhythm=True, openings=5)] * 3,
    ),
}
# The exhaustive effort runs these on each of its views.
ROUNDS_OF_A_VIEW = (*_FIRST, Round("sharp"), *[_GUIDED] * 3, *_LAST)


def sort_spikes(
    signal: Array, fs: float, search: Search, known: Sequence[Array] = (), gaps: Array = NO_GAPS
) -> list[Unit]:
    """Find the units of a whitened signal, starting from the positions of any ``known`` ones."""
    pursuit = Pursuit(np.pad(signal, PADDING), max(1, round(len(signal) / fs / _BLOCK_S)))
    units = _adopted(pursuit, fs, [own + PADDING for own in known if len(own) >= FEWEST_FIRINGS])
    for number, this in enumerate(search.rounds):
        if number == _FIRST_ROUNDS:
            pursuit.add_faint_sites()
        if this.seeds:
            units = _with_new_units(pursuit, fs, units, search, this)
        units = [replace(unit, gaps=gaps + PADDING) for unit in units] if len(gaps) else units
        units = _improved(pursuit, units, search, this)
    residual = pursuit.residual(units)
    units = drop_faint(residual, units, search.threshold)
    rated = rate_units(residual, units) if units else []
    if search.any_rhythm:
        rated = trusting_shapes(residual, rated)
    return [replace(unit, positions=unit.positions - PADDING) for unit in rated]


def _adopted(pursuit: Pursuit, fs: float, trains: list[Array]) -> list[Unit]:
    units: list[Unit] = []
    for positions in trains:
        residual = pursuit.residual(units)
        # Annotations may mark any point of a MUAP, and not its sharp part.
        power = cut_rows(residual.signal, positions, PADDING - 17).mean(axis=0) ** 2
        centred = positions + power.argmax() - len(power) // 2
        units.append(learn(residual, Unit.blank(centred, fs, pursuit.n_blocks)))
    return units


def _with_new_units(
    pursuit: Pursuit, fs: float, units: list[Unit], search: Search, this: Round
) -> list[Unit]:
    residual = pursuit.residual(units)
    most = search.max_units + (sum(map(is_rare, units)) if search.any_rhythm else 0)
    units = split_mixtures(residual.signal, units, min(_SPLITS_PER_ROUND, most - len(units)))
    room, slow = min(_SEEDS_PER_ROUND, most - len(units)), this.seeds == "slow"
    units = units + find_seeds(residual, fs, pursuit.n_blocks, search.threshold, room, slow=slow)
    if search.any_rhythm:
        return units + find_rare_seeds(residual, fs, pursuit.n_blocks, units)
    return units


def _improved(pursuit: Pursuit, units: list[Unit], search: Search, this: Round) -> list[Unit]:
    cost = _COST_SHARE * search.threshold**2 / 2
    costs = np.array(cost)
    if this.by_rhythm:
        costs = np.array([firing_costs(unit, pursuit.sites, cost) for unit in units]).T
    found, residual = pursuit.improve(units, costs, this.openings)
    if not (found := [unit for unit in found if _fires_enough(unit, search, residual.noise)]):
        return []
    revised = merge_duplicates(found, len(pursuit.signal))
    if search.any_rhythm:
        revised = drop_doubles(merge_alike(revised, residual.noise), residual.noise)
    revised = drop_echoes(revised)
    if len(revised) < len(found):
        residual = pursuit.residual(revised)
    return [learn(residual, unit) for unit in revised]


def _fires_enough(unit: Unit, search: Search, noise: Array) -> bool:
    if search.any_rhythm and is_clear(unit, noise):
        return len(unit.positions) >= FEWEST_FIRINGS
    return not is_rare(unit)

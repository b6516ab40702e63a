"""The working form of a motor unit, and of the signal that the units leave unexplained."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._signal import Array
from ..._signal._trains import Rhythm, rhythm

# Samples of the whitened signal: 6.5 ms for a needle, which holds a polyphasic MUAP once it is
# sharpened. Later satellites become units of their own, and are known by their fixed lag.
WIDTH = 65
# Zeros at each end of an epoch, so that a spike near an end needs no special case.
PADDING = 128


@dataclass(frozen=True)
class Unit:
    """A unit in the whitened signal. Positions are sorted, and in samples."""

    templates: Array  # (n_blocks, WIDTH): the shape in each block of time
    scatter: Array  # (2, WIDTH): how firings vary about it, in the low band and the high
    positions: Array
    fs: float
    quality: float = 0.0

    @cached_property
    def template(self) -> Array:
        return self.templates.mean(axis=0)

    @cached_property
    def energy(self) -> float:
        return float(self.template @ self.template)

    @cached_property
    def rhythm(self) -> Rhythm:
        return rhythm(self.positions / self.fs)

    @classmethod
    def blank(cls, positions: Array, fs: float, n_blocks: int) -> "Unit":
        """A unit whose shape is still to be learned."""
        templates, scatter = (np.zeros((rows, WIDTH), np.float32) for rows in (n_blocks, 2))
        return cls(templates, scatter, positions, fs)

    def firing_at(self, positions: Array) -> "Unit":
        return Unit(self.templates, self.scatter, positions, self.fs)


class Residual(NamedTuple):
    """What the units leave. Variances are of the low band, then of the high one."""

    signal: Array
    variance: Array  # (2, n_samples): to expect of the background and the units' scatter
    noise: Array  # (2,): of the background alone


def stacked(units: list[Unit]) -> tuple[Array, Array]:
    """The positions of all units in one array, and the index of the unit that owns each."""
    positions = np.concatenate([np.empty(0), *(unit.positions for unit in units)])
    return positions, np.repeat(np.arange(len(units)), [len(unit.positions) for unit in units])

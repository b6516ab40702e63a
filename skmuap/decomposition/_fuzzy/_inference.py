"""Chauvet's fuzzy rules, evaluated for many spikes at once."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._signal import Array

Trapezoids: TypeAlias = Sequence[Sequence[float]]
Rules: TypeAlias = Sequence[Sequence[str]]

DEVIATIONS = ("little", "moderate", "great")
STRENGTHS = ("weak", "moderate", "strong")
# The paper gives no corners. With these, the moderate set gives way to the worst at ΔIPI 0.45,
# ΔA 0.375 and C 0.725, so each input can reject a spike alone. Their long slopes make SDB - SDR
# fall steadily on the way there, so that it can rank spikes as well.
INTERVAL_SETS = ((0, 0, 0.2, 0.4), (0, 0.2, 0.2, 0.7), (0.2, 0.7, 1, 1))
AMPLITUDE_SETS = ((0, 0, 0.05, 0.1), (0, 0.05, 0.05, 0.7), (0.05, 0.7, 1, 1))
CORRELATION_SETS = ((0, 0, 0.5, 0.95), (0.5, 0.95, 0.95, 1), (0.9, 0.95, 1, 1))
# Where the rules choose alone, with no search to rank spikes, they must be stricter: these reject
# from ΔA 0.25 and under C 0.94.
STRICT_INTERVAL_SETS = ((0, 0, 0.15, 0.27), (0, 0.15, 0.15, 0.75), (0.15, 0.75, 1, 1))
STRICT_AMPLITUDE_SETS = ((0, 0, 0.08, 0.15), (0, 0.08, 0.08, 0.42), (0.08, 0.42, 1, 1))
STRICT_CORRELATION_SETS = ((0, 0, 0.9, 0.98), (0.9, 0.98, 0.98, 1), (0.96, 0.98, 1, 1))
# The paper's Table 1, as sets of (ΔA, C, ΔIPI).
ACCEPTING_RULES = (
    ("great", "strong", "little"),
    ("moderate", "moderate", "little"),
    ("moderate", "moderate", "moderate"),
    ("moderate", "strong", "little"),
    ("moderate", "strong", "moderate"),
    ("little", "weak", "little"),
    ("little", "moderate", "little"),
    ("little", "moderate", "moderate"),
    ("little", "strong", "little"),
    ("little", "strong", "moderate"),
)
_ALL_RULES = tuple(product(DEVIATIONS, STRENGTHS, DEVIATIONS))


class FuzzySystem(NamedTuple):
    amplitude_sets: Trapezoids
    correlation_sets: Trapezoids
    interval_sets: Trapezoids
    rules: Rules

    def check(self) -> None:
        for name in self._fields[:3]:
            _check_sets(name, getattr(self, name))
        is_listed = isinstance(self.rules, list | tuple | np.ndarray) and len(self.rules)
        if not is_listed or any(np.ndim(r) != 1 or tuple(r) not in _ALL_RULES for r in self.rules):
            raise ValueError(
                f"rules must list (amplitude, correlation, interval) triples, named from "
                f"{DEVIATIONS}, {STRENGTHS} and {DEVIATIONS}; got {self.rules!r}."
            )

    def infer(self, amplitude: Array, correlation: Array, interval: Array) -> tuple[Array, Array]:
        """SDB and SDR: the strongest accepting rule, and the strongest rejecting one."""
        degrees = memberships(interval, self.interval_sets).T[:, None]
        sdb, sdr = np.minimum(self.match_shapes(amplitude, correlation), degrees).max(axis=2).T
        return sdb, sdr

    def match_shapes(self, amplitude: Array, correlation: Array) -> Array:
        """SDB and SDR if ΔIPI lay wholly in each of its sets, shape (n_spikes, 2, 3)."""
        sizes = memberships(amplitude, self.amplitude_sets)
        shapes = np.minimum(sizes[:, None], memberships(correlation, self.correlation_sets))
        accepts = _table(tuple(map(tuple, self.rules)))
        strengths = shapes.reshape(9, 1, 1, -1) * np.stack([accepts, ~accepts], axis=1)[..., None]
        return np.ascontiguousarray(strengths.max(axis=0).transpose(2, 0, 1))


@lru_cache(maxsize=8)
def _table(rules: tuple[tuple[str, ...], ...]) -> Array:
    """Whether each rule accepts, with a row for each (ΔA, C) and a column for each ΔIPI."""
    return np.array([rule in rules for rule in _ALL_RULES]).reshape(9, 3)


def memberships(values: Array, sets: Trapezoids) -> Array:
    """Shape (3, n_values). A value beyond the outer corners counts as on them."""
    corners = np.asarray(sets, dtype=float)
    inside = np.clip(np.asarray(values, dtype=float), corners.min(), corners.max())
    start, top, end, foot = corners.T[..., None]
    # An upright side counts as inside, as in scikit-fuzzy, whose trapmf is too slow to call here.
    rising = 1 - (top - inside) / np.maximum(top - start, 1e-30)
    falling = 1 - (inside - end) / np.maximum(foot - end, 1e-30)
    return np.minimum(rising, falling).clip(0, 1)


def _check_sets(name: str, sets: Any) -> None:
    try:
        corners = np.asarray(sets, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape != (3, 4) or not (
        np.isfinite(corners).all() and (np.diff(corners) >= 0).all()
    ):
        raise ValueError(f"{name} must be three trapezoids of four rising corners; got {sets!r}.")

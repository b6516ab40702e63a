"""Chauvet's fuzzy rules, evaluated for many spikes at once."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._signal import Array

Trapezoids: TypeAlias = Sequence[Sequence[float]]
Rules: TypeAlias = Sequence[Sequence[str]]

DEVIATIONS = ("little", "moderate", "great")
STRENGTHS = ("weak", "moderate", "strong")
# The paper gives no corners. Wider sets of small deviations, or of strong correlation, keep more
# superposed firings, but also more spikes of other units.
INTERVAL_SETS = ((0, 0, 0.05, 0.15), (0.05, 0.15, 0.45, 0.6), (0.45, 0.6, 1, 1))
AMPLITUDE_SETS = ((0, 0, 0.1, 0.2), (0.1, 0.2, 0.4, 0.6), (0.4, 0.6, 1, 1))
CORRELATION_SETS = ((0, 0, 0.5, 0.7), (0.5, 0.7, 0.85, 0.95), (0.85, 0.95, 1, 1))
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
        return self.conclude(self.match_shapes(amplitude, correlation), interval)

    def match_shapes(self, amplitude: Array, correlation: Array) -> Array:
        """The part of each rule that does not depend on the interval, shape (3, 3, n_spikes)."""
        sizes = memberships(amplitude, self.amplitude_sets)
        return np.minimum(sizes[:, None], memberships(correlation, self.correlation_sets))

    def conclude(self, shapes: Array, interval: Array) -> tuple[Array, Array]:
        strengths = np.minimum(shapes[:, :, None], memberships(interval, self.interval_sets))
        strengths = strengths.reshape(len(_ALL_RULES), shapes.shape[2])
        accepting = set(map(tuple, self.rules))
        accepts = np.array([rule in accepting for rule in _ALL_RULES])
        return strengths[accepts].max(axis=0), strengths[~accepts].max(axis=0, initial=0)


def memberships(values: Array, sets: Trapezoids) -> Array:
    """Shape (3, n_values). A value beyond the outer corners counts as on them."""
    from skfuzzy import trapmf  # slow to import

    corners = np.asarray(sets, dtype=float)
    inside = np.clip(np.asarray(values, dtype=float), corners.min(), corners.max())
    return np.array([trapmf(inside, trapezoid) for trapezoid in corners])


def _check_sets(name: str, sets: Any) -> None:
    try:
        corners = np.asarray(sets, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape != (3, 4) or not (
        np.isfinite(corners).all() and (np.diff(corners) >= 0).all()
    ):
        raise ValueError(f"{name} must be three trapezoids of four rising corners; got {sets!r}.")

"""Chauvet's fuzzy rules, evaluated for many spikes at once.

scikit-fuzzy defines the sets. Its control systems take milliseconds for each spike, so the sets are
tabulated once, and looked up from then on.
"""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ..._signal import Array

if TYPE_CHECKING:
    from skfuzzy.control import ControlSystem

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
_TERMS = {"amplitude": DEVIATIONS, "correlation": STRENGTHS, "interval": DEVIATIONS}
_ALL_RULES = tuple(product(*_TERMS.values()))
# A table cannot jump, so an upright side leans outwards by this much.
_UPRIGHT = 1e-12


class Sets(NamedTuple):
    """The three sets of one input, at each value where one bends. They are straight in between."""

    universe: Array
    degrees: Array  # (3, len(universe))

    @classmethod
    def of(cls, corners: Array, lowest: float, highest: float) -> "Sets":
        from skfuzzy import trapmf

        start, top, end, foot = corners.T
        beside_uprights = [*start[start == top] - _UPRIGHT, *foot[end == foot] + _UPRIGHT]
        universe = np.unique(np.clip([lowest, *corners.flat, *beside_uprights], lowest, highest))
        return cls(universe, np.array([trapmf(universe, each) for each in corners]))

    def at(self, values: Array) -> Array:
        """Shape (3, n_values). A value beyond the universe counts as on its end."""
        return np.array([np.interp(values, self.universe, own) for own in self.degrees])


class FuzzySystem(NamedTuple):
    amplitude: Sets
    correlation: Sets
    interval: Sets
    accepts: Array  # whether each rule does, with a row for each (ΔA, C) and a column for each ΔIPI

    @classmethod
    def of(
        cls, amplitude: Trapezoids, correlation: Trapezoids, interval: Trapezoids, rules: Rules
    ) -> "FuzzySystem":
        sizes, shapes, delays = np.array([amplitude, correlation, interval], float)
        accepting = set(map(tuple, rules))
        return cls(
            Sets.of(sizes, sizes.min(), sizes.max()),
            Sets.of(shapes, shapes.min(), shapes.max()),
            # ΔIPI runs from a spike that is on time to the end of the set "great".
            Sets.of(delays, min(0, delays.min()), delays[-1, -1]),
            np.reshape([rule in accepting for rule in _ALL_RULES], (9, 3)),
        )

    def infer(self, amplitude: Array, correlation: Array, interval: Array) -> tuple[Array, Array]:
        """SDB and SDR: the strongest accepting rule, and the strongest rejecting one."""
        degrees = self.interval.at(interval).T[:, None]
        sdb, sdr = np.minimum(self.match_shapes(amplitude, correlation), degrees).max(axis=2).T
        return sdb, sdr

    def match_shapes(self, amplitude: Array, correlation: Array) -> Array:
        """SDB and SDR if ΔIPI lay wholly in each of its sets, shape (n_spikes, 2, 3)."""
        shapes = np.minimum(self.amplitude.at(amplitude)[:, None], self.correlation.at(correlation))
        verdicts = np.stack([self.accepts, ~self.accepts], axis=1)
        strengths = shapes.reshape(9, 1, 1, -1) * verdicts[..., None]
        return np.ascontiguousarray(strengths.max(axis=0).transpose(2, 0, 1))

    def to_control_system(self) -> "ControlSystem":
        from skfuzzy import control, trimf

        inputs = []
        for label, terms in _TERMS.items():
            sets = getattr(self, label)
            inputs.append(variable := control.Antecedent(sets.universe, label))
            for name, degrees in zip(terms, sets.degrees, strict=True):
                variable[name] = degrees
        # The two are mirror images, so the centroid lies on the side of the stronger.
        verdict = control.Consequent(np.linspace(-1, 1, 5), "verdict")
        verdict["reject"] = trimf(verdict.universe, [-1, -0.5, 0])
        verdict["accept"] = trimf(verdict.universe, [0, 0.5, 1])
        rules = []
        for names, accepts in zip(_ALL_RULES, self.accepts.flat, strict=True):
            size, shape, delay = (each[name] for each, name in zip(inputs, names, strict=True))
            outcome = verdict["accept" if accepts else "reject"]
            rules.append(control.Rule(size & shape & delay, outcome, label=", ".join(names)))
        return control.ControlSystem(rules)


def check_system(amplitude: Any, correlation: Any, interval: Any, rules: Any) -> None:
    for label, sets in zip(_TERMS, (amplitude, correlation, interval), strict=True):
        _check_sets(f"{label}_sets", sets)
    is_listed = isinstance(rules, list | tuple | np.ndarray) and len(rules)
    if not is_listed or any(np.ndim(rule) != 1 or tuple(rule) not in _ALL_RULES for rule in rules):
        raise ValueError(
            f"rules must list (amplitude, correlation, interval) triples, named from "
            f"{DEVIATIONS}, {STRENGTHS} and {DEVIATIONS}; got {rules!r}."
        )


def _check_sets(name: str, sets: Any) -> None:
    try:
        corners = np.asarray(sets, dtype=float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    if corners.shape != (3, 4) or not (
        np.isfinite(corners).all() and (np.diff(corners) >= 0).all()
    ):
        raise ValueError(f"{name} must be three trapezoids of four rising corners; got {sets!r}.")

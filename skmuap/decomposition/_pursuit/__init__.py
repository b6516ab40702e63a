"""Explaining a signal as a sum of templates, superpositions included.

The template and cluster decomposers both use it. Importing it loads Numba.

1. ``_units``: a unit's templates and scatter are learned from its firings.
2. ``_sites``: the peaks of the signal's power are the sites to visit.
3. ``_sweep``: at each site in turn, the spikes are withdrawn and chosen anew.
4. ``_search``: a quick search proposes sets of spikes there.
5. ``_likelihood``: the model of a firing chooses among those sets.
"""

from ._sites import Pursuit
from ._units import PADDING, WIDTH, Residual, Unit, learn, stacked

__all__ = ["PADDING", "WIDTH", "Pursuit", "Residual", "Unit", "learn", "stacked"]

"""Decomposition by fuzzy rules. ``_iteration`` repeats the stages, once for each train.

1. ``_residual``: spikes are detected in the signal that is still to explain.
2. ``_references``: they give a reference interval, amplitude and shape.
3. ``_inference``: the rules judge each spike against those.
4. ``_chain``: a train is chosen among the spikes that they accept.
5. ``_following``: that train gives better references, for stages 3 and 4 again.
"""

from ._estimator import FuzzyDecomposer

__all__ = ["FuzzyDecomposer"]

"""Decomposition by clustering. ``_estimator`` runs the stages.

1. ``_view``: the candidates are aligned in a high-passed copy of the signal.
2. ``_classes``: they are clustered, and the classes split and merged.
3. ``_classes.resolve``: ``.._pursuit`` explains superpositions as sums of the classes.
"""

from ._estimator import ClusterDecomposer

__all__ = ["ClusterDecomposer"]

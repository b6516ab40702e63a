"""Steps that sort MUAPs into motor units, inside each recording."""

from ._cluster import ClusterDecomposer
from ._fuzzy import FuzzyDecomposer
from ._template import TemplateDecomposer

__all__ = ["ClusterDecomposer", "FuzzyDecomposer", "TemplateDecomposer"]

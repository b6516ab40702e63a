"""Steps that sort MUAPs into motor units, inside each recording."""

# _template, _cluster and _fuzzy each hold one decomposer, and list its stages. They share the
# whitening, the handling of waveforms and peaks, the judging of trains, and _pursuit.
from ._cluster import ClusterDecomposer
from ._fuzzy import FuzzyDecomposer
from ._template import TemplateDecomposer

__all__ = ["ClusterDecomposer", "FuzzyDecomposer", "TemplateDecomposer"]

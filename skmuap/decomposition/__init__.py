"""Steps that sort MUAPs into motor units: ``Segments`` or ``Recording`` in, ``Decomposition`` out."""

from ._template import TemplateDecomposer

__all__ = ["TemplateDecomposer"]

from ._estimator import TemplateDecomposer

__all__ = ["TemplateDecomposer"]

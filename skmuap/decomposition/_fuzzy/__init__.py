from ._estimator import FuzzyDecomposer

__all__ = ["FuzzyDecomposer"]

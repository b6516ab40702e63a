from ._estimator import InterferenceFeatures

__all__ = ["InterferenceFeatures"]

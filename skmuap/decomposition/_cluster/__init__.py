from ._estimator import ClusterDecomposer

__all__ = ["ClusterDecomposer"]

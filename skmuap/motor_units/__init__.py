"""Learn from single motor units: a table of them, and a classifier that pools their answers."""

from ._classifier import MotorUnitClassifier
from ._features import UnitFeatureExtractor, UnitFeatures
from ._tables import predict_units, to_unit_table

__all__ = [
    "MotorUnitClassifier",
    "UnitFeatureExtractor",
    "UnitFeatures",
    "predict_units",
    "to_unit_table",
]

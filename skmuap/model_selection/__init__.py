"""Scores and diagnoses that treat subjects, not recordings, as independent."""

from ._calibration import calibrate
from ._evaluate import evaluate
from ._explain import explain
from ._pooling import predict_subjects
from ._result import Evaluation

__all__ = ["Evaluation", "calibrate", "evaluate", "explain", "predict_subjects"]

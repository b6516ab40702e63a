"""Scores and diagnoses that treat subjects, not recordings, as independent."""

from ._evaluate import evaluate
from ._pooling import predict_subjects
from ._result import Evaluation

__all__ = ["Evaluation", "evaluate", "predict_subjects"]

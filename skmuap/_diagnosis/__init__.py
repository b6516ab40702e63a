"""Answering for new patients. ``skmuap.model_selection`` exports the public names."""

from ._answers import REFUSED, basis_of, count_sure, diagnose, own_units, predict_subjects
from ._calibration import calibrate, calibration_of
from ._card import card_lines, seen_in_training, with_scores, with_training
from ._explain import explain, explain_answer
from ._votes import classify, decision_columns, pool, share_columns, shown

__all__ = [
    "REFUSED",
    "basis_of",
    "calibrate",
    "calibration_of",
    "card_lines",
    "classify",
    "count_sure",
    "decision_columns",
    "diagnose",
    "explain",
    "explain_answer",
    "own_units",
    "pool",
    "predict_subjects",
    "seen_in_training",
    "share_columns",
    "shown",
    "with_scores",
    "with_training",
]

"""Cross-validate, compare and explain models by subject, and diagnose new patients."""

from .._diagnosis import calibrate, explain, predict_subjects
from ._benchmark import Benchmark, benchmark
from ._compare import compare
from ._comparison import Comparison, compare_models
from ._confounds import Confounds, check_confounds
from ._evaluate import evaluate
from ._external import evaluate_fitted
from ._fitting import fit_by_subject
from ._importances import feature_importances
from ._learning_curve import subject_learning_curve
from ._permutation import PermutationResult, permutation_test
from ._result import Evaluation
from ._scoring import make_subject_scorer
from ._stress import stress_test

__all__ = [
    "Benchmark",
    "Comparison",
    "Confounds",
    "Evaluation",
    "PermutationResult",
    "benchmark",
    "calibrate",
    "check_confounds",
    "compare",
    "compare_models",
    "evaluate",
    "evaluate_fitted",
    "explain",
    "feature_importances",
    "fit_by_subject",
    "make_subject_scorer",
    "permutation_test",
    "predict_subjects",
    "stress_test",
    "subject_learning_curve",
]

"""Scores and their intervals, with subjects as the independent cases.

These intervals follow Gaffke's bound (Learned-Miller & Thomas, 2019). Subjects get random weights,
as in the Bayesian bootstrap, beside an unseen subject who is all wrong for the lower end and all
right for the upper. With one case a subject and full weights, that is Clopper and Pearson's exact
interval, and for a difference the exact sign test.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._legacy._auc import auc_bounds
from .._signal import Array
from ._auc import auc_with_interval, has_auc

_TAIL = 0.025
# A score's weights, chosen on simulations. Folds share their training subjects, so a subject says
# less than an independent one would. The upper end needs more than the lower, since a left-out
# subject's class is rarer in training, and that can only lower a score.
_SEEN, _UNSEEN_WRONG, _UNSEEN_RIGHT = 2 / 3, 1 / 3, 1.0
# An interval's ends are then exact to about 0.003, and a p-value of 0.01 to about 0.001.
_SCORE_DRAWS, _DIFFERENCE_DRAWS, _DRAWS_AT_ONCE = 4000, 40_000, 500


class Tally(NamedTuple):
    """Each subject's confusion matrix, in sorted order. The last column counts other answers."""

    classes: Array
    counts: Array

    @classmethod
    def of(cls, cases: pd.DataFrame) -> "Tally":
        """From rows with ``subject``, ``label`` and ``prediction``, of any number of repeats."""
        classes, true = np.unique(cases["label"].to_numpy(), return_inverse=True)
        subject, names = pd.factorize(cases["subject"], sort=True)
        is_said = cases["prediction"].to_numpy()[:, None] == classes
        said = np.where(is_said.any(axis=1), is_said.argmax(axis=1), len(classes))
        counts = np.zeros((len(names), len(classes), len(classes) + 1))
        np.add.at(counts, (subject, true, said), 1)
        return cls(classes, counts)

    def scores(self) -> Array:
        """Accuracy, balanced accuracy, and each class's recall."""
        return _recalls(self.counts.sum(axis=0))

    def unseen(self, is_right: bool) -> Array:
        """A confusion matrix with one more subject in each row, of the usual number of cases."""
        cases, n_classes = self.counts.sum(axis=2), len(self.classes)
        n_answers = max(n_classes, 2)  # with one class, only the last column is wrong
        right, answers = np.eye(n_classes, n_classes + 1), np.arange(n_classes + 1) < n_answers
        shares = right if is_right else (answers - right) / (n_answers - 1)
        return shares * (cases.sum(axis=0) / (cases > 0).sum(axis=0))[:, None]


def _recalls(confusions: Array) -> Array:
    right, cases = np.diagonal(confusions, 0, -2, -1), confusions.sum(axis=-1)
    overall = [right.sum(axis=-1) / cases.sum(axis=-1), (right / cases).mean(axis=-1)]
    return np.concatenate([np.stack(overall, axis=-1), right / cases], axis=-1)


def _macro_f1(confusions: Array) -> Array:
    true, said = confusions.sum(axis=-1), confusions.sum(axis=-2)[..., :-1]
    return (2 * np.diagonal(confusions, 0, -2, -1) / (true + said)).mean(axis=-1, keepdims=True)


def _interval(tally: Tally, bounds: Callable[[Array, Array, Array], Any]) -> dict[str, Array]:
    """``bounds`` takes weights: of the seen subjects, and of each class's wrong and right one."""
    rng = np.random.RandomState(0)  # its numbers are the same in every version of NumPy
    n_subjects, n_classes = tally.counts.shape[:2]
    shapes = [(_SEEN, n_subjects), (_UNSEEN_WRONG, n_classes), (_UNSEEN_RIGHT, n_classes)]
    draws = [
        bounds(*(rng.standard_gamma(weight, (_DRAWS_AT_ONCE, n)) for weight, n in shapes))
        for _ in range(_SCORE_DRAWS // _DRAWS_AT_ONCE)
    ]
    worst, best = np.concatenate(draws, axis=1)
    return {"low": np.quantile(worst, _TAIL, axis=0), "high": np.quantile(best, 1 - _TAIL, axis=0)}


def _columns(tally: Tally, metrics: Callable[[Array], Array]) -> dict[str, Array]:
    wrong, right = tally.unseen(False), tally.unseen(True)

    def bounds(seen: Array, of_wrong: Array, of_right: Array) -> list[Array]:
        confusions = np.tensordot(seen, tally.counts, 1)
        unseen = of_wrong[..., None] * wrong, of_right[..., None] * right
        return [metrics(confusions + each) for each in unseen]

    whole = tally.counts.sum(axis=0)
    majority = np.zeros_like(whole)
    majority[:, whole.sum(axis=1).argmax()] = whole.sum(axis=1)
    return {"score": metrics(whole), **_interval(tally, bounds), "majority": metrics(majority)}


def score_table(cases: pd.DataFrame, normal: Any) -> pd.DataFrame:
    """Each metric's score, its 95 % interval, and what always saying the commonest class gets."""
    tally = Tally.of(cases)
    return named(_columns(tally, _recalls), tally.classes, normal)


def further_table(cases: pd.DataFrame, has_old_auc: bool = False) -> pd.DataFrame:
    """Likewise for macro F1 and, if there are probabilities, the ROC AUC."""
    tally = Tally.of(cases)
    table = pd.DataFrame(_columns(tally, _macro_f1), ["macro_f1"])
    if has_auc(cases):
        row: dict[str, Any] = auc_with_interval(cases) | {"majority": 0.5}
        if has_old_auc:
            sizes = tally.unseen(True).sum(axis=1)
            row |= _interval(tally, auc_bounds(cases, tally.classes, sizes))
        table.loc["roc_auc"] = row
    return table


def difference_table(a: Tally, b: Tally, normal: Any) -> pd.DataFrame:
    """Each metric of ``a`` less that of ``b``, for the same subjects.

    Subjects weigh in full, and one is unseen, in the class in which they tell most.
    """
    rng, n_classes = np.random.RandomState(0), len(a.classes)
    wrong, right = ([t.unseen(is_right) for t in (a, b)] for is_right in (False, True))
    draws = []
    for _ in range(_DIFFERENCE_DRAWS // _DRAWS_AT_ONCE):
        seen = rng.standard_exponential((_DRAWS_AT_ONCE, len(a.counts)))
        of_a, of_b = (np.tensordot(seen, tally.counts, 1)[:, None] for tally in (a, b))
        unseen = rng.standard_exponential((_DRAWS_AT_ONCE, 1, 1, 1)) * np.eye(n_classes)[..., None]
        draws.append(
            [
                _recalls(of_a + unseen * for_a) - _recalls(of_b + unseen * for_b)
                for for_a, for_b in [(wrong[0], right[1]), (right[0], wrong[1])]
            ]
        )
    worst, best = np.concatenate(draws, axis=1).round(12)  # of shape (draws, classes, metrics)
    tail = np.minimum((worst <= 0).sum(axis=0).max(axis=0), (best >= 0).sum(axis=0).max(axis=0))
    columns = {
        "difference": a.scores() - b.scores(),
        "low": np.quantile(worst, _TAIL, axis=0).min(axis=0),
        "high": np.quantile(best, 1 - _TAIL, axis=0).max(axis=0),
        "p_value": np.minimum(2 * (tail + 1) / (_DIFFERENCE_DRAWS + 1), 1),
    }
    return named(columns, a.classes, normal)


def named(columns: dict[str, Array], classes: Array, normal: Any) -> pd.DataFrame:
    names = ["specificity" if label == normal else f"sensitivity_{label}" for label in classes]
    table = pd.DataFrame(columns, index=["accuracy", "balanced_accuracy", *names])
    return table.sort_index(key=lambda index: index.str.startswith("sensitivity"), kind="stable")

"""How far an evaluation's probabilities can be trusted, and what doubt costs."""

from typing import Any

import numpy as np
import pandas as pd

from .._signal import Array
from ._calibration import SubjectCalibration

_BINS = (0.0, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_DRAWS = 200

# Each subject's label's column, and their recordings' probabilities of that class and of all.
BySubject = list[tuple[int, Array, Array]]


def reliability(confidence: Array, is_right: Array) -> pd.DataFrame:
    cases = pd.DataFrame({"confidence": confidence, "accuracy": is_right.astype(float)})
    bins = cases.groupby(np.digitize(confidence, _BINS[1:-1]))
    table = bins.mean().assign(n_cases=bins.size())
    table.index = pd.Index([f"{_BINS[i]:g} to {_BINS[i + 1]:g}" for i in table.index])
    return table.rename_axis("probability")


def accuracy_of_surest(confidence: Array, is_right: Array) -> pd.DataFrame:
    """One row for each distinct confidence, since equal ones are answered together."""
    order = np.argsort(-confidence, kind="stable")
    counts = np.arange(1, len(order) + 1)
    table = pd.DataFrame(
        {"least_probability": confidence[order], "accuracy": is_right[order].cumsum() / counts},
        pd.Index(counts / len(order), name="share_answered"),
    )
    return table.drop_duplicates("least_probability", keep="last")


def accuracy_by_count(subjects: BySubject) -> pd.DataFrame:
    """Subjects with fewer recordings use all theirs, so that every row has the same subjects."""
    rng, rows = np.random.default_rng(0), []
    most = max(len(shares) for _, _, shares in subjects)
    for column, _, shares in subjects:
        orders = rng.permuted(np.tile(np.arange(len(shares)), (_DRAWS, 1)), axis=1)
        totals = shares[orders].cumsum(axis=1)
        best_other = np.delete(totals, column, axis=2).max(axis=2)
        right = (totals[..., column] > best_other + 1e-9).mean(axis=0)  # a tie is not right
        rows.append(np.pad(right, (0, most - len(right)), "edge"))
    table = pd.DataFrame(rows, columns=pd.RangeIndex(1, most + 1, name="n_recordings"))
    by_class = table.groupby(np.array([column for column, _, _ in subjects])).mean()
    having = [sum(len(shares) >= n for _, _, shares in subjects) for n in table]
    return pd.DataFrame(
        {"accuracy": table.mean(), "balanced_accuracy": by_class.mean(), "n_subjects": having}
    )


def answers_of_sets(subjects: BySubject, error_rate: float) -> dict[str, Any]:
    """Each subject's set is calibrated on the other subjects."""
    sets, covered = [], []
    for index, (column, _, shares) in enumerate(subjects):
        others = tuple(true for other, (_, true, _) in enumerate(subjects) if other != index)
        sets.append(SubjectCalibration(others).possible(shares.mean(0), len(shares), error_rate))
        covered.append(sets[-1][column])
    is_single = np.sum(sets, axis=1) == 1
    right = np.array(covered)[is_single].mean() if is_single.any() else np.nan
    return {"covered": np.mean(covered), "answered": is_single.mean(), "right_when_answered": right}

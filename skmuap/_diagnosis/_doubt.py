"""How far an evaluation's probabilities can be trusted, and what doubt costs."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._signal import Array
from ._conformal import SubjectCalibration, held_out_sets
from ._votes import share_columns

_BINS = (0.0, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_DRAWS = 200


class Subject(NamedTuple):
    """The column of their label, and their recordings' probabilities of all classes."""

    column: int
    shares: Array

    @property
    def of_label(self) -> Array:
        return self.shares[:, self.column]


def by_subject(predictions: pd.DataFrame, classes: Array, or_votes: bool = False) -> list[Subject]:
    return [
        Subject(list(classes).index(rows["label"].iloc[0]), _shares(rows, classes, or_votes))
        for _, rows in predictions.groupby("subject")
    ]


def _shares(cases: pd.DataFrame, classes: Array, or_votes: bool = False) -> Array:
    if share_columns(classes)[0] in cases:
        return cases[share_columns(classes)].to_numpy(float)
    if not or_votes:
        raise ValueError("This needs probabilities. Use a classifier with predict_proba.")
    return (cases["prediction"].to_numpy()[:, None] == classes).astype(float)


def confidence_in(cases: pd.DataFrame, classes: Array) -> tuple[Array, Array]:
    """The probability of each answer, and whether it was right."""
    said, shares = cases["prediction"].to_numpy(), _shares(cases, classes)
    own = (shares * (said[:, None] == classes)).sum(axis=1)
    return np.where(pd.isna(said), shares.max(axis=1), own), said == cases["label"].to_numpy()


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


def accuracy_by_count(subjects: list[Subject]) -> pd.DataFrame:
    """Subjects with fewer recordings use all theirs, so that every row has the same subjects."""
    rng, rows = np.random.default_rng(0), []
    most = max(len(own.shares) for own in subjects)
    for column, shares in subjects:
        orders = rng.permuted(np.tile(np.arange(len(shares)), (_DRAWS, 1)), axis=1)
        totals = shares[orders].cumsum(axis=1)
        best_other = np.delete(totals, column, axis=2).max(axis=2)
        right = (totals[..., column] > best_other + 1e-9).mean(axis=0)  # a tie is not right
        rows.append(np.pad(right, (0, most - len(right)), "edge"))
    table = pd.DataFrame(rows, columns=pd.RangeIndex(1, most + 1, name="n_recordings"))
    by_class = table.groupby(np.array([own.column for own in subjects])).mean()
    having = [sum(len(own.shares) >= n for own in subjects) for n in table]
    return pd.DataFrame(
        {"accuracy": table.mean(), "balanced_accuracy": by_class.mean(), "n_subjects": having}
    )


def answers_of_sets(subjects: list[Subject], error_rate: float) -> dict[str, Any]:
    """Each subject's set is calibrated on the other subjects."""
    calibration = SubjectCalibration(tuple(own.of_label for own in subjects))
    means = np.array([own.shares.mean(axis=0) for own in subjects])
    sets = held_out_sets(calibration, means, error_rate)
    covered = sets[np.arange(len(subjects)), [own.column for own in subjects]]
    is_single = sets.sum(axis=1) == 1
    right = covered[is_single].mean() if is_single.any() else np.nan
    return {"covered": np.mean(covered), "answered": is_single.mean(), "right_when_answered": right}

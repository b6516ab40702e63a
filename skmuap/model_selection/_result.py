"""What an evaluation found, and how it is written out."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._runtime import versions
from .._signal import Array


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Evaluation:
    """The result of :func:`evaluate`. Print it for a summary.

    Parameters
    ----------
    scores : DataFrame
        Rows are (level, metric). Levels are "recording" and "subject". Metrics are "accuracy",
        "balanced_accuracy", "specificity" and "sensitivity_<disease>". Columns are ``score``,
        its 95 % interval ``low`` to ``high``, and ``majority``, the score of always predicting
        the commonest class. With ``leakage=True``, ``random_split`` is the inflated score.
    predictions : DataFrame
        Out of fold, indexed by the row of ``X``: ``recording``, ``subject``, ``label``, ``fold``,
        ``prediction``, and ``probability_<class>`` if the estimator gives probabilities.
    subjects : DataFrame
        Each subject's ``label``, and the columns of :func:`predict_subjects`.
    left_out : DataFrame
        The unusable recordings, indexed by the row of ``X``: ``recording``, ``subject``,
        ``label`` and ``reason``.
    split : str
        How recordings were split.
    classes : ndarray of shape (n_classes,)
        The labels of the classes, sorted.
    best_params : list of dict
        For a search, the settings that it chose in each fold.
    parameters : dict of str
        The estimator's class and parameters, as text.
    warnings : list of str
        Each distinct warning that the run issued.
    simulated : bool
        Whether any recording came from the simulator.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    subjects: pd.DataFrame
    left_out: pd.DataFrame
    split: str
    classes: Array
    best_params: list[dict[str, Any]]
    parameters: dict[str, str]
    warnings: list[str]
    simulated: bool

    @property
    def accuracy(self) -> float:
        """Accuracy per recording."""
        return float(self.scores.loc[("recording", "accuracy"), "score"])

    @property
    def balanced_accuracy(self) -> float:
        """Balanced accuracy per recording."""
        return float(self.scores.loc[("recording", "balanced_accuracy"), "score"])

    def to_dict(self) -> dict[str, Any]:
        """Return the scores and how they came about, in types that JSON can hold.

        Returns
        -------
        dict
            The keys are "simulated", "split", "n_recordings", "n_subjects", "classes", "scores" (by
            level, metric and column), "left_out", "best_params", "parameters", "warnings" and
            "versions".
        """
        return {
            "simulated": self.simulated,
            "split": self.split,
            "n_recordings": len(self.predictions),
            "n_subjects": len(self.subjects),
            "classes": [str(label) for label in self.classes],
            "scores": {
                level: self.scores.loc[level].to_dict("index") for level in ("recording", "subject")
            },
            "left_out": self.left_out.astype(str).to_dict("records"),
            "best_params": [{k: repr(v) for k, v in best.items()} for best in self.best_params],
            "parameters": self.parameters,
            "warnings": self.warnings,
            "versions": versions(),
        }

    def _readable(self, level: str) -> pd.DataFrame:
        scores = self.scores.loc[level]
        table = scores.drop(columns=["low", "high"]).map("{:.3f}".format)
        intervals = [f"{low:.2f}-{high:.2f}" for low, high in scores[["low", "high"]].to_numpy()]
        table.insert(1, "95% interval", intervals)
        table.index = [name.replace("_", " ", 1) for name in table.index]
        return table.rename(columns={"random_split": "random split"})

    def _headline(self) -> str:
        counts = self.subjects["label"].value_counts()
        classes = ", ".join(f"{label}: {counts[label]}" for label in self.classes)
        kind = "simulated recordings" if self.simulated else "recordings"
        return f"{len(self.predictions)} {kind} of {len(self.subjects)} subjects ({classes})"

    def __repr__(self) -> str:
        lines = [self._headline(), f"Split: {self.split}"]
        for level in ("recording", "subject"):
            title = f"Per {level} (simulated)" if self.simulated else f"Per {level}"
            lines += ["", self._readable(level).rename_axis(columns=title).to_string()]
        if "random_split" in self.scores:
            lines += ["", "'random split' ignores subjects: it shows what leakage would add."]
        if len(self.left_out):
            lines += ["", "Left out as unusable:"]
            lines += [f"  {row.recording}: {row.reason}" for row in self.left_out.itertuples()]
        return "\n".join(lines)

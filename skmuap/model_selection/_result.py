"""What an evaluation found, and how it is written out."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._parameters import check_choice, check_number, fill_doc
from .._runtime import versions
from .._signal import Array
from . import _doubt
from ._pooling import share_columns
from ._scores import Tally, score_table
from ._splits import LEAKS

LEVELS = ("recording", "subject")


class Repeat(NamedTuple):
    predictions: pd.DataFrame
    subjects: pd.DataFrame


def _tally(repeats: Sequence[Repeat], level: str) -> Tally:
    tables = [r.predictions if level == "recording" else r.subjects.reset_index() for r in repeats]
    return Tally.of(pd.concat(tables))


def scores_of(repeats: Sequence[Repeat], normal: Any) -> pd.DataFrame:
    tables = {level: score_table(_tally(repeats, level), normal) for level in LEVELS}
    return pd.concat(tables, names=["level", "metric"])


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
        An estimator that can judge adds ``familiar`` and ``reason``.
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
    weights : DataFrame, optional
        For a linear classifier, each feature's weight for each class, per standard deviation of
        the feature, as the mean over the folds.
    repeats : tuple of (predictions, subjects), optional
        With repeated splits, those two tables for each. The scores are then means over them, and
        all else is from the first.
    cautions : tuple of str, optional
        Those warnings that bear on the scores.
    subjects_are_known : bool, default=True
        False where each file merely counted as its own subject.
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
    weights: pd.DataFrame | None = None
    repeats: tuple[Repeat, ...] = ()
    cautions: tuple[str, ...] = ()
    subjects_are_known: bool = True

    @property
    def normal_label(self) -> Any:
        """The class whose recall is the specificity, or None."""
        metrics = self.scores.loc["recording"].index
        return next((c for c in self.classes.tolist() if f"sensitivity_{c}" not in metrics), None)

    @property
    def pipeline_version(self) -> str | None:
        """The ``version`` of the ready-made pipeline that the estimator was built from, or None."""
        return self.parameters.get("pipeline_version")

    @property
    def leaks(self) -> bool:
        """Whether a subject may be on both sides of a split."""
        return LEAKS in self.split

    @property
    def scores_by_site(self) -> pd.DataFrame | None:
        """With ``sites``, each one's accuracy and balanced accuracy per recording; else None."""
        if "site" not in self.predictions:
            return None
        rows = {}
        for site, own in self.predictions.groupby("site"):
            scores = score_table(Tally.of(own), None)["score"]
            rows[site] = {"n_subjects": own["subject"].nunique(), **scores.iloc[:2]}
        return pd.DataFrame.from_dict(rows, "index").rename_axis("site")

    def _tally(self, level: str) -> Tally:
        return _tally(self.repeats or [Repeat(self.predictions, self.subjects)], level)

    @property
    def accuracy(self) -> float:
        """Accuracy per recording."""
        return float(self.scores.loc[("recording", "accuracy"), "score"])

    @property
    def balanced_accuracy(self) -> float:
        """Balanced accuracy per recording."""
        return float(self.scores.loc[("recording", "balanced_accuracy"), "score"])

    @property
    def has_probabilities(self) -> bool:
        """Whether the estimator gave probabilities, which the tables of doubt need."""
        return share_columns(self.classes)[0] in self.predictions

    @fill_doc
    def calibration(self, level: str = "recording") -> pd.DataFrame:
        """Compare the probability given to each answer with how often such answers were right.

        Parameters
        ----------
        %(level)s

        Returns
        -------
        DataFrame
            For each range of probability: the mean ``confidence``, ``accuracy`` and ``n_cases``.
        """
        return _doubt.reliability(*self._confidence(level))

    @fill_doc
    def accuracy_by_share_answered(self, level: str = "recording") -> pd.DataFrame:
        """Show how accuracy rises if only the surest cases are answered.

        Parameters
        ----------
        %(level)s

        Returns
        -------
        DataFrame
            Indexed by ``share_answered``: the ``least_probability`` answered, and ``accuracy``.
        """
        return _doubt.accuracy_of_surest(*self._confidence(level))

    def accuracy_by_recordings(self) -> pd.DataFrame:
        """Show how a subject's diagnosis improves with more of their recordings, drawn at random.

        Returns
        -------
        DataFrame
            Indexed by ``n_recordings``: ``accuracy`` and ``balanced_accuracy`` over all subjects,
            and the ``n_subjects`` who have so many. The others use all that they have.
        """
        return _doubt.accuracy_by_count(self._probabilities_by_subject(or_votes=True))

    def answers_by_error_rate(
        self, error_rates: Sequence[float] = (0.05, 0.1, 0.2)
    ) -> pd.DataFrame:
        """Show what the sets of possible classes from :func:`calibrate` would give.

        Parameters
        ----------
        error_rates : sequence of float, default=(0.05, 0.1, 0.2)
            The rates to try. Each subject's set is calibrated on the other subjects.

        Returns
        -------
        DataFrame
            For each rate, shares of the subjects: ``covered``, whose set holds their class;
            ``answered``, whose set holds one class; and of those, ``right_when_answered``.
        """
        subjects = self._probabilities_by_subject()
        for rate in error_rates:
            check_number("each of error_rates", rate, at_most=0.5)
        rows = [_doubt.answers_of_sets(subjects, rate) for rate in error_rates]
        return pd.DataFrame(rows, pd.Index(error_rates, name="error_rate"))

    def _shares(self, table: pd.DataFrame, or_votes: bool = False) -> Array:
        if self.has_probabilities:
            return table[share_columns(self.classes)].to_numpy(float)
        if not or_votes:
            raise ValueError("This needs probabilities. Use a classifier with predict_proba.")
        return (table["prediction"].to_numpy()[:, None] == self.classes).astype(float)

    def _confidence(self, level: str) -> tuple[Array, Array]:
        """The probability of each answer, and whether it was right."""
        check_choice("level", level, ("recording", "subject"))
        table = self.predictions if level == "recording" else self.subjects
        said = table["prediction"].to_numpy()
        shares = self._shares(table)
        own = (shares * (said[:, None] == self.classes)).sum(axis=1)
        confidence = np.where(pd.isna(said), shares.max(axis=1), own)
        return confidence, said == table["label"].to_numpy()

    def _probabilities_by_subject(self, or_votes: bool = False) -> _doubt.BySubject:
        found = []
        for _, rows in self.predictions.groupby("subject"):
            column, shares = (
                list(self.classes).index(rows["label"].iloc[0]),
                self._shares(rows, or_votes),
            )
            found.append((column, shares[:, column], shares))
        return found

    def _tables_of_doubt(self) -> dict[str, pd.DataFrame]:
        tables = {"accuracy_by_recordings": self.accuracy_by_recordings()}
        if self.has_probabilities:
            tables["calibration"] = self.calibration()
            tables["accuracy_by_share_answered"] = self.accuracy_by_share_answered("subject")
            tables["answers_by_error_rate"] = self.answers_by_error_rate()
        return tables

    def _doubt_in_brief(self) -> list[str]:
        lines = []
        if self.has_probabilities:
            confidence, is_right = self._confidence("recording")
            surest = self.accuracy_by_share_answered().loc[0.5:].head(1)
            lines += [
                f"Answers for recordings have a mean probability of {confidence.mean():.2f}, and "
                f"{is_right.mean():.2f} of them are right.",
                f"Answering only the surest {surest.index[0]:.0%} gives an accuracy of "
                f"{surest['accuracy'].iloc[0]:.2f}.",
            ]
        if len(counts := self.accuracy_by_recordings()["accuracy"]) > 1:
            lines.append(
                f"A subject's diagnosis has an accuracy of {counts.iloc[0]:.2f} from one "
                f"recording, and {counts.iloc[-1]:.2f} from all."
            )
        if "familiar" in self.predictions and self.predictions["familiar"].notna().all():
            share = np.mean(~self.predictions["familiar"].astype(bool))
            lines.append(f"The model called {share:.0%} of these recordings unfamiliar.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Return the scores and how they came about, in types that JSON can hold.

        Returns
        -------
        dict
            The keys are "simulated", "split", "n_recordings", "n_subjects", "classes", "scores" (by
            level, metric and column), "left_out", "best_params", "pipeline_version", "parameters",
            "warnings" and "versions".
        """
        sites = self.scores_by_site
        return {
            "simulated": self.simulated,
            "split": self.split,
            "n_recordings": len(self.predictions),
            "n_subjects": len(self.subjects) if self.subjects_are_known else None,
            "cautions": list(self.cautions),
            "normal_label": None if self.normal_label is None else str(self.normal_label),
            "classes": [str(label) for label in self.classes],
            "scores": {
                level: self.scores.loc[level].to_dict("index") for level in ("recording", "subject")
            },
            **{
                name: json.loads(table.reset_index().to_json(orient="records"))
                for name, table in self._tables_of_doubt().items()
            },
            "sites": None if sites is None else json.loads(sites.to_json(orient="index")),
            "left_out": self.left_out.astype(str).to_dict("records"),
            "best_params": [{k: repr(v) for k, v in best.items()} for best in self.best_params],
            "pipeline_version": self.pipeline_version,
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
        subjects = (
            f"{len(self.subjects)} subjects" if self.subjects_are_known else "unknown subjects"
        )
        return f"{len(self.predictions)} {kind} of {subjects} ({classes})"

    def _about_normal(self) -> str:
        if self.normal_label is None:
            return "Normal class: none was named, so each class has a sensitivity"
        return f"Normal class: {self.normal_label}"

    def __repr__(self) -> str:
        lines = [self._headline(), f"Split: {self.split}", self._about_normal()]
        if self.pipeline_version:
            lines.append(f"Pipeline version: {self.pipeline_version}")
        lines += [f"Caution: {caution}" for caution in self.cautions]
        for level in ("recording", "subject"):
            title = f"Per {level} (simulated)" if self.simulated else f"Per {level}"
            lines += ["", self._readable(level).rename_axis(columns=title).to_string()]
        if (sites := self.scores_by_site) is not None:
            lines += ["", sites.round(3).to_string()]
        if "random_split" in self.scores:
            lines += ["", "'random split' ignores subjects: it shows what leakage would add."]
        if doubt := self._doubt_in_brief():
            lines += ["", *doubt]
        if len(self.left_out):
            lines += ["", "Left out as unusable:"]
            lines += [f"  {row.recording}: {row.reason}" for row in self.left_out.itertuples()]
        return "\n".join(lines)

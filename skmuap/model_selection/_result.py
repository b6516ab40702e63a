"""What an evaluation found."""

import copy
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._diagnosis import _doubt, decision_columns, share_columns
from .._diagnosis._conformal import MOST_ERROR_RATE
from .._legacy import evaluation_of_today
from .._parameters import check_choice, check_number, fill_doc
from .._runtime import versions
from .._signal import Array
from ._metadata import joined
from ._scores import Tally, further_table, score_table
from ._summary import details, summary

LEVELS = ("recording", "subject")
_ABNORMAL = "abnormal"


class Repeat(NamedTuple):
    predictions: pd.DataFrame
    subjects: pd.DataFrame


def by_level(table_of: Callable[..., pd.DataFrame], *repeats: Sequence[Repeat]) -> pd.DataFrame:
    """Join the tables that ``table_of`` makes from the cases of each level, of all repeats."""
    tables = {level: table_of(*(cases_of(own, level) for own in repeats)) for level in LEVELS}
    return pd.concat(tables, names=["level", "metric"])


def cases_of(repeats: Sequence[Repeat], level: str) -> pd.DataFrame:
    """The recordings or subjects of all repeats, with a column ``subject``."""
    is_recording = level == "recording"
    return pd.concat([r.predictions if is_recording else r.subjects.reset_index() for r in repeats])


def scores_of(repeats: Sequence[Repeat], normal: Any) -> pd.DataFrame:
    return by_level(partial(score_table, normal=normal), repeats)


def repeats_of(result: "Evaluation") -> Sequence[Repeat]:
    return result.repeats or [Repeat(result.predictions, result.subjects)]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Evaluation:
    """The result of :func:`evaluate` or :func:`evaluate_fitted`. Print it for a summary.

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
        An estimator that can judge adds ``familiar`` and ``reason``. If ``X`` holds recordings,
        ``no_unit`` is True where the model found no motor unit to measure. :meth:`join` adds your
        metadata.
    subjects : DataFrame
        Each subject's ``label``, ``n_recordings`` and ``prediction``, and their recordings' other
        columns, pooled as in :func:`predict_subjects`.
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
        With repeated splits, those two tables for each. The scores are then of all their answers
        together, and all else is from the first. Under repeated cross-validation, your own scores
        are means over the repeats.
    cautions : tuple of str, optional
        Those warnings that affect how the scores should be read.
    subjects_are_known : bool, default=True
        False if no subjects were given, so that each file counted as its own subject.
    leaks : bool, default=False
        Whether a subject may be on both sides of a split.
    design : {"cross-validation", "hold-out", "external"}, default="cross-validation"
        Whether the split tests every recording or only some, or the model was fitted elsewhere.
    not_tested : DataFrame, optional
        In a hold-out, the usable recordings that ``predictions`` lacks: ``recording``, ``subject``
        and ``label``.
    own_scores : DataFrame, optional
        The scores that ``scoring`` asked for. They are also rows of ``further_scores``.
    estimators : list of classifier, optional
        With ``return_estimator=True``, the fitted model of each fold, so that
        ``estimators[fold]`` gave the predictions of that ``fold``. Those of later repeats follow.
    input_index : Index, optional
        The pandas index of ``X``, or else of ``y`` or ``groups``. :meth:`join` checks against it.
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
    leaks: bool = False
    design: str = "cross-validation"
    not_tested: pd.DataFrame | None = None
    own_scores: pd.DataFrame | None = None
    estimators: list[Any] | None = None
    input_index: pd.Index | None = None
    _is_old = False  # saved by 0.3 or earlier, so it keeps that AUC interval and printed form

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(evaluation_of_today(state))

    @property
    def normal_label(self) -> Any:
        """The class whose recall is the specificity, or None."""
        metrics = self.scores.loc["recording"].index
        tested = np.unique(cases_of(repeats_of(self), "subject")["label"]).tolist()
        return next((label for label in tested if f"sensitivity_{label}" not in metrics), None)

    @property
    def pipeline_version(self) -> str | None:
        """The ``version`` of the ready-made pipeline that the estimator was built from, or None."""
        return self.parameters.get("pipeline_version")

    @property
    def further_scores(self) -> pd.DataFrame:
        """More rows like ``scores``: "macro_f1", one-vs-rest "roc_auc", and your own metrics."""
        table = by_level(partial(further_table, has_old_auc=self._is_old), repeats_of(self))
        return table if self.own_scores is None else _stacked(table, self.own_scores)

    @property
    def scores_by_site(self) -> pd.DataFrame | None:
        """Each site's accuracy and balanced accuracy per recording, or None without ``sites``."""
        if "site" not in self.predictions:
            return None
        rows = {}
        for site, own in self.predictions.groupby("site"):
            scores = zip(["accuracy", "balanced_accuracy"], Tally.of(own).scores(), strict=False)
            rows[site] = {"n_subjects": own["subject"].nunique(), **dict(scores)}
        return pd.DataFrame.from_dict(rows, "index").rename_axis("site")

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
        """Whether the estimator gave probabilities, which :meth:`calibration` and others need."""
        return share_columns(self.classes)[0] in self.predictions

    def normal_against_abnormal(self) -> "Evaluation":
        """Score the same predictions as normal or abnormal, with all diseases as one class.

        Returns
        -------
        Evaluation
            Of two classes: the normal one, as text, and "abnormal".
        """
        if (normal := self.normal_label) is None:
            raise ValueError(
                "No tested class is known to be normal. Pass normal_label= to evaluate, and test "
                "some subjects of that class."
            )
        repeats = [
            Repeat(*(_merged(table, self.classes, normal) for table in repeat))
            for repeat in repeats_of(self)
        ]
        merged = copy.copy(self)
        vars(merged).update(
            scores=scores_of(repeats, str(normal)),
            **repeats[0]._asdict(),
            repeats=tuple(repeats) if self.repeats else (),
            classes=np.unique([str(normal), _ABNORMAL]),
            weights=None,
            own_scores=None,
        )
        if self.not_tested is not None:
            labels = np.where(self.not_tested["label"] == normal, str(normal), _ABNORMAL)
            vars(merged)["not_tested"] = self.not_tested.assign(label=labels)
        return merged

    @fill_doc
    def join(self, metadata: Any, level: str = "recording") -> pd.DataFrame:
        """Return ``predictions`` or ``subjects`` with the columns of your metadata.

        Parameters
        ----------
        metadata : DataFrame or Series
            Such as ``cohort.metadata``. Rows are matched by an index of recordings' names or
            subjects, or by a column "recording" or "subject". Otherwise it needs one row for each
            row of ``X``, in order.
        %(level)s

        Returns
        -------
        DataFrame
            A column whose name is taken gets the suffix "_metadata", unless it is equal. A
            subject whose recordings differ in a column gets a tuple of their values.
        """
        check_choice("level", level, LEVELS)
        return joined(self, metadata, level)

    def details(self) -> str:
        """Return all scores and cautions as text. Printing the evaluation gives only the main ones.

        Returns
        -------
        str
            It adds normal against abnormal, each site, the model's confidence, and the recordings
            that were left out.
        """
        return details(self)

    @fill_doc
    def calibration(self, level: str = "recording") -> pd.DataFrame:
        """Return the calibration curve: how often predictions of each probability were right.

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
        """Return the accuracy when only the most confident predictions are kept.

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
        """Return the accuracy per subject from 1, 2, 3, ... of their recordings, drawn at random.

        Returns
        -------
        DataFrame
            Indexed by ``n_recordings``: ``accuracy`` and ``balanced_accuracy`` over all subjects,
            and the ``n_subjects`` who have so many. The others use all that they have.
        """
        return _doubt.accuracy_by_count(
            _doubt.by_subject(self.predictions, self.classes, or_votes=True)
        )

    def answers_by_error_rate(
        self, error_rates: Sequence[float] = (0.05, 0.1, 0.2)
    ) -> pd.DataFrame:
        """Return the coverage of the prediction sets that :func:`calibrate` would give.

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
        subjects = _doubt.by_subject(self.predictions, self.classes)
        for rate in error_rates:
            check_number("each of error_rates", rate, at_most=MOST_ERROR_RATE)
        rows = [_doubt.answers_of_sets(subjects, rate) for rate in error_rates]
        return pd.DataFrame(rows, pd.Index(error_rates, name="error_rate"))

    def _confidence(self, level: str) -> tuple[Array, Array]:
        check_choice("level", level, LEVELS)
        cases = self.predictions if level == "recording" else self.subjects
        return _doubt.confidence_in(cases, self.classes)

    def to_dict(self) -> dict[str, Any]:
        """Return the scores, settings and versions as a dict that can be saved as JSON.

        Returns
        -------
        dict
            The keys are "simulated", "split", "design", "n_recordings", "n_subjects", "cautions",
            "normal_label", "classes", "scores" and "further_scores" (each by level, metric and
            column), "normal_against_abnormal", "accuracy_by_recordings", "sites", "left_out",
            "best_params", "pipeline_version", "parameters", "warnings" and "versions". A model with
            probabilities adds "calibration", "accuracy_by_share_answered" (per subject) and
            "answers_by_error_rate".
        """
        sites, doubt = (
            self.scores_by_site,
            {"accuracy_by_recordings": self.accuracy_by_recordings()},
        )
        if self.has_probabilities:
            doubt["calibration"] = self.calibration()
            doubt["accuracy_by_share_answered"] = self.accuracy_by_share_answered("subject")
            doubt["answers_by_error_rate"] = self.answers_by_error_rate()
        tested = cases_of(repeats_of(self), "recording")
        merged = None if self.normal_label is None else self.normal_against_abnormal()
        return {
            "simulated": self.simulated,
            "split": self.split,
            "design": self.design,
            "n_recordings": tested.index.nunique(),
            "n_subjects": tested["subject"].nunique() if self.subjects_are_known else None,
            "cautions": list(self.cautions),
            "normal_label": None if self.normal_label is None else str(self.normal_label),
            "classes": [str(label) for label in self.classes],
            "scores": _nested(self.scores),
            "further_scores": _nested(self.further_scores),
            "normal_against_abnormal": merged and _nested(merged.scores, merged.further_scores),
            **{name: as_records(table) for name, table in doubt.items()},
            "sites": None if sites is None else json.loads(sites.to_json(orient="index")),
            "left_out": self.left_out.astype(str).to_dict("records"),
            "best_params": [{k: repr(v) for k, v in best.items()} for best in self.best_params],
            "pipeline_version": self.pipeline_version,
            "parameters": self.parameters,
            "warnings": self.warnings,
            "versions": versions(),
        }

    def __repr__(self) -> str:
        return details(self) if self._is_old else summary(self)


def _merged(cases: pd.DataFrame, classes: Array, normal: Any) -> pd.DataFrame:
    names = {label: str(normal) if label == normal else _ABNORMAL for label in classes}
    merged = cases.drop(columns=decision_columns(classes), errors="ignore").assign(
        label=cases["label"].map(names), prediction=cases["prediction"].map(names)
    )
    for kind in ("probability", "votes"):
        if f"{kind}_{normal}" in cases:
            diseases = [f"{kind}_{label}" for label in classes if label != normal]
            total = cases[diseases].sum(axis=1)
            merged = merged.drop(columns=diseases).assign(**{f"{kind}_{_ABNORMAL}": total})
    return merged


def _stacked(*tables: pd.DataFrame) -> pd.DataFrame:
    """Each row once, with the levels together."""
    table = pd.concat(tables)
    table = table[~table.index.duplicated()]
    return pd.concat({level: table.loc[level] for level in LEVELS}, names=table.index.names)


def _nested(*tables: pd.DataFrame) -> dict[str, Any]:
    table = _stacked(*tables).astype(object)
    table = table.where(table.notna(), None)  # JSON has no NaN
    return {level: table.loc[level].to_dict("index") for level in LEVELS}


def as_records(table: pd.DataFrame) -> Any:
    return json.loads(table.reset_index().to_json(orient="records"))

"""Scoring a fitted model on another cohort."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._diagnosis import seen_in_training
from .._inspection import classes_of
from .._messages import Argument, Message, in_brief
from .._parameters import MIN_USABLE, fill_doc
from .._runtime import recorded_warnings
from .._signal import Array
from ..exceptions import LeakageWarning, ScoreWarning
from ..metrics._diagnosis import find_normal_label
from ._assembling import choose_normal_label, evaluation_of, with_warnings
from ._leaks import giveaway_tests, warn_of_giveaways
from ._result import Evaluation
from ._running import OutOfFold, answers_of, best_params_of, warn_of_other_answers
from ._scoring import named_scorers
from ._splits import Plan
from ._study import Study, prepare_study


@fill_doc
def evaluate_fitted(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    label_map: Mapping[Any, Any] | None = None,
    scoring: Any = None,
    normal_label: Any = None,
    min_usable: float = MIN_USABLE,
) -> Evaluation:
    """Score a fitted classifier on a cohort that it was not trained on.

    A model from :func:`fit_by_subject` stores a checksum of each training recording, and you get a
    ``LeakageWarning`` if ``X`` holds any of them. Other recordings of the same people are not
    detected.

    Parameters
    ----------
    estimator : classifier
        A fitted model. It is left unchanged.
    %(X_for_estimator)s
    y : array-like of shape (n_recordings,)
        Each recording's class. A subject has one label.
    groups : array-like of shape (n_recordings,)
        Each recording's subject.
    label_map : dict, optional
        Maps this cohort's names for classes to the model's, as in ``{"NEU": "ALS"}``.
    %(scoring)s
    %(normal_label_of_study)s
    %(min_usable)s

    Returns
    -------
    Evaluation
        As from :func:`evaluate`, with all recordings in fold 0. Its intervals are for this one
        model, on new subjects from this cohort's source.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from skmuap.model_selection import evaluate_fitted
    >>> model = KNeighborsClassifier(1).fit([[0], [10]], ["NOR", "ALS"])
    >>> X, y = [[1], [2], [9], [4]], ["NOR", "NOR", "NEU", "NEU"]
    >>> evaluate_fitted(model, X, y, range(4), label_map={"NEU": "ALS"}).accuracy
    0.75
    """
    classes, scorers = np.array(sorted(classes_of(estimator).tolist())), named_scorers(scoring)
    with recorded_warnings() as notes:
        study = prepare_study(estimator, X, y, groups, min_usable, None, is_fitted=True)
        if not len(study.y):
            raise ValueError("No recording is usable. check_quality with mark_rest=True shows why.")
        given = study.listing["label"].to_numpy()
        labels = mapped_labels(given, label_map, classes)
        study = study._replace(
            y=labels[study.usable.kept], listing=study.listing.assign(label=labels)
        )
        if untested := np.setdiff1d(classes, study.y).tolist():
            message = (
                f"No subject is of {in_brief(untested)}, so the scores are of the other classes."
            )
            warnings.warn(message, ScoreWarning, stacklevel=2)
        normal_label = choose_normal_label(normal_label, classes)
        plan = _plan_of(estimator, study, about_mapping(given, labels))
        answers = answers_of(estimator, study.X, classes, study.no_unit, bool(scorers))
        warn_of_other_answers([answers], classes)
        tests = giveaway_tests(study.X, study.y, study.groups)
        changed = [answers_of(estimator, table, classes) for table in tests.values()]
        warn_of_giveaways(tests, [answers, *changed])
        answers.insert(0, "fold", 0)
        run = OutOfFold([answers], best_params_of(estimator), None, [])
        result = evaluation_of(estimator, study, plan, [run], normal_label, scorers, classes)
    return with_warnings(result, notes, study)


def mapped_labels(y: Array, label_map: Mapping[Any, Any] | None, classes: Array) -> Array:
    """Return a test cohort's labels as the model's classes."""
    if not isinstance(label_map, Mapping | None):
        raise ValueError("label_map must be a dict, such as {'NEU': 'ALS'}.")
    label_map, known = dict(label_map or {}), classes.tolist()
    names = {old: label_map.get(old, old) for old in np.unique(y).tolist()}
    if unknown := [old for old, new in names.items() if new not in known]:
        example = {old: new for old, new in names.items() if new in known and new != old}
        example |= _suggested(unknown, [own for own in known if own not in names.values()])
        pairs = " ".join(f"{old}={new}" for old, new in example.items())
        raise ValueError(
            Message(
                f"The test cohort has the classes {unknown}, which the model does not know; it has "
                f"{known}. Leave those recordings out, or say which class each counts as, as in ",
                Argument("label_map", pairs, spelling=f"label_map={example}"),
                ".",
            )
        )
    return classes[[known.index(names[old]) for old in y.tolist()]]


def _suggested(unknown: list[Any], spare: list[Any]) -> dict[Any, Any]:
    """Suggest a label map for a message. Users will paste it, so unsure classes stay open."""

    def stem(label: Any) -> str:
        is_normal = isinstance(label, str) and find_normal_label([label]) is not None
        return "normal" if is_normal else str(label).casefold()[:3]

    stems = {stem(label): label for label in spare}
    matches = {old: stems.pop(stem(old)) for old in unknown if stem(old) in stems}
    rest = [old for old in unknown if old not in matches]
    if len(rest) == len(stems) == 1 and "normal" not in (stem(rest[0]), *stems):
        matches[rest[0]] = stems.popitem()[1]
    return {old: matches.get(old, "...") for old in unknown}


def about_mapping(given: Array, labels: Array) -> str:
    """The end of a split's description, so that the result records it."""
    pairs = dict(zip(given.tolist(), labels.tolist(), strict=True))
    return "".join(f"; {old} counts as {new}" for old, new in sorted(pairs.items()) if old != new)


def _plan_of(estimator: Any, study: Study, remark: str) -> Plan:
    if (is_seen := seen_in_training(estimator, study.X)) is None:
        way = "an external cohort, not checked for overlap: the training rows were not recorded"
        return Plan([], way + remark, False, "external")
    if not is_seen.any():
        way = "an external cohort, in which no training row was found"
        return Plan([], way + remark, False, "external")
    warnings.warn(
        f"The model was trained on {is_seen.sum()} of these recordings "
        f"({in_brief(list(study.cases['recording'][is_seen]))}), which inflates the scores. Leave "
        "their subjects out, or cross-validate with evaluate.",
        LeakageWarning,
        stacklevel=3,
    )
    return Plan([], "a fitted model, NOT by subject: it was trained on them", True, "external")

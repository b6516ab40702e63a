"""A new patient's answer, and the doubts about it."""

from collections.abc import Callable
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from .._containers import (
    Decomposition,
    check_column,
    is_simulated,
    prepare_rows,
    recordings_in,
    take,
    warn_if_misaligned,
)
from .._inspection import classes_of, inputs_of, look_into, through
from .._messages import Argument, Message, counted, in_brief
from .._parameters import MIN_USABLE, SURE_QUALITY, check_number, fill_doc
from .._runtime import recorded_warnings
from .._signal import Array
from ..base import FeatureExtractor, RecordingTransformer
from ..decomposition._base import Decomposer
from ..motor_units import MotorUnitClassifier
from ..preprocessing._usable import search_usable, warn_of_left_out
from ._calibration import calibration_of
from ._card import card_lines, is_from_simulator
from ._conformal import MOST_ERROR_RATE, SubjectCalibration, possible_classes
from ._votes import classify, pool, share_columns, shown

REFUSED = "unfamiliar, so no answer"
_DEFAULT_ERROR_RATE = 0.1
# A class with this share of the likeliest one's probability is a close second.
_CLOSE_SHARE = 0.5
_ERROR_RATE = Argument("error_rate", None)


@fill_doc
def predict_subjects(
    estimator: Any,
    X: Any,
    groups: Any = None,
    *,
    min_usable: float = MIN_USABLE,
    error_rate: float | None = None,
) -> pd.DataFrame:
    """Diagnose each subject from all their recordings, as :func:`evaluate` does.

    The diagnosis is the class with the highest mean probability. It is the one with most votes
    if the estimator has no ``predict_proba``, or predicts by a threshold of its own. A tie gives
    no diagnosis, and a warning. A subject's diagnosis never depends on the other subjects.

    Parameters
    ----------
    estimator : classifier
        A fitted model.
    %(X_for_estimator)s
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject. By default all are from one.
    min_usable : float, default=0.2
        A recording with a smaller share free of faults has no vote, and gives a warning. So does
        one that holds only rest or noise, unless this is 0. A subject with no other recording
        keeps a row, with no diagnosis.
    error_rate : float, optional
        The share of subjects whose prediction set, ``possible``, may miss the true class. It needs
        a model from :func:`calibrate`, for which the default is 0.1.

    Returns
    -------
    DataFrame
        For each subject: ``n_recordings``, the likeliest class as ``prediction``, and
        ``probability_<class>`` or ``votes_<class>`` (as a share). A calibrated model adds
        ``possible``, the conformal prediction set as a tuple of classes. If ``X`` holds recordings,
        there are also these columns:

        ``answer``
            The result to report: a class, "likeliest: ...", "unsure: ...", "unfamiliar, so no
            answer" or "no diagnosis". Only a class by itself means that the others are ruled out.
        ``doubts``
            A tuple of reasons not to trust the answer.
        ``usable_s``
            The seconds of usable signal from which the answer comes.
        ``familiar``, ``reason``
            Whether most of the recordings are like the training data, or None if the model cannot
            judge. If they are not, ``reason`` says how they differ.

        ``attrs["model_card"]`` says what the model was trained on, and how it scored.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from skmuap.model_selection import predict_subjects
    >>> model = KNeighborsClassifier(1).fit([[0], [10]], ["NOR", "ALS"])
    >>> predict_subjects(model, [[1], [8], [9]], ["P1"] * 3).loc["P1", "prediction"]
    'ALS'
    """
    subjects = diagnose(estimator, X, groups, min_usable, error_rate)[0]
    subjects.attrs["model_card"] = "\n".join(card_lines(estimator))
    return subjects


def diagnose(
    estimator: Any, X: Any, groups: Any, min_usable: float, error_rate: float | None
) -> tuple[pd.DataFrame, pd.DataFrame, Any]:
    """A table of the subjects, one of the rows of ``X``, and ``X`` as the model got it."""
    check_number(_ERROR_RATE, error_rate, at_most=MOST_ERROR_RATE, also=[None])
    classes, calibration = classes_of(estimator), calibration_of(estimator)
    if error_rate is not None and calibration is None:
        cause = "The model is not calibrated, so it cannot keep to an ", _ERROR_RATE
        remedy = ". Use calibrate(model, evaluation), or save it with 'skmuap evaluate --save'."
        raise ValueError(Message(*cause, remedy))
    warn_if_misaligned({"X": X, "groups": groups})
    X, names = prepare_rows(X, look_into(estimator))
    groups = check_column("groups", ["subject"] * len(names) if groups is None else groups, names)
    usable = search_usable(estimator, X, min_usable, new=True)
    warn_of_left_out(usable, names)

    X, kept, recordings = usable.X, usable.kept, recordings_in(usable.X)
    voters = pd.DataFrame({"subject": groups[kept]}, kept)
    answers = classify(estimator, take(X, kept), classes, recordings is not None).set_axis(kept)
    voters = voters.join(answers).assign(has_unit=True)
    if recordings is not None:
        for _, own in voters.groupby("subject"):  # all decompositions might not fit in memory
            if len(units := own_units(estimator, take(X, own.index))):
                voters.loc[own.index, "has_unit"] = count_sure(units) > 0
    subjects = _weighed(voters, classes, calibration, error_rate or _DEFAULT_ERROR_RATE)
    if len(subjects) < len(everyone := pd.Index(np.unique(groups), name="subject")):
        subjects = _with_the_unusable(subjects, everyone)

    rows = pd.DataFrame({"recording": names, "subject": groups}).join(shown(answers).astype(object))
    rows = rows.assign(usable_s=usable.seconds, left_out=usable.reasons)
    if recordings is not None:
        subjects["usable_s"] = rows["usable_s"].where(usable.reasons == "").groupby(groups).sum()
        from_simulator = is_from_simulator(estimator)
        told = [
            _answer_and_doubts(
                subjects.loc[name],
                own,
                classes,
                is_calibrated=calibration is not None,
                is_out_of_scope=from_simulator and not is_simulated(recordings[own.index]),
            )
            for name, own in rows.groupby("subject")
        ]
        subjects["answer"], subjects["doubts"] = map(list, zip(*told, strict=True))
    private = ["threshold", "default_threshold", "named", "is_swayed", "n_unitless"]
    private += ["possible"] if calibration is None else []
    return subjects.drop(columns=private), rows, X


def _weighed(
    voters: pd.DataFrame, classes: Array, calibration: SubjectCalibration | None, error_rate: float
) -> pd.DataFrame:
    """Each subject's pooled row, in which no doubtful recording has ruled a class out.

    A recording is doubtful if it is unfamiliar or has no sure unit. ``is_swayed`` says whether
    those changed the likeliest class.
    """
    table, possible, named = _pooled(voters, classes, calibration, error_rate)
    table["n_unitless"] = (~voters["has_unit"]).groupby(voters["subject"]).sum()
    table["is_swayed"] = False
    if "familiar" in voters:
        trusted = voters[voters["familiar"].ne(False) & voters["has_unit"]]
        with recorded_warnings():  # a tie among these is not the subject's
            alone, *masks = _pooled(trusted, classes, calibration, error_rate)
        said = table["prediction"][alone.index].to_numpy()
        table.loc[alone.index, "is_swayed"] = alone["prediction"].to_numpy() != said
        possible |= masks[0].reindex(table.index, fill_value=False)
        named |= masks[1].reindex(table.index, fill_value=False)
        possible[table["familiar"].eq(False)] = True
    for name, mask in {"possible": possible, "named": named}.items():
        table[name] = [tuple(classes[own].tolist()) for own in mask.to_numpy()]
    return table


def _pooled(
    voters: pd.DataFrame, classes: Array, calibration: SubjectCalibration | None, error_rate: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The subjects, the classes that are possible for each, and those that the answer names.

    The last two differ at an error rate so low that nothing is ruled out. A class is possible if
    its probability reaches ``threshold``. Whether any class fits well is judged by
    ``default_threshold``, or a lower error rate would take that doubt away.
    """
    table = pool(voters, classes).assign(threshold=0.0, default_threshold=0.0)
    said = table["prediction"].to_numpy()[:, None]
    possible = named = (said == classes) | pd.isna(said)
    if calibration is not None:
        counts, shares = table["n_recordings"], table[share_columns(classes)].to_numpy()

        def for_each(limit: Callable[[int, float], float], rate: float) -> Array:
            return counts.map({n: limit(n, rate) for n in {*counts}}).to_numpy(float)

        table["threshold"] = threshold = for_each(calibration.least_probability, error_rate)
        table["default_threshold"] = for_each(calibration.least_that_rules_out, _DEFAULT_ERROR_RATE)
        possible = possible_classes(shares, threshold)
        named = possible_classes(shares, for_each(calibration.least_that_rules_out, error_rate))
    return table, pd.DataFrame(possible, table.index), pd.DataFrame(named, table.index)


def _with_the_unusable(subjects: pd.DataFrame, everyone: pd.Index) -> pd.DataFrame:
    # As objects, whole numbers stay whole beside a gap.
    table = subjects.astype(dict.fromkeys(["prediction", "familiar", "reason"], object))
    table = table.reindex(everyone)
    is_dead = table["n_recordings"].isna()
    table.loc[is_dead, ["n_recordings", "familiar", "reason"]] = 0, False, "no recording is usable"
    return table.astype({"n_recordings": int})


def _answer_and_doubts(
    subject: pd.Series,
    rows: pd.DataFrame,
    classes: Array,
    *,
    is_calibrated: bool,
    is_out_of_scope: bool,
) -> tuple[str, tuple[str, ...]]:
    """The answer and its doubts. Those in ``hedges`` keep it from being a bare class."""
    doubts = _about_recordings(subject, rows)
    if not subject["n_recordings"]:
        return "no diagnosis", tuple(doubts)
    scope = ["the model was trained on simulated recordings, so it knows nothing of real ones"]
    scope = scope if is_out_of_scope else []
    if subject["familiar"] is not None and not subject["familiar"]:
        return REFUSED, (*doubts, *scope)
    if subject["is_swayed"]:
        doubts.append("the answer would change without the doubtful recordings")
    shares = dict(zip(classes, subject.filter(regex="^(probability|votes)_"), strict=True))
    hedges = []
    if not is_calibrated:
        hedges.append("the model is not calibrated, so it cannot rule out any class")
    elif not subject["threshold"]:
        hedges.append("the model's calibration cannot rule out any class at this error rate")
    elif max(shares.values()) + 1e-12 < subject["default_threshold"]:
        hedges.append("no class fits well: even the likeliest has an unusually low probability")
    if pd.isna(said := subject["prediction"]):
        return "unsure: a tie", (*doubts, *hedges, *scope)
    rivals = [label for label in subject["named"] if label != said]
    own, second = shares.pop(said), max(shares, key=shares.__getitem__, default=None)
    if not rivals and shares.get(second, 0) >= _CLOSE_SHARE * own:
        hedges.append(f"{second} is a close second, at {shares[second]:.2f} against {own:.2f}")
    hedges += scope
    if rivals or subject["is_swayed"]:
        return f"unsure: {' or '.join(map(str, [said, *rivals]))}", (*doubts, *hedges)
    has_unit = subject["n_unitless"] < subject["n_recordings"]
    is_sure = has_unit and len(subject["possible"]) == 1 and not hedges
    return str(said) if is_sure else f"likeliest: {said}", (*doubts, *hedges)


def _about_recordings(subject: pd.Series, rows: pd.DataFrame) -> list[str]:
    doubts = [subject["reason"]] if subject["reason"] else []
    for reason, own in rows[rows["left_out"] != ""].groupby("left_out"):
        doubts.append(f"no vote for {in_brief(list(own['recording']))}: {reason}")
    if subject["n_unitless"] > 0:
        counts = f"{subject['n_unitless']:.0f} of {counted(subject['n_recordings'], 'recording')}"
        doubts.append(f"no motor unit of quality {SURE_QUALITY} or more was found in {counts}")
    return doubts


def count_sure(decompositions: Any) -> Array:
    return np.array([(each.quality >= SURE_QUALITY).sum() for each in decompositions], int)


def own_units(estimator: Any, X: Any) -> Any:
    """The model's first decomposition of each row, or none if it makes none."""
    anatomy = look_into(estimator)
    steps = list(takewhile(_is_signal_step, anatomy.steps))
    with recorded_warnings():  # the prediction has issued them
        found = [through(steps, X)]
        if not _are_units(found[0]) and any(
            isinstance(p.estimator, Decomposer) for p in anatomy.working
        ):
            found = [rows for _, rows in inputs_of(estimator, X, _is_measuring)]
    return next((rows for rows in found if _are_units(rows) and len(rows) == len(X)), [])


def _is_measuring(step: Any) -> bool:
    return isinstance(step, FeatureExtractor | MotorUnitClassifier)


def _is_signal_step(step: Any) -> bool:
    return isinstance(step, RecordingTransformer) and not _is_measuring(step)


def _are_units(rows: Any) -> bool:
    return isinstance(rows, np.ndarray | list) and isinstance(rows[0], Decomposition)


def basis_of(subject: pd.Series) -> str:
    """Describe the evidence for an answer. Probabilities are omitted if no answer is given."""
    basis = f"{counted(subject['n_recordings'], 'recording')}, {subject['usable_s']:.1f} s usable"
    if subject["answer"] == REFUSED:
        return basis
    shares = subject.filter(regex="^(probability|votes)_").dropna().items()
    return basis + "".join(f", {key.partition('_')[2]} {share:.2f}" for key, share in shares)

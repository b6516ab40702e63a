"""A new patient's answer, and the doubts about it."""

from typing import Any

import numpy as np
import pandas as pd

from .._composition import calibration_of, classes_of, flat_steps, take
from .._containers import Decomposition
from .._parameters import check_number, fill_doc
from .._runtime import in_brief, recorded_warnings
from .._signal import Array
from ..base import FeatureExtractor, RecordingTransformer
from ._conformal import SubjectCalibration, possible_classes
from ._rows import check_column, prepare_rows, recordings_in, warn_if_misaligned
from ._usable import search_usable, warn_of_left_out
from ._votes import classify, pool, share_columns, shown

# TemplateDecomposer's own default: below it, most of a unit's firings are wrong.
_SURE_QUALITY = 0.6
REFUSED = "unfamiliar, so no answer"
_DEFAULT_ERROR_RATE = 0.1


@fill_doc
def predict_subjects(
    estimator: Any,
    X: Any,
    groups: Any = None,
    *,
    min_usable: float = 0.2,
    error_rate: float | None = None,
) -> pd.DataFrame:
    """Diagnose each subject from all their recordings, as :func:`evaluate` does.

    The diagnosis is the class with the highest mean probability. It is the one with most votes
    if the estimator has no ``predict_proba``, or predicts by a threshold of its own. A tie gives
    no diagnosis, and a warning. A subject's diagnosis never depends on the other subjects.

    Parameters
    ----------
    estimator : classifier
        A fitted pipeline or search.
    %(X_for_estimator)s
    groups : array-like of shape (n_recordings,), optional
        Each recording's subject. By default all are from one.
    min_usable : float, default=0.2
        A recording with a smaller share free of faults has no vote, and gives a warning. So does
        one that holds only rest or noise, unless this is 0. A subject with no other recording
        keeps a row, with no diagnosis.
    error_rate : float, optional
        How often ``possible`` may lack the true class. It needs a model from :func:`calibrate`,
        for which the default is 0.1.

    Returns
    -------
    DataFrame
        For each subject: ``n_recordings``, the likeliest class as ``prediction``, and
        ``probability_<class>`` or ``votes_<class>`` (as a share). A calibrated model adds
        ``possible``, the tuple of classes that cannot be ruled out. Recordings in ``X`` add:

        ``answer``
            What to tell: a class, "likeliest: ...", "unsure: ...", "unfamiliar, so no answer"
            or "no diagnosis". Only a bare class rules out the others.
        ``doubts``
            A tuple of all that speaks against trusting it.
        ``usable_s``
            The seconds of contraction, free of faults, that it rests on.
        ``familiar``, ``reason``
            Whether most of the recordings are like those of training, or None if the model
            cannot judge; and what is not.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsClassifier
    >>> from skmuap.model_selection import predict_subjects
    >>> model = KNeighborsClassifier(1).fit([[0], [10]], ["NOR", "ALS"])
    >>> predict_subjects(model, [[1], [8], [9]], ["P1"] * 3).loc["P1", "prediction"]
    'ALS'
    """
    return diagnose(estimator, X, groups, min_usable, error_rate)[0]


def diagnose(
    estimator: Any, X: Any, groups: Any, min_usable: float, error_rate: float | None
) -> tuple[pd.DataFrame, pd.DataFrame, Any]:
    """A table of the subjects, one of the rows of ``X``, and ``X`` as the model got it."""
    check_number("error_rate", error_rate, at_most=0.5, also=[None])
    classes, calibration = classes_of(estimator), calibration_of(estimator)
    if error_rate is not None and calibration is None:
        raise ValueError(
            "The model is not calibrated, so it cannot keep to an error_rate. Use "
            "calibrate(model, evaluation), or save it with 'skmuap evaluate --save'."
        )
    warn_if_misaligned({"X": X, "groups": groups})
    X, names = prepare_rows(estimator, X)
    groups = check_column("groups", ["subject"] * len(names) if groups is None else groups, names)
    usable = search_usable(estimator, X, min_usable, new=True)
    warn_of_left_out(usable, names)

    X, kept, recordings = usable.X, usable.kept, recordings_in(usable.X)
    voters = pd.DataFrame({"subject": groups[kept]}, kept)
    answers = classify(estimator, take(X, kept), classes, recordings is not None).set_axis(kept)
    voters = voters.join(answers).assign(has_unit=True)
    if recordings is not None:
        for _, own in voters.groupby("subject"):  # all decompositions might not fit in memory
            if len(units := own_units(estimator, recordings[own.index])):
                voters.loc[own.index, "has_unit"] = count_sure(units) > 0
    subjects = _weighed(voters, classes, calibration, error_rate or _DEFAULT_ERROR_RATE)
    if len(subjects) < len(everyone := pd.Index(np.unique(groups), name="subject")):
        subjects = _with_the_unusable(subjects, everyone)

    rows = pd.DataFrame({"recording": names, "subject": groups}).join(shown(answers).astype(object))
    rows = rows.assign(usable_s=usable.seconds, left_out=usable.reasons)
    if recordings is not None:
        subjects["usable_s"] = rows["usable_s"].where(usable.reasons == "").groupby(groups).sum()
        subjects["answer"] = [_answer(subject) for _, subject in subjects.iterrows()]
        subjects["doubts"] = [
            _doubts(subjects.loc[name], own, calibration is not None)
            for name, own in rows.groupby("subject")
        ]
    private = ["least", "is_swayed", "n_unitless", *(["possible"] if calibration is None else [])]
    return subjects.drop(columns=private), rows, X


def _weighed(
    voters: pd.DataFrame, classes: Array, calibration: SubjectCalibration | None, error_rate: float
) -> pd.DataFrame:
    """Each subject's pooled row, in which no doubtful recording has ruled a class out.

    A recording is doubtful if it is unfamiliar or has no sure unit. ``is_swayed`` says whether
    those changed the likeliest class.
    """
    table, possible = _pooled(voters, classes, calibration, error_rate)
    table["n_unitless"] = (~voters["has_unit"]).groupby(voters["subject"]).sum()
    table["is_swayed"] = False
    if "familiar" in voters:
        trusted = voters[voters["familiar"].ne(False) & voters["has_unit"]]
        with recorded_warnings():  # a tie among these is not the subject's
            alone, possible_alone = _pooled(trusted, classes, calibration, error_rate)
        said = table["prediction"][alone.index].to_numpy()
        table.loc[alone.index, "is_swayed"] = alone["prediction"].to_numpy() != said
        possible |= possible_alone.reindex(table.index, fill_value=False)
        possible[table["familiar"].eq(False)] = True
    return table.assign(possible=[tuple(classes[mask].tolist()) for mask in possible.to_numpy()])


def _pooled(
    voters: pd.DataFrame, classes: Array, calibration: SubjectCalibration | None, error_rate: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The subjects, each with the ``least`` probability of a possible class; and those classes."""
    table = pool(voters, classes).assign(least=0.0)
    said = table["prediction"].to_numpy()[:, None]
    masks = (said == classes) | pd.isna(said)
    if calibration is not None:
        counts = table["n_recordings"]
        table["least"] = counts.map(
            {n: calibration.least_probability(n, error_rate) for n in {*counts}}
        )
        masks = possible_classes(
            table[share_columns(classes)].to_numpy(), table["least"].to_numpy()
        )
    return table, pd.DataFrame(masks, table.index)


def _with_the_unusable(subjects: pd.DataFrame, everyone: pd.Index) -> pd.DataFrame:
    # As objects, whole numbers stay whole beside a gap.
    table = subjects.astype(dict.fromkeys(["prediction", "familiar", "reason"], object))
    table = table.reindex(everyone)
    is_dead = table["n_recordings"].isna()
    table.loc[is_dead, ["n_recordings", "familiar", "reason"]] = 0, False, "no recording is usable"
    return table.astype({"n_recordings": int})


def _answer(subject: pd.Series) -> str:
    if not subject["n_recordings"]:
        return "no diagnosis"
    if _is_refused(subject):
        return REFUSED
    if pd.isna(said := subject["prediction"]):
        return "unsure: a tie"
    rivals = [label for label in subject["possible"] if label != said]
    if subject["is_swayed"] or (rivals and subject["least"]):
        return f"unsure: {' or '.join(map(str, [said, *rivals]))}"
    has_unit = subject["n_unitless"] < subject["n_recordings"]
    is_sure = has_unit and 0 < subject["least"] <= _highest(subject)
    return str(said) if is_sure else f"likeliest: {said}"


def _is_refused(subject: pd.Series) -> bool:
    return subject["familiar"] is not None and not subject["familiar"]


def _highest(subject: pd.Series) -> float:
    return subject.filter(like="probability_").max() + 1e-12


def _doubts(subject: pd.Series, rows: pd.DataFrame, is_calibrated: bool) -> tuple[str, ...]:
    doubts = [subject["reason"]] if subject["reason"] else []
    for reason, own in rows[rows["left_out"] != ""].groupby("left_out"):
        doubts.append(f"no vote for {in_brief(list(own['recording']))}: {reason}")
    if subject["n_unitless"] > 0:
        counts = f"{subject['n_unitless']:.0f} of {subject['n_recordings']}"
        doubts.append(f"no sure motor unit was found in {counts} recordings")
    if _is_refused(subject):
        return tuple(doubts)
    if subject["is_swayed"]:
        doubts.append("without the doubtful recordings, the answer would be another")
    if not is_calibrated:
        doubts.append("the model is not calibrated, so it cannot rule out any class")
    elif not subject["least"]:
        doubts.append("the model's calibration cannot rule out any class at this error rate")
    elif _highest(subject) < subject["least"]:
        doubts.append("no class is as probable as the true one usually was in training")
    return tuple(doubts)


def count_sure(decompositions: Any) -> Array:
    return np.array([(each.quality >= _SURE_QUALITY).sum() for each in decompositions], int)


def own_units(estimator: Any, recordings: Any) -> Any:
    """The model's decomposition of each recording, or none if it makes none."""
    for step in flat_steps(estimator):
        if not isinstance(step, RecordingTransformer) or isinstance(step, FeatureExtractor):
            break
        with recorded_warnings():  # the prediction has issued them
            recordings = step.transform(recordings)
    return recordings if isinstance(recordings[0], Decomposition) else []


def basis_of(subject: pd.Series) -> str:
    """What an answer rests on. The probabilities of a refused one would give it away."""
    count = subject["n_recordings"]
    basis = f"{count} recording{'' if count == 1 else 's'}, {subject['usable_s']:.1f} s usable"
    if subject["answer"] == REFUSED:
        return basis
    shares = subject.filter(regex="^(probability|votes)_").dropna().items()
    return basis + "".join(f", {key.partition('_')[2]} {share:.2f}" for key, share in shares)

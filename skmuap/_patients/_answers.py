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
SURE_QUALITY = 0.6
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

    X, kept, has_recordings = usable.X, usable.kept, recordings_in(X) is not None
    rows = pd.DataFrame({"recording": names, "subject": groups})
    answers = classify(estimator, take(X, kept), classes, judge=has_recordings).set_axis(kept)
    voters = answers.assign(subject=groups[kept])
    subjects = _with_sets(voters, classes, calibration, error_rate or _DEFAULT_ERROR_RATE)
    subjects = subjects.reindex(pd.Index(np.unique(groups), name="subject"))
    subjects["n_recordings"] = subjects["n_recordings"].fillna(0).astype(int)
    rows = rows.join(shown(answers).astype(object))
    rows = rows.assign(usable_s=usable.seconds, left_out=usable.reasons)
    if has_recordings:
        subjects = _in_words(subjects, rows, estimator, recordings_in(X), calibration is not None)
    private = ["least", "is_swayed", *(["possible"] if calibration is None else [])]
    return subjects.drop(columns=private), rows, X


def _with_sets(
    voters: pd.DataFrame, classes: Array, calibration: SubjectCalibration | None, error_rate: float
) -> pd.DataFrame:
    """Each subject's pooled row, with the classes that are ``possible``.

    ``least`` is the probability below which a class was ruled out, and ``is_swayed`` says whether
    unfamiliar recordings changed the outcome.
    """

    def pooled(own: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        table = pool(own, classes).assign(least=0.0)
        masks = table["prediction"].to_numpy()[:, None] == classes
        if calibration is not None:
            counts = table["n_recordings"]
            least = {n: calibration.least_probability(n, error_rate) for n in set(counts)}
            table["least"], shares = counts.map(least), table[share_columns(classes)].to_numpy()
            masks = np.array(list(map(possible_classes, shares, table["least"])))
        return table, pd.DataFrame(masks, table.index)

    table, masks = pooled(voters)
    table["is_swayed"] = False
    if "familiar" in voters and len(trusted := voters[voters["familiar"].ne(False)]):
        with recorded_warnings():  # a tie among these is not the subject's
            alone, own_masks = pooled(trusted)
        table.loc[alone.index, "is_swayed"] = (
            alone["prediction"].to_numpy() != table["prediction"][alone.index].to_numpy()
        )
        masks |= own_masks.reindex(table.index, fill_value=False)
    if "familiar" in voters:
        masks[table["familiar"].eq(False)] = True
    return table.assign(possible=[tuple(classes[mask].tolist()) for mask in masks.to_numpy()])


def _in_words(
    subjects: pd.DataFrame, rows: pd.DataFrame, estimator: Any, recordings: Any, is_calibrated: bool
) -> pd.DataFrame:
    is_dead = subjects["n_recordings"] == 0
    subjects["reason"] = subjects["reason"].mask(is_dead, "no recording is usable")
    subjects["familiar"] = subjects["familiar"].mask(is_dead, False)
    words = []
    for (_, subject), (_, own) in zip(subjects.iterrows(), rows.groupby("subject"), strict=True):
        used = own[own["left_out"] == ""]
        units = own_units(estimator, recordings[used.index]) if len(used) else []
        doubts = _doubts(subject, own, units, is_calibrated)
        words.append((used["usable_s"].sum(), _answer(subject), tuple(doubts)))
    return subjects.join(pd.DataFrame(words, subjects.index, ["usable_s", "answer", "doubts"]))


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
    return str(said) if 0 < subject["least"] <= _highest(subject) else f"likeliest: {said}"


def _is_refused(subject: pd.Series) -> bool:
    return subject["familiar"] is not None and not subject["familiar"]


def _highest(subject: pd.Series) -> float:
    return subject.filter(like="probability_").max() + 1e-12


def _doubts(subject: pd.Series, rows: pd.DataFrame, units: Any, is_calibrated: bool) -> list[str]:
    doubts = [subject["reason"]] if subject["reason"] else []
    for reason, own in rows[rows["left_out"] != ""].groupby("left_out"):
        doubts.append(f"no vote for {in_brief(list(own['recording']))}: {reason}")
    if lacking := sum(not (each.quality >= SURE_QUALITY).any() for each in units):
        doubts.append(f"no sure motor unit was found in {lacking} of {len(units)} recordings")
    if _is_refused(subject):
        return doubts
    if subject["is_swayed"]:
        doubts.append("the familiar recordings alone would give another answer")
    if not is_calibrated:
        doubts.append("the model is not calibrated, so it cannot rule out any class")
    elif not subject["least"]:
        doubts.append("the model's calibration cannot rule out any class at this error rate")
    elif _highest(subject) < subject["least"]:
        doubts.append("no class is as probable as the true one usually was in training")
    return doubts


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

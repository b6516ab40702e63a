"""Which features a model's held-out score rests on."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from .._containers import recordings_in, take
from .._diagnosis import classify, pool
from .._messages import in_brief
from .._parameters import MIN_USABLE, check_choice, check_integer, fill_doc
from .._runtime import recorded_warnings
from .._signal import Array
from ._feature_tables import NO_TABLE, Opened
from ._fitting import fitted
from ._leaks import with_shuffled
from ._no_units import replay_with_count
from ._result import LEVELS
from ._running import Runner
from ._scoring import Answers, SubjectScorer, as_scorer
from ._splits import first_split, make_plan
from ._study import Study, prepare_study

# Permuted copies are predicted together, in tables of about so many values.
_VALUES_AT_ONCE = 2_000_000

Families = dict[str, list[str]]


@fill_doc
def feature_importances(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    *,
    families: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
    scoring: Any = "balanced_accuracy",
    level: str = "recording",
    n_repeats: int = 5,
    cv: Any = None,
    params: Mapping[str, Any] | None = None,
    min_usable: float = MIN_USABLE,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: int = 0,
) -> pd.DataFrame:
    """Return the permutation importance of each feature, or family, on held-out subjects.

    Each fold's model predicts its test subjects again, with those features taken from another
    subject of the cohort. The features are the columns of ``X``, or of the first table that the
    model makes of the recordings. For a ``MotorUnitClassifier``, they are the means over each
    recording's units. Correlated features hide each other's importance, so permute them as a
    family.

    Parameters
    ----------
    %(study)s
    families : "extractor", list of str or dict, optional
        What is permuted together; by default each feature alone. "extractor" groups the names by
        what precedes "__". A list holds names or patterns, such as "*duration*", each of which is
        a family. A dict gives each family's name, and its pattern or list of them.
    scoring : str or scorer, default="balanced_accuracy"
        The metric, computed from the answers of all folds together. One that reads probabilities,
        such as "neg_log_loss", shows small effects better.
    %(level)s
    n_repeats : int, default=5
        How many permutations to average over.
    %(cv)s
    %(fit_params)s
    %(min_usable)s
    %(running)s
    random_state : int, default=0
        Seeds the permutations and the folds.

    Returns
    -------
    DataFrame
        For each feature or family, with the most important first: ``importance``, the mean fall in
        score; ``std``, its spread over the permutations, which is no interval over subjects; and
        ``n_features``. ``attrs["score"]`` is the score with nothing permuted.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from skmuap.model_selection import feature_importances
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> families = {"sepals": "sepal*", "petals": "petal*"}
    >>> feature_importances(GaussianNB(), X, y, range(150), families=families).index.tolist()
    ['petals', 'sepals']
    """
    check_choice("level", level, LEVELS)
    check_integer("n_repeats", n_repeats)
    level, scorer = "subject" if isinstance(scoring, SubjectScorer) else level, as_scorer(scoring)
    with recorded_warnings() as notes:
        study = prepare_study(estimator, X, y, groups, min_usable, params)
        if study.is_pairwise:
            raise ValueError("A precomputed kernel has no features to permute. Pass the features.")
        folds = first_split(make_plan(cv, study, random_state))
        runner, rng = Runner(estimator, n_jobs, progress), np.random.RandomState(random_state)
        study = runner.measured(study)
        donors = np.array([_donors(study.groups, rng) for _ in range(n_repeats)])
        shared = runner.model, study, runner.input_names(study.X), families, donors
        tasks = [(_permute_in_fold, *shared, *fold) for fold in folds]
        names, plain, permuted = zip(*runner.map(tasks, [1] * len(folds), "fold"), strict=True)
    no_unit = np.zeros(len(study.y), bool) if study.no_unit is None else study.no_unit
    replay_with_count(notes, no_unit, study.y)

    # A search may give its folds different features. One that a fold lacks changes nothing there.
    members = _members(list(dict.fromkeys(name for own in names for name in own)), families)
    if not members:
        raise ValueError("families is empty. Name some features, or leave it out for all.")
    if unmatched := [family for family, own in members.items() if not own]:
        raise ValueError(
            f"No feature matches {in_brief(unmatched)}. They have names such as "
            f"{in_brief(names[0], 8)}, and * stands for any text."
        )
    score, rows = _score(plain, study, scorer, level), {}
    for family, own in members.items():
        by_fold = [
            each.get(family, [p] * n_repeats) for each, p in zip(permuted, plain, strict=True)
        ]
        falls = [score - _score(each, study, scorer, level) for each in zip(*by_fold, strict=True)]
        rows[family] = {"importance": np.mean(falls), "std": np.std(falls), "n_features": len(own)}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("feature")
    table = table.sort_values("importance", ascending=False, kind="stable")
    table.attrs |= {"score": score, "simulated": study.simulated}
    return table


def _members(names: list[str], families: Any) -> Families:
    if families is None:
        return {name: [name] for name in names}
    if isinstance(families, str) and families == "extractor":
        members = defaultdict(list)
        for name in names:
            members[name.partition("__")[0]].append(name)
        return members
    if not isinstance(families, Mapping):
        families = {str(pattern): pattern for pattern in np.atleast_1d(families)}
    return {
        family: [name for name in names if _matches(name, patterns)]
        for family, patterns in families.items()
    }


def _matches(name: str, patterns: Any) -> bool:
    return any(name == str(own) or fnmatchcase(name, str(own)) for own in np.atleast_1d(patterns))


def _donors(groups: Array, rng: np.random.RandomState) -> Array:
    """For each row, one of another subject. A subject's rows all draw on the same one."""
    rows_of = list(pd.Series(groups).groupby(groups).indices.values())
    ring, donors = rng.permutation(len(rows_of)), np.empty(len(groups), int)
    for taker, giver in zip(ring, np.roll(ring, 1), strict=True):
        donors[rows_of[taker]] = np.resize(rng.permutation(rows_of[giver]), len(rows_of[taker]))
    return donors


def _permute_in_fold(
    model: Any, study: Study, names: Any, families: Any, donors: Array, train: Array, test: Array
) -> tuple[list[str], pd.DataFrame, dict[str, list[pd.DataFrame]]]:
    """The features' names, the test rows' answers, and those under each family's permutations."""
    seen, classes = take(study.X, train), np.unique(study.y)
    model = fitted(model, seen, study.y[train], study.groups[train], study.params_of(train))
    with recorded_warnings():  # complaints about the permuted rows are expected
        plain = classify(model, take(study.X, test), classes, judge=False, decisions=True)
        plain = plain.set_axis(test)
        opened = Opened(model, study.X, names)
        if recordings_in(study.X) is not None:
            _check_same_answers(opened, plain, classes)
        names = list(dict.fromkeys(name for table in opened.tables for name in table.names))
        members = {family: own for family, own in _members(names, families).items() if own}
        changes = [(own, each[test]) for own in members.values() for each in donors]
        step, answers = max(1, _VALUES_AT_ONCE // (len(test) * len(names))), []
        for start in range(0, len(changes), step):
            answers += _with_permuted(opened, changes[start : start + step], test, classes)
    each = iter(answers)
    return names, plain, {family: [next(each) for _ in donors] for family in members}


def _check_same_answers(opened: Opened, plain: pd.DataFrame, classes: Array) -> None:
    """A wrapper that cuts, sorts or changes the recordings would get the wrong features."""
    test = plain.index.to_numpy()
    try:
        (again,) = _with_permuted(opened, [([], test)], test, classes)
        pd.testing.assert_frame_equal(again, plain, atol=1e-5)
    except (AssertionError, IndexError, ValueError) as error:
        raise ValueError(NO_TABLE) from error


def _with_permuted(
    opened: Opened, changes: list[tuple[list[str], Array]], test: Array, classes: Array
) -> list[pd.DataFrame]:
    """The test rows' answers under each change, which takes these features from those rows."""
    order = np.roll(np.arange(2 * len(test)), len(test))
    for table in opened.tables:
        copies = []
        for names, givers in changes:
            positions = np.flatnonzero(np.isin(table.names, names)).tolist()
            both = take(table.values, np.concatenate([test, givers]))
            copies.append(with_shuffled(both, positions, order)[: len(test)])
        is_frame = isinstance(table.values, pd.DataFrame)
        table.current = pd.concat(copies, ignore_index=True) if is_frame else np.concatenate(copies)
    X = opened.input_for(np.tile(test, len(changes)))
    answers = classify(opened.model, X, classes, judge=False, decisions=True)
    starts = range(0, len(answers), len(test))
    return [answers.iloc[start : start + len(test)].set_axis(test) for start in starts]


def _score(folds: Sequence[pd.DataFrame], study: Study, scorer: Any, level: str) -> float:
    cases, classes = pd.concat(folds, join="inner"), np.unique(study.y)
    cases = cases.assign(subject=study.groups[cases.index], label=study.y[cases.index])
    with recorded_warnings():  # of ties, and of classes that are never predicted
        if level == "subject":
            cases = pool(cases, classes)
        return Answers.of(cases, classes).score(scorer)

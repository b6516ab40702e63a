"""The user's own metrics, with intervals over subjects.

The weights are those of ``_scores``. A metric may take no weights, so subjects are drawn in
proportion to them, within each class.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._runtime import error_in_brief, recorded_warnings
from .._signal import Array
from ..exceptions import ScoreWarning
from ._result import LEVELS, Repeat, cases_of
from ._scores import _SEEN, _TAIL, _UNSEEN_RIGHT, _UNSEEN_WRONG
from ._scoring import Answers, as_scorer

# Each is a call of the user's metric. An interval's ends are then exact to about 0.02.
_DRAWS = 400


def own_score_table(
    scorers: dict[str, Any], repeats: Sequence[Repeat], classes: Array, ours: pd.DataFrame
) -> pd.DataFrame:
    """A metric that is also one of ``ours`` keeps that row. A mere namesake gets a prefix."""
    rows: dict[tuple[str, str], pd.Series] = {}
    for name, given in scorers.items():
        if name in ours.loc["recording"].index and given == name:
            rows |= {(level, name): ours.loc[level, name] for level in LEVELS}
            continue
        own = {level: _row(name, as_scorer(given), repeats, level, classes) for level in LEVELS}
        if name in ours.loc["recording"].index:
            if all(np.isclose(own[at]["score"], ours.loc[(at, name), "score"]) for at in LEVELS):
                own = {level: ours.loc[level, name] for level in LEVELS}
            else:
                name = f"own_{name}"
        rows |= {(level, name): row for level, row in own.items()}
    return pd.DataFrame(rows).T.rename_axis(["level", "metric"])


def _row(
    name: str, scorer: Any, repeats: Sequence[Repeat], level: str, classes: Array
) -> pd.Series:
    tables = [cases_of([repeat], level) for repeat in repeats]
    answers = [Answers.of(cases, classes) for cases in tables]
    row = pd.Series(np.nan, ["score", "low", "high", "majority"])
    try:
        row["score"] = np.mean([each.score(scorer) for each in answers])
    except Exception as error:  # a user's metric may raise anything, and the folds took long
        message = f"The metric {name!r} failed, so it is NaN: {error_in_brief(error)}."
        warnings.warn(message, ScoreWarning, stacklevel=2)
        return row
    rng, ends = np.random.RandomState(0), []
    for is_right in (False, True):
        draws = [
            _tried(drawn, scorer)
            for cases, own in zip(tables, answers, strict=True)
            for drawn in _resampled(own, cases["subject"], is_right, -(-_DRAWS // len(tables)), rng)
        ]
        if finite := [draw for draw in draws if np.isfinite(draw)]:
            ends += np.quantile(finite, [_TAIL, 1 - _TAIL]).tolist()
    if ends:  # lower may be better
        row["low"], row["high"] = min(*ends, row["score"]), max(*ends, row["score"])
    row["majority"] = np.mean([_tried(_of_majority(each), scorer) for each in answers])
    return row


def _tried(answers: Answers, scorer: Any) -> float:
    try:
        with recorded_warnings():  # they are about made-up answers
            return answers.score(scorer)
    except Exception:
        return np.nan


def _of_majority(answers: Answers) -> Answers:
    shares = (answers.labels[:, None] == answers.classes).mean(axis=0)
    said = np.full(len(answers.labels), answers.classes[shares.argmax()])
    return answers._replace(said=said, support=np.tile(shares, (len(said), 1)))


def _resampled(
    answers: Answers, subjects: pd.Series, is_right: bool, n_draws: int, rng: np.random.RandomState
) -> Iterator[Answers]:
    """Cohorts of the same size, which may hold unseen subjects who are all right or all wrong."""
    rows_of, n_cases = list(subjects.groupby(subjects.to_numpy()).indices.values()), len(subjects)
    both = _with_unseen(answers, is_right, rng)
    by_class = [
        [rows for rows in rows_of if answers.labels[rows[0]] == label]
        for label in np.unique(answers.labels)
    ]
    for _ in range(n_draws):
        drawn = []
        for seen in by_class:
            members = [*seen, seen[rng.randint(len(seen))] + n_cases]
            shapes = [_SEEN] * len(seen) + [_UNSEEN_RIGHT if is_right else _UNSEEN_WRONG]
            # Evenly spaced picks follow the weights with little noise of their own.
            places = (np.arange(len(seen)) + rng.uniform()) / len(seen)
            picks = np.searchsorted(rng.dirichlet(shapes).cumsum()[:-1], places)
            drawn += [members[pick] for pick in picks]
        yield both.take(np.concatenate(drawn))


def _with_unseen(answers: Answers, is_right: bool, rng: np.random.RandomState) -> Answers:
    """The cases, and then each again with its highest support moved to a right or wrong class."""
    classes, rows = answers.classes, np.arange(len(answers.labels))
    chosen = (answers.labels[:, None] == classes).argmax(axis=1)
    if not is_right:
        chosen = (chosen + rng.randint(1, len(classes), len(rows))) % len(classes)
    support, highest = answers.support.copy(), answers.support.argmax(axis=1)
    support[rows, chosen], support[rows, highest] = support[rows, highest], support[rows, chosen]
    return answers._replace(
        labels=np.tile(answers.labels, 2),
        said=np.concatenate([answers.said, classes[chosen]]),
        support=np.vstack([answers.support, support]),
    )

"""Whether something other than the EMG could explain a score."""

import warnings
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from .._parameters import fill_doc
from .._signal import Array
from ._metadata import listing_of
from ._result import Evaluation
from ._scores import Tally, score_table

# A column with more values than this is cut into thirds if it holds numbers or dates. If it is
# text, its rarer values are pooled.
_MOST_STRATA = 6
# A value that a class lacks is named if chance would bring that about less often than this.
_BY_CHANCE = 0.05


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Confounds:
    """The result of :func:`check_confounds`. Print it for a summary.

    Parameters
    ----------
    alone : DataFrame
        For each column of the metadata: the ``balanced_accuracy`` per recording of predicting the
        label from it alone, its 95 % interval ``low`` to ``high``, and ``chance``.
        ``lopsided`` lists the values that are common but never occur in some class, such as a level
        of force that only controls held. ``flagged`` is True for such a value, or an interval above
        chance.
    strata : DataFrame
        For each (column, stratum): ``n_recordings``, ``n_subjects``, the ``classes`` in it, and
        the model's ``accuracy`` and ``balanced_accuracy`` there. The latter is over the classes
        present, and NaN where there is only one.
    simulated : bool
        Whether any recording came from the simulator.
    """

    alone: pd.DataFrame
    strata: pd.DataFrame
    simulated: bool

    def __repr__(self) -> str:
        kind = " (simulated)" if self.simulated else ""
        return (
            f"The label, predicted from metadata alone{kind}:\n{self.alone.round(2).to_string()}"
            f"\n\nThe model's score in each stratum{kind}:\n{self.strata.round(2).to_string()}"
        )


@fill_doc
def check_confounds(result: Evaluation, metadata: Any) -> Confounds:
    """Measure how well metadata such as age, muscle or force predict the label without any EMG.

    A column that predicts the label is a confound: the model may have learned it instead of the
    disease. The result therefore also gives the model's score within each stratum, which is a group
    of recordings with the same or a similar value. A column may hold numbers, dates or text. On the
    evaluation's own folds, each recording gets the class of the nearest value in training, which
    detects batch effects. Numbers and dates get a logistic regression instead where that scores
    better. Missing values are a stratum of their own. An external cohort has no folds, so one
    subject is left out at a time.

    Parameters
    ----------
    %(evaluation)s
    metadata : DataFrame or Series
        One row for each row of the ``X`` that was evaluated, in the same order, such as
        ``cohort.metadata[["age", "muscle"]]``.

    Returns
    -------
    Confounds
        The tables ``alone`` and ``strata``.
    """
    if not isinstance(result, Evaluation):
        raise ValueError("The result of evaluate comes first: check_confounds(result, metadata).")
    table, listing, tested = pd.DataFrame(metadata), listing_of(result), result.predictions
    if len(table) != (n_rows := len(listing)) or not table.shape[1]:
        raise ValueError(
            f"metadata needs a column or more, and a row for each of the {n_rows} recordings that "
            f"were passed to evaluate; it has shape {table.shape}."
        )
    cases = listing.drop(result.left_out.index).join(tested["fold"])
    if result.design == "external":  # the other cohort's metadata may be absent, or unlike these
        cases = tested.assign(fold=tested["subject"])
    table = table.iloc[cases.index]
    is_named = set(table.index) <= set(listing["recording"])
    if is_named and list(table.index) != list(cases["recording"]):
        raise ValueError("metadata lists the recordings in another order than X. Reorder it.")
    alone, strata = {}, {}
    for name, column in table.items():
        places, values, levels = _interpret(column.set_axis(cases.index))
        # On a few categories, a regression's ties would be broken by which subject is left out.
        models = [_by_nearest, _by_trend] if levels.dtype == "category" else [_by_nearest]
        tries = [_out_of_fold(model, places, levels, cases) for model in models]
        best = max(tries, key=lambda own: Tally.of(own).scores()[1])
        score, low, high, chance = score_table(best, None).loc["balanced_accuracy"]
        lopsided = _lopsided_values(values, cases)
        alone[name] = score, low, high, chance, low > chance or bool(lopsided), lopsided
        for level, own in tested.groupby(levels[tested.index], observed=True):
            strata[name, level] = _score_of_stratum(own)
    columns = ["balanced_accuracy", "low", "high", "chance", "flagged", "lopsided"]
    return Confounds(
        alone=pd.DataFrame.from_dict(alone, "index", columns=columns).rename_axis("column"),
        strata=pd.DataFrame.from_dict(strata, "index").rename_axis(["column", "stratum"]),
        simulated=result.simulated,
    )


def _interpret(column: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Each row's place on a line, its text or range, and its stratum. Text lies alphabetically."""
    if pd.api.types.is_timedelta64_dtype(column):
        column = column / pd.Timedelta(days=1)
    text = column.astype(object).where(column.notna(), "").map(str).str.strip()
    for values in (pd.to_numeric(text.str.replace(",", "."), errors="coerce"), _as_times(text)):
        # A few entries such as "unknown" do not make ages into names.
        if values.nunique() > _MOST_STRATA and values.notna().sum() > (text != "").sum() / 2:
            thirds = _thirds(values)
            return values.rank(method="dense"), thirds, thirds
    text = text.replace("", "missing")
    common = text.value_counts().index[:_MOST_STRATA]
    return text.rank(method="dense"), text, text.where(text.isin(common), "other")


def _as_times(text: pd.Series) -> pd.Series:
    """The reading that suits most entries, since 01.02.2020 alone does not say which is the day."""
    readings: list[Any] = [{"format": "ISO8601"}, {"dayfirst": True}, {"dayfirst": False}]
    first_known = text.sort_values(key=lambda own: ~own.str.contains(r"\d"), kind="stable")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        tries = [pd.to_datetime(first_known, errors="coerce", utc=True, **way) for way in readings]
    return max(tries, key=pd.Series.count).reindex(text.index)


def _thirds(values: pd.Series) -> pd.Series:
    style = "{:.10g}"
    if not pd.api.types.is_numeric_dtype(values):
        style = "{:%Y-%m-%d}" if values.dt.normalize().nunique() > 1 else "{:%H:%M}"
    thirds = (3 * (values.rank(method="min") - 1)) // values.count()
    names = {
        third: f"{style} to {style}".format(own.min(), own.max())
        for third, own in values.groupby(thirds)
    }
    order = list(dict.fromkeys([*names.values(), "missing"]))
    return thirds.map(names).fillna("missing").astype(pd.CategoricalDtype(order))


def _out_of_fold(
    model: Any, places: pd.Series, levels: pd.Series, cases: pd.DataFrame
) -> pd.DataFrame:
    classes, codes = np.unique(cases["label"].to_numpy(), return_inverse=True)
    # Missing values lie together, and beyond all others.
    design = np.column_stack([pd.get_dummies(levels), places.fillna(-1)]).astype(float)
    said = np.zeros(len(cases), int)
    for fold in cases["fold"].dropna().unique():  # a hold-out's training rows have none
        out = (cases["fold"] == fold).to_numpy()
        said[out] = model(design[~out], codes[~out], design[out])
    return cases.assign(prediction=classes[said]).dropna(subset="fold")


def _by_trend(train: Array, y: Array, test: Array) -> Array:
    if len(set(y)) < 2:
        return np.full(len(test), y[0])
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
    return model.fit(train, y).predict(test)


def _by_nearest(train: Array, y: Array, test: Array) -> Array:
    """The class that has the nearest value in the greatest share of its recordings."""
    shares = pd.crosstab(train[:, -1], y, normalize="columns")
    nearest = shares.index.get_indexer(test[:, -1], method="nearest")
    return shares.idxmax(axis=1).to_numpy()[nearest]


def _lopsided_values(values: pd.Series, cases: pd.DataFrame) -> str:
    sizes, found = cases.groupby("label")["subject"].nunique(), []
    n_tries = len(sizes) * (cases.groupby(values, observed=True)["subject"].nunique() > 1).sum()
    for value, own in cases.groupby(values, observed=True):
        count, having = own["subject"].nunique(), np.unique(own["label"])
        # That so many subjects, drawn at random, are all of these classes.
        by_chance = comb(sizes[sizes.index.isin(having)].sum(), count) / comb(sizes.sum(), count)
        if count > 1 and n_tries * by_chance < _BY_CHANCE:
            found.append(f"{value} is only in {' and '.join(map(str, having))}")
    return "; ".join(found)


def _score_of_stratum(cases: pd.DataFrame) -> dict[str, Any]:
    tally = Tally.of(cases)
    accuracy, balanced = tally.scores()[:2]
    return {
        "n_recordings": len(cases),
        "n_subjects": len(tally.counts),
        "classes": ", ".join(map(str, tally.classes)),
        "accuracy": accuracy,
        "balanced_accuracy": balanced if len(tally.classes) > 1 else np.nan,
    }

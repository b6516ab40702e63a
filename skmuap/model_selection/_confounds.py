"""Whether something other than the EMG could explain a score."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from .._parameters import fill_doc
from .._signal import Array
from ._result import Evaluation
from ._scores import Tally, balanced_accuracy, score_table

# A column with more values than this is cut into thirds if it is numeric. If it is text, its
# rarer values are pooled.
_MOST_STRATA = 6


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Confounds:
    """The result of :func:`check_confounds`. Print it for a summary.

    Parameters
    ----------
    alone : DataFrame
        For each column of the metadata: the ``balanced_accuracy`` per recording of predicting the
        label from it alone, its 95 % interval ``low`` to ``high``, ``chance``, and ``flagged``,
        True where the interval lies above chance.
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
    """Ask how well metadata such as age, muscle or force predict the label without any EMG.

    If one does, the model may have learned it and not the disease. Its score within each stratum
    then shows what is left. Each column gets a logistic regression on the evaluation's own folds.
    Missing values are a stratum of their own.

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
    table, cases = pd.DataFrame(metadata), result.predictions
    if len(table) != (n_rows := len(cases) + len(result.left_out)) or not table.shape[1]:
        raise ValueError(
            f"metadata needs a column or more, and a row for each of the {n_rows} recordings that "
            f"were passed to evaluate; it has shape {table.shape}."
        )
    table = table.iloc[cases.index]
    is_named = set(table.index) <= {*cases["recording"], *result.left_out["recording"]}
    if is_named and list(table.index) != list(cases["recording"]):
        raise ValueError("metadata lists the recordings in another order than X. Reorder it.")
    alone, strata = {}, {}
    for name, column in table.items():
        numbers, levels = _interpret(column.reset_index(drop=True))
        said = _predict_from(numbers, levels, cases["label"].to_numpy(), cases["fold"].to_numpy())
        score = score_table(Tally.of(cases.assign(prediction=said)), None).loc["balanced_accuracy"]
        alone[name] = score.rename({"score": "balanced_accuracy", "majority": "chance"})
        for level, own in cases.groupby(levels.array, observed=True):
            strata[name, level] = _score_of_stratum(own)
    scores = pd.DataFrame(alone).T.rename_axis("column")
    return Confounds(
        alone=scores.assign(flagged=scores["low"] > scores["chance"]),
        strata=pd.DataFrame.from_dict(strata, "index").rename_axis(["column", "stratum"]),
        simulated=result.simulated,
    )


def _interpret(column: pd.Series) -> tuple[pd.Series | None, pd.Series]:
    """The column as numbers if it is a quantity, and each row's stratum."""
    text = column.astype(object).where(column.notna(), "").map(str).str.strip()
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    # A few entries such as "unknown" do not make ages into names.
    if numbers.nunique() > _MOST_STRATA and numbers.notna().sum() > (text != "").sum() / 2:
        thirds = numbers.groupby(pd.qcut(numbers, 3, duplicates="drop"), observed=True)
        names = thirds.transform("min").map("{:g}".format) + thirds.transform("max").map(
            " to {:g}".format
        )
        order = [*names[numbers.dropna().sort_values().index].unique(), "missing"]
        return numbers, names.where(numbers.notna(), "missing").astype(pd.CategoricalDtype(order))
    text = text.replace("", "missing")
    return None, text.where(text.isin(text.value_counts().index[:_MOST_STRATA]), "other")


def _predict_from(numbers: pd.Series | None, levels: pd.Series, y: Array, folds: Array) -> Array:
    design = pd.get_dummies(levels).to_numpy(float)
    if numbers is not None:
        design = np.column_stack([design, ((numbers - numbers.mean()) / numbers.std()).fillna(0)])
    classes, codes = np.unique(y, return_inverse=True)
    said = np.empty(len(y), int)
    for fold in np.unique(folds):
        out = folds == fold
        model = LogisticRegression(class_weight="balanced").fit(design[~out], codes[~out])
        said[out] = model.predict(design[out])
    return classes[said]


def _score_of_stratum(cases: pd.DataFrame) -> dict[str, Any]:
    tally = Tally.of(cases)
    classes = np.unique(tally.labels)
    return {
        "n_recordings": len(cases),
        "n_subjects": len(tally.labels),
        "classes": ", ".join(map(str, classes)),
        "accuracy": tally.right.sum() / tally.cases.sum(),
        "balanced_accuracy": balanced_accuracy(tally) if len(classes) > 1 else np.nan,
    }

"""One table for many evaluations on the same folds."""

import os
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import counted
from .._parameters import check_choice
from .._runtime import write_atomically
from .._signal import Array
from ..exceptions import LeakageWarning
from ..io._parsing._tables import table_bytes
from ._compare import TESTS, check_same_cohort
from ._markup import as_markdown, latex_table, markdown_table
from ._result import LEVELS, Evaluation, cases_of, repeats_of
from ._summary import all_scores, heading_of, headline

_TEST_NAMES = {"gaffke": "Gaffke's bound", "permutation": "a permutation test"}
_OF_DIFFERENCE = ["difference", "difference_low", "difference_high", "p_value"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison:
    """The result of :func:`compare_models`. Print it for a summary.

    Parameters
    ----------
    table : DataFrame
        For each model: its ``score`` with the 95 % interval ``low`` to ``high``; its
        ``difference`` from the reference, with ``difference_low``, ``difference_high`` and
        ``p_value``; ``p_adjusted``, by Holm's method; and any further scores.
    metric : str
        The score that is compared.
    reference : str
        The model from which the differences are taken.
    caption : str
        What a reader needs to know about the table, with the evaluations' cautions.
    simulated : bool
        Whether any recording came from the simulator.
    """

    table: pd.DataFrame
    metric: str
    reference: str
    caption: str
    simulated: bool

    def to_markdown(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the table and its caption as Markdown.

        Parameters
        ----------
        path : path-like, optional
            A file to write it to as well.

        Returns
        -------
        str
            Markdown.
        """
        headings, *rows = self._cells()
        return _saved(f"{markdown_table(headings, rows)}\n\n{as_markdown(self.caption)}\n", path)

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the table and its caption as LaTeX.

        Parameters
        ----------
        path : path-like, optional
            A file to write it to as well.

        Returns
        -------
        str
            A ``table`` environment.
        """
        headings, *rows = self._cells()
        return _saved(latex_table(headings, rows, self.caption) + "\n", path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the numbers in full, as CSV.

        Parameters
        ----------
        path : path-like, optional
            A file to write them to as well.

        Returns
        -------
        str
            A row for each model. A name that a spreadsheet would run starts with an apostrophe.
        """
        table = self.table.reset_index().rename(columns={"score": self.metric})
        table = table.assign(simulated=True) if self.simulated else table
        return _saved(table_bytes(table).decode(), path)

    def _cells(self) -> list[list[str]]:
        further = list(self.table.loc[:, "p_adjusted":])[1:]
        main, *others = (_capitalized(heading_of(name)) for name in [self.metric, *further])
        lines = [["Model", main, "Difference", "p", "Adjusted p", *others]]
        for name, row in self.table.iterrows():
            test = ["{:+.3f} ({:+.2f} to {:+.2f})".format(*row[_OF_DIFFERENCE[:3]])]
            test += ["< 0.001" if p < 0.001 else f"{p:.3f}" for p in row["p_value":"p_adjusted"]]
            lines.append(
                [
                    name,
                    "{:.3f} ({:.2f}–{:.2f})".format(*row["score":"high"]),
                    *(["reference", "", ""] if name == self.reference else test),
                    *(f"{row[each]:.3f}".replace("nan", "-") for each in further),
                ]
            )
        return lines

    def __repr__(self) -> str:
        headings, *rows = self._cells()
        table = pd.DataFrame(rows, columns=headings).to_string(index=False)
        return f"{table}\n\n{textwrap.fill(self.caption, 100)}"


def _capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def _saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        write_atomically(path, text.encode(errors="backslashreplace"))
    return text


def compare_models(
    results: Mapping[str, Evaluation],
    *,
    reference: str | None = None,
    metric: str = "balanced_accuracy",
    level: str = "recording",
    test: str = "gaffke",
    also: Sequence[str] = (),
) -> Comparison:
    """Compare several models with one of them, corrected for the number of comparisons.

    Each difference is that of :func:`compare`. Holm's method adjusts the p-values, so that the
    chance of any false positive among them is no more than that of a single test. The intervals
    are not adjusted.

    Parameters
    ----------
    results : dict of str to Evaluation
        Each model's name and evaluation, on the same recordings and folds.
    reference : str, optional
        The model that the others are compared with. By default, the first. Choose it before you
        see the scores, since the correction does not allow for picking the best.
    metric : str, default="balanced_accuracy"
        A metric of ``scores``, or with the permutation test also "roc_auc".
    level : {"recording", "subject"}, default="recording"
        Whether each recording or each subject counts as one case.
    test : {"gaffke", "permutation"}, default="gaffke"
        As in :func:`compare`.
    also : sequence of str, optional
        Further metrics to show without a test, such as "roc_auc" or one of your own.

    Returns
    -------
    Comparison
        It has the numbers as ``table``, and writes them as Markdown, CSV or LaTeX.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.dummy import DummyClassifier
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from skmuap.model_selection import compare_models, evaluate
    >>> X, y = load_iris(return_X_y=True)
    >>> models = {"chance": DummyClassifier(), "Bayes": GaussianNB()}
    >>> results = {k: evaluate(m, X, y, range(150), normal_label=0) for k, m in models.items()}
    >>> bool(compare_models(results).table.loc["Bayes", "p_adjusted"] < 0.05)
    True
    """
    is_named = isinstance(results, Mapping) and len(set(map(str, results))) == len(results) > 1
    if not is_named or not all(isinstance(own, Evaluation) for own in results.values()):
        raise ValueError("results must be a dict of two or more names, each with an Evaluation.")
    results = {str(name): result for name, result in results.items()}
    reference = next(iter(results)) if reference is None else str(reference)
    check_choice("reference", reference, list(results))
    check_choice("level", level, LEVELS)
    check_choice("test", test, list(TESTS))
    scores = {name: all_scores(result).loc[level] for name, result in results.items()}
    others = [name for name in results if name != reference]
    differences = [_difference(results, name, reference, metric, level, test) for name in others]
    if results[reference].leaks:
        message = "None is split by subject, so this may only show which one memorises best."
        warnings.warn(message, LeakageWarning, stacklevel=2)
    table = pd.DataFrame(
        {k: own.loc[metric, ["score", "low", "high"]] for k, own in scores.items()}
    ).T
    table = table.join(pd.DataFrame(differences, others, _OF_DIFFERENCE))
    table.loc[others, "p_adjusted"] = _holm(table.loc[others, "p_value"].to_numpy())
    for name in [also] if isinstance(also, str) else also:
        check_choice(
            "each of also", name, sorted({m for own in scores.values() for m in own.index})
        )
        column = f"own_{name}" if name in table else name  # a lone scorer is called "score"
        table[column] = [own["score"].get(name, np.nan) for own in scores.values()]
    return Comparison(
        table=table.rename_axis("model"),
        metric=metric,
        reference=reference,
        caption=_caption(results, reference, metric, level, test),
        simulated=any(result.simulated for result in results.values()),
    )


def _difference(
    results: Mapping[str, Evaluation], name: str, reference: str, metric: str, level: str, test: str
) -> Array:
    a, b = results[name], results[reference]
    try:
        check_same_cohort(a, b)
    except ValueError as error:
        raise ValueError(f"{name} and {reference}: {error}") from None
    if _folds_of(a) != _folds_of(b):
        raise ValueError(
            f"{name} and {reference} were evaluated on different folds. Give both the same cv, "
            "n_repeats and random_state; a splitter that shuffles needs a fixed seed."
        )
    table = TESTS[test](*(cases_of(repeats_of(own), level) for own in (a, b)), a.normal_label)
    if metric == "roc_auc" and metric not in table.index:
        raise ValueError("roc_auc needs test='permutation', and probabilities from every model.")
    check_choice("metric", metric, list(table.index))
    return table.loc[metric].to_numpy()


def _folds_of(result: Evaluation) -> list[set[frozenset[Any]]]:
    by_fold = (repeat.predictions.groupby("fold")["subject"] for repeat in repeats_of(result))
    return [{frozenset(subjects) for _, subjects in folds} for folds in by_fold]


def _holm(p_values: Array) -> Array:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


def _caption(
    results: Mapping[str, Evaluation], reference: str, metric: str, level: str, test: str
) -> str:
    base, count = results[reference], len(results) - 1
    sentences = [
        f"Scores per {level}, with 95 % intervals, on {headline(base)}.",
        f"Split: {base.split}.",
        f"Differences in {heading_of(metric)} are from {reference}.",
        f"They are paired by subject, and tested by {_TEST_NAMES[test]}.",
        f"The adjusted p is Holm's, for {counted(count, 'comparison')}.",
    ]
    if test == "permutation" and base.design == "cross-validation":
        sentences.append("Under cross-validation, this test's p-values can be too small.")
    for caution in dict.fromkeys(text for own in results.values() for text in own.cautions):
        names = [name for name, own in results.items() if caution in own.cautions]
        sentences.append(f"Caution for {', '.join(names)}: {caution}")
    return " ".join(sentences)

"""A cohort, checked and made ready for cross-validation."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import is_classifier, is_regressor
from sklearn.utils import get_tags

from .._containers import (
    check_column,
    is_simulated,
    prepare_rows,
    recordings_in,
    take,
    warn_if_misaligned,
)
from .._inspection import Part, is_row_by_row, look_into
from .._signal import Array
from ..preprocessing._usable import Usable, search_usable
from ._copies import warn_of_shared_signals
from ._leaks import warn_if_files_stand_for_subjects, with_one_spelling


class Study(NamedTuple):
    """``listing`` and ``usable`` cover all rows; the other fields, the kept ones."""

    X: Any
    y: Array
    groups: Array
    params: dict[str, Any]
    listing: pd.DataFrame
    usable: Usable
    subjects_are_known: bool
    sharing_signals: list[set[Any]]  # subjects who have much of a signal in common
    simulated: bool
    is_pairwise: bool  # X has a column for each row, as a precomputed kernel does
    frozen: list[tuple[str, bool]]  # the parts that no fold trains, and whether each classifies
    no_unit: Array | None  # where the steps run so far found no motor unit; None for features
    input_index: pd.Index | None  # of the first of X, y and groups that has one

    @property
    def cases(self) -> pd.DataFrame:
        return self.listing.iloc[self.usable.kept]

    def rows_of(self, X: Any, rows: Array, train: Array) -> Any:
        """Return these rows of ``X``, for a model that is trained on the rows ``train``."""
        return take(X, rows)[:, train] if self.is_pairwise else take(X, rows)

    def params_of(self, rows: Array) -> dict[str, Any]:
        return _rows_of(self.params, len(self.y), rows)


def prepare_study(
    estimator: Any,
    X: Any,
    y: Any,
    groups: Any,
    min_usable: float,
    params: Mapping[str, Any] | None,
    *,
    is_fitted: bool = False,
) -> Study:
    if not can_classify(estimator):
        raise ValueError("estimator is not a classifier. End the pipeline with a classifier.")
    if groups is None:
        raise ValueError(
            "groups must give each recording's subject. If each is from a different one, "
            "pass groups=range(len(y))."
        )
    if not isinstance(params, Mapping | None):
        raise ValueError("params must be a dict, such as {'classify__sample_weight': weights}.")
    warn_if_misaligned({"X": X, "y": y, "groups": groups, **(params or {})})
    indexes = [own.index for own in (X, y, groups) if isinstance(own, pd.Series | pd.DataFrame)]
    anatomy = look_into(estimator)
    X, names = prepare_rows(X, anatomy)
    is_pairwise = get_tags(estimator).input_tags.pairwise and not is_fitted
    if is_pairwise and X.shape != (len(names), len(names)):
        raise ValueError(
            f"The estimator takes precomputed kernels or distances, but X has shape {X.shape}. "
            "Give X a row and a column for each recording."
        )
    X = X.to_numpy() if is_pairwise and isinstance(X, pd.DataFrame) else X
    were_objects = np.asarray(y).dtype == object
    y, groups = check_column("y", y, names), check_column("groups", groups, names)
    if were_objects and y.dtype.kind == "U":  # some classifiers take text only as objects
        y = y.astype(object)
    are_files = warn_if_files_stand_for_subjects(names, groups)
    groups = groups if are_files else with_one_spelling(groups, y)
    listing = pd.DataFrame({"recording": names, "subject": groups, "label": y})
    usable = search_usable(estimator, X, min_usable)
    kept, recordings = usable.kept, recordings_in(X)
    _check_one_label_each(listing.iloc[kept])
    X = take(usable.X, kept)
    return Study(
        X,
        y[kept],
        groups[kept],
        _rows_of(params or {}, len(y), kept),
        listing,
        usable._replace(X=None),  # folds would carry its signals to the workers
        subjects_are_known=not are_files,
        sharing_signals=warn_of_shared_signals(X, listing.iloc[kept]),
        simulated=is_simulated(recordings),
        is_pairwise=is_pairwise,
        frozen=[
            (str(p), hasattr(p.estimator, "classes_"))
            for p in anatomy.parts
            if _is_frozen_learner(p)
        ],
        no_unit=None if recordings is None else np.zeros(len(kept), bool),
        input_index=next(iter(indexes), None),
    )


def _is_frozen_learner(part: Part) -> bool:
    """Whether it is the outermost of a frozen estimator, with something to learn inside it."""
    if not part.is_frozen or any(holder.is_frozen for holder in part.holders):
        return False
    return not all(map(is_row_by_row, look_into(part.estimator).steps))


def _rows_of(params: Mapping[str, Any], n_rows: int, rows: Array) -> dict[str, Any]:
    """Parameters with a value for each row follow the rows."""

    def is_per_row(value: Any) -> bool:
        return isinstance(value, list | np.ndarray | pd.Series) and np.shape(value)[:1] == (n_rows,)

    return {k: np.asarray(v)[rows] if is_per_row(v) else v for k, v in params.items()}


def can_classify(estimator: Any) -> bool:
    if isinstance(estimator, type) or not hasattr(estimator, "__sklearn_tags__"):
        return False
    return is_classifier(estimator) or (
        hasattr(estimator, "predict") and not is_regressor(estimator)
    )


def _check_one_label_each(listing: pd.DataFrame) -> None:
    n_labels = listing.groupby("subject")["label"].nunique()
    if torn := n_labels.index[n_labels > 1].tolist():
        raise ValueError(
            f"The subjects {torn[:5]} have more than one label. Correct y, or if numbers start "
            "again in each class, make the groups distinct."
        )

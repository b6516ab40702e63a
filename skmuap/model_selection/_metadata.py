"""Matching the user's metadata to an evaluation's rows. ``result`` is an ``Evaluation``."""

from typing import Any

import numpy as np
import pandas as pd

from .._messages import counted, in_brief

NAMES = ["recording", "subject", "label"]


def listing_of(result: Any) -> pd.DataFrame:
    """The ``recording``, ``subject`` and ``label`` of every row of ``X``."""
    tables = [result.predictions, result.left_out, result.not_tested]
    return pd.concat([own[NAMES] for own in tables if own is not None and len(own)]).sort_index()


def joined(result: Any, metadata: Any, level: str) -> pd.DataFrame:
    if isinstance(metadata, str) or not np.iterable(metadata):
        raise ValueError("metadata must be a table. Read a file with pandas.read_csv first.")
    table, cases = _for_each_prediction(result, pd.DataFrame(metadata)), result.predictions
    is_repeated = [name in cases and list(own) == list(cases[name]) for name, own in table.items()]
    table = table.loc[:, [not each for each in is_repeated]]
    if level == "subject":
        cases = result.subjects
        table = table.astype(object).groupby(result.predictions["subject"]).agg(_values_of)
    taken = {name: f"{name}_metadata" for name in table if name in [*cases, cases.index.name]}
    return cases.join(table.infer_objects().rename(columns=taken))


def _values_of(column: pd.Series) -> Any:
    values = column.dropna().drop_duplicates().tolist()
    return tuple(values) if values[1:] else next(iter(values), None)


def _for_each_prediction(result: Any, table: pd.DataFrame) -> pd.DataFrame:
    cases, listing = result.predictions, listing_of(result)
    # Plain numbers may be rows or subjects. Only the index's name can tell.
    is_numbered = pd.api.types.is_numeric_dtype(table.index) and table.index.name != "subject"
    is_confirmed = False
    for key in ("recording", "subject"):
        places = [table[key]] if key in table else []
        for names in map(pd.Index, places if is_numbered else [table.index, *places]):
            if not cases[key].isin(names).any():
                continue
            if names.is_unique or len(table) != len(listing):
                return _matched(table, names, cases[key])
            if list(names) == list(listing[key]):
                is_confirmed = True
            elif set(names) == set(listing[key]):
                raise ValueError(f"metadata lists the {key}s in another order than X. Reorder it.")
        if is_confirmed:
            break
    if len(table) != len(listing):
        raise ValueError(
            f"metadata has {counted(len(table), 'row')}, but X had {len(listing)}. Give a row for "
            "each, or name a column or its index 'recording' or 'subject'."
        )
    given = result.input_index
    is_alike = given is not None and set(given) == set(table.index)
    if is_alike and not given.equals(table.index):
        raise ValueError(
            "metadata has the index of X in another order. To match rows by it, pass "
            "metadata.loc[X.index]. If they are in the order of X, metadata.set_axis(X.index)."
        )
    if is_numbered and not (is_alike or is_confirmed or table.index.is_monotonic_increasing):
        raise ValueError(
            "metadata's row numbers are out of order. If its rows are in the order of X, pass "
            "metadata.reset_index(drop=True). If they number the rows of X, metadata.sort_index()."
        )
    return table.iloc[cases.index].set_axis(cases.index)


def _matched(table: pd.DataFrame, names: pd.Index, wanted: pd.Series) -> pd.DataFrame:
    if absent := wanted[~wanted.isin(names)].unique().tolist():
        raise ValueError(
            f"metadata has no row for the {wanted.name}s {in_brief(absent)}. Add them."
        )
    if repeated := names[names.duplicated()].unique().tolist():
        raise ValueError(f"metadata has several rows for {in_brief(repeated)}. Keep one each.")
    return table.iloc[names.get_indexer(wanted)].set_axis(wanted.index)

"""Matching the user's metadata to an evaluation's rows. ``result`` is an ``Evaluation``."""

from typing import Any

import pandas as pd

from .._messages import in_brief


def listing_of(result: Any) -> pd.DataFrame:
    """The ``recording``, ``subject`` and ``label`` of every row of ``X``."""
    tables = [result.predictions, result.left_out, result.not_tested]
    names = ["recording", "subject", "label"]
    return pd.concat([own[names] for own in tables if own is not None and len(own)]).sort_index()


def joined(result: Any, metadata: Any, level: str) -> pd.DataFrame:
    table, cases = _for_each_prediction(result, pd.DataFrame(metadata)), result.predictions
    is_repeated = [name in cases and list(own) == list(cases[name]) for name, own in table.items()]
    table = table.loc[:, [not each for each in is_repeated]]
    if level == "subject":
        cases = result.subjects
        table = table.astype(object).groupby(result.predictions["subject"]).agg(_values_of)
    return cases.join(table.infer_objects(), rsuffix="_metadata")


def _values_of(column: pd.Series) -> Any:
    values = column.dropna().drop_duplicates().tolist()
    return tuple(values) if values[1:] else next(iter(values), None)


def _for_each_prediction(result: Any, table: pd.DataFrame) -> pd.DataFrame:
    cases, listing = result.predictions, listing_of(result)
    has_every_row = len(table) == len(listing)
    # Plain numbers may be rows or subjects. Only the index's name, or the length, can tell.
    is_numbered = pd.api.types.is_numeric_dtype(table.index) and table.index.name != "subject"
    is_unindexed = is_numbered and isinstance(table.index, pd.RangeIndex)
    is_by_position = is_unindexed or (has_every_row and (is_numbered or not table.index.is_unique))
    for key in () if is_by_position else ("recording", "subject"):
        if not cases[key].isin(table.index).any():
            continue
        if absent := cases[key][~cases[key].isin(table.index)].unique().tolist():
            raise ValueError(f"metadata has no row for the {key}s {in_brief(absent)}. Add them.")
        if repeated := table.index[table.index.duplicated()].unique().tolist():
            raise ValueError(f"metadata has several rows for {in_brief(repeated)}. Keep one each.")
        return table.loc[cases[key]].set_axis(cases.index)
    if not has_every_row:
        raise ValueError(
            f"metadata has {len(table)} rows, but X had {len(listing)}. Give a row for each, or "
            "index it by recording or subject, as in metadata.set_index('subject')."
        )
    for key in ("recording", "subject"):
        is_named = not is_numbered and set(table.index) == set(listing[key])
        if is_named and list(table.index) != list(listing[key]):
            raise ValueError(f"metadata lists the {key}s in another order than X. Reorder it.")
    return table.iloc[cases.index].set_axis(cases.index)

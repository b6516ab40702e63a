"""A cohort in one table: long, with a row for each sample, or wide, with one for each recording."""

from ._columns import Columns
from ._loading import load_table, members_if_table

__all__ = ["Columns", "load_table", "members_if_table"]

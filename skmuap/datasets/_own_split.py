"""The training and test sets that a cohort names itself, by its folders or in a column."""

import re
import warnings
from collections import Counter
from typing import Any

import numpy as np
from sklearn.model_selection import PredefinedSplit
from sklearn.utils import Bunch

from .._messages import in_brief
from ..exceptions import LeakageWarning

_NAMES = {
    "training": "train(ing)?",
    "validation": "val(id(ation)?)?|dev",
    "test": "test(ing)?|eval(uation)?|h[oe]ld[ _-]?out",
}
_DECORATED = r"(\d+[ _.-]+)?({})([ _-]?(set|data|split))?"


def _kind_of(name: Any) -> str:
    """Return "training", "validation" or "test", or nothing for another name."""
    text = str(name).strip().casefold()
    return next((k for k, own in _NAMES.items() if re.fullmatch(_DECORATED.format(own), text)), "")


def level_of_splits(names: list[str]) -> int | None:
    """The depth at which most of these paths have a split's folder, of two kinds or more."""
    found = [(n, _kind_of(part)) for name in names for n, part in enumerate(name.split("/")[:-1])]
    for level, count in Counter(level for level, kind in found if kind).most_common():
        # Below both a class and a subject, such names are stages of the examination.
        above = zip(*(name.split("/")[:level] for name in names), strict=False)
        is_high = sum(len(set(folders)) > 1 for folders in above) < 2
        if (
            is_high
            and 2 * count > len(names)
            and len({k for n, k in found if k and n == level}) > 1
        ):
            return level
    return None


def split_of(name: str, level: int | None) -> str:
    folders = name.split("/")[:-1]
    folder = "" if level is None or level >= len(folders) else folders[level]
    return folder if _kind_of(folder) else ""


def without_level(name: str, level: int | None) -> str:
    return "/".join(part for n, part in enumerate(name.split("/")) if n != level)


def own_split(cohort: Bunch) -> dict[str, PredefinedSplit]:
    """Return ``cv``, if a column of the metadata puts each recording into a split.

    A validation set is trained on if there is a test set, and is otherwise tested.
    """
    for heading in sorted(cohort.metadata, key=lambda name: str(name).casefold() != "split"):
        column = cohort.metadata[heading]
        if not _kind_of(column.iloc[0]):
            continue
        kinds = np.array(list(map(_kind_of, column)))
        if all(kinds) and len(set(kinds)) > 1:
            is_tested = kinds == ("test" if "test" in kinds else "validation")
            _warn_of_both_sides(set(cohort.groups[is_tested]) & set(cohort.groups[~is_tested]))
            return {"cv": PredefinedSplit(np.where(is_tested, 0, -1))}
    return {}


def _warn_of_both_sides(subjects: set[str]) -> None:
    if subjects:
        warnings.warn(
            f"The cohort's own split has these subjects on both sides: {in_brief(sorted(subjects))}"
            ". A score on it would be inflated. Let evaluate split by subject; or if they are "
            "different people, rename them.",
            LeakageWarning,
            stacklevel=5,
        )

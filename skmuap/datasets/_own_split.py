"""The training and test sets that a cohort names itself, by its folders or in a column."""

import re
import warnings
from collections import Counter
from typing import Any

import numpy as np
from sklearn.model_selection import PredefinedSplit
from sklearn.utils import Bunch

from .._messages import in_brief
from ..exceptions import LeakageWarning, RecordingWarning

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


def note_splits(names: list[str], metadata: list[dict[str, Any]]) -> None:
    """Add each path's split to its metadata, unless a table has named the splits already."""
    level = level_of_splits(names)
    if level is not None and not any(_kind_of(v) for own in metadata for v in own.values()):
        for name, own in zip(names, metadata, strict=True):
            own.setdefault("split", split_of(name, level))


def own_split(cohort: Bunch) -> dict[str, PredefinedSplit]:
    """Return ``cv``, if a column of the metadata puts each recording into a split.

    A validation set is trained on if there is a test set, and is otherwise tested.
    """
    for heading in sorted(cohort.metadata, key=lambda name: str(name).casefold() != "split"):
        kinds = np.array(list(map(_kind_of, cohort.metadata[heading])))
        if len(set(kinds) - {""}) < 2 or np.mean(kinds == "") >= 0.5:
            continue
        if outside := [x.name for x, kind in zip(cohort.data, kinds, strict=True) if not kind]:
            warnings.warn(
                "These lie outside the training and test sets, so the cohort has no split of its "
                f"own: {in_brief(outside)}. They are loaded like the others.",
                RecordingWarning,
                stacklevel=4,
            )
            return {}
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

"""The Python code that gives the units on show."""

import re

from .. import datasets, decomposition, io, neural_network, preprocessing, segmentation
from .._runtime import recorded_warnings
from ._sheet import Sheet
from ._version import Version

_PACKAGES = datasets, decomposition, io, neural_network, preprocessing, segmentation


def code_for(sheet: Sheet, version: Version) -> str:
    """Decomposed units are found again. Others come from their file, or are written out."""
    origin = version.origin
    lines = [*_reading(sheet), "", f"# {origin}."]
    if origin.calls and not origin.is_edited:
        steps = ["EMGFilter()"] * (not sheet.is_given) + list(origin.calls)
        lines += ["pipeline = make_pipeline(", *(f"    {step}," for step in steps), ")"]
        lines += ["units = pipeline.fit_transform([recording])[0]"]
    else:
        filtered = "recording" if sheet.is_given else "EMGFilter().transform([recording])[0]"
        lines += [f"filtered = {filtered}", *_firings(sheet, version)]
        lines += ["units = Decomposition.from_firings(filtered, firings)"]
    unlike = " The page keeps yours for unedited units." * origin.is_given
    lines += [
        "",
        f"# The templates, from the firings alone.{unlike}",
        f"units = units.with_templates(window_ms={version.template_ms:g})",
    ]
    return "\n".join([*_imports(lines), "", *lines, ""])


def _reading(sheet: Sheet) -> list[str]:
    if not sheet.read_by:
        what = "your units' recording" if sheet.is_given else "the unfiltered Recording"
        return [f"# The viewer cannot name a file to read. First set recording to {what}."]
    lines = [f"recording = {sheet.read_by}"]
    if marks := sheet.raw.unusable.tolist():  # a cohort's loader may have added some
        lines.append(f"recording = recording.with_signal(recording.signal, unusable={marks})")
    return lines


def _firings(sheet: Sheet, version: Version) -> list[str]:
    for path in sheet.store.nameable_paths() if sheet.store else []:
        try:
            with recorded_warnings():
                saved = io.read_annotations(path)
        except (ValueError, OSError):
            continue
        if version.has_firings(saved):
            return [f"firings = read_annotations({str(path)!r})"]
    rows = [f"    {train.tolist()}," for train in version.units.firings]
    return ["firings = [  # each unit's, in seconds", *rows, "]"]


def _imports(lines: list[str]) -> list[str]:
    called = set(re.findall(r"(\w+)\(", "\n".join(lines)))
    imports = ["from sklearn.pipeline import make_pipeline", ""] * ("make_pipeline" in called)
    imports += ["from skmuap import Decomposition"] * ("from_firings" in called)
    for package in _PACKAGES:
        if names := sorted(called & set(package.__all__)):
            imports.append(f"from {package.__name__} import {', '.join(names)}")
    return imports

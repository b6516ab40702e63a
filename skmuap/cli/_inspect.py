"""``skmuap inspect``."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._containers import Recording, usable_samples
from .._containers._input import warn_if_not_microvolts
from .._diagnosis import calibration_of, card_lines
from .._inspection import look_into, lost_methods
from .._messages import UNREAD_FILES, counted, in_brief, message_of
from .._parameters import choose_channel
from ..datasets._cohort import read_cohort
from ..datasets._unlabelled import find_members
from ..familiarity._judging import fitted_checks
from ..io._channel import Channel
from ..io._faults import naming
from ..io._recording import check_arguments, locate, open_file, read_channel
from ..model_selection._copies import warn_of_overlaps
from ..preprocessing._quality import search_damage
from ._arguments import MODEL_CAUTION
from ._cohort import load_cohort, load_if_table
from ._common import reading_options
from ._model_file import load_model
from ._output import Output
from ._wording import with_flags

_MOST_CHANNELS = 32
# Loading a model runs code, so no other file is tried as one.
_MODEL_ENDINGS = (".joblib", ".pkl", ".pickle")
# How far from the cohort's median a recording stands apart. Disease alone can make MUAPs ten
# times larger, and a wrong unit makes them a thousand times.
_APART = {"Hz": 1.01, "s": 4.0, "µV": 15.0}


def run(arguments: Namespace, output: Output) -> None:
    check_arguments(arguments.fs, arguments.unit, arguments.gain)
    if arguments.folder.is_dir():
        output.show(*_describe_folder(arguments))
    elif arguments.folder.suffix.lower() in _MODEL_ENDINGS:
        output.show(MODEL_CAUTION, "")
        output.show(*_describe_model(arguments.folder))
    elif cohort := load_if_table(arguments):
        cause = "no heading says which column is the label. Pass one as --label-column."
        lines = [] if all(cohort.target) else [f"It is not a labelled cohort yet: {cause}", ""]
        output.show(*lines, *_describe_cohort(cohort, arguments))
    else:
        output.show(*_describe_file(arguments))


def _describe_model(path: Path) -> list[str]:
    model = load_model(path)
    warned = [f"Warning: {message}" for message in lost_methods(model)]
    parts = dict.fromkeys(
        type(p.estimator).__name__ for p in look_into(model).parts if not p.is_copy
    )
    abilities = {
        "Tells unfamiliar recordings": fitted_checks(model),
        "Calibrated, so that it can rule out classes": calibration_of(model),
    }
    lines = [f"{ability}: {'yes' if has else 'no'}" for ability, has in abilities.items()]
    return [*warned, *card_lines(model), f"Made of: {', '.join(parts)}", *lines]


def _amplitude_uv(recording: Recording) -> float:
    """Peak to peak, without the thousandth of samples at each extreme."""
    usable = usable_samples(recording)
    return float(np.ptp(np.percentile(usable, [0.1, 99.9]))) if len(usable) else 0.0


def _describe_file(arguments: Namespace) -> list[str]:
    with naming(arguments.folder):
        file = locate(arguments.folder)
        kind, channels = open_file(file)
        shown = list(range(len(channels)))[:_MOST_CHANNELS]
        if arguments.channel is not None or not channels:
            names, aliases = [c.name for c in channels], [c.aliases for c in channels]
            shown = [choose_channel(names, arguments.channel, aliases)]
        lines = [f"{file}: {kind}, {counted(len(channels), 'channel')}"]
        for index in shown:
            name = channels[index].name
            lines += ["", f"Channel {index}" + (f": {name!r}" if name else "")]
            lines += [f"  {line}" for line in _describe_channel(file, channels[index], arguments)]
    if len(channels) > _MOST_CHANNELS and arguments.channel is None:
        lines += ["", "Pass --channel to see one of the others."]
    return lines


def _describe_channel(file: Path, channel: Channel, arguments: Namespace) -> list[str]:
    try:
        recording, _, rate, scale, _ = read_channel(
            file, channel, arguments.fs, arguments.unit, arguments.gain
        )
    except ValueError as error:
        return [f"not read: {with_flags(error, arguments)}"]
    warn_if_not_microvolts(recording.signal)
    lost_s = recording.duration_s - recording.usable_s
    return [
        f"rate       {recording.fs:g} Hz ({rate.source})",
        f"unit       {scale.value:.6g} µV per stored unit ({scale.source})",
        f"length     {counted(recording.n_samples, 'sample', spec=',')}, "
        f"{recording.duration_s:.4g} s"
        + (f", of which the file marks {lost_s:.3g} s as missing" if lost_s else ""),
        f"amplitude  {_amplitude_uv(recording):.4g} µV peak to peak, without the extreme 0.2 %",
        *(f"damage     {text}" for text in _damage_of(recording) or ["none found"]),
    ]


def _damage_of(recording: Recording) -> list[str]:
    damage = search_damage(recording)[1]
    return damage.about_overall() + [f"it has {damage.about_stretches()}."] * bool(damage.stretches)


def _describe_folder(arguments: Namespace) -> list[str]:
    lines = []
    try:
        cohort = load_cohort(arguments)
    except ValueError as error:  # the signals can be looked at even so
        if message_of(error).kind == UNREAD_FILES:
            raise
        lines = [f"It is not a labelled cohort yet: {with_flags(error, arguments)}", ""]
        options = reading_options(arguments)
        cohort = read_cohort(*find_members([arguments.folder], options), True, "skip")
    return lines + _describe_cohort(cohort, arguments)


def _describe_cohort(cohort: Bunch, arguments: Namespace) -> list[str]:
    rows = {"Hz": [x.fs for x in cohort.data], "s": [x.duration_s for x in cohort.data]}
    table = pd.DataFrame(rows | {"µV": list(map(_amplitude_uv, cohort.data))})
    table["subject"], table["class"] = cohort.groups, cohort.target
    # If all files are read in the wrong unit, none stands apart. A typical one shows it.
    warn_if_not_microvolts(cohort.data[table["µV"].argsort().iloc[len(table) // 2]].signal)
    warn_of_overlaps(cohort.data, table.assign(recording=[x.name for x in cohort.data]))
    subjects = counted(table["subject"].nunique(), "subject")
    lines = [f"{counted(len(table), 'recording')} of {subjects}", ""]
    lines += [_classes(table).to_string(), ""]
    for label, own in table.groupby("class")["subject"]:
        lines.append(
            f"Subjects{f' of {label}' if label else ''}: {in_brief(list(own.unique()), 24)}"
        )
    if "cv" in cohort:
        tested = cohort.groups[cohort.cv.test_fold == 0]
        lines.append(f"Subjects of its own test set: {in_brief(list(dict.fromkeys(tested)), 24)}")
    damaged = [f"Damaged: {x.name}: {text}" for x in cohort.data for text in _damage_of(x)]
    lines += [
        "",
        *cohort.read_as,
        *(
            _standing_apart(table, cohort)
            or ["No recording stands apart in rate, length or amplitude."]
        ),
        *(damaged or ["No recording shows damage."]),
    ]
    return lines + [f"Not read: {with_flags(problem, arguments)}" for problem in cohort.skipped]


def _classes(table: pd.DataFrame) -> pd.DataFrame:
    def span(values: pd.Series) -> str:
        return " to ".join(
            dict.fromkeys(f"{value:.6g}" for value in values.round(1).agg(["min", "max"]))
        )

    classes = table.groupby("class")
    return pd.DataFrame(
        {
            "subjects": classes["subject"].nunique(),
            "recordings": classes.size(),
            "rate, Hz": classes["Hz"].apply(span),
            "length, s": classes["s"].apply(span),
            "median peak to peak, µV": classes["µV"].median().map("{:.4g}".format),
        }
    )


def _standing_apart(table: pd.DataFrame, cohort: Bunch) -> list[str]:
    lines = []
    for unit, factor in _APART.items():
        usual = table[unit].quantile(0.5, interpolation="lower")
        for row, value in table[unit][~table[unit].between(usual / factor, usual * factor)].items():
            lines.append(
                f"Stands apart: {cohort.data[row].name} has {value:.6g} {unit}, where "
                f"{usual:.6g} is usual."
            )
    return lines

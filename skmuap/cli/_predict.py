"""``skmuap predict``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

from .._diagnosis import basis_of, card_lines, diagnose
from .._inspection import look_into, lost_methods
from .._messages import UNREAD_FILES, Message
from .._parameters import MIN_USABLE
from .._runtime import recorded_warnings, write_atomically
from ..base import RecordingTransformer
from ..datasets._cohort import read_cohort
from ..datasets._unlabelled import find_members
from ..familiarity import adapt_to_controls
from ..io._parsing._tables import table_bytes
from ..preprocessing._usable import search_usable, warn_of_left_out
from ._common import check_outputs, given_settings, reading_options, table_columns
from ._model_file import check_takes_recordings, load_model
from ._output import Output


def run(arguments: Namespace, output: Output) -> None:
    model = load_model(arguments.model)
    check_takes_recordings(arguments.model, model)
    if arguments.n_jobs:
        _set_jobs(model, arguments.n_jobs)
    members, problems = _members(arguments, model, arguments.paths, arguments.labels)
    for member in members:
        member.subject = arguments.subject or member.subject
    controls, unread = _members(arguments, model, arguments.controls or [], None)
    inputs = [arguments.model, arguments.labels, *(each.path for each in members + controls)]
    inputs += [path / "labels.csv" for path in arguments.paths if (path / "labels.csv").exists()]
    check_outputs(arguments, {"predictions": [".csv"], "report": [".html", ".htm"]}, inputs)
    cohort = read_cohort(members, problems, arguments.lazy, "skip")
    lines = [f"Warning: {message}" for message in lost_methods(model)]
    if arguments.controls:
        model, line = _adapted(
            model, read_cohort(controls, unread, arguments.lazy, "skip"), arguments
        )
        lines.append(line)
    diagnosis = diagnose(model, cohort.data, cohort.groups, MIN_USABLE, arguments.error_rate)
    subjects, rows, _ = diagnosis
    for name, row in subjects.iterrows():
        lines.append(f"{name}: {row['answer']}  [{basis_of(row)}]")
        lines += [f"  {doubt}" for doubt in row["doubts"]]
    unread_lines = [f"Not read: {output.worded(problem)}" for problem in cohort.skipped]
    card = ["", "The model:", *(f"  {line}" for line in card_lines(model))]
    output.show(*lines, *unread_lines, *card, "Research software, not a medical device.")
    if arguments.predictions:
        with output.trying("--predictions"):
            table = _recording_table(rows, subjects["answer"], cohort.skipped)
            write_atomically(arguments.predictions, table_bytes(table))
    if arguments.report:
        with output.trying("--report"), recorded_warnings():  # they have been issued above
            from ..report._patients import write_diagnosis  # matplotlib is slow to import

            warned = [output.worded(text) for _, text in output.notes if text.kind != UNREAD_FILES]
            settings = given_settings(arguments)
            write_diagnosis(arguments.report, model, diagnosis, settings, unread_lines + warned)


def _set_jobs(model: Any, n_jobs: int) -> None:
    """On our steps alone. Others may run in processes, whose warnings would miss the report."""
    for part in look_into(model).working:
        if isinstance(part.estimator, RecordingTransformer):
            part.estimator.n_jobs = n_jobs


def _members(arguments: Namespace, model: Any, paths: list[Path], table: Path | None) -> Any:
    options, pattern = reading_options(arguments), arguments.subject_pattern
    return find_members(
        paths,
        options,
        table=table,
        subject_pattern=pattern,
        classes=model.classes_,
        columns=table_columns(arguments),
    )


def _adapted(model: Any, controls: Bunch, arguments: Namespace) -> tuple[Any, str]:
    if arguments.error_rate is not None:
        raise ValueError(
            "--error-rate needs a calibration, which --controls removes. Pass only one."
        )
    usable = search_usable(model, controls.data, MIN_USABLE, new=True)
    warn_of_left_out(usable, controls.metadata.index.to_numpy())
    if not len(usable.kept):
        raise ValueError("--controls: no recording is usable. Check them with skmuap inspect.")
    X, groups = usable.X[usable.kept], controls.groups[usable.kept]
    named = {str(label): label for label in model.classes_}
    normal = named.get(arguments.normal_label, arguments.normal_label)
    adapted = adapt_to_controls(model, X, groups, normal_label=normal)
    return adapted, f"Adapted to {len(X)} recordings of {len(set(groups))} controls."


def _recording_table(
    rows: pd.DataFrame, answers: pd.Series, skipped: list[Message]
) -> pd.DataFrame:
    """A row for every file: those left out have no prediction, and give the reason."""
    table = rows.drop(columns="usable_s").assign(usable_s=rows["usable_s"].round(2))
    table.insert(2, "subject_answer", rows["subject"].map(answers))
    unread = [(problem.path, str(problem.cause)) for problem in skipped]
    return pd.concat([table, pd.DataFrame(unread, columns=["recording", "left_out"])])

"""``skmuap predict``."""

from argparse import Namespace

import pandas as pd
from sklearn.utils import Bunch

from .._runtime import Notes, lost_methods, recorded_warnings, write_atomically
from ..datasets._cohort import read_cohort
from ..datasets._unlabelled import find_members
from ..model_selection._pooling import answer_in_words, diagnose
from ._common import check_outputs, given_settings, reading_options, table_bytes
from ._model_file import load_model

_MIN_USABLE = 0.2  # as evaluate's, under which the model was scored


def run(arguments: Namespace, notes: Notes) -> str:
    model = load_model(arguments.model)
    members, problems = find_members(
        arguments.paths,
        reading_options(arguments),
        table=arguments.labels,
        subject_pattern=arguments.subject_pattern,
        classes=model.classes_,
    )
    for member in members:
        member.subject = arguments.subject or member.subject
    inputs = [arguments.model, arguments.labels, *(member.path for member in members)]
    inputs += [path / "labels.csv" for path in arguments.paths if (path / "labels.csv").exists()]
    check_outputs(arguments, {"predictions": [".csv"], "report": [".html", ".htm"]}, inputs)
    cohort = read_cohort(members, problems, arguments.lazy, "skip")
    subjects, rows = diagnose(model, cohort.data, cohort.groups, _MIN_USABLE, arguments.error_rate)
    answers = subjects.apply(answer_in_words, axis=1)
    if arguments.predictions:
        table = _recording_table(cohort, rows, answers)
        write_atomically(arguments.predictions, table_bytes(table))
    if arguments.report:
        from ..report import write_patient_report  # matplotlib is slow to import

        with recorded_warnings():  # they have been issued above
            write_patient_report(
                arguments.report,
                model,
                cohort.data,
                cohort.groups,
                error_rate=arguments.error_rate,
                settings=given_settings(arguments),
                notes=[f"Not read: {problem}" for problem in cohort.skipped],
            )
    lines = [f"Warning: {message}" for message in lost_methods(model)]
    for name, row in subjects.iterrows():
        shares = row.filter(regex="^(probability|votes)_").dropna().items()
        listed = "".join(f", {key.partition('_')[2]} {share:.2f}" for key, share in shares)
        count = f"{row['n_recordings']} recording{'' if row['n_recordings'] == 1 else 's'}"
        lines.append(f"{name}: {answers[name]}  [{count}{listed}]")
        lines += [f"  {row['reason']}"] if row["reason"] else []
    lines += [f"Not read: {problem}" for problem in cohort.skipped]
    return "\n".join([*lines, "Research software, not a medical device."])


def _recording_table(cohort: Bunch, rows: pd.DataFrame, answers: pd.Series) -> pd.DataFrame:
    """A row for every file: those left out have no prediction, and give the reason."""
    listing = pd.DataFrame({"recording": [x.name for x in cohort.data], "subject": cohort.groups})
    table = listing.assign(subject_answer=answers[cohort.groups].to_numpy())
    table = table.join(rows.drop(columns=["recording", "subject"]).astype(object))
    table["left_out"] = table["prediction"].isna().map({True: "too little is usable", False: ""})
    unread = [problem.partition(": ")[::2] for problem in cohort.skipped]
    return pd.concat([table, pd.DataFrame(unread, columns=["recording", "left_out"])])

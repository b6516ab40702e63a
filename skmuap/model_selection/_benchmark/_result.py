"""What a benchmark found, and the ways to write it down."""

import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..._messages import counted
from .._markup import as_markdown, markdown_table
from .._result import Evaluation, as_records

# A heading's task, and the format of its cell.
_CELLS = {
    "Per recording": ("by subject", "{balanced_accuracy:.3f} ({low:.2f}–{high:.2f})"),
    "Per subject": (
        "by subject",
        "{subject_balanced_accuracy:.3f} ({subject_low:.2f}–{subject_high:.2f})",
    ),
    "Worst amplifier": ("amplifiers", "{worst_amplifier:.3f}"),
    "Other laboratory": ("other laboratory", "{other_laboratory:.3f}"),
    "Leaky split": ("by subject", "{random_split:.3f}"),
    "Seconds per recording": ("speed", "{seconds_per_recording:.2g}"),
    "Difference": (
        "by subject",
        "{difference:+.3f} ({difference_low:+.2f} to {difference_high:+.2f}), p {p}",
    ),
}
_CORE = ("skmuap", "scikit-learn", "numpy", "scipy", "Python")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Benchmark:
    """The result of :func:`benchmark`. Print it for a summary.

    Parameters
    ----------
    protocol : int
        The protocol's number. Compare only scores with the same number and digests.
    reference : str
        The name of our diagnosis pipeline among the models.
    scores : DataFrame
        Rows are (cohort, model), with NaN where a task failed or was not run. Per recording:
        ``balanced_accuracy``, its 95 % interval ``low`` to ``high``, and ``accuracy``. The same
        per subject start with ``subject_``. ``worst_amplifier``, ``other_laboratory`` and
        ``random_split`` are balanced accuracies per recording. ``seconds_per_recording`` is the
        time to predict. ``difference`` is the balanced accuracy less the reference's, with
        ``difference_low``, ``difference_high`` and ``p_value``.
    amplifiers : DataFrame
        For the same rows, the balanced accuracy under each amplifier.
    evaluations : dict of (cohort, model) to Evaluation
        Each run by subject, with every prediction.
    cohorts : dict of str to dict
        For each cohort: "n_published", "n_read" and "is_partial"; the "n_recordings" and
        "n_subjects" that were scored; "left_out", the "digest", the "source" and its "credit".
    failures : DataFrame
        The ``cohort``, ``model``, ``task`` and ``error`` of each task that failed.
    n_reused : int
        How many tasks were taken from an earlier run in ``cache_dir``.
    parameters : dict of str to dict
        Each model's class and parameters, as text.
    versions : dict of str
        Those of Python, and of every library that was imported.
    warnings : list of str
        Each distinct warning that the run issued.
    """

    protocol: int
    reference: str
    scores: pd.DataFrame
    amplifiers: pd.DataFrame
    evaluations: dict[tuple[str, str], Evaluation]
    cohorts: dict[str, dict[str, Any]]
    failures: pd.DataFrame
    n_reused: int
    parameters: dict[str, dict[str, str]]
    versions: dict[str, str]
    warnings: list[str]

    def to_markdown(self) -> str:
        """Return the table of scores and its notes as Markdown.

        Returns
        -------
        str
            Markdown.
        """
        table = cells(self).reset_index().rename(columns={"cohort": "Cohort", "model": "Model"})
        parts = [
            *(f"**{as_markdown(notice)}**" for notice in notices(self)),
            markdown_table(list(table), table.to_numpy()),
            as_markdown(legend(self)),
            "\n".join(f"- {as_markdown(note)}" for note in record(self)),
        ]
        return "\n\n".join(parts) + "\n"

    def to_dict(self) -> dict[str, Any]:
        """Return the scores, settings and versions as a dict that can be saved as JSON.

        Returns
        -------
        dict
            Every attribute but ``evaluations``. A table is a list of rows, with None for NaN.
        """
        plain = {name: value for name, value in vars(self).items() if name != "evaluations"}
        return plain | {
            "scores": as_records(self.scores),
            "amplifiers": as_records(self.amplifiers),
            "failures": self.failures.to_dict("records"),
        }

    def __repr__(self) -> str:
        tables = [
            own.droplevel("cohort").T.rename_axis(columns=cohort).to_string()
            for cohort, own in cells(self).groupby("cohort", sort=False)
        ]
        texts = [*notices(self), legend(self)]
        notes = [textwrap.fill(f"- {note}", 100, subsequent_indent="  ") for note in record(self)]
        return "\n\n".join(
            [*tables, *(textwrap.fill(text, 100) for text in texts), "\n".join(notes)]
        )


def cells(result: Benchmark) -> pd.DataFrame:
    """The table as text."""
    failed = set(result.failures[["cohort", "model", "task"]].itertuples(index=False, name=None))

    def cell(cohort: str, model: str, heading: str) -> str:
        task, template = _CELLS[heading]
        row = result.scores.loc[cohort, model]
        p = "< 0.001" if row["p_value"] < 0.001 else f"= {row['p_value']:.2g}"
        text = template.format(**row, p=p)
        if (cohort, model, task) in failed:
            return "failed"
        if heading == "Difference" and model == result.reference:
            return "reference"
        return "not run" if "nan" in text else text

    rows = [
        [cell(cohort, model, heading) for heading in _CELLS]
        for cohort, model in result.scores.index
    ]
    return pd.DataFrame(rows, result.scores.index, list(_CELLS))


def notices(result: Benchmark) -> list[str]:
    """What makes these scores other than those of the whole protocol."""
    found = []
    counts = [
        f"{name} has {facts['n_read']} recordings here, and {facts['n_published']} as published"
        for name, facts in result.cohorts.items()
        if facts["n_read"] != facts["n_published"]
    ]
    if counts:
        is_partial = any(facts["is_partial"] for facts in result.cohorts.values())
        found.append(
            f"{'Only a part of the data' if is_partial else 'Not the published data'}: "
            f"{'; '.join(counts)}. Do not compare these scores with those on a whole cohort."
        )
    if len(result.cohorts) < 2:
        found.append("Only one cohort was given, so there is no other laboratory.")
    return found


def legend(result: Benchmark) -> str:
    return (
        f"skmuap benchmark, protocol {result.protocol}. Scores are balanced accuracy on unseen "
        "subjects, with 95 % intervals, and per recording unless they say otherwise. The classes "
        "are normal, myopathy, and ALS (in Mendeley, any neuropathy), so chance is 0.333. The "
        "worst amplifier is the lowest score under six changes of noise, band or gain. For the "
        "other laboratory, the model is trained on the other cohort. The leaky split ignores "
        f"subjects, so do not claim it. The difference is from {result.reference}, paired by "
        "subject."
    )


def cautions(result: Benchmark) -> list[str]:
    """What failed, and what each evaluation warns of."""
    lines = failure_lines(result.failures)
    for (cohort, model), evaluation in result.evaluations.items():
        lines += [f"{model} on {cohort}: {caution}" for caution in evaluation.cautions]
    return lines


def record(result: Benchmark) -> list[str]:
    return cautions(result) + provenance(result)


def provenance(result: Benchmark) -> list[str]:
    """What a reader needs in order to repeat the run."""
    lines = []
    if cells(result).xs(result.reference, level="model")["Worst amplifier"].eq("not run").any():
        lines.append("The reference runs under other amplifiers only if it is named as a model.")
    for name, facts in result.cohorts.items():
        left_out = f", without {n} that cannot be used" if (n := len(facts["left_out"])) else ""
        lines.append(
            f"{name} ({facts['source']}): {facts['n_recordings']} recordings of "
            f"{facts['n_subjects']} subjects{left_out}. Digest {facts['digest'][:16]}."
        )
    if result.n_reused:
        lines.append(
            f"{counted(result.n_reused, 'task was', 'tasks were')} taken from an earlier run."
        )
    return [*lines, ", ".join(f"{name} {result.versions[name]}" for name in _CORE) + "."]


def failure_lines(failures: pd.DataFrame) -> list[str]:
    """Tasks of one model that failed alike share a line."""
    return [
        f"{model} failed ({'; '.join(own['cohort'] + ', ' + own['task'])}): {error}"
        for (model, error), own in failures.groupby(["model", "error"], sort=False)
    ]

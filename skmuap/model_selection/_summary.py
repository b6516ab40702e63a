"""An evaluation in words, for the terminal and the report. ``result`` is an ``Evaluation``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._diagnosis._doubt import confidence_in
from .._messages import counted, in_brief

_HEADINGS = {"macro_f1": "macro F1", "roc_auc": "ROC AUC"}
_LEVELS = ("recording", "subject")
# With the two lines that the command adds, it fits a small terminal.
_MOST_LINES, _MOST_CAUTIONS = 26, 4


def summary(result: Any) -> str:
    scores = all_scores(result)
    lines = _opening(result, result.cautions[:_MOST_CAUTIONS])
    if more := result.cautions[_MOST_CAUTIONS:]:
        lines.append(f"Caution: see the details for {len(more)} more.")
    notes = [*about_repeats(result), *_about_leakage(result)]
    if (sites := result.scores_by_site) is not None:
        each = [f"{site} {score:.3f}" for site, score in sites["balanced_accuracy"].items()]
        notes.append(f"Balanced accuracy by site: {in_brief(each, 8)}")
    if len(result.left_out):
        lost = f" (all of {in_brief(subjects)})" if (subjects := _lost_subjects(result)) else ""
        notes.append(f"Left out as unusable: {in_brief(list(result.left_out['recording']))}{lost}")
    notes.append("For more, print result.details(), or add --details to the command.")
    tables = {f"Per {level}": _readable(scores.loc[level]) for level in _LEVELS}
    table = pd.concat(tables, axis=1)
    room = _MOST_LINES - len(lines) - len(notes) - 4  # two headings, and two empty lines
    if len(table) > room:
        table = table[~table.index.str.startswith("sensitivity")].head(room)
    table.columns.names = ["(simulated)" if result.simulated else None, None]
    rows = [row.rstrip() for row in table.to_string().splitlines()]
    return "\n".join([*lines, "", *rows, "", *notes])


def details(result: Any) -> str:
    lines = _opening(result, result.cautions)
    for title, table in score_tables(result).items():
        title += " (simulated)" if result.simulated else ""
        lines += ["", table.rename_axis(columns=title).to_string()]
    if (sites := result.scores_by_site) is not None:
        lines += ["", sites.round(3).to_string()]
    for notes in (about_repeats(result), _about_leakage(result), doubt_in_brief(result)):
        lines += ["", *notes] if notes else []
    if len(result.left_out):
        lines += ["", "Left out as unusable:"]
        lines += [f"  {row.recording}: {row.reason}" for row in result.left_out.itertuples()]
    return "\n".join(lines)


def _opening(result: Any, cautions: Sequence[str]) -> list[str]:
    main = result.scores.xs("balanced_accuracy", level="metric")
    each = [f"{r.score:.3f} ({r.low:.2f}-{r.high:.2f}) per {r.Index}" for r in main.itertuples()]
    version = [f"Pipeline version: {result.pipeline_version}"] if result.pipeline_version else []
    return [
        f"Balanced accuracy{' (simulated)' if result.simulated else ''}: {', '.join(each)}",
        headline(result),
        f"Split: {result.split}",
        *version,
        about_normal(result),
        *(f"Caution: {' '.join(caution.splitlines())}" for caution in cautions),
    ]


def _about_leakage(result: Any) -> list[str]:
    is_shown = "random_split" in result.scores
    return ["'random split' ignores subjects: it shows what leakage would add."] * is_shown


def headline(result: Any) -> str:
    """What was tested, in any repeat."""
    cases = pd.concat([own.predictions for own in result.repeats] or [result.predictions])
    counts = cases.groupby("label")["subject"].nunique()
    classes = ", ".join(f"{label}: {counts.get(label, 0)}" for label in result.classes)
    kind = "simulated recording" if result.simulated else "recording"
    subjects = counted(counts.sum(), "subject") if result.subjects_are_known else "unknown subjects"
    return f"{counted(cases.index.nunique(), kind)} of {subjects} ({classes})"


def about_left_out(result: Any) -> list[str]:
    if not (names := list(result.left_out["recording"])):
        return []
    text = f"{counted(len(names), 'recording was', 'recordings were')} left out as unusable"
    text += f": {in_brief(names)}."
    if subjects := _lost_subjects(result):
        text += f" So the scores omit {counted(len(subjects), 'whole subject')}"
        text += f": {in_brief(subjects)}."
    return [text]


def _lost_subjects(result: Any) -> list[Any]:
    """Those with no usable recording."""
    tables = [result.predictions, result.not_tested]
    kept = {subject for table in tables if table is not None for subject in table["subject"]}
    return [subject for subject in result.left_out["subject"].unique() if subject not in kept]


def about_repeats(result: Any) -> list[str]:
    text = f"Scores are of all {len(result.repeats)} splits; predictions and figures, of the first."
    return [text] if result.repeats else []


def about_normal(result: Any) -> str:
    if result.normal_label is None:
        cause = "named" if result.design == "cross-validation" else "named and tested"
        return f"Normal class: none was {cause}, so each class has a sensitivity"
    return f"Normal class: {result.normal_label}"


def all_scores(result: Any) -> pd.DataFrame:
    scores = pd.concat([result.scores, result.further_scores])
    return scores[~scores.index.duplicated()]


def score_tables(result: Any) -> dict[str, pd.DataFrame]:
    """As text, under their titles."""
    scores = all_scores(result)
    tables = {f"Per {level}": _readable(scores.loc[level]) for level in _LEVELS}
    if result.normal_label is not None and len(result.classes) > 2:
        scores = all_scores(result.normal_against_abnormal())
        for level in _LEVELS:
            rows = scores.loc[level].drop(["accuracy", "specificity", "macro_f1"])
            tables[f"Normal or not, per {level}"] = _readable(rows)
    return tables


def _readable(scores: pd.DataFrame) -> pd.DataFrame:
    table = scores.drop(columns=["low", "high"]).map(lambda x: f"{x:.3f}".replace("nan", "-"))
    table.insert(1, "95% interval", [_span(*ends) for ends in scores[["low", "high"]].to_numpy()])
    table.index = list(map(heading_of, table.index))
    return table.rename(columns={"random_split": "random split"})


def heading_of(metric: str) -> str:
    is_of_class = metric.startswith("sensitivity_")
    return _HEADINGS.get(metric, metric.replace("_", " ", 1 if is_of_class else -1))


def _span(low: float, high: float) -> str:
    return "-" if np.isnan(low) else f"{low:.2f}{' to ' if low < 0 else '-'}{high:.2f}"


def doubt_in_brief(result: Any) -> list[str]:
    lines, cases = [], result.predictions
    if result.has_probabilities:
        confidence, is_right = confidence_in(cases, result.classes)
        surest = result.accuracy_by_share_answered().loc[0.5:].head(1)
        lines += [
            f"Answers for recordings have a mean probability of {confidence.mean():.2f}, and "
            f"{is_right.mean():.2f} of them are right.",
            f"Answering only the surest {surest.index[0]:.0%} gives an accuracy of "
            f"{surest['accuracy'].iloc[0]:.2f}.",
        ]
    if len(counts := result.accuracy_by_recordings()["accuracy"]) > 1:
        lines.append(
            f"A subject's diagnosis has an accuracy of {counts.iloc[0]:.2f} from one "
            f"recording, and {counts.iloc[-1]:.2f} from all."
        )
    if "familiar" in cases and cases["familiar"].notna().all():
        share = np.mean(~cases["familiar"].astype(bool))
        lines.append(f"The model called {share:.0%} of these recordings unfamiliar.")
    return lines

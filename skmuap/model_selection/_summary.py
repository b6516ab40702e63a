"""An evaluation in words, for the terminal and the report. ``result`` is an ``Evaluation``."""

from typing import Any

import numpy as np
import pandas as pd

from .._diagnosis._doubt import confidence_in

_HEADINGS = {"macro_f1": "macro F1", "roc_auc": "ROC AUC"}


def summary(result: Any) -> str:
    lines = [headline(result), f"Split: {result.split}", about_normal(result)]
    if result.pipeline_version:
        lines.append(f"Pipeline version: {result.pipeline_version}")
    lines += [f"Caution: {caution}" for caution in result.cautions]
    for title, table in score_tables(result).items():
        title += " (simulated)" if result.simulated else ""
        lines += ["", table.rename_axis(columns=title).to_string()]
    if (sites := result.scores_by_site) is not None:
        lines += ["", sites.round(3).to_string()]
    if "random_split" in result.scores:
        lines += ["", "'random split' ignores subjects: it shows what leakage would add."]
    if doubt := doubt_in_brief(result):
        lines += ["", *doubt]
    if len(result.left_out):
        lines += ["", "Left out as unusable:"]
        lines += [f"  {row.recording}: {row.reason}" for row in result.left_out.itertuples()]
    return "\n".join(lines)


def headline(result: Any) -> str:
    counts = result.subjects["label"].value_counts()
    classes = ", ".join(f"{label}: {counts[label]}" for label in result.classes)
    kind = "simulated recordings" if result.simulated else "recordings"
    n_subjects = len(result.subjects) if result.subjects_are_known else "unknown"
    return f"{len(result.predictions)} {kind} of {n_subjects} subjects ({classes})"


def about_normal(result: Any) -> str:
    if result.normal_label is None:
        return "Normal class: none was named, so each class has a sensitivity"
    return f"Normal class: {result.normal_label}"


def score_tables(result: Any) -> dict[str, pd.DataFrame]:
    """As text, under their titles."""
    scores = pd.concat([result.scores, result.further_scores])
    tables = {f"Per {level}": _readable(scores.loc[level]) for level in ("recording", "subject")}
    if result.normal_label is not None and len(result.classes) > 2:
        merged = result.normal_against_abnormal()
        scores = pd.concat([merged.scores, merged.further_scores])
        for level in ("recording", "subject"):
            rows = scores.loc[level].drop(["accuracy", "specificity", "macro_f1"])
            tables[f"Normal or not, per {level}"] = _readable(rows)
    return tables


def _readable(scores: pd.DataFrame) -> pd.DataFrame:
    table = scores.drop(columns=["low", "high"]).map(lambda x: f"{x:.3f}".replace("nan", "-"))
    intervals = [f"{low:.2f}-{high:.2f}" for low, high in scores[["low", "high"]].to_numpy()]
    table.insert(1, "95% interval", intervals)
    table.index = [_HEADINGS.get(name, name.replace("_", " ", 1)) for name in table.index]
    return table.rename(columns={"random_split": "random split"})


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

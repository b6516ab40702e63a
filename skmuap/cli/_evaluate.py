"""``skmuap evaluate``."""

import io
import json
from argparse import Namespace
from collections.abc import Sequence

import joblib
import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from .._runtime import Notes, write_atomically
from ..datasets import load_folder, load_n2001, make_cohort
from ..datasets._folder import find_table
from ..datasets._n2001 import holds_n2001
from ..io._tables import csv_bytes
from ..model_selection import Evaluation, evaluate
from ..pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from ._common import check_outputs, reading_options, save_report

_OUTPUTS: dict[str, Sequence[str]] = {
    "predictions": [".csv"],
    "scores": [".json"],
    "report": [".html", ".htm"],
    "save": [],
}


def run(arguments: Namespace, notes: Notes) -> None:
    if arguments.n_jobs == 0:
        raise ValueError("--n-jobs must be 1 or more, or -1 for every core.")
    cohort = _load(arguments)
    table = find_table(arguments.folder, arguments.labels) if arguments.folder else None
    check_outputs(arguments, _OUTPUTS, [table, *cohort.get("filenames", [])])
    if arguments.folder is None:
        print(
            "No folder was given, so the cohort is simulated. Its scores say nothing of patients."
        )
    pipeline = _pipeline(arguments.pipeline)
    result = evaluate(
        pipeline,
        cohort.data,
        cohort.target,
        cohort.groups,
        cv=arguments.folds,
        normal_label=arguments.normal_label,
        leakage=arguments.leakage,
        n_jobs=arguments.n_jobs,
        progress=not arguments.quiet,
        random_state=arguments.seed,
    )
    print(f"Pipeline: {arguments.pipeline}\n{result}")
    if arguments.predictions:
        write_atomically(arguments.predictions, _predictions_csv(result))
    if arguments.scores:
        scores = result.to_dict() | {"skipped_files": cohort.get("skipped", [])}
        write_atomically(arguments.scores, json.dumps(scores, indent=2).encode() + b"\n")
    save_report(arguments, result, notes)
    if arguments.save:
        kept, buffer = result.predictions.index, io.BytesIO()
        joblib.dump(pipeline.fit(cohort.data[kept], cohort.target[kept]), buffer)
        write_atomically(arguments.save, buffer.getvalue())


def _pipeline(name: str) -> Pipeline:
    return make_diagnosis_pipeline() if name == "diagnosis" else make_dominant_muap_pipeline(name)


def _load(arguments: Namespace) -> Bunch:
    names = ("labels", "label_pattern", "subject_pattern", "numbered_per_class")
    options = {name: getattr(arguments, name) for name in names} | reading_options(arguments)
    given = [name for name, value in options.items() if value is not None and value is not False]
    if arguments.folder is None:
        if given:
            raise ValueError(f"--{given[0].replace('_', '-')} describes files. Give their folder.")
        return make_cohort(random_state=abs(arguments.seed))
    loading = {"lazy": arguments.lazy, "on_error": "skip" if arguments.skip_bad_files else "raise"}
    if holds_n2001(arguments.folder) and not given and not find_table(arguments.folder, None):
        return load_n2001(arguments.folder, **loading)
    return load_folder(arguments.folder, **options, **loading)


def _predictions_csv(result: Evaluation) -> bytes:
    """A row for every recording: those left out have no prediction, and give the reason."""
    left_out = result.left_out.rename(columns={"reason": "left_out"})
    table = pd.concat([result.predictions.astype(object), left_out]).sort_index()
    if result.simulated:
        table["simulated"] = True
    return csv_bytes([list(table), *table.astype(object).where(table.notna(), "").to_numpy()])

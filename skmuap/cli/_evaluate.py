"""``skmuap evaluate``."""

import json
from argparse import Namespace
from collections.abc import Sequence

import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from .._composition import subject_parameters
from .._runtime import Notes, write_atomically
from ..datasets import load_folder, load_n2001, make_cohort
from ..datasets._folder import find_table
from ..datasets._n2001 import holds_n2001
from ..model_selection import Evaluation, calibrate, evaluate
from ..model_selection._rows import search_faults
from ..pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline, make_portable_pipeline
from ._common import check_outputs, reading_options, save_report, table_bytes
from ._model_file import save_model

_OUTPUTS: dict[str, Sequence[str]] = {
    "predictions": [".csv"],
    "scores": [".json"],
    "report": [".html", ".htm"],
    "save": [],
}


def run(arguments: Namespace, notes: Notes) -> str:
    if arguments.n_jobs == 0:
        raise ValueError("--n-jobs must be 1 or more, or -1 for every core.")
    cohort = _load(arguments)
    table = find_table(arguments.folder, arguments.labels) if arguments.folder else None
    check_outputs(arguments, _OUTPUTS, [table, *cohort.get("filenames", [])])
    simulated = (
        "No folder was given, so the cohort is simulated. Its scores say nothing of patients."
    )
    lines = [simulated] if arguments.folder is None else []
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
    if arguments.predictions:
        write_atomically(arguments.predictions, _predictions_csv(result))
    if arguments.scores:
        scores = result.to_dict() | {"skipped_files": cohort.get("skipped", [])}
        write_atomically(arguments.scores, json.dumps(scores, indent=2).encode() + b"\n")
    save_report(arguments, result, notes)
    if arguments.save:
        kept = result.predictions.index
        subjects = subject_parameters(pipeline, cohort.groups[kept])
        pipeline.fit(search_faults(cohort.data[kept])[0], cohort.target[kept], **subjects)
        save_model(arguments.save, calibrate(pipeline, result))
    return "\n".join([*lines, f"Pipeline: {arguments.pipeline}", str(result)])


def _pipeline(name: str) -> Pipeline:
    ours = {"diagnosis": make_diagnosis_pipeline, "portable": make_portable_pipeline}
    return ours[name]() if name in ours else make_dominant_muap_pipeline(name)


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
    return table_bytes(table)

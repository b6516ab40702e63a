"""``skmuap evaluate``."""

import json
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

from .._diagnosis import with_scores
from .._parameters import check_integer
from .._runtime import recorded_warnings, write_atomically
from ..io._parsing._tables import table_bytes
from ..model_selection import (
    Evaluation,
    calibrate,
    check_confounds,
    evaluate,
    fit_by_subject,
    permutation_test,
    stress_test,
)
from ..model_selection._findings import findings
from ..model_selection._result import as_records
from ._arguments import OUR_PIPELINES
from ._cohort import input_files, load_cohort, public_name_of
from ._common import check_outputs, save_report
from ._model_file import check_can_be_saved, save_model
from ._output import Output
from ._pipelines import make_models
from ._test_cohort import check_test_flags, load_both

_OUTPUTS: dict[str, Sequence[str]] = {
    "predictions": [".csv"],
    "scores": [".json"],
    "report": [".html", ".htm"],
    "save": [],
}
_LEAST = {"folds": 2, "repeats": 1, "permutations": 1, "seed": 0}


def run(arguments: Namespace, output: Output) -> None:
    for flag, least in _LEAST.items():
        if (number := getattr(arguments, flag)) is not None:
            check_integer(f"--{flag}", number, at_least=least)
    check_test_flags(arguments)
    (pipeline,) = make_models([arguments.pipeline], arguments.pipeline_version).values()
    if arguments.save:
        check_can_be_saved(pipeline, arguments.pipeline)
    cohort = load_both(arguments) if arguments.test else load_cohort(arguments)
    check_outputs(arguments, _OUTPUTS, cohort.get("inputs") or input_files(arguments, cohort))
    source = public_name_of(arguments.folder)
    if arguments.pipeline not in OUR_PIPELINES and source == "Mendeley":
        warnings.warn(
            "Mendeley's mains hum differs by class, so a model that keeps it scores too high. "
            "Start yours with EMGFilter, or use 'skmuap benchmark', which removes it.",
            stacklevel=2,
        )
    sites = (
        _metadata(cohort, [arguments.site], "--site").iloc[:, 0].to_numpy()
        if arguments.site
        else None
    )
    suspects = _metadata(cohort, arguments.confounds or [], "--confounds")
    study = pipeline, cohort.data, cohort.target, cohort.groups
    options = {
        "cv": _folds(arguments, cohort, output),
        "n_jobs": arguments.n_jobs,
        "progress": not arguments.quiet,
        "random_state": arguments.seed,
    }
    result = evaluate(
        *study,
        n_repeats=arguments.repeats,
        sites=sites,
        normal_label=arguments.normal_label,
        leakage=arguments.leakage,
        **options,
    )
    if arguments.test:
        result = _as_external(result, cohort)
    if arguments.folder is None:
        output.show(
            "No folder was given, so the cohort is simulated. Its scores say nothing of patients."
        )
    output.show(
        f"Pipeline: {arguments.pipeline}", result.details() if arguments.details else str(result)
    )
    # These need none of the further checks, which can take long.
    if arguments.predictions:
        with output.trying("--predictions"):
            write_atomically(arguments.predictions, _predictions_csv(result))
    if arguments.save:
        with output.trying("--save"):
            save_model(arguments.save, _final_model(pipeline, cohort, result, source))
    checks: dict[str, Any] = {}
    try:
        for name, found in _further_checks(arguments, output, result, study, options, suspects):
            checks[name] = found
        if checks:
            lines = [f"- {finding.text}" for finding in findings(result, **checks)]
            output.show("", "What the checks found:", *lines)
    except KeyboardInterrupt:
        output.failures.append("The further checks were stopped before they had all finished.")
        raise
    finally:
        if arguments.scores:
            with output.trying("--scores"):
                write_atomically(arguments.scores, _scores_json(result, checks, cohort, output))
        save_report(arguments, result, output, **checks)


def _folds(arguments: Namespace, cohort: Bunch, output: Output) -> Any:
    if arguments.test:
        return cohort.cv
    if not arguments.own_split:
        if "cv" in cohort:
            output.show("The cohort's own test set is not held out. For that, pass --own-split.")
        return arguments.folds
    if arguments.folds or arguments.repeats != 1 or arguments.site:
        raise ValueError("--own-split decides the split. Leave --folds, --repeats and --site out.")
    if "cv" not in cohort:
        raise ValueError(
            "--own-split needs folders such as train and test, or a column that holds those words "
            "for every recording."
        )
    return cohort.cv


def _as_external(result: Evaluation, both: Bunch) -> Evaluation:
    split = result.split if result.leaks else both.split
    cautions = (*result.cautions, *filter(None, [both.caution]))
    return replace(result, design="external", split=split, cautions=cautions)


def _final_model(pipeline: Any, cohort: Bunch, result: Evaluation, source: str) -> Any:
    cohort = cohort.get("training", cohort)
    with recorded_warnings():  # the evaluation has issued them
        model = fit_by_subject(pipeline, cohort.data, cohort.target, cohort.groups)
    model = with_scores(model, result, source)
    # The cohort of --test only scores the model.
    can_calibrate = result.has_probabilities and not result.leaks and result.design != "external"
    return calibrate(model, result) if can_calibrate else model


def _further_checks(
    arguments: Namespace,
    output: Output,
    result: Evaluation,
    study: tuple[Any, ...],
    options: dict[str, Any],
    suspects: pd.DataFrame,
) -> Iterator[tuple[str, Any]]:
    """Run and show those that were asked for. Yield each result, under its name in the report."""
    if arguments.permutations:
        with output.trying("--permutations"):
            test = permutation_test(*study, n_permutations=arguments.permutations, **options)
            output.show("", str(test))
            yield "permutations", test
    if arguments.stress or arguments.all_stresses:
        with output.trying("--stress"):
            stresses = "all" if arguments.all_stresses else None
            stress = stress_test(*study, stresses=stresses, **options)
            output.show("", "With only the test recordings changed:", stress.round(2).to_string())
            yield "stress", stress
    if arguments.confounds:
        with output.trying("--confounds"):
            found = check_confounds(result, suspects)
            output.show("", str(found))
            yield "confounds", found


def _scores_json(
    result: Evaluation, checks: dict[str, Any], cohort: Bunch, output: Output
) -> bytes:
    scores = result.to_dict() | {"skipped_files": cohort.get("skipped", [])}
    if test := checks.get("permutations"):
        n_permutations = len(test.permutation_scores)
        scores["permutation_test"] = {"n_permutations": n_permutations, "p_value": test.p_value}
    if "stress" in checks:
        scores["stress_test"] = as_records(checks["stress"])
    if found := checks.get("confounds"):
        scores["confounds"] = {"alone": as_records(found.alone), "strata": as_records(found.strata)}
    scores["warnings"] = output.remarks()
    return json.dumps(scores, indent=2).encode() + b"\n"


def _metadata(cohort: Bunch, names: list[str], flag: str) -> pd.DataFrame:
    if unknown := [name for name in names if name not in cohort.metadata]:
        known = ", ".join(map(str, cohort.metadata)) or "none"
        raise ValueError(
            f"{flag} {unknown[0]}: the recordings have no such metadata (they have: {known}). "
            "Add it as a column of the label table."
        )
    return cohort.metadata[names]


def _predictions_csv(result: Evaluation) -> bytes:
    """A row for every recording: those left out have no prediction, and give the reason."""
    left_out = result.left_out.rename(columns={"reason": "left_out"})
    tested = [each.predictions.assign(repeat=n) for n, each in enumerate(result.repeats)]
    table = pd.concat([pd.concat(tested or [result.predictions]).astype(object), left_out])
    table = table.sort_index(kind="stable")
    if result.simulated:
        table["simulated"] = True
    return table_bytes(table)

"""``skmuap features``."""

from argparse import Namespace

import pandas as pd
from sklearn.pipeline import Pipeline

from .._messages import NO_UNIT, counted
from .._runtime import recorded_warnings, replay, write_atomically
from .._signal import Array
from ..decomposition import TemplateDecomposer
from ..io._parsing._tables import table_bytes
from ..model_selection._running import Runner
from ..motor_units import UnitFeatures, to_unit_table
from ..pipeline import make_diagnosis_pipeline
from ._cohort import input_files, load_any
from ._common import check_outputs
from ._output import Output


def run(arguments: Namespace, output: Output) -> None:
    if arguments.template and arguments.per != "unit":
        raise ValueError("--template describes single motor units. Add --per unit.")
    pipeline = make_diagnosis_pipeline(version=arguments.pipeline_version)
    cohort = load_any(arguments)
    check_outputs(arguments, {"output": [".csv"]}, input_files(arguments, cohort))
    if arguments.per == "unit":
        pipeline.set_params(filter__level_amplitude=False)  # each MUAP at the size that it had
        own = pipeline["decompose"]
        decomposer = TemplateDecomposer(rhythm=own.rhythm, excuse_hidden=own.excuse_hidden)
        pipeline = Pipeline([pipeline.steps[0], ("decompose", decomposer), pipeline.steps[-1]])
    runner = Runner(pipeline, arguments.n_jobs, progress=not arguments.quiet)
    measured = runner.measure(cohort.data)
    names = [recording.name for recording in cohort.data]
    table = pd.DataFrame({"recording": names, "subject": cohort.groups, "label": cohort.target})
    if arguments.per == "unit":
        # A recording with no unit keeps an empty row.
        table = table.join(_units(measured, arguments.template))
    else:
        columns = pipeline["features"].get_feature_names_out()
        table = table.join(pd.DataFrame(measured[:, : len(columns)], columns=columns))
    if arguments.folder is None:
        table["simulated"] = True
    content = table_bytes(table)
    if path := arguments.output:
        with output.trying("--output"):
            write_atomically(path, content)
            output.show(
                f"Wrote {counted(len(table), 'row')}, one for each {arguments.per}, to {path}."
            )
    if not path or output.failures:
        output.show(content.decode().replace("\r\n", "\n").rstrip("\n"))


def _units(decompositions: Array, template: list[str]) -> pd.DataFrame:
    """Indexed by the recording's position."""
    step = UnitFeatures(["shape", "firing", *dict.fromkeys(template)])
    with recorded_warnings() as notes:
        table = to_unit_table(decompositions, features=step).drop(columns="recording")
    replay(note for note in notes if note[1].kind != NO_UNIT)  # its empty row says so
    table = table.reset_index("unit").rename(columns={"unit": "unit_from_1"})
    table["unit_from_1"] += 1
    return table.astype(object)

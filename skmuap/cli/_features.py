"""``skmuap features``."""

from argparse import Namespace

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from .._messages import counted
from .._runtime import write_atomically
from .._signal import Array
from ..decomposition import TemplateDecomposer
from ..feature_extraction import measure_units
from ..io._parsing._tables import table_bytes
from ..model_selection._running import Runner
from ..pipeline import make_diagnosis_pipeline
from ._cohort import input_files, load_any
from ._common import check_outputs
from ._output import Output


def run(arguments: Namespace, output: Output) -> None:
    pipeline = make_diagnosis_pipeline(version=arguments.pipeline_version)
    cohort = load_any(arguments)
    check_outputs(arguments, {"output": [".csv"]}, input_files(arguments, cohort))
    if arguments.per == "unit":
        own = pipeline["decompose"]
        decomposer = TemplateDecomposer(rhythm=own.rhythm, excuse_hidden=own.excuse_hidden)
        pipeline = Pipeline([pipeline.steps[0], ("decompose", decomposer), pipeline.steps[-1]])
    runner = Runner(pipeline, arguments.n_jobs, progress=not arguments.quiet)
    measured = runner.measure(cohort.data)
    names = [recording.name for recording in cohort.data]
    table = pd.DataFrame({"recording": names, "subject": cohort.groups, "label": cohort.target})
    if arguments.per == "unit":
        table = table.join(_units(measured))  # a recording with no unit keeps an empty row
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


def _units(decompositions: Array) -> pd.DataFrame:
    tables = [measure_units(units) for units in decompositions]
    table = pd.concat(tables, keys=np.arange(len(tables))).reset_index("unit")
    table["unit"] += 1
    return table.rename(columns={"unit": "unit_from_1"}).astype(object)

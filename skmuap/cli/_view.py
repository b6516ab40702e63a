"""``skmuap view``."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from sklearn.utils import Bunch

from .._containers import Recording, replaced
from .._messages import Message, as_call, in_brief
from ..datasets._annotated import corrections_among
from ..exceptions import RecordingWarning
from ..io import read_annotations
from ..io._fitting import read_firings_of
from ..io._recording import read_with_evidence
from ..viewer._api import require_extra
from ..viewer._workspace import Workspace
from ._cohort import OF_TABLES, load_any, load_if_table
from ._common import check_outputs, reading_options
from ._output import Output

_OF_LOAD_TABLE = (*OF_TABLES, "label_column", "numbered_per_class")


def run(arguments: Namespace, output: Output) -> None:
    try:
        require_extra()
    except ImportError as error:
        raise ValueError(str(error)) from None
    from ..viewer._export import write_export
    from ..viewer._server import serve

    path, inputs = arguments.folder, [arguments.reference]
    data, home = None, Path()
    in_table = load_if_table(arguments)
    if path is not None and (in_table or path.is_dir()):
        if arguments.export:
            what = "a table of several" if in_table else "a folder"
            raise ValueError(f"--export writes one recording, but {path} is {what}. Name a file.")
        cohort, home = (in_table, path.parent) if in_table else (load_any(arguments), path)
        for index, recording in enumerate(cohort.data):
            cohort.data[index] = _as_listed(recording, index, cohort, arguments)
        data = cohort if all(cohort.target) else cohort.data
    elif path is not None:
        data, files, *_ = read_with_evidence(path, **reading_options(arguments))
        home, inputs = path.parent, [*inputs, *files]
    check_outputs(arguments, {"export": [".html", ".htm"]}, inputs)
    folder = arguments.annotations or home
    if not folder.is_dir():
        raise ValueError(f"--annotations {folder}: there is no such folder. Create it first.")
    reference = None
    if arguments.reference and isinstance(data, Recording):
        reference = read_firings_of(arguments.reference, data)
    elif arguments.reference:
        reference = read_annotations(arguments.reference)
    if path is not None and not (arguments.annotations or in_table):
        _warn_of_corrections_elsewhere(data, path.resolve(), folder.resolve())
    texts = [output.worded(text) for _, text in output.notes]
    workspace = Workspace(data, folder.resolve(), reference, texts, arguments.blind)
    if arguments.blind:  # they are printed at the end, and would name the files
        output.notes[:] = [(UserWarning, Message(text)) for text in workspace.notes]
    if arguments.export:
        write_export(arguments.export, workspace.sheet(0), workspace.notes)
        output.show(f"Wrote {arguments.export}.")
    else:
        serve(workspace, arguments.port, not arguments.no_browser)
        output.show("The viewer has stopped.")


def _as_listed(recording: Recording, index: int, cohort: Bunch, arguments: Namespace) -> Recording:
    """Name a file relative to the folder, and say how to read a table's recording again."""
    path = arguments.folder
    if path.is_dir():
        return replaced(recording, name=str(recording.name).removeprefix(f"{path.as_posix()}/"))
    if not all(cohort.target):  # load_table needs labels
        return recording
    options = {name: getattr(arguments, name) or None for name in _OF_LOAD_TABLE}
    options |= reading_options(arguments) | {"on_error": "skip" if cohort.skipped else None}
    call = as_call("load_table", path.absolute(), **options)
    return replaced(recording, _read_by=f"{call}.data[{index}]")


def _warn_of_corrections_elsewhere(data: Any, path: Path, folder: Path) -> None:
    """A recording that is opened alone and with its cohort is saved into two folders."""
    if path.is_dir():
        recordings, files = data["data"] if isinstance(data, dict) else data, folder.glob("*/**/*")
    else:
        recordings, files = [data], (file for up in folder.parents[:3] for file in up.glob("*"))
    if others := sorted({str(file.parent) for file in corrections_among(files, recordings)}):
        message = (
            f"There are also corrections in {in_brief(others)}, which are not shown. To go on with "
            "them, pass that folder as --annotations, or save them and move their files here."
        )
        warnings.warn(message, RecordingWarning, stacklevel=2)

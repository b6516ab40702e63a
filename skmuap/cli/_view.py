"""``skmuap view``."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._runtime import Notes, recorded_warnings
from ..datasets._cohort import read_cohort
from ..datasets._unlabelled import find_members
from ..io import read_annotations
from ..io._recording import read_with_evidence
from ..viewer._api import require_extra
from ..viewer._workspace import Workspace
from ._cohort import LABELLING, load_cohort
from ._common import check_outputs, reading_options
from ._wording import with_flags


def run(arguments: Namespace, notes: Notes) -> str:
    try:
        require_extra()
    except ImportError as error:
        raise ValueError(str(error)) from None
    from ..viewer._export import write_export
    from ..viewer._server import serve

    path, inputs = arguments.folder, [arguments.reference]
    data, home = None, Path()
    if path is not None and path.is_dir():
        if arguments.export:
            raise ValueError(f"--export writes one recording, but {path} is a folder. Name a file.")
        data, home = _read_folder(arguments), path
    elif path is not None:
        data, files, *_ = read_with_evidence(path, **reading_options(arguments))
        home, inputs = path.parent, [*inputs, *files]
    check_outputs(arguments, {"export": [".html", ".htm"]}, inputs)
    folder = arguments.annotations or home
    if not folder.is_dir():
        raise ValueError(f"--annotations {folder}: there is no such folder. Create it first.")
    reference = read_annotations(arguments.reference) if arguments.reference else None
    workspace = Workspace(
        data, folder.resolve(), reference, [with_flags(text) for _, text in notes]
    )
    if arguments.export:
        write_export(arguments.export, workspace.sheet(0))
        return f"Wrote {arguments.export}."
    serve(workspace, arguments.port, not arguments.no_browser)
    return "The viewer has stopped."


def _read_folder(arguments: Namespace) -> Any:
    """With classes where the folder states them, since the viewer can do without."""
    try:
        with recorded_warnings() as held:
            cohort = load_cohort(arguments)
    except ValueError as error:
        if any(getattr(arguments, name) for name in LABELLING):
            raise
        members, problems = find_members([arguments.folder], reading_options(arguments))
        recordings = read_cohort(members, problems, lazy=True, on_error="skip").data
        warnings.warn(f"The recordings are shown without classes. {error}", stacklevel=2)
        return recordings
    for category, text in held:
        warnings.warn(text, category, stacklevel=2)
    return cohort

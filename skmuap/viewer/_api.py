"""The public functions, which load Panel and Bokeh only when they are called."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .._containers import Decomposition, Recording
from ._workspace import Workspace


def require_extra() -> None:
    if not (find_spec("panel") and find_spec("bokeh")):
        raise ImportError("The viewer needs Panel and Bokeh. Run: pip install 'skmuap[viewer]'")


def view(
    data: Any = None,
    *,
    annotations: str | os.PathLike[str] = ".",
    reference: Any = None,
    blind: bool = False,
) -> Any:
    """Show a recording or a cohort in a notebook. From a terminal, use ``skmuap view``.

    Parameters
    ----------
    data : Recording, Decomposition, a sequence of them, or a loader's cohort, optional
        What to show. A recording is filtered with ``EMGFilter()``, and decomposed unless it has
        saved annotations. By default, a simulated recording.
    annotations : path-like, default="."
        The folder in which corrections and their drafts are saved, and from which they are loaded.
    reference : Decomposition, or one array of seconds per unit, optional
        Firings to compare with, for a single recording.
    blind : bool, default=False
        Whether to hide the recordings' names, labels and order, so that whoever corrects the
        units does not know the diagnosis.

    Returns
    -------
    Viewer
        It displays itself as a cell's last value. Its attribute ``decomposition`` holds the units
        now shown, with all corrections.
    """
    require_extra()
    import panel as pn

    from ._app import Viewer

    pn.extension(inline=True)
    document = pn.state.curdoc if pn.state.curdoc and pn.state.curdoc.session_context else None
    workspace = Workspace(data, Path(annotations).resolve(), reference, is_blind=blind)
    return Viewer(workspace, document)


def export(
    path: str | os.PathLike[str], data: Recording | Decomposition, *, reference: Any = None
) -> None:
    """Write one read-only page that zooms down to single samples, with no server or network.

    The page holds the whole signal and the recording's name, so treat it as patient data.

    Parameters
    ----------
    path : path-like
        The HTML file to write. An existing one is replaced.
    data : Recording or Decomposition
        What to show. A recording is filtered with ``EMGFilter()`` and decomposed.
    reference : Decomposition, or one array of seconds per unit, optional
        Firings to compare with.
    """
    require_extra()
    if not isinstance(data, Recording | Decomposition):
        raise ValueError(
            f"export needs one Recording or Decomposition; got {type(data).__name__}. "
            "The path comes first: export(path, data)."
        )
    from ._export import write_export

    write_export(path, Workspace(data, None, reference).sheet(0))

"""Progress bars that do not flood a log."""

import sys
from typing import Any

from tqdm import tqdm

_SECONDS_BETWEEN_LOG_LINES = 300


def progress_bar(*args: Any, **options: Any) -> tqdm:
    """A file keeps every redrawing of a bar, so there it is redrawn rarely."""
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    if not (is_terminal or "ipykernel" in sys.modules):
        options |= dict.fromkeys(["mininterval", "maxinterval"], _SECONDS_BETWEEN_LOG_LINES)
    return tqdm(*args, **options)

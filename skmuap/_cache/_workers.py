"""Carrying settings to joblib's workers.

scikit-learn's searches pass nothing to a worker but the estimator and the data, so the
settings travel inside the pickled step.
"""

import multiprocessing
import sys
from typing import Any

from .._config import get_config, set_config
from .._sending import is_being_sent
from ._store import clear_memory, scratch


def settings_for_workers() -> tuple[dict[str, Any], str | None] | None:
    """What a step being pickled should carry. One that the user saves carries nothing."""
    if not is_being_sent():
        return None
    config = get_config()
    return config, scratch.create() if config["cache"] else None


def adopt_settings(settings: tuple[dict[str, Any], str | None] | None) -> None:
    if settings is None or not is_worker():
        return
    config, folder = settings
    set_config(**{name: config[name] for name in config.keys() & get_config().keys()})
    if folder is not None and folder != scratch.path:
        clear_memory()  # another sender, or the same one after clear_cache()
        scratch.remove()
        scratch.path = folder


def is_worker() -> bool:
    if multiprocessing.parent_process() is not None:
        return True
    if multiprocessing.current_process().name != "MainProcess":
        return True
    try:
        return "distributed" in sys.modules and bool(sys.modules["distributed"].get_worker())
    except (AttributeError, ValueError):
        return False

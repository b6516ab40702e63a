"""Each step's result for each recording, computed once."""

from ._run import run_step
from ._store import clear_cache
from ._workers import adopt_settings, settings_for_workers

__all__ = ["adopt_settings", "clear_cache", "run_step", "settings_for_workers"]

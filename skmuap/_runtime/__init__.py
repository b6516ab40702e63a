"""The process around the science: its settings, workers, warnings, versions and files."""

from ._lost_methods import LostMethod, lost_methods
from ._provenance import describe_parameters, library_version, versions
from ._settings import all_settings, config_context, forget_cached, get_config, set_config
from ._warnings import Notes, in_brief, recorded_warnings, replay
from ._workers import send_settings_to_workers
from ._writing import write_atomically

__all__ = [
    "LostMethod",
    "Notes",
    "all_settings",
    "config_context",
    "describe_parameters",
    "forget_cached",
    "get_config",
    "in_brief",
    "library_version",
    "lost_methods",
    "recorded_warnings",
    "replay",
    "send_settings_to_workers",
    "set_config",
    "versions",
    "write_atomically",
]

"""The process around the science: its settings, workers, warnings, versions and files."""

from ._limits import prepare_worker
from ._lost_methods import LostMethod, lost_methods
from ._provenance import describe_parameters, library_version, versions
from ._scratch import scratch_of
from ._settings import all_settings, config_context, forget_cached, get_config, layer_of, set_config
from ._warnings import Notes, in_brief, recorded_warnings, replay
from ._workers import is_joblib_worker, parents_scratch
from ._writing import check_writable, is_private, try_writing_in, write_atomically

__all__ = [
    "LostMethod",
    "Notes",
    "all_settings",
    "check_writable",
    "config_context",
    "describe_parameters",
    "forget_cached",
    "get_config",
    "in_brief",
    "is_joblib_worker",
    "is_private",
    "layer_of",
    "library_version",
    "lost_methods",
    "parents_scratch",
    "prepare_worker",
    "recorded_warnings",
    "replay",
    "scratch_of",
    "set_config",
    "try_writing_in",
    "versions",
    "write_atomically",
]

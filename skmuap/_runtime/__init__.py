"""The process around the science: its settings, workers, warnings, versions and files."""

from ._limits import prepare_worker
from ._listening import announcing, listening
from ._lost_methods import LostMethod
from ._provenance import imported_libraries, library_version, versions
from ._scratch import scratch_of
from ._settings import all_settings, config_context, forget_cached, get_config, layer_of, set_config
from ._users_code import IMPORTED_AT, error_in_brief, is_installed, note_place
from ._warnings import Notes, recorded_warnings, replay
from ._workers import is_joblib_worker, parents_scratch
from ._writing import check_writable, is_private, try_writing_in, write_atomically

__all__ = [
    "IMPORTED_AT",
    "LostMethod",
    "Notes",
    "all_settings",
    "announcing",
    "check_writable",
    "config_context",
    "error_in_brief",
    "forget_cached",
    "get_config",
    "imported_libraries",
    "is_installed",
    "is_joblib_worker",
    "is_private",
    "layer_of",
    "library_version",
    "listening",
    "note_place",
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

"""What only old pickles need.

A pickle names a class or function by its private module. Importing skmuap puts a stand-in at each
path that is gone, and that finds today's object when it is asked for one.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from typing import Any

# For each old module, the modules that have its names now.
_GONE = {
    "_composition": [],
    "_composition._calibrated": ["_legacy._calibrations"],
    "_patients": [],
    "_patients._answers": ["model_selection"],
    "_patients._conformal": ["_legacy._calibrations"],
    "_patients._explain": ["model_selection"],
    "model_selection._benchmark_result": ["model_selection"],
    "model_selection._calibration": ["_legacy._calibrations", "model_selection"],
    "pipeline._scaler": ["preprocessing"],
}
# Format 1 saved the cache's bookkeeping with each container, and a pool's settings with a step.
_RETIRED_FIELDS = ("_known_key", "_lazy", "_derived", "_sender_settings")
# Versions 0.1 and 0.2 saved no revision with a step. A decomposer from 0.2 has this parameter.
_NEW_IN_0_2 = {
    "ClusterDecomposer": "recover",
    "FuzzyDecomposer": "matched_filter",
    "TemplateDecomposer": "effort",
}


def looking_in(*homes: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` for a module whose names have moved to these."""

    def find(name: str) -> Any:
        for home in () if name.startswith("__") else homes:
            if hasattr(module := import_module(f"skmuap.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"skmuap has no {name!r} here.")

    return find


def without_retired_fields(state: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in state.items() if name not in _RETIRED_FIELDS}


def origin_of_unstamped(kind: type, state: dict[str, Any]) -> tuple[str, int]:
    """Return the release and revision of a step that was saved with neither."""
    for base in kind.__mro__:
        if base.__module__.startswith("skmuap.") and base.__name__ in _NEW_IN_0_2:
            return ("0.2", 2) if _NEW_IN_0_2[base.__name__] in state else ("0.1", 1)
    return "0.2", 1


def evaluation_of_today(state: dict[str, Any]) -> dict[str, Any]:
    """Versions 0.1 and 0.2 kept ``leaks`` only in words, and up to 0.3 there was no ``design``."""
    lacking = {"leaks": "NOT by subject" in state["split"], "_is_old": "design" not in state}
    return lacking | state


def _leave_stand_ins() -> None:
    for old, homes in _GONE.items():
        module = module_from_spec(ModuleSpec(f"skmuap.{old}", None, is_package=not homes))
        vars(module)["__getattr__"] = looking_in(*homes)
        sys.modules[module.__name__] = module


_leave_stand_ins()

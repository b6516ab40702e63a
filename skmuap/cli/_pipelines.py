"""From a name on the command line to an unfitted model: one of ours, or ``FILE.py:NAME``."""

import sys
from functools import partial
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from .._runtime import error_in_brief
from ..model_selection._study import can_classify
from ..pipeline import (
    make_diagnosis_pipeline,
    make_dominant_muap_pipeline,
    make_motor_unit_pipeline,
    make_portable_pipeline,
)
from ._arguments import OUR_PIPELINES

_MAKERS: dict[str, Any] = {
    "diagnosis": make_diagnosis_pipeline,
    "portable": make_portable_pipeline,
    "units": make_motor_unit_pipeline,
}


def make_models(names: list[str], version: str | None) -> dict[str, Any]:
    if version is not None and not set(names) & set(OUR_PIPELINES):
        raise ValueError(
            "--pipeline-version is for our own pipelines. Leave it out, and pass version= in your "
            "file."
        )
    modules: dict[Path, ModuleType] = {}
    return {
        name: _MAKERS.get(name, partial(make_dominant_muap_pipeline, name))(version=version)
        if name in OUR_PIPELINES
        else _from_file(name, modules)
        for name in names
    }


def _from_file(text: str, modules: dict[Path, ModuleType]) -> Any:
    file, _, name = text.rpartition(":")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise ValueError(f"{file}: there is no such file. Check the path.")
    if path not in modules:
        if twins := [other for other in modules if other.stem == path.stem]:
            raise ValueError(f"{file}: Python cannot import it beside {twins[0]}. Rename one.")
        modules[path] = _imported(path)
    if not hasattr(modules[path], name):
        own = [
            key
            for key, value in vars(modules[path]).items()
            if can_classify(value) or getattr(value, "__module__", None) == path.stem
        ]
        raise ValueError(f"{file}: it defines no {name}. It has: {', '.join(own) or 'nothing'}.")
    model = getattr(modules[path], name)
    if callable(model) and not can_classify(model):
        try:
            model = model()
        except Exception as error:
            raise ValueError(f"{text}: calling {name}() failed. {error_in_brief(error)}") from None
    if not can_classify(model):
        raise ValueError(
            f"{text}: it gives a {type(model).__name__}. It must give a scikit-learn classifier, "
            "or a pipeline that ends with one."
        )
    model._made_by = str(path), name  # for checkpoints, since the file may also set a seed
    return model


def _imported(path: Path) -> ModuleType:
    """Under its own name and with its folder on the path, so that workers and pickles find it."""
    name = path.stem
    if "." in name:
        raise ValueError(f"{path}: Python cannot import a name with a dot in it. Rename the file.")
    if getattr(sys.modules.get(name), "_is_model_file", False):  # from an earlier call of main
        del sys.modules[name]
    elif (other := find_spec(name)) and other.origin and Path(other.origin).resolve() != path:
        raise ValueError(f"{path}: it would hide Python's own module {name}. Rename the file.")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last, so that its neighbours hide no library
    spec: Any = spec_from_file_location(name, path)
    module = sys.modules[name] = module_from_spec(spec)
    vars(module)["_is_model_file"] = True
    try:
        # Cached bytecode would miss an edit within the same second.
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path}: running it failed. {error_in_brief(error)}") from None
    return module

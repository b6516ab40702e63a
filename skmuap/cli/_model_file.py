"""Saving and loading a fitted pipeline."""

import io
import pickle
import pickletools
import sys
import warnings
from pathlib import Path
from typing import Any

import joblib
from sklearn.exceptions import InconsistentVersionWarning

from .._containers import digest
from .._inspection import look_into
from .._messages import in_brief
from .._runtime import is_installed, write_atomically
from ..exceptions import MethodVersionWarning

_REMEDY = "Make one with 'skmuap evaluate FOLDER --save FILE'."


def check_can_be_saved(model: Any, name: str) -> None:
    try:
        pickle.dumps(model)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            f"--save: {name} cannot be saved ({error}). Define its functions and classes at the "
            "top level of the file, and use no lambda."
        ) from None


def save_model(path: Path, model: Any) -> None:
    """A pickle only names the user's code, so it also records what that code was."""
    texts = {v for _, v, _ in pickletools.genops(pickle.dumps(model)) if isinstance(v, str)}
    if files := {name: file for name in texts if (file := _users_file(name))}:
        model._users_code = {name: digest(file.read_bytes()) for name, file in files.items()}
        warnings.warn(
            f"The saved model uses code in {in_brief(sorted(files.values()))}. To load it, keep "
            "that as it is, and put the folder of your model's file on PYTHONPATH.",
            stacklevel=2,
        )
    joblib.dump(model, buffer := io.BytesIO())
    write_atomically(path, buffer.getvalue())


def _users_file(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if file and not is_installed(file) else None


def _warn_if_code_changed(path: Path, model: Any) -> None:
    for name, saved in getattr(model, "_users_code", {}).items():
        if (file := _users_file(name)) and digest(file.read_bytes()) != saved:
            warnings.warn(
                f"{file} has changed since {path} was saved, so the model's answers may have too. "
                "Restore that file, or train it again.",
                stacklevel=3,
            )


def load_model(path: Path) -> Any:
    if not path.is_file():
        raise ValueError(f"{path}: there is no such model file. The model comes first. {_REMEDY}")
    try:
        with warnings.catch_warnings(action="error", category=InconsistentVersionWarning):
            warnings.simplefilter("ignore", MethodVersionWarning)  # it heads the answers instead
            model = joblib.load(path)
    except InconsistentVersionWarning as mismatch:
        saved = mismatch.original_sklearn_version
        raise ValueError(
            f"{path}: it was saved under scikit-learn {saved}, and this is "
            f"{mismatch.current_sklearn_version}. Install scikit-learn=={saved}, or train it again."
        ) from None
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"{path}: it needs code that is not installed here ({error}). Install that, with the "
            "scikit-learn that saved it, or train it again. For a file of your own, put its folder "
            "on PYTHONPATH."
        ) from None
    except Exception:  # unpickling raises almost anything
        raise ValueError(f"{path}: it is damaged, or is not a model file. {_REMEDY}") from None
    if not (hasattr(model, "predict") and hasattr(model, "classes_")):
        raise ValueError(
            f"{path}: it holds a {type(model).__name__}, not a fitted classifier. {_REMEDY}"
        )
    _warn_if_code_changed(path, model)
    return model


def check_takes_recordings(path: Path, model: Any) -> None:
    anatomy = look_into(model)
    # A step that was fitted on a table of numbers has counted its columns.
    if hasattr(anatomy.steps[0], "n_features_in_") and anatomy.entry is None:
        raise ValueError(f"{path}: its model takes features, not recordings. {_REMEDY}")

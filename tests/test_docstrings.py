"""``help()`` is the manual for most users, so numpydoc validates all that it shows."""

import inspect
import pkgutil
import re
from importlib import import_module

import pytest
from numpydoc.validate import validate

import skmuap

# Examples, See Also and a long summary are welcome but not required. Our summaries start on the
# line of the quotes, and may be a noun phrase or more than one sentence.
OPTIONAL = {"ES01", "EX01", "SA01", "GL01", "SS05"}
PUBLIC = [
    "skmuap",
    *(f"skmuap.{m.name}" for m in pkgutil.iter_modules(skmuap.__path__) if m.name[0] != "_"),
]


def methods_of(kind):
    """Ours, inherited ones too. scikit-learn generates the ``set_*_request`` methods."""
    for name, member in inspect.getmembers(kind, inspect.isroutine):
        is_ours = (getattr(member, "__module__", None) or "").startswith("skmuap")
        if is_ours and not re.fullmatch(r"_.*|set_\w+_request", name):
            yield name


def public_paths():
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            if inspect.isclass(member := getattr(module, name)):
                yield from (f"{module.__name__}.{name}.{method}" for method in methods_of(member))


def faults_of(path):
    report = validate(path)
    faults = [(code, text) for code, text in report["errors"] if code not in OPTIONAL]
    return faults + [("unfilled", text) for text in re.findall(r"%\(\w+\)s", report["docstring"])]


@pytest.mark.parametrize("module", PUBLIC)
def test_every_parameter_and_result_is_described(module):
    paths = [path for path in public_paths() if re.fullmatch(rf"{module}\.([A-Z].*|\w+)", path)]
    assert paths
    assert {path: faults for path in paths if (faults := faults_of(path))} == {}

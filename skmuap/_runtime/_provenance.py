"""What a result must record, so that someone else can repeat it."""

import functools
import platform
import sys
from importlib.metadata import PackageNotFoundError, packages_distributions, version

_LIBRARIES = (
    "skmuap",
    "scikit-learn",
    "numpy",
    "scipy",
    "PyWavelets",
    "numba",
    "scikit-fuzzy",
    "pandas",
)


def versions() -> dict[str, str]:
    return {
        "Python": platform.python_version(),
        **{name: library_version(name) for name in _LIBRARIES},
    }


def imported_libraries() -> dict[str, str]:
    """A user's model may rest on any of them."""
    providers = packages_distributions()
    names = {name for module in list(sys.modules) for name in providers.get(module, [])}
    return {name: library_version(name) for name in sorted(filter(None, names), key=str.lower)}


@functools.cache
def library_version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "not installed"

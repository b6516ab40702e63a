"""Digests of skmuap's own source files, by which caches tell that its code has changed."""

import ast
import functools
import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def _digest_of(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


# Read now, while the files are what was imported.
SOURCE_DIGESTS = {file: _digest_of(file) for file in sorted(_PACKAGE.rglob("*.py"))}


@functools.cache
def digest_with_imports(file: Path) -> str:
    """Return a digest of one of our files, and of all that it imports from skmuap at any depth."""
    files, pending = set(), [file]
    while pending:
        if (each := pending.pop()) not in files:
            files.add(each)
            pending += _imported_by(each)
    # After an upgrade under a running program, old and new modules mix. That is a third version.
    digests = [(SOURCE_DIGESTS.get(each), _digest_of(each)) for each in sorted(files)]
    return hashlib.sha256(repr(digests).encode()).hexdigest()


@functools.cache
def _imported_by(file: Path) -> list[Path]:
    """Inside skmuap all imports are relative, and stand as "from module import name"."""
    modules = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            modules += [module, *(module / alias.name for alias in node.names)]
    files = [own for each in modules for own in (each.with_suffix(".py"), each / "__init__.py")]
    return [own for own in files if own in SOURCE_DIGESTS]

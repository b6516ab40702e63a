"""Compiled code follows its source, and its cache can cost nothing but a compilation."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import skmuap
from skmuap._runtime._source import digest_with_imports

PACKAGE = Path(skmuap.__file__).parent
# A constant reaches the compiled function through a package, and a function of a third file.
MODULES = {
    "_trial/__init__.py": "from ._constants import GAIN",
    "_trial/_constants.py": "GAIN = 2",
    "_inner.py": "from ._signal._compiled import compiled\nfrom ._trial import GAIN\n"
    "@compiled\ndef inner(x): return GAIN * x",
    "_outer.py": "from ._signal._compiled import compiled\nfrom . import _inner\n"
    "@compiled\ndef outer(x): return _inner.inner(x) + 1",
}
SCRIPT = "from skmuap._outer import outer; print(outer(10), len(outer.stats.cache_hits))"
# The index is smaller than this, and the machine code is not.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "


@pytest.fixture
def installed(tmp_path):
    copy = tmp_path / "skmuap"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("*.nb?"))
    (copy / "_trial").mkdir()
    for name, text in MODULES.items():
        (copy / name).write_text(text)
    return copy


def run(installed, first=""):
    """The result, and whether its code came from the cache."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    command = [sys.executable, "-B", "-W", "error::UserWarning", "-c", first + SCRIPT]
    printed = subprocess.check_output(command, cwd=installed.parent, env=environment, text=True)
    result, n_hits = map(int, printed.split())
    return result, bool(n_hits)


@pytest.mark.slow
def test_an_upgrade_compiles_again_but_only_for_source_that_the_code_depends_on(installed):
    assert run(installed) == (21, False)
    (installed / "windows.py").write_text("")
    assert run(installed) == (21, True)
    (installed / "_trial/_constants.py").write_text("GAIN = 3")
    assert run(installed) == (31, False)


@pytest.mark.slow
def test_an_upgrade_under_a_running_program_leaves_no_old_constant_behind(installed):
    upgrade = f"open({str(installed / '_trial/_constants.py')!r}, 'w').write('GAIN = 3'); "
    assert run(installed, f"import skmuap.base, skmuap._trial; {upgrade}") == (21, False)
    assert run(installed) == (31, False)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[: len(old) // 2], lambda old: old[:400] + b"?" + old[401:]],
    ids=["empty", "cut", "one byte"],
)
def test_a_damaged_cache_is_replaced(installed, ending, damage):
    run(installed)
    (path,) = installed.rglob(f"_outer.*.{ending}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(installed), run(installed)] == [(21, False), (21, True)]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of files")
def test_a_full_disk_costs_no_result_and_revives_no_old_code(installed):
    run(installed)
    (index,) = installed.rglob("_outer.*.nbi")
    old_index = index.read_bytes()
    (installed / "_trial/_constants.py").write_text("GAIN = 3")
    assert run(installed, FULL_DISK) == (31, False)
    assert index.read_bytes() != old_index
    assert run(installed) == (31, False)


def test_the_decomposers_search_depends_on_the_likelihood(monkeypatch):
    from skmuap._runtime import _source

    sweep = PACKAGE / "decomposition/_pursuit/_sweep.py"
    before = digest_with_imports(sweep)
    monkeypatch.setitem(_source.SOURCE_DIGESTS, sweep.with_name("_likelihood.py"), "edited")
    assert digest_with_imports.__wrapped__(sweep) != before

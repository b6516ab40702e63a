"""The code that users copy must run."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: blocks
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL))
}
EXAMPLES = sorted(path.name for path in ROOT.glob("examples/*.py"))
pytestmark = pytest.mark.shares_cache


@pytest.fixture(autouse=True)
def _sandbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["example"])
    monkeypatch.setattr(
        plt, "show", lambda: [plt.figure(n).canvas.draw() for n in plt.get_fignums()]
    )
    yield
    plt.close("all")


@pytest.mark.filterwarnings("error::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("page", PAGES)
def test_a_pages_code_runs(page, capsys):
    exec("\n".join(PAGES[page]), {"__name__": "__main__"})
    assert "nan" not in capsys.readouterr().out.split()


@pytest.mark.filterwarnings("error::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_says_it_is_simulated_and_is_in_the_gallery(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert "simulated" in capsys.readouterr().out
    assert name in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")

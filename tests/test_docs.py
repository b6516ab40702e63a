"""The code that users copy must run."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from skmuap.pipeline import make_diagnosis_pipeline

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: blocks
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL))
}
EXAMPLES = sorted(path.name for path in ROOT.glob("examples/*.py"))
NOT_A_NUMBER = re.compile(r"\b(nan|inf)\b|<NA>", re.IGNORECASE)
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


@pytest.mark.slow
@pytest.mark.filterwarnings("error::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("page", PAGES)
def test_a_pages_code_runs(page, capsys):
    exec("\n".join(PAGES[page]), {"__name__": "__main__"})
    assert not NOT_A_NUMBER.search(capsys.readouterr().out)


def test_the_pipeline_from_public_names_is_that_of_0_3(cohort):
    exec(next(block for block in PAGES["versions.md"] if "rebuilt" in block), names := {})
    rebuilt, ours = (
        model.fit(cohort.data[::2], cohort.target[::2]).predict_proba(cohort.data[1::2])
        for model in (names["rebuilt"], make_diagnosis_pipeline(version="0.3"))
    )
    assert rebuilt == pytest.approx(ours, abs=1e-9)


@pytest.mark.filterwarnings("error::sklearn.exceptions.FitFailedWarning")
@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_says_it_is_simulated_and_is_in_the_gallery(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    printed = capsys.readouterr().out
    assert "simulated" in printed and not NOT_A_NUMBER.search(printed)
    assert name in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")

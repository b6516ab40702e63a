"""The code that users copy must run, and what the manual says of it must be true."""

import re
import runpy
import string
import sys

import matplotlib.pyplot as plt
import pytest
from pages import BLOCK, agree, outputs_of
from published import ROOT, in_table, published

import skmuap
from skmuap import plotting
from skmuap.pipeline import make_diagnosis_pipeline


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def names_of(pattern):
    return sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob(pattern))


PAGES = ["README.md", *names_of("docs/*.md")]
EXAMPLES = names_of("examples/[0-9]_*/*.py")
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
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(read(page))])
def test_a_pages_code_prints_what_the_page_shows(page):
    text = read(page)
    for block, printed in zip(BLOCK.finditer(text), outputs_of(text), strict=True):
        assert not NOT_A_NUMBER.search(printed)
        assert agree(block["shown"] or "", printed), f"{block[0]}\nIt now prints:\n{printed}"


@pytest.mark.parametrize(
    "printed", ["ALS 0.84 of 12", "MYO 0.80 of 12", "ALS 0.80 of 13", "ALS -0.80 of 12", ""]
)
def test_an_outdated_output_is_noticed(printed):
    assert agree("ALS 0.80 of 12", "ALS   0.811 of 12")
    assert not agree("ALS 0.80 of 12", printed)


def test_the_pipeline_from_public_names_is_that_of_0_3(cohort):
    blocks = (block["code"] for block in BLOCK.finditer(read("docs/versions.md")))
    exec(next(code for code in blocks if "rebuilt" in code), names := {})
    rebuilt, ours = (
        model.fit(cohort.data[::2], cohort.target[::2]).predict_proba(cohort.data[1::2])
        for model in (names["rebuilt"], make_diagnosis_pipeline(version="0.3"))
    )
    assert rebuilt == pytest.approx(ours, abs=1e-9)


@pytest.mark.filterwarnings("error::sklearn.exceptions.FitFailedWarning")
@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_runs_draws_and_says_that_it_is_simulated(example, capsys):
    names = runpy.run_path(str(ROOT / example), run_name="__main__")
    title = names["__doc__"].strip().splitlines()[0]
    assert "?" in title and "simulate" in names["__doc__"]
    assert not NOT_A_NUMBER.search(capsys.readouterr().out)
    texts = [text for n in plt.get_fignums() for text in plt.figure(n).findobj(plt.Text)]
    assert any("simulated" in text.get_text().lower() for text in texts)


@pytest.mark.parametrize("name", [name for name in plotting.__all__ if name.startswith("plot_")])
def test_a_plot_function_is_in_the_gallery_and_among_the_figures(name):
    assert any(f"{name}(" in read(example) for example in EXAMPLES)
    page = read("docs/figures.md")
    assert f"`{name}`" in page
    # Without a name of its own, each picture overwrites the one before it.
    assert page.count(f":filename-prefix: {name}\n") == page.count(f"plotting.{name}(")


def test_the_reference_lists_every_public_module():
    package = ROOT / skmuap.__name__
    public = {path.stem for path in package.glob("[a-z]*") if path.name != "py.typed"}
    unlisted = {"base", "cli"}  # the top level exports the one, and the other has its own page
    assert set(re.findall(r"^   skmuap\.(\w+)$", read("docs/api.md"), re.M)) == public - unlisted


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_links_lead_to_files_of_the_clone(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", read(page))
    assert [each for each in targets if not ((ROOT / page).parent / each).exists()] == []


def rounded(figure):
    return pytest.approx(figure, abs=0.00501)


@pytest.mark.parametrize("cohort_name", ["N2001", "Mendeley"])
def test_the_readmes_diagnosis_is_that_of_the_results_page(cohort_name):
    for ours, model in {
        "Diagnosis": "Diagnosis 0.4",
        "Motor units": "Motor units",
        "MiniRocket": "MiniRocket",
    }.items():
        for ending, column in {"": "Per recording", ", worst amplifier": "Worst amplifier"}.items():
            figure = published("benchmark", f"{cohort_name} | {model}", column)
            assert in_table("README.md", ours, cohort_name + ending) == rounded(figure)
    page = read("docs/results/benchmark.md")
    n_subjects = re.search(rf"- {cohort_name} \(.* of (\d+) subjects", page)[1]
    assert f"{cohort_name} ({n_subjects} people)" in read("README.md")
    # The limits say that the difference is not significant.
    assert float(re.search(rf"{cohort_name} \| MiniRocket .* p = ([\d.]+)", page)[1]) > 0.05


@pytest.mark.parametrize(
    ("row", "column"),
    [("One real recording, R00108", "R00108"), ("Five simulated recordings", "Five simulations")],
)
def test_the_readmes_decomposition_is_that_of_the_results_page(row, column):
    methods = {"skmuap": "`TemplateDecomposer()`", "EMGLAB": "EMGLAB", "MTLEMG": "MTLEMG"}
    for ours, method in methods.items():
        figure = published("decomposition", method, column)
        assert in_table("README.md", row, ours) == rounded(figure)


@pytest.mark.parametrize("template", names_of("examples/benchmarks/pages/*.md"))
def test_a_results_page_has_the_text_that_its_script_would_write(template):
    page = read(f"docs/results/{template.rpartition('/')[2]}")
    parts = string.Formatter().parse(read(template))
    pattern = "".join(re.escape(text) + ".*?" * bool(field) for text, field, *_ in parts)
    assert re.fullmatch(pattern, page, re.DOTALL)

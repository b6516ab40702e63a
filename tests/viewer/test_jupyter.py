"""The viewer in a real JupyterLab, which the test starts on 127.0.0.1."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
from browsing import expect, missing, model, press, select_unit

CELL = """from skmuap.datasets import make_recording
from skmuap.viewer import view
view(make_recording(duration_s=4, n_units=3, random_state=0)[1].delete_firing(0, TIME))"""


@pytest.fixture
def notebook(tmp_path):
    if not find_spec("jupyterlab"):
        missing("install jupyterlab to test the viewer in it")
    from skmuap.datasets import make_recording

    gap_s = make_recording(duration_s=4, n_units=3, random_state=0)[1].firings[0][20]
    cell = {"cell_type": "code", "source": CELL.replace("TIME", str(gap_s)), "outputs": []}
    content = {
        "cells": [cell | {"metadata": {}, "execution_count": None}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 4,
    }
    (tmp_path / "a.ipynb").write_text(json.dumps(content))
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    flags = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *flags],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(homes, str(tmp_path / ".home")),
        stderr=subprocess.PIPE,
        text=True,
    ) as lab:
        try:
            found = (re.search(r"http://127\S+token=\w+", line) for line in lab.stderr)
            yield next(filter(None, found))[0].replace("/lab?", "/lab/tree/a.ipynb?")
        finally:
            lab.terminate()
            lab.communicate(timeout=30)


def run_the_cell(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")


@pytest.mark.slow
def test_the_viewer_draws_and_keeps_edits_in_jupyterlab(page, notebook):
    page.set_viewport_size({"width": 1366, "height": 1000})
    page.route(re.compile("^https://"), lambda route: route.abort())  # Panel's style sheets
    page.goto(notebook)
    run_the_cell(page)
    summary, message = page.locator(".summary"), page.locator(".message")
    expect(summary).to_contain_text("3 units")

    time, x = model("time"), f"{model('lines')}.data.x"
    is_drawn = (
        f"{x}[0] < {time}.start + 0.01 && {x}.at(-1) > {time}.end - 0.01"
        f" && {x}.at(-1) - {x}[0] < 1.6 * ({time}.end - {time}.start)"
    )
    for button, has_moved in [
        ("All", f"{time}.end == 4"),
        ("+", f"{time}.end == 3"),
        ("+", f"{time}.end == 2.5"),
        ("Next doubt (n)", f"{time}.end - {time}.start < 0.41"),
    ]:
        press(page, button)
        page.wait_for_function(f"{has_moved} && {is_drawn}")

    press(page, "Save (s)")
    expect(message).to_contain_text("Saved")
    select_unit(page, 2)
    press(page, "Drop unit")
    expect(summary).to_contain_text("2 units")
    press(page, "Save (s)")
    expect(message).to_contain_text("already exists")
    output = page.locator(".jp-OutputArea").bounding_box()
    button = page.get_by_role("button", name="Replace the file").bounding_box()
    assert message.bounding_box()["width"] > 400
    assert button["x"] + button["width"] < output["x"] + output["width"]
    expect(page.locator(".notice")).to_be_empty()

    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect(page.locator(".notice")).to_contain_text("out of date")
    run_the_cell(page)
    expect(message).to_contain_text("brought back")
    expect(summary).to_contain_text(re.compile(r"2 units.*Unsaved"))

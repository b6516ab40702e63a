"""Starting the viewer on 127.0.0.1, and working it in a browser."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

pytest.importorskip("panel")
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)  # the first run waits for Numba


def missing(reason):
    (pytest.fail if os.environ.get("SKMUAP_REQUIRE_BROWSER") else pytest.skip)(reason)


@contextmanager
def served(path, *more):
    flags = ["--fs", "20000", "--unit", "uV", "--no-browser", *more]
    command = [sys.executable, "-m", "skmuap", "view", path, *flags]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            server.address = re.search(r"http://\S+", server.stdout.readline())[0]
            yield server
        finally:
            server.kill()


def model(name):
    return f"Bokeh.documents.at(-1).get_model_by_name('{name}')"


def point(page, name, x, y):
    """The pixel at which a figure shows these values."""
    return page.evaluate(
        f"""() => {{
            const view = Bokeh.index.find_one({model(name)})
            const box = view.el.getBoundingClientRect()
            const frame = view.frame
            return [box.x + frame.x_scale.compute({x}), box.y + frame.y_scale.compute({y})]
        }}"""
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def select_unit(page, number):
    page.wait_for_function(f"{model('cells')}.end >= {number}")
    page.mouse.click(*point(page, "shapes", number - 0.5, 0))
    expect(page.locator(".selection")).to_contain_text(f"MU {number} has")

"""How long the viewer takes to redraw, measured inside a real browser."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from _common import DATA, ROOT, filter_pass, table, write_page
from playwright.sync_api import expect, sync_playwright

from skmuap import Recording
from skmuap.datasets._annotated import saved_path
from skmuap.decomposition import TemplateDecomposer
from skmuap.io import read_recording, write_annotations

# Runs an action, and waits until the named data have come back and two frames are painted.
TIMED = """async ([action, name]) => {
    const get = (name) => Bokeh.documents[0].get_model_by_name(name)
    const press = (key) => dispatchEvent(new KeyboardEvent("keydown", {key}))
    const before = get(name).data, start = performance.now()
    eval(action)
    while (get(name).data === before) await new Promise((go) => setTimeout(go, 1))
    await new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))
    return performance.now() - start
}"""
FIRST_NUMBER = """() => {
    const get = (name) => Bokeh.documents[0].get_model_by_name(name)
    const {x, y} = get("firings").data, at = x.findIndex((each) => each > get("time").start + 0.02)
    const view = Bokeh.index.find_one(get("labels")), box = view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x[at]), box.y + view.frame.y_scale.compute(y[at])]
}"""
SLIDER = "[...Bokeh.documents[0].all_models].find((m) => m.title == 'threshold' && m.end == 1)"


def median_ms(page, actions, name):
    times = []
    for action in actions:
        times.append(page.evaluate(TIMED, [action, name]))
        page.wait_for_timeout(400)
    return f"{np.median(times):.0f}"


def pans(span_s):
    starts = span_s * np.arange(1, 10) / 100
    return [f"get('time').setv({{start: {start}, end: {start + span_s}}})" for start in starts]


def nudges():
    button = "[...Bokeh.documents[0].all_models].find((m) => m.label == '0.1 ms later')"
    return [f"Bokeh.index.find_one({button}).click()"] * 11


def measure(page, duration_s):
    row = {
        "Pan, whole recording": median_ms(page, pans(0.9 * duration_s), "lines"),
        "Pan, 0.4 s": median_ms(page, pans(0.4), "lines"),
    }
    page.evaluate(TIMED, ["press('n')", "lines"])
    page.get_by_role("button", name="Start a new unit").click()
    expect(page.locator(".summary")).to_contain_text("Unsaved")
    row["Undo"] = median_ms(page, ["press('z')", "press('y')"] * 4, "lines")
    page.evaluate(TIMED, ["press('z')", "lines"])
    page.mouse.click(*page.evaluate(FIRST_NUMBER))
    expect(page.locator(".selection")).to_contain_text("is selected")
    row["Edit"] = median_ms(page, nudges(), "lines")
    page.get_by_text("Tune", exact=True).click()
    page.get_by_label("Segmenter").select_option("MultiscalePeakSegmenter")
    expect(page.locator(".peaks")).to_contain_text("peaks")
    page.wait_for_timeout(1000)
    moves = [
        f"{SLIDER}.setv({{value: {t}, value_throttled: {t}}})" for t in (0.2, 0.3, 0.4, 0.5, 0.6)
    ]
    return row | {"Segmenter's threshold": median_ms(page, moves, "level0")}


def in_viewer(browser, arguments, action):
    command = [sys.executable, "-m", "skmuap", "view", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page = browser.new_page(viewport={"width": 1366, "height": 680})
            page.goto(re.search(r"http\S+", server.stdout.readline())[0])
            expect(page.locator(".summary")).to_contain_text("firings", timeout=120_000)
            page.wait_for_timeout(1000)
            return action(page)
        finally:
            page.close()
            server.kill()


def ten_minutes(recording, folder):
    """The recording end to end, with its units saved so that they need not be found again."""
    copies = round(600 / recording.duration_s)
    np.save(path := Path(folder, "long.npy"), np.tile(recording.signal, copies))
    starts = np.arange(copies)[:, None] * recording.duration_s
    trains = [
        (starts + train).ravel() for train in TemplateDecomposer().decompose(recording).firings
    ]
    long = Recording(np.load(path), recording.fs, "long")
    write_annotations(saved_path(long, Path(folder), ".units.eaf"), trains)
    return [path, "--fs", recording.fs, "--unit", "uV"]


def picture(page):
    page.keyboard.press("n")
    page.wait_for_timeout(500)
    page.screenshot(path=ROOT / "docs" / "viewer.png")


if __name__ == "__main__":
    path = min(DATA.glob("n2001/**/N2001C*.hea"))
    recording = read_recording(path)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        in_viewer(browser, ["--annotations", folder], picture)
        rows = {
            "N2001, 11 s": in_viewer(
                browser, [path, "--annotations", folder], lambda p: measure(p, 11)
            ),
            "The same, for 10 minutes": in_viewer(
                browser, ten_minutes(recording, folder), lambda p: measure(p, 600)
            ),
        }
    write_page("viewer", times=table(rows, "Milliseconds"), pass_ms=1000 * filter_pass([recording]))

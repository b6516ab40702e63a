"""What only a browser shows: double clicks, focus, scrolling, axes and the window's fold."""

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pytest
from browsing import expect, model, point, press, select_unit, served

from skmuap.cli import main
from skmuap.datasets import make_recording
from skmuap.io import read_annotations

pytestmark = pytest.mark.slow
TIME = model("time")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two recordings of one length. The first saturates from 3 to 3.3 s, far above its MUAPs."""
    folder = tmp_path_factory.mktemp("controls")
    for seed, name in enumerate("ab"):
        signal = make_recording(duration_s=8, n_units=4, random_state=seed)[0].signal.copy()
        if name == "a":
            signal[60_000:66_000] = 30_000
        np.save(folder / f"{name}.npy", signal)
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with served(folder) as server:
        yield server


@pytest.fixture
def viewer(page, server):
    """The first recording, with the decomposer's units, on a small laptop."""
    page.set_viewport_size({"width": 1366, "height": 680})
    page.goto(server.address)
    expect(page.locator(".summary")).to_contain_text("firings")
    switch(page, 0)
    if "Unsaved" in text_of(page, ".summary"):
        tab(page, "Files")
        press(page, "Discard the unsaved edits")
        expect(page.locator(".message")).to_contain_text("Discarded")
        tab(page, "Correct")
    yield page
    assert page.errors == []


@pytest.fixture(scope="module")
def exported(folder, tmp_path_factory):
    own = tmp_path_factory.mktemp("export")
    flags = ["--fs", "20000", "--unit", "uV", "--annotations", own, "--export", own / "a.html"]
    assert main(["view", str(folder / "a.npy"), *map(str, flags)]) == 0
    return own / "a.html"


@pytest.fixture
def export(page, exported):
    page.goto(exported.as_uri())
    page.wait_for_function("Bokeh.documents[0]?.is_idle")
    yield page
    assert page.errors == []


@pytest.fixture(params=["viewer", "export"])
def either(request):
    return request.getfixturevalue(request.param)


def text_of(page, selector):
    return page.locator(selector).locator("div").first.text_content()


def tab(page, title):
    page.locator(".bk-tab", has_text=title).click()


def switch(page, index):
    chooser = page.locator(".recording select")
    if chooser.evaluate("own => own.selectedIndex") != index:
        before = page.evaluate(f"{model('sizes')}.data.text")
        chooser.select_option(index=index)
        tab(page, "Templates")
        page.wait_for_function(f"{model('sizes')}.data.text.join() != {','.join(before)!r}")
    expect(chooser).to_be_enabled()


def settle(page):
    """Wait until the server has dealt with all earlier input."""
    page.get_by_role("button", name="Next doubt").click()
    expect(page.locator(".message")).to_contain_text(" of ")


def n_units(page):
    return int(re.match(r"\d+", text_of(page, ".summary"))[0])


def extent(page, name):
    start, end = page.evaluate(f"[{model(name)}.y_range.start, {model(name)}.y_range.end]")
    return SimpleNamespace(start=start, end=end, span=end - start)


def scroll(page, place, by, times=1):
    page.mouse.move(*place)
    for _ in range(times):
        page.mouse.wheel(0, by)
        page.wait_for_timeout(30)


def test_a_double_click_counts_once_and_keys_work_after_a_list(viewer, folder):
    message, count = viewer.locator(".message"), n_units(viewer)
    viewer.get_by_role("button", name="Save (s)").dblclick(delay=120)
    expect(message).to_contain_text("Saved")
    (file,) = folder.glob("a.*.eaf")
    select_unit(viewer, 1)
    viewer.get_by_role("button", name="Split unit").dblclick(delay=120)
    viewer.get_by_role("button", name="Save (s)").dblclick(delay=120)
    expect(message).to_contain_text("already exists")
    settle(viewer)
    assert (n_units(viewer), len(read_annotations(file))) == (count + 1, count)

    viewer.get_by_label("Other unit").focus()
    for _ in range(4):  # held down
        viewer.keyboard.down("s")
    viewer.keyboard.up("s")
    expect(message).to_contain_text("already exists")
    assert len(read_annotations(file)) == count
    viewer.keyboard.press("s")
    expect(message).to_contain_text("Saved")
    assert len(read_annotations(file)) == count + 1

    viewer.get_by_role("button", name="+", exact=True).dblclick(delay=120)
    viewer.wait_for_function(f"{TIME}.end - {TIME}.start < 0.11")


def test_scrolling_out_reaches_the_whole_recording_and_the_size_axis_fits_its_muaps(either, folder):
    signal = np.load(folder / "a.npy")
    usable = np.ptp(np.delete(signal, slice(60_000, 66_000)))
    scroll(either, point(either, "signal", 0.2, 0), 600, times=12)
    either.wait_for_function(f"{TIME}.start == 0 && {TIME}.end == 8")
    lines = f"{model('lines')}.data"
    either.wait_for_function(f"{lines}.x.at(-1) > 7.9 && Math.max(...{lines}.signal) > 29000")
    either.wait_for_timeout(200)
    fitted = extent(either, "signal")
    assert 0.9 * usable < fitted.span < 1.5 * usable
    largest = either.evaluate(f"Math.max(...{lines}.residual.map(Math.abs))")
    assert extent(either, "residual").end >= largest
    assert either.evaluate(f"{model('firings')}.data.x.length") > 150

    span = f"({model('signal')}.y_range.end - {model('signal')}.y_range.start)"
    press(either, "Taller")
    either.wait_for_function(f"Math.abs({span} - {fitted.span / 2}) < 1")
    x, y = point(either, "signal", 0, 0)
    scroll(either, (x - 25, y), -400)
    either.wait_for_function(f"{span} < {fitted.span / 4}")
    assert either.evaluate(f"[{TIME}.start, {TIME}.end]") == [0, 8]


def test_a_large_residual_is_not_cut_off(viewer):
    select_unit(viewer, 1)
    press(viewer, "Drop unit")
    residual = f"Math.max(...{model('lines')}.data.residual.map(Math.abs))"
    viewer.wait_for_function(f"{residual} > {0.27 * extent(viewer, 'signal').span}")
    viewer.wait_for_function(f"{model('residual')}.y_range.end > {residual}")


def test_the_exports_numbers_do_not_collide_after_a_pan(export):
    export.evaluate(f"{TIME}.setv({{start: 4, end: 5.25}})")
    labels = f"{model('firings')}.data"
    export.wait_for_function(f"{labels}.x[0] >= 4 && {labels}.text[0] != '|'")
    xs, rows, width = export.evaluate(f"[{labels}.x, {labels}.y, {model('labels')}.inner_width]")
    assert len(xs) > 60
    for (x, row), (other_x, other_row) in itertools.combinations(zip(xs, rows, strict=True), 2):
        assert row != other_row or abs(x - other_x) * width / 1.25 > 12


def test_zooms_and_rows_stay_with_their_recording(viewer):
    cells, raster = model("cells"), model("raster_time")
    scroll(viewer, point(viewer, "shapes", 3, 0), -400, times=3)
    viewer.wait_for_function(f"{cells}.start > 0")
    tab(viewer, "Firing")
    viewer.wait_for_function(f"{raster}.end == 8")
    scroll(viewer, point(viewer, "raster_plot", 4, 2), -400, times=3)
    viewer.wait_for_function(f"{raster}.start > 0")
    tab(viewer, "Table")
    viewer.locator(".slick-header-column").nth(3).click()
    expect(viewer.locator(".slick-header-column-sorted")).to_have_count(0)
    viewer.locator(".slick-row").nth(1).click()
    expect(viewer.locator(".selection")).to_contain_text("MU 2 has")
    viewer.locator(".recording select").select_option(index=1)
    expect(viewer.locator(".selection")).to_contain_text("Nothing is selected")
    expect(viewer.locator(".slick-cell.selected, .slick-cell.active")).to_have_count(0)
    viewer.locator(".slick-row").nth(1).click()
    expect(viewer.locator(".selection")).to_contain_text("MU 2 has")
    tab(viewer, "Firing")
    viewer.wait_for_function(f"{raster}.start == 0 && {raster}.end == 8")
    tab(viewer, "Templates")
    viewer.wait_for_function(f"{cells}.start == 0 && {cells}.end >= {n_units(viewer)}")


def test_a_number_is_taken_as_typed_and_all_fits_a_laptops_window(viewer):
    tab(viewer, "Tune")
    viewer.get_by_label("Segmenter").select_option("MultiscalePeakSegmenter")
    expect(viewer.locator(".peaks")).to_contain_text("peaks")
    field = viewer.get_by_label("merge_ms")
    field.click()
    box = field.bounding_box()
    scroll(viewer, (box["x"] + 20, box["y"] + 10), -100, times=2)
    expect(field).to_have_value("3.0")
    field.fill("")
    field.press_sequentially("100,5\n")
    expect(viewer.locator(".message")).to_contain_text("merge_ms takes no comma; got 100,5")

    press(viewer, "Show the code")
    box = viewer.get_by_label("Python")
    expect(box).to_have_value(re.compile("read_recording"))
    box.press_sequentially("xq")
    assert "xq" not in box.input_value()
    for title in ("Templates", "Firing", "Table", "Pairs", "Close-up", "Wavelet", "Code", "Cohort"):
        tab(viewer, title)
        viewer.wait_for_timeout(150)
        assert viewer.evaluate("document.documentElement.scrollHeight") <= 680, title


def test_an_old_address_says_where_the_new_one_is(page, server):
    assert page.goto(server.address.split("=")[0] + "=of-the-last-start").status == 403
    expect(page.locator("body")).to_contain_text("prints a new address in its terminal")

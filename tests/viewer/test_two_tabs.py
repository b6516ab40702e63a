"""Edits survive a second tab and a killed server, in a real browser."""

import signal

import numpy as np
import pytest
from browsing import expect, model, press, select_unit, served

from skmuap import Recording
from skmuap.datasets import make_recording
from skmuap.datasets._annotated import saved_path
from skmuap.io import read_annotations, write_annotations

pytestmark = pytest.mark.slow


@pytest.fixture
def saved(tmp_path):
    """Three recordings of rising length and number of units, and their saved files."""
    paths = []
    for name, n_units in [("a", 4), ("b", 7), ("c", 9)]:
        recording, truth = make_recording(duration_s=n_units / 2, n_units=n_units, random_state=0)
        np.save(tmp_path / f"{name}.npy", recording.signal)
        paths.append(saved_path(Recording(recording.signal, 20_000, name), tmp_path, ".units.eaf"))
        write_annotations(paths[-1], truth)
    return paths


def shows(page, trains, state=""):
    text = f"{len(trains)} units, {sum(map(len, trains))} firings. {state}"
    expect(page.locator(".summary")).to_contain_text(text)
    every_template = f"{model('templates')}.data.xs.length == {len(trains)}"
    page.wait_for_function(f"{every_template} && {model('cells')}.end == {max(6, len(trains))}")


def switch(page, index):
    page.locator(".recording select").select_option(index=index)


def replace(page):
    press(page, "Save (s)")
    press(page, "Replace the file (s)")
    expect(page.locator(".message")).to_contain_text("Saved")


def holds(path, trains):
    return [train.tolist() for train in read_annotations(path)] == [t.tolist() for t in trains]


def test_two_tabs_show_and_save_one_state(new_page, saved, tmp_path):
    a, b, c = map(read_annotations, saved)
    with served(tmp_path) as server:
        one, two = new_page(), new_page()
        for page in (one, two):
            page.goto(server.address)
            shows(page, a)

        # An edit counts although the other tab has moved on.
        switch(two, 2)
        shows(two, c)
        select_unit(one, 1)
        press(one, "Drop unit")
        shows(one, a[1:], "Unsaved edits")
        shows(two, c, "Unsaved work in 1")
        server.send_signal(signal.SIGINT)
        assert "a.npy. Save them" in server.stderr.readline() + server.stderr.readline()

        # Choosing what the other tab has open opens it here too, with all of its length.
        switch(one, 2)
        shows(one, c)
        press(one, "All")
        one.wait_for_function(f"{model('lines')}.data.x.at(-1) > 4.49")

        # A selection follows its unit when the numbers shift.
        select_unit(two, 8)
        select_unit(one, 1)
        press(one, "Drop unit")
        shows(two, c[1:])
        expect(two.locator(".selection")).to_contain_text("MU 7 has")
        press(two, "Drop unit")
        for page in (one, two):
            shows(page, left := [*c[1:7], c[8]])
        replace(two)
        assert holds(saved[2], left) and holds(saved[1], b) and holds(saved[0], a)

        select_unit(one, 1)
        press(one, "Split unit")
        for page in (one, two):
            page.wait_for_function(f"{model('cells')}.end == 8")
        switch(one, 0)
        shows(one, a[1:], "Unsaved work here and in 1")
        assert one.errors + two.errors == []


def test_edits_and_deletions_outlive_the_server(page, saved, tmp_path):
    a, notice = read_annotations(saved[0]), page.locator(".notice")
    with served(tmp_path) as server:
        page.goto(server.address)
        shows(page, a)
        select_unit(page, 1)
        press(page, "Drop unit")
        shows(page, a[1:])
        server.send_signal(signal.SIGSTOP)  # as if it were busy
        expect(notice).to_contain_text("Working")
        server.send_signal(signal.SIGCONT)
        expect(notice).to_be_empty()
        server.kill()
        expect(notice).to_contain_text("out of date")
    page.on("dialog", lambda dialog: dialog.accept())
    with served(tmp_path) as server:
        page.goto(server.address)
        shows(page, a[1:], "Unsaved edits")
        assert holds(saved[0], a)
        replace(page)
    with served(tmp_path) as server:
        page.goto(server.address)
        shows(page, a[1:], "Research software")
        press(page, "Let the decomposer finish")
        expect(page.locator(".message")).to_contain_text("Added")
        replace(page)
    for train in read_annotations(saved[0]):  # the decomposer may add distant units
        assert np.median(np.abs(train[:, None] - a[0]).min(axis=1)) > 0.005


def test_two_servers_on_one_folder_show_one_state(new_page, saved, tmp_path):
    a, b, _ = map(read_annotations, saved)
    with served(tmp_path) as first, served(tmp_path) as second:
        one, two = new_page(), new_page()
        for page, server in [(one, first), (two, second)]:
            page.goto(server.address)
            shows(page, a)
        select_unit(one, 1)
        press(one, "Drop unit")
        shows(two, a[1:], "Unsaved edits")
        expect(two.locator(".message")).to_contain_text("In another viewer: Dropped MU 1.")
        sizes = f"{model('sizes')}.data.text"
        assert one.evaluate(sizes) == two.evaluate(sizes)

        switch(two, 1)
        shows(two, b, "Unsaved work in 1")
        replace(one)
        shows(two, b, "Research software")
        select_unit(two, 2)
        press(two, "Drop unit")
        shows(one, a[1:], "Unsaved work in 1")
        switch(one, 1)
        shows(one, left := [b[0], *b[2:]], "Unsaved edits")
        replace(one)
        shows(two, left, "Research software")
        assert holds(saved[0], a[1:]) and holds(saved[1], left)
        assert one.errors + two.errors == []

"""The viewer in a real browser, against a server that the test starts on 127.0.0.1."""

import os
import re
import signal
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest
from browsing import expect, model, point, served

from skmuap.cli import main
from skmuap.datasets import make_recording
from skmuap.io import read_annotations, write_annotations

NAME = "<img src=x onerror=document.title='run'>" if os.name == "posix" else "a"


@pytest.fixture
def file(tmp_path):
    recording, truth = make_recording(duration_s=4, n_units=3, random_state=0)
    np.save(path := tmp_path / f"{NAME}.npy", recording.signal)
    write_annotations(tmp_path / "truth.eaf", truth)
    return path


def zoom_to_samples(page):
    page.mouse.move(*point(page, "signal", 0.2, 0))
    for _ in range(12):
        page.mouse.wheel(0, -400)
    x = f"{model('lines')}.data.x"
    page.wait_for_function(f"{x}.length < 1000 && Math.abs(({x}[3] - {x}[1]) - 1e-4) < 5.1e-5")


@pytest.mark.slow
def test_a_session_from_opening_to_saving_and_reloading(page, file):
    with served(file) as server:
        page.goto(server.address)
        summary, message = page.locator(".summary"), page.locator(".message")
        expect(summary).to_contain_text("firings")
        count = int(re.search(r"(\d+) firings", summary.locator("div").first.text_content())[1])
        expect(page.locator(".recording option")).to_contain_text(NAME)

        labels = f"{model('firings')}.data"
        page.wait_for_function(f"{labels}.x.length > 3")
        time_s, row = page.evaluate(f"[{labels}.x[1], {labels}.y[1]]")
        page.mouse.click(*point(page, "labels", time_s, row))
        expect(page.locator(".selection")).to_contain_text(f"{time_s:.4f} s is selected")
        for key, left in [("d", count - 1), ("z", count), ("y", count - 1)]:
            page.keyboard.press(key)
            expect(summary).to_contain_text(f"{left} firings")
        page.keyboard.press("n")
        expect(message).to_contain_text(" of ")
        page.evaluate(f"{model('time')}.setv({{start: 0, end: 0.4}})")
        zoom_to_samples(page)

        page.get_by_text("Tune", exact=True).click()
        page.get_by_label("Segmenter").select_option("MultiscalePeakSegmenter")
        peaks = page.locator(".peaks")
        for slider, share in [(".threshold", 0.1), (".level", 0.9)]:
            expect(peaks).to_contain_text("peaks")  # it is blank while they are counted
            before = re.search(r"\d+ peaks", peaks.locator("div").first.text_content())[0]
            track = page.locator(f"{slider} .noUi-base")
            track.click(position={"x": share * track.bounding_box()["width"], "y": 3})
            expect(peaks).not_to_contain_text(before)
        page.get_by_label("merge_ms").fill("-1")
        page.keyboard.press("Enter")
        expect(message).to_contain_text("merge_ms must be")
        expect(summary).to_contain_text("Unsaved")

        server.send_signal(signal.SIGINT)
        assert "unsaved edits" in server.stderr.readline() + server.stderr.readline()
        asked = []
        page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
        page.reload()
        expect(summary).to_contain_text(f"{count - 1} firings")
        assert asked == ["beforeunload"]

        save = page.get_by_role("button", name="Save (s)")
        save.click()
        expect(message).to_contain_text("Saved")
        (saved,) = file.parent.glob("*.units.eaf")
        page.keyboard.press("z")
        expect(summary).to_contain_text(f"{count} firings")
        save.click()
        expect(message).to_contain_text("already exists")
        assert sum(map(len, read_annotations(saved))) == count - 1
        page.keyboard.press("y")
        expect(summary).not_to_contain_text("Unsaved")

        page.get_by_text("Files", exact=True).click()
        bad = {"name": "<b>.csv", "mimeType": "text/csv", "buffer": b"time_s,unit\n<i>x</i>,1\n"}
        page.locator("input[type=file]").set_input_files(bad)
        expect(message).to_contain_text("<i>x</i>")
        page.locator("input[type=file]").set_input_files(file.with_name("truth.eaf"))
        expect(page.locator(".score")).to_contain_text("mean accuracy is 0.9")
        page.get_by_role("button", name="Next disagreement").click()
        expect(message).to_contain_text("reference unit")

        home = server.address.split("?")[0]
        assert all(url.startswith((home, "data:", "blob:")) for url in page.addresses)
        assert (page.errors, page.title()) == ([], "skmuap")

    with served(file) as server:
        page.goto(server.address)
        expect(page.locator(".summary")).to_contain_text(f"{count - 1} firings")
        expect(page.locator(".message")).to_contain_text("saved units")

        home, token = server.address.split("/?")
        assert page.goto(home).status == 403
        assert NAME not in page.content()
        for address, headers in [
            (f"{home}/?token=wrong", {}),
            (f"{home}/autoload.js?bokeh-autoload-element=1", {}),
            (f"{home}/metadata", {}),
            (f"{home}/?{token}", {"Origin": "http://127.0.0.1:1"}),
            (f"{home}/?{token}", {"Host": "localhost"}),
        ]:
            with pytest.raises(HTTPError, match="403"):
                build_opener(ProxyHandler({})).open(Request(address, headers=headers))
        assert not socket_answers(page, home)


def socket_answers(page, home):
    """Whether a socket with a session that the server did not sign gets any message."""
    from bokeh.util.token import generate_jwt_token

    return page.evaluate(
        """([url, token]) => new Promise((done) => {
            const socket = new WebSocket(url, ["bokeh", token])
            socket.onmessage = () => done(true)
            socket.onclose = () => done(false)
        })""",
        [home.replace("http", "ws") + "/ws", generate_jwt_token("mine", signed=False)],
    )


def test_the_exported_page_zooms_offline(page, file):
    target = file.with_name("page.html")
    assert main(["view", str(file), "--fs", "20000", "--unit", "uV", "--export", str(target)]) == 0
    page.context.set_offline(True)
    page.goto(target.as_uri())
    expect(page.get_by_text(NAME)).to_be_visible()
    page.wait_for_function("Bokeh.documents[0]?.is_idle")
    zoom_to_samples(page)
    assert all(url.startswith(("file:", "data:", "blob:")) for url in page.addresses)
    assert (page.errors, page.title()) == ([], "skmuap")

"""Work that ends in a thread reaches the page, whatever the server is doing at that moment."""

import asyncio
import threading

import pytest

pytest.importorskip("panel")
from bokeh.document import Document
from bokeh.document.events import SessionCallbackAdded
from bokeh.models import Div, ImportedStyleSheet
from panel.io import resources
from tornado.ioloop import IOLoop

from skmuap.viewer._session import Session
from skmuap.viewer._workspace import Workspace


class Served(Document):
    session_context = "of a server"


def test_work_that_ends_while_the_page_is_being_served_is_not_lost(monkeypatch):
    document, root, events = Served(), Div(stylesheets=[ImportedStyleSheet(url="a.css")]), []
    document.add_root(root)
    document.on_change(events.append)

    async def serve():
        IOLoop.current()  # as every Bokeh server has made one
        session = Session(Workspace(None, None), document)

        def end_work_meanwhile(*_):
            (worker := threading.Thread(target=session.soon, args=[lambda: None])).start()
            worker.join()

        monkeypatch.setattr(resources, "patch_stylesheet", end_work_meanwhile)
        resources.patch_model_css(root, "/")  # discards the events of that moment
        await asyncio.sleep(0)

    # In a thread of its own, since a browser test may have left a loop running in this one.
    (server := threading.Thread(target=asyncio.run, args=[serve()])).start()
    server.join()
    assert [type(event) for event in events] == [SessionCallbackAdded]

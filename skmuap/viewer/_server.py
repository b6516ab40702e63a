"""Serving the viewer to this machine's user, and to nobody else."""

import asyncio
import logging
import secrets
import signal
import sys
import webbrowser
from typing import Any

from bokeh.server.auth_provider import AuthProvider
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.ws import WSHandler
from bokeh.settings import settings
from panel import state
from panel.io.application import build_applications
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import Finish, HTTPError

from .._messages import in_brief
from ._app import Viewer
from ._workspace import Workspace

_HOST = "127.0.0.1"
_WRONG_TOKEN = (
    "<!doctype html><title>skmuap</title><p style='font: 16px sans-serif'>This address is "
    "incomplete, or belongs to a viewer that has stopped. Each start of <code>skmuap view</code> "
    "prints a new address in its terminal. Open that one, with its token.</p>"
)


class _TokenCheck(AuthProvider):
    """A page needs the token. Its socket needs the signed session that only such a page gets."""

    def __init__(self, token: str, host: str) -> None:
        self._token, self._host = token, host
        super().__init__()

    @property
    def login_url(self) -> str:
        return "/"

    @property
    def get_user(self) -> Any:
        return self._check

    def _check(self, handler: Any) -> str:
        origin = handler.request.headers.get("Origin", f"http://{self._host}")
        if handler.request.host != self._host or origin != f"http://{self._host}":
            raise HTTPError(403)
        if not isinstance(handler, WSHandler):
            given = handler.get_argument("token", "").encode(errors="replace")
            if not secrets.compare_digest(given, self._token.encode()):
                handler.set_status(403)
                raise Finish(_WRONG_TOKEN)
            for header in [("Cache-Control", "no-store"), ("Referrer-Policy", "no-referrer")]:
                handler.set_header(*header)
        return "user"


def serve(workspace: Workspace, port: int, opens_browser: bool) -> None:
    """Run until Ctrl-C. With unsaved edits, that has to be pressed twice."""
    asyncio.run(_serve(workspace, port, opens_browser))


async def _serve(workspace: Workspace, port: int, opens_browser: bool) -> None:
    logging.basicConfig(level=logging.ERROR)  # Bokeh would otherwise keep its failures to itself
    settings.resources.set_value("server")  # never from the internet, whatever the environment says
    try:
        sockets = bind_sockets(port, _HOST)
    except OSError as error:
        raise OSError(
            f"Cannot listen on port {port}: {error.strerror}. Leave out --port."
        ) from error
    host, token = f"{_HOST}:{sockets[0].getsockname()[1]}", secrets.token_urlsafe(24)
    application = BokehTornado(
        build_applications(
            {"/": lambda: Viewer(workspace, state.curdoc).__panel__()},
            title="skmuap",
            location=False,
        ),
        auth_provider=_TokenCheck(token, host),
        extra_websocket_origins=[host],
        sign_sessions=True,
        secret_key=secrets.token_bytes(32),
    )
    http = HTTPServer(application)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    address = f"http://{host}/?token={token}"
    print(f"The viewer is at {address}\nPress Ctrl-C to stop it.", flush=True)
    if trouble := workspace.folder_trouble():
        print(f"skmuap: warning: {trouble}", file=sys.stderr, flush=True)
    if opens_browser:
        asyncio.get_running_loop().run_in_executor(None, webbrowser.open, address)
    await _interrupted(workspace)
    http.stop()


async def _interrupted(workspace: Workspace) -> None:
    loop, pressed = asyncio.get_running_loop(), asyncio.Event()
    signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(pressed.set))
    warned_of = None
    while await pressed.wait():
        pressed.clear()
        workspace.follow_files()
        unsaved = workspace.unsaved(), bool(workspace.draft_troubles())
        if not unsaved[0] or unsaved == warned_of:
            return
        warned_of, names = unsaved, in_brief([workspace.names[index] for index in unsaved[0]])
        outcome = "lose those that have no draft" if unsaved[1] else "stop; their drafts are kept"
        message = (
            f"There are unsaved edits in {names}. Save them, or press Ctrl-C again to {outcome}."
        )
        print(f"\n{message}", file=sys.stderr, flush=True)

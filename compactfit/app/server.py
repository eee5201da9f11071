"""The workbench's server, which answers this machine's own page and nobody else."""

import json
import os
import secrets
import socket
import tempfile
import threading
import time
import webbrowser
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from nicegui import app, ui
from starlette.datastructures import Headers, MutableHeaders, UploadFile
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..errors import InputError
from .dropping import MOST_BYTES, MOST_FILES
from .job import Processes
from .session import Session
from .views.page import show_page

_LOOPBACK = "127.0.0.1"
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"
_KEPT = 24 * 3600  # s, for which work that no tab shows is kept
_BYTES_FOR_A_PATH = 1000  # with what a form adds for each file
_MOST_IN_A_REQUEST = MOST_BYTES + _BYTES_FOR_A_PATH * MOST_FILES


class Guard:
    """Refuses requests that are too large, or that do not come from the workbench's own page.

    The Host header gives away a foreign name that was pointed at this machine, and Origin another site's page.
    """

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.hosts = app, {f"{name}:{port}" for name in (_LOOPBACK, "localhost")}

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        own = f"http://{headers.get('host')}"
        is_foreign = headers.get("origin", own) != own or headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if headers.get("host") not in self.hosts or is_foreign:
            return PlainTextResponse("The workbench answers only its own page. Type its address yourself.", 403)
        size = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not size.isdecimal() or int(size) > _MOST_IN_A_REQUEST:
            return PlainTextResponse("That upload is too large, or does not state its size.", 413)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def confined(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["content-security-policy"] = _POLICY
            await send(message)

        if scope["type"] == "lifespan" or not (refusal := self._refusal(scope)):
            await self.app(scope, receive, confined)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refusal(scope, receive, send)


def _choose_port(port: int) -> int:
    """Return `port` if it is free, or any free one for 0."""
    try:
        with socket.create_server((_LOOPBACK, port)) as trial:
            return int(trial.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Give another --port, or none.") from None


def _add_routes(processes: Processes, scratch: Path) -> None:
    """Add the page and its drops. A tab's address holds the key to its work, so that a reload finds it again."""
    sessions: dict[str, Session] = {}

    @ui.page("/")
    async def page(work: str = "") -> None:
        for key, idle in list(sessions.items()):
            if key != work and not idle.listeners and time.monotonic() - idle.last_used > _KEPT:
                sessions.pop(key).close()
        if work not in sessions:
            session = Session(processes.run, scratch)
            if work:
                session.change(replace, notices=("The work that this tab showed is no longer kept.",))
            sessions[work := secrets.token_urlsafe(12)] = session
            ui.add_head_html(f"<script>history.replaceState(null, '', '/?work={work}')</script>")
        show_page(sessions[work], f"/drop/{work}")

    @app.post("/drop/{work}")
    async def drop(work: str, request: Request) -> Response:
        if work not in sessions:
            return Response(status_code=404)
        async with request.form(max_files=MOST_FILES, max_part_size=_BYTES_FOR_A_PATH * MOST_FILES) as form:
            contents = [await file.read() for file in form.getlist("file") if isinstance(file, UploadFile)]
            try:
                uploads = list(zip(map(str, json.loads(str(form.get("paths")))), contents, strict=True))
            except (TypeError, ValueError):
                return Response(status_code=400)
        await sessions[work].drop(uploads)
        return Response()

    @app.on_shutdown
    def close() -> None:
        for session in sessions.values():
            session.close()
        processes.close()


def serve(port: int, show: bool) -> None:
    """Serve the workbench on `port` until Ctrl-C. Print its address, and `show` it in a browser if asked to."""
    port = _choose_port(port)
    address = f"http://{_LOOPBACK}:{port}/"

    def announce() -> None:
        while True:
            with suppress(OSError), socket.create_connection((_LOOPBACK, port)):
                break
            time.sleep(0.05)
        print(address, flush=True)
        if show:
            webbrowser.open(address)

    os.environ.pop("PYTEST_CURRENT_TEST", None)  # with it, NiceGUI takes another port
    app.add_middleware(Guard, port=port)
    threading.Thread(target=announce, daemon=True).start()
    with (
        tempfile.TemporaryDirectory(prefix="compactfit-", ignore_cleanup_errors=True) as scratch,
        suppress(KeyboardInterrupt),
    ):
        _add_routes(Processes(Path(scratch)), Path(scratch))
        ui.run(
            host=_LOOPBACK,
            port=port,
            title="compactfit",
            reload=False,
            show=False,
            show_welcome_message=False,
            reconnect_timeout=600,  # a laptop that dozes keeps its page
        )

"""The workbench's server, which answers this machine's own page and nobody else."""

import os
import socket
import threading
import time
import webbrowser
from contextlib import suppress

from nicegui import app, ui
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..errors import InputError
from .page import Workbench
from .project import MOST_BYTES

_LOOPBACK = "127.0.0.1"
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"


class Guard:
    """Host stops a name that was pointed at this machine, and Origin another site's page."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.hosts = app, {f"{name}:{port}" for name in (_LOOPBACK, "localhost")}

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        own = f"http://{headers.get('host')}"
        is_foreign = headers.get("origin", own) != own or headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if headers.get("host") not in self.hosts or is_foreign:
            return PlainTextResponse("The workbench answers only its own page. Type its address yourself.", 403)
        size = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not size.isdecimal() or int(size) > 1.01 * MOST_BYTES:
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


def _free(port: int) -> int:
    try:
        with socket.create_server((_LOOPBACK, port)) as trial:
            return int(trial.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Give another --port, or none.") from None


def serve(port: int, show: bool) -> None:
    port = _free(port)
    address = f"http://{_LOOPBACK}:{port}/"

    def announce() -> None:
        while True:
            with suppress(OSError), socket.create_connection((_LOOPBACK, port)):
                break
            time.sleep(0.05)
        print(address, flush=True)
        if show:
            webbrowser.open(address)

    @ui.page("/")
    def page() -> None:
        Workbench()

    os.environ.pop("PYTEST_CURRENT_TEST", None)  # with it, NiceGUI takes another port
    app.add_middleware(Guard, port=port)
    threading.Thread(target=announce, daemon=True).start()
    with suppress(KeyboardInterrupt):
        ui.run(
            host=_LOOPBACK,
            port=port,
            title="compactfit",
            reload=False,
            show=False,
            show_welcome_message=False,
            reconnect_timeout=600,  # a laptop that dozes keeps its work
        )

"""`app`."""

from importlib.util import find_spec
from typing import Annotated

from ..errors import InputError
from .options import option


def app(
    port: Annotated[int, option("--port", "N", "The port to listen on; else a free one.")] = 0,
    no_browser: Annotated[bool, option("--no-browser", None, "Only print the address.")] = False,
) -> None:
    """Open the workbench in a browser."""
    if not find_spec("nicegui"):
        raise InputError("The workbench needs NiceGUI. Run `make app`, or `pip install 'compactfit[app]'`.")
    from ..app.server import serve

    serve(port, not no_browser)

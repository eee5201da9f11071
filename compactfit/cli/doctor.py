"""`doctor`."""

import platform

from .. import __version__, system
from ..files import one_line
from .options import Json
from .printing import show_json


def doctor(as_json: Json = False) -> None:
    """Show which simulators and extras work here, and how to get the others."""
    from ..simulation.doctor import examine_tools

    tools, python, machine = examine_tools(), platform.python_version(), f"{system.NAME} {platform.machine()}"
    if as_json:
        listed = [tool._asdict() for tool in tools]
        show_json({"version": __version__, "python": python, "system": machine, "tools": listed})
        return
    print(f"compactfit {__version__}, Python {python}, {machine}\n")
    width = max(len(tool.name) for tool in tools)
    for tool in tools:
        lines = [tool.found] if tool.found else [f"missing. {tool.cost}", tool.step]
        for label, line in zip((tool.name, ""), lines, strict=False):
            print(f"{label:{width}}  {one_line(line)}")

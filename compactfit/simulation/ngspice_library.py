"""Where ngspice's shared library is on each system, and how to get it."""

import ctypes.util
import os
import re
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from .. import system

VARIABLE = "NGSPICE_LIBRARY_PATH"  # PySpice's own; it may hold {} for the number of an instance
_ROOT = Path("/")
_FILE_NAMES = {
    system.WINDOWS: ("ngspice.dll", "libngspice-0.dll"),
    system.MACOS: ("libngspice.0.dylib", "libngspice.dylib"),
    system.LINUX: ("libngspice.so.0",),
}
_HOW_TO_GET = {
    system.WINDOWS: "Install KiCad, which holds it: `winget install KiCad.KiCad`.",
    system.MACOS: "Install KiCad, which holds it, or run `brew install libngspice`.",
    system.LINUX: "Install it with your system's packages, as in `sudo apt-get install libngspice0`.",
}


def find_libraries() -> list[str]:
    """Return the copies of the library, the preferred one first. One may not load, if it suits another processor."""
    if named := os.environ.get(VARIABLE):
        path = named.strip('"').replace("{}", "")  # cmd's `set` keeps the quotes
        return [os.path.abspath(path) if os.path.exists(path) else path]
    names = _FILE_NAMES[system.NAME]
    files = [os.path.abspath(folder / name) for folder in _list_folders() for name in names]
    found = list(dict.fromkeys(filter(os.path.isfile, files)))
    if system.NAME == system.LINUX:  # whose loader knows the system's own folders
        found += dict.fromkeys([*names, ctypes.util.find_library("ngspice") or names[0]])
    return found


def explain_absence() -> str:
    """Return the one message on why no library loaded, and how to get one on this system."""
    step = _HOW_TO_GET[system.NAME]
    if named := os.environ.get(VARIABLE):
        return f"The ngspice library does not load from {named}. Correct {VARIABLE}, or unset it. {step}"
    if files := list(filter(os.path.isfile, find_libraries())):
        return f"The ngspice library {files[0]} does not load; it may be for another processor. {step}"
    return f"The ngspice library was not found. {step} If it is elsewhere, set {VARIABLE}."


def _list_folders() -> Iterator[Path]:
    """Yield the folders to look in: KiCad's, then conda's, then those of the other installers."""
    environments = [Path(sys.prefix), Path(sys.base_prefix), *_folders_in("CONDA_PREFIX")]
    if system.NAME == system.WINDOWS:
        programs = [*_folders_in("ProgramFiles"), *(folder / "Programs" for folder in _folders_in("LOCALAPPDATA"))]
        versions = [version for folder in programs for version in folder.glob("KiCad/*/bin")]
        yield from sorted(versions, key=lambda folder: _parse_version(folder.parent.name), reverse=True)
        yield from (folder / "KiCad/bin" for folder in programs)  # KiCad 5 has no folder for its version
        yield from (folder / "Library/bin" for folder in environments)
        if (pyspice := find_spec("PySpice")) and pyspice.origin:
            yield Path(pyspice.origin).parent / "Spice/NgSpice/Spice64_dll/dll-vs"
        yield _ROOT / "Spice64_dll/dll-vs"
        yield from _folders_in("PATH")
        return
    if system.NAME == system.MACOS:
        for applications in (_ROOT / "Applications", *(home / "Applications" for home in _folders_in("HOME"))):
            for kicad in ("KiCad/KiCad.app", "KiCad.app"):
                yield applications / kicad / "Contents/PlugIns/sim"
    yield from (folder / "lib" for folder in environments)
    yield from (_ROOT / folder / "lib" for folder in ("opt/homebrew", "usr/local", "opt/local"))  # the last: MacPorts


def _folders_in(variable: str) -> list[Path]:
    return [Path(folder) for folder in os.environ.get(variable, "").split(os.pathsep) if folder]


def _parse_version(name: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", name)]

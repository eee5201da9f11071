"""The linker that OpenVAF calls, which no wheel holds."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from .. import system
from ..errors import SimulatorMissing

_HOW_TO_GET = {
    system.WINDOWS: "Install Visual Studio's Build Tools with C++, or put MinGW-w64's gcc on the PATH.",
    system.MACOS: "Run `xcode-select --install`.",
    system.LINUX: "Install one with your system's packages, as in `sudo apt-get install binutils`.",
}


class Linker(NamedTuple):
    """A linker's `path`, and the `environment` in which OpenVAF calls that one."""

    path: str
    environment: dict[str, str]


def find_linker() -> Linker:
    """Return the linker for OpenVAF, or raise `SimulatorMissing` with the way to get one on this system."""
    # With MSYSTEM set, as it is in Git Bash, OpenVAF calls gcc.
    environment = {name: value for name, value in os.environ.items() if name != "MSYSTEM"}
    if system.NAME == system.WINDOWS:
        path = _find_microsoft_linker()
        if not path and (path := shutil.which("gcc.exe")):
            environment["MSYSTEM"] = "MINGW64"
    elif system.NAME == system.MACOS:
        path = shutil.which("clang") if _has_developer_tools() else None
    else:
        path = shutil.which("ld")
    if not path:
        raise SimulatorMissing(f"OpenVAF needs a linker. {advise_linker()}")
    return Linker(path, environment)


def advise_linker() -> str:
    """Return the sentence that tells how to get a linker on this system."""
    return _HOW_TO_GET[system.NAME]


def _find_microsoft_linker() -> str | None:
    """Return link.exe, which OpenVAF finds in Visual Studio even if it is not on the PATH."""
    on_path = shutil.which("link.exe")
    if on_path and Path(on_path).with_name("cl.exe").exists():  # Git has a link.exe too, which makes hard links
        return on_path
    programs = filter(None, map(os.environ.get, ("ProgramFiles", "ProgramFiles(x86)")))
    pattern = "Microsoft Visual Studio/*/*/VC/Tools/MSVC/*/bin/Host*/x64/link.exe"
    return max((str(path) for folder in programs for path in Path(folder).glob(pattern)), default=None)


def _has_developer_tools() -> bool:
    """Without them, macOS's clang is a stub that opens a dialogue."""
    select = shutil.which("xcode-select")
    return bool(select) and subprocess.run([str(select), "--print-path"], capture_output=True).returncode == 0

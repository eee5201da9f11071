"""The user's shell: quoting a command that is shown, and expanding the names that cmd and PowerShell leave alone."""

import glob
import os
import re
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path

from . import system

# What cmd and PowerShell both pass on unchanged. To PowerShell, a comma is an operator unless it stands between words.
_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+(,[\w+=:./\\-]+)*")
_ACTIVE_IN_POWERSHELL = re.compile(r"[$`]")  # even between double quotes


def quote(word: str) -> str:
    """Return `word` as it must be typed in the user's shell to arrive as one argument."""
    if system.NAME != system.WINDOWS or "SHELL" in os.environ:  # Git Bash and MSYS2 set SHELL
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if _ACTIVE_IN_POWERSHELL.search(word) and "PROMPT" not in os.environ:  # only cmd sets PROMPT
        return "'" + word.replace("'", "''") + "'"
    # Both shells know double quotes. list2cmdline writes them only around a space, so one is lent to it.
    return '"' + subprocess.list2cmdline([f" {word}"])[2:]


def command_line(words: Iterable[str]) -> str:
    """Return the command of these `words`, to be pasted into the user's shell."""
    return " ".join(map(quote, words))


def expand_home(path: Path) -> Path:
    """Return `path` with a leading ~ as the home folder, unless a file has that very name."""
    return path if os.path.lexists(path) else Path(os.path.expanduser(path))


def expand_wildcards(path: Path) -> list[Path]:
    """Return what the * and ? in `path` match, in order, or else `path` itself.

    A name that exists is never a pattern. Brackets are always part of the name, as instruments write `dev[1].csv`.
    """
    if os.path.lexists(path):
        return [path]
    matches = glob.glob(str(path).replace("[", "[[]"), recursive=True)
    return [Path(match) for match in sorted(matches)] or [path]

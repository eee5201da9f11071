"""The TOML device file: it lists a device's files, and says for each what the file itself cannot."""

import glob
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...files import spellings_of
from ..tables.loading import decode
from .layout import Layout

# Keys that hold for the device as a whole, with the type of each.
CHOICES = {"polarity": str, "wiring": str, "sweep": str, "ranges": dict, "keep_flagged": bool, "leave_out": list}
_MAX_BYTES = 10_000_000  # a larger file is data, whatever its name
_MAX_DEPTH = 10  # of nested lists and tables; a device file needs four
_BACKSLASH_ADVICE = r"Between double quotes, a backslash starts an escape. Use single quotes, as in path = 'run\a.csv'."


class DeviceFile(NamedTuple):
    """The `choices` that hold for the whole device, and its `files`, each with its keys for `Layout.parse`.

    A batch also makes these for the files that it finds, with the `hints` of `Layout`.
    """

    choices: dict[str, Any]
    files: list[tuple[Path, dict[str, Any]]]
    hints: dict[str, float] | None = None


def is_device_file(path: Path, content: bytes) -> bool:
    """Return whether the file ends in .toml, or lists files as a device file does."""
    listing = rb"""^\s*(\[\[\s*files?\s*\]\]|files\s*=\s*\[)"""
    return len(content) < _MAX_BYTES and (path.suffix == ".toml" or bool(re.search(listing, content[:50_000], re.M)))


def parse_device_file(path: Path, content: bytes) -> DeviceFile:
    """Check the device file's keys, and expand its wildcards from its own folder."""
    try:
        text = decode(content, str(path))
        shared = _load_shallow(text)
        choices = {key: shared.pop(key) for key in CHOICES if key in shared}
        for key, value in choices.items():
            if not isinstance(value, CHOICES[key]):
                raise InputError(f"Cannot read {key} = {value!r}. Give a {CHOICES[key].__name__}.")
        listed = (shared.pop(key, []) for key in ("file", "files"))
        entries = [entry for value in listed for entry in (value if isinstance(value, list) else [value])]
        if not entries:
            raise InputError('It lists no file. Add a [[file]] table with path = "...".')
        return DeviceFile(choices, [file for entry in entries for file in _match_files(path.parent, entry, shared)])
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_advise_on_syntax(text, error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _advise_on_syntax(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Return the likeliest mend for the line that the parser stopped at."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    return _BACKSLASH_ADVICE if re.search(r'"[^"]*\\', line) else "Text and values with units need quotes."


def _load_shallow(text: str) -> dict[str, Any]:
    """Parse TOML, and refuse nesting so deep that the parser, or a message that shows it, would run out of stack."""
    with suppress(RecursionError):
        content = tomllib.loads(text)
        level: list[Any] = [content]
        for _ in range(_MAX_DEPTH):
            nested = (entry for entry in level if isinstance(entry, dict | list))
            level = [value for entry in nested for value in (entry.values() if isinstance(entry, dict) else entry)]
        if not level:
            return content
    raise InputError("Its lists or tables are nested too deeply. Give plain keys, and a [[file]] table for each file.")


def _match_files(folder: Path, entry: Any, shared: dict[str, Any]) -> list[tuple[Path, dict[str, Any]]]:
    """Return the files that one entry names, each with the entry's options over the shared ones."""
    options = shared | (entry if isinstance(entry, dict) else {"path": entry})
    pattern = options.pop("path", None)
    if not isinstance(pattern, str) or "\0" in pattern:
        raise InputError('A [[file]] has no path. Add path = "...".')
    Layout.parse(options)  # so that a bad key is reported with the device file's name
    for name in spellings_of(pattern):
        if names := [name] if os.path.exists(folder / name) else sorted(glob.glob(name, root_dir=folder)):
            return [(folder / name, options) for name in names]
    if re.search(r"[\b\t\n\f\r]", pattern):  # what TOML makes of \b, \t, \n, \f and \r
        raise InputError(f"No file matches {pattern!r}. {_BACKSLASH_ADVICE}")
    raise InputError(f"No file matches {pattern!r}. Paths count from the device file's own folder.")

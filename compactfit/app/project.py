"""What the user has chosen on the page, as a device file and a command. The page reads and fits through those alone."""

import io
import json
import re
import shlex
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..measurements import Measurements, read
from ..measurements.options.device_file import is_device_file
from ..measurements.tables.cells import is_number
from ..measurements.tables.loading import sheets_of
from ..shell import command_line

MOST_BYTES = 100_000_000
DEVICE_FILE = "device.toml"
_ADVICE = re.compile(
    r"--(?:columns (?:'[^']*'|\"[^\"]*\"|\w*[,=][\w,=]*\w)|unit \w+=\w+|wiring (?:normal|backwards)|vs -?[\d.]*\d)"
)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _lines(keys: Mapping[str, Any]) -> str:
    """An empty field says nothing."""
    filled = {k: {n: x for n, x in v.items() if x} if isinstance(v, Mapping) else v for k, v in keys.items()}
    return "".join(f"{key} = {_toml(value)}\n" for key, value in filled.items() if value)


def readings_in(message: str) -> list[str]:
    """The flags that a refusal offers."""
    return [advice for advice in dict.fromkeys(_ADVICE.findall(message)) if "HEADING" not in advice]


class Project:
    """`files` and `device` hold keys of the device file, and `options` the arguments of `fit`."""

    def __init__(self) -> None:
        self.scratch = tempfile.TemporaryDirectory(prefix="compactfit-")
        self.folder = Path(self.scratch.name)
        self.files: dict[str, dict[str, Any]] = {}
        self.device: dict[str, Any] = {"ranges": {}, "leave_out": []}
        self.options: dict[str, Any] = {"model": None, "fix": {}}

    def add(self, name: str, content: bytes) -> None:
        name = re.sub(r"[\x00-\x1f]", "_", re.split(r"[/\\]", name)[-1])
        if is_device_file(Path(name), content):  # it could name any file of this machine
            raise InputError(f"{name} is a device file. Drop the measurements that it lists, or use `compactfit fit`.")
        try:
            (self.folder / name).write_bytes(content)
        except OSError as error:
            raise InputError(f"Cannot take {name!r}: {error.strerror}. Rename it.") from None
        self.files.setdefault(name, {})
        self.choose_all_rows()

    def remove(self, name: str) -> None:
        del self.files[name]
        self.choose_all_rows()

    def choose_all_rows(self) -> None:
        """Other files or columns give other curves."""
        self.device.update(ranges={}, leave_out=[])

    def follow(self, name: str, advice: str) -> None:
        flag, value = shlex.split(advice)
        if flag == "--unit":
            self.files[name].setdefault("units", {}).update([value.split("=")])
        else:
            (self.device if flag == "--wiring" else self.files[name])[flag[2:]] = value

    def device_file(self) -> str:
        files = (f"\n[[file]]\n{_lines({'path': name} | own)}" for name, own in self.files.items())
        return _lines(self.device) + "".join(files)

    @property
    def is_changed(self) -> bool:
        """Since it was last read."""
        return (self.folder / DEVICE_FILE).read_bytes() != self.device_file().encode()

    def read(self) -> Measurements:
        (self.folder / DEVICE_FILE).write_bytes(self.device_file().encode())
        return read(self.folder / DEVICE_FILE)

    def plainly(self, message: object) -> str:
        """As the command would say it in the files' own folder."""
        return str(message).replace(f"{self.folder / DEVICE_FILE}: ", "").replace(str(self.folder / "_")[:-1], "")

    def arguments(self, **changes: Any) -> dict[str, Any]:
        chosen = self.options | {"fix": dict(self.options["fix"])} | changes
        return {key: value for key, value in chosen.items() if value}

    def excerpt(self, name: str, count: int = 5) -> list[list[str]]:
        """The first rows of numbers of a file, under the line above them."""
        sheets = sheets_of((self.folder / name).read_bytes(), name)
        sheet = next((sheet for sheet in sheets if sheet.name == self.files[name].get("sheet")), sheets[0])
        rows = [sheet.cells(line)[:12] for line in range(min(len(sheet.lines), 2000))]
        first = next((k for k, row in enumerate(rows) if 2 * sum(map(is_number, row)) > max(len(row), 2)), 0)
        return rows[max(first - 1, 0) : first + count]

    def packed(self, command: str) -> bytes:
        """All that it takes to repeat a fit, as a zip file."""
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name in (DEVICE_FILE, *self.files):
                archive.write(self.folder / name, name)
            archive.comment = command.encode()
        return packed.getvalue()


def command_for(arguments: Mapping[str, Any]) -> str:
    words = ["compactfit", "fit", DEVICE_FILE]
    for key, value in arguments.items():
        texts = [f"{name}={x!r}" for name, x in value.items()] if isinstance(value, Mapping) else [value]
        words += [f"--{key}"] if value is True else [word for text in texts for word in (f"--{key}", text)]
    return command_line(words)

"""A batch's results on disk. A device is done when its record matches its inputs, the options and its files."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import encode, publish
from .devices import Device
from .groups import Curves
from .job import Done

_RECORD = "record.json"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True)
class Store:
    """The folder `out`. `options` is a text that changes with all that the devices were fitted by."""

    out: Path
    options: str

    def key(self, device: Device) -> str:
        """Return a hash of all that the device's results depend on."""
        return _digest(f"{self.options}{device.digest()}".encode(errors="replace"))

    def record(self, device: Device) -> dict[str, Any]:
        """Return the device's saved record, which is empty if there is none or it is damaged."""
        try:
            saved = json.loads((self.out / device.folder / _RECORD).read_bytes())
        except (OSError, ValueError):
            return {}
        return saved if isinstance(saved, dict) and saved.keys() >= {"key", "files", "row", "curves"} else {}

    def curves(self, device: Device) -> Curves:
        """Return the measured curves in the device's record."""
        return self.record(device).get("curves", [])

    def is_done(self, device: Device, key: str) -> bool:
        """Return whether the device was fitted under this `key`, and its files are still as they were written."""
        record = self.record(device)
        return record.get("key") == key and self._untouched(device, record) == {*record["files"], _RECORD}

    def _untouched(self, device: Device, record: dict[str, Any]) -> set[str]:
        """Return the device's files that are still as the last run wrote them."""
        folder = self.out / device.folder
        present = {name: digest for name, digest in record.get("files", {}).items() if (folder / name).is_file()}
        same = {name for name, digest in present.items() if _digest((folder / name).read_bytes()) == digest}
        return same | {_RECORD} if record else same

    def save(self, device: Device, key: str, done: Done) -> list[str]:
        """Write the device's files, and return any notes. The record goes last, and marks it as done."""
        folder = self.out / device.folder
        if folder.is_symlink():
            raise InputError(f"{folder} is a link, which could lead out of {self.out}. Remove it.")
        for leftover in folder.glob(".*.part"):
            leftover.unlink()
        digests = {name: _digest(encode(content)) for name, content in done.files.items()}
        record = json.dumps({"key": key, "files": digests, "row": done.row, "curves": done.curves})
        ours = self._untouched(device, self.record(device))
        return publish(folder, {**done.files, _RECORD: record}, device.sources(), ours)

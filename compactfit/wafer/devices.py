"""The devices of a batch: the files of each, what is known of them, and how they are read."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import BACKUP_PREFIX, RESERVED_NAME
from ..measurements import Measurements, read
from ..measurements.options.device_file import CHOICES, DeviceFile, parse_device_file

_UNSAFE = re.compile(rf'^(?={RESERVED_NAME})|[\x00-\x1f\\/:*?"<>|\ud800-\udfff]|[. ]$')
_LONGEST_FOLDER = 60  # characters; Windows limits the whole path
PROCESS_RECORD = "process.record"  # the fitted process, which a rerun takes over
# The names of the batch's own files, which no device's folder may take.
OWN_FILES = (
    *("summary.csv", "summary.xlsx", "groups.csv", "tlm.csv", "variability.html"),
    *("datasheet.html", "corners_native.lib"),
    *("corners.lib", "typical.json", "typical_n.json", "typical_p.json", "slow.json", "fast.json", PROCESS_RECORD),
)


@dataclass
class Entry:
    """One file of a device, which is one row of a sample sheet.

    Attributes:
        path: The file of readings, or a device file.
        device: The name of its device.
        options: What the user says about it, with the keys of a device file.
        hints: What its folders' names say, in SI units. These hold only where the file itself is silent.
        labels: Its `die`, its `group` and other columns for the summary. They have no bearing on the fit.
        inferred: A phrase for each conclusion that was drawn from its path.
        has_readings: False for an empty or damaged file, which is kept so that it fails in its own row.
    """

    path: Path
    device: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    hints: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    inferred: list[str] = field(default_factory=list)
    has_readings: bool = True

    def source(self) -> Path | DeviceFile:
        """Return the file as `read` takes it, with all that is known of it."""
        if not self.options and not self.hints:
            return self.path
        choices = {key: value for key, value in self.options.items() if key in CHOICES}
        own = {key: value for key, value in self.options.items() if key not in CHOICES}
        if not is_toml(self.path):
            return DeviceFile(choices, [(self.path, own)], self.hints)
        listing = parse_device_file(self.path, self.path.read_bytes())
        return DeviceFile(listing.choices | choices, [(file, keys | own) for file, keys in listing.files], self.hints)


@dataclass(frozen=True, eq=False)
class Device:
    """One device of a batch.

    Attributes:
        name: Its name in the summary.
        folder: The folder of its results, within the output folder.
        root: The folder from which messages and sample sheets count its paths.
        entries: Its files.
    """

    name: str
    folder: str
    root: Path
    entries: Sequence[Entry]

    @property
    def labels(self) -> dict[str, str]:
        """Its `die` and `group`, which are "" where unknown, and the sample sheet's other columns."""
        values: dict[str, list[str]] = {"die": [], "group": []}
        for entry in self.entries:
            for name, value in entry.labels.items():
                values.setdefault(name, []).append(value)
        return {name: ", ".join(dict.fromkeys(filter(None, own))) for name, own in values.items()}

    @property
    def inferred(self) -> list[str]:
        """What was concluded from its paths before any file was read."""
        return list(dict.fromkeys(phrase for entry in self.entries for phrase in entry.inferred))

    def sources(self) -> list[Path]:
        """Return the paths of its files."""
        return [entry.path for entry in self.entries]

    def read(self, reading: Mapping[str, Any]) -> Measurements:
        """Read its files. `reading` holds keywords of `read`, which overrule what is known of each file."""
        return read([entry.source() for entry in self.entries], **reading)

    def digest(self) -> str:
        """Return a hash that changes with the files or how they are read, but not with the labels."""
        total = hashlib.sha256()
        for entry in self.entries:
            total.update(json.dumps([entry.options, entry.hints], sort_keys=True).encode())
            for file in (entry.path, *listed_in(entry.path)):
                total.update(ascii(file.name).encode())
                if file.is_file():
                    try:
                        with file.open("rb") as stream:
                            total.update(hashlib.file_digest(stream, "sha256").digest())
                    except OSError:
                        total.update(b"unreadable")
        return total.hexdigest()


def is_toml(path: Path) -> bool:
    """Return whether the path is that of a device file."""
    return path.suffix == ".toml"


def listed_in(path: Path) -> list[Path]:
    """Return the files that a device file names. A broken one names none, and fails in its own row."""
    try:
        listed = parse_device_file(path, path.read_bytes()).files if is_toml(path) and path.is_file() else []
    except (InputError, OSError):
        return []
    return [file for file, _ in listed]


def gather_devices(entries: Sequence[Entry], root: Path) -> list[Device]:
    """Return a device for each name among the entries, in their order, each with a folder of its own."""
    by_name: dict[str, list[Entry]] = {}
    for entry in entries:
        by_name.setdefault(entry.device, []).append(entry)
    flat = {name: name.replace("/", "_") for name in by_name}
    uses = Counter([*map(str.lower, flat.values()), *OWN_FILES])
    devices = []
    for name, own in by_name.items():
        folder = _UNSAFE.sub("_", flat[name])[:_LONGEST_FOLDER]
        if folder != flat[name] or uses[folder.lower()] > 1 or folder.startswith(BACKUP_PREFIX):
            is_named_for_file = own[0].path.stem == name and own[0].path.parent == root
            unique = own[0].path.name if is_named_for_file else name
            folder += f"-{hashlib.sha256(ascii(unique).encode()).hexdigest()[:8]}"
        devices.append(Device(name, folder, root, own))
    return devices

"""Which devices a folder holds."""

import hashlib
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from ..display import listing
from ..errors import InputError
from ..files import BACKUP_PREFIX
from ..measurements.options.device_file import parse_device_file

_NOT_DATA = re.compile(
    r"(?i)^(\.|~\$)|^((readme|licen[cs]e)(\.(txt|rst))?|thumbs\.db)$|\.(md|png|jpe?g|svg|pdf|html|py|ipynb|va|docx)$"
)
_MOST_NAMED = 20
_UNSAFE = re.compile(r'[\x00-\x1f\\/:*?"<>|\ud800-\udfff]|[. ]$')
# The names of the batch's own files, which no device's folder may take.
OWN_FILES = ("summary.csv", "variability.html", "corners.lib", "typical.json", "slow.json", "fast.json")


class Device(NamedTuple):
    name: str
    folder: str  # under OUT
    path: str
    out: str  # it may lie within the device's own folder

    def sources(self) -> list[Path]:
        """Return the paths for `read`: the file itself; or a folder's device files, or else all of its files."""
        path = Path(self.path)
        if not path.is_dir():
            return [path]
        files = [file for file in sorted(path.rglob("*")) if file.is_file()]
        files = [file for file in files if not any(map(_NOT_DATA.search, file.relative_to(path).parts))]
        if path.resolve() in Path(self.out).parents:
            files = [file for file in files if not file.resolve().is_relative_to(self.out)]
        return [file for file in files if file.suffix == ".toml"] or files

    def digest(self) -> str:
        """Return a hash that changes with any file that the device is read from."""
        total = hashlib.sha256()
        for file in (file for source in self.sources() for file in (source, *_listed_in(source))):
            total.update(ascii(file.name).encode())
            if file.is_file():
                try:
                    with file.open("rb") as stream:
                        total.update(hashlib.file_digest(stream, "sha256").digest())
                except OSError:
                    total.update(b"unreadable")
        return total.hexdigest()


def _listed_in(path: Path) -> list[Path]:
    """Return the files that a device file names. A broken one names none, and fails in its own row."""
    try:
        listed = parse_device_file(path, path.read_bytes()).files if path.suffix == ".toml" and path.is_file() else []
    except (InputError, OSError):
        return []
    return [file for file, _ in listed]


def find_devices(folder: Path, out: Path) -> tuple[list[Device], list[str]]:
    """Return the devices in `folder`, and notes on what was passed over, such as the results in `out`.

    Each file, sub-folder or device file is a device, unless a device file claims it.
    """
    try:
        everything = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}. Give the folder that holds the devices.") from None
    if (out := out.resolve()) == folder.resolve():
        raise InputError(f"The results would mix with the measurements in {folder}. Choose another --out.")
    entries = [entry for entry in everything if not _NOT_DATA.search(entry.name)]
    listed = {file.resolve() for entry in entries for file in _listed_in(entry)}
    claimed = listed | {parent for path in listed for parent in path.parents}
    results = [entry for entry in entries if _is_result(entry) or _holds_only(entry, out)]
    passed = {"no measurements": sorted({*everything} - {*entries}), "results": results}
    entries = [entry for entry in entries if entry.resolve() not in claimed and entry not in results]
    if not entries:
        raise InputError(f"{folder} holds no measurements. Give a folder with a file or a sub-folder for each device.")
    stems = [entry.name if entry.is_dir() else entry.stem for entry in entries]
    shared = Counter(stem.lower() for stem in stems)
    names = [stem if shared[stem.lower()] == 1 else entry.name for stem, entry in zip(stems, entries, strict=True)]
    shared = Counter([*map(str.lower, names), *OWN_FILES])
    devices = [
        Device(name, _folder_name(name, entry.name, shared[name.lower()] > 1), str(entry.absolute()), str(out))
        for name, entry in zip(names, entries, strict=True)
    ]
    named = {why: listing([entry.name for entry in some], _MOST_NAMED) for why, some in passed.items() if some}
    return devices, [f"Passed over as {why}: {listed}." for why, listed in named.items()]


def _holds_only(entry: Path, out: Path) -> bool:
    """Tell whether `entry` is the output folder, or a folder around it with no measurements."""
    is_around = entry.resolve() in out.parents
    return entry.resolve() == out or (is_around and not Device("", "", str(entry), str(out)).sources())


def _is_result(entry: Path) -> bool:
    return (entry / "summary.csv").is_file() and (entry / "variability.html").is_file()


def _folder_name(name: str, entry: str, clashes: bool) -> str:
    safe = _UNSAFE.sub("_", name)[:60]
    if safe == name and not clashes and not name.startswith(BACKUP_PREFIX):
        return name
    return f"{safe}-{hashlib.sha256(ascii(entry).encode()).hexdigest()[:8]}"

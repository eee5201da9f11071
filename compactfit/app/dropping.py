"""What was dropped on the page, as files whose names cannot lead out of the folder that they are put in."""

import io
import posixpath
import re
import tomllib
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import system
from ..errors import InputError
from ..files import RESERVED_NAME, one_line
from ..measurements.options.device_file import is_device_file
from ..measurements.tables.loading import decode

MOST_BYTES = 100_000_000  # of one drop
MOST_UNPACKED_BYTES = 500_000_000
MOST_FILES = 5000
_MOST_LEVELS = 20  # of folders
_USE_THE_COMMAND = "Drop a part of it, or give the folder to `compactfit batch`."
TOO_MUCH = f"One drop may have {MOST_BYTES // 10**6} MB and {MOST_FILES:,} files. {_USE_THE_COMMAND}"
_UNUSABLE_ON_WINDOWS = re.compile(rf'^(?={RESERVED_NAME})|[<>:"|?*]|[. ]$')
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.DS_Store$)")
# The other methods may swell by any amount in one step, whatever size they state.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class Drop(NamedTuple):
    """The files by their paths, with / between folders. They lie in `folder`, which is "" for loose files."""

    folder: str
    files: dict[str, bytes]
    notes: list[str]


def unpack(uploads: Sequence[tuple[str, bytes]]) -> Drop:
    """Return the files of one drop, given each upload's path and content. A zip counts as the folder that it holds.

    Raises:
        InputError: If a path leads out of the folder, a limit is passed, or a zip cannot be read.
    """
    files: dict[str, bytes] = {}
    notes: list[str] = []
    for path, content in uploads:
        members = [(path, content)]
        if path.lower().endswith(".zip") and "/" not in path:
            taken = sum(map(len, files.values()))
            members = _unzip(path, content, MOST_FILES - len(files), MOST_UNPACKED_BYTES - taken)
        for name, own in members:
            if (safe := _make_safe(name, notes)) in files:
                raise InputError(f"Two files are called {safe}. Rename one of them.")
            if not _CLUTTER.search(safe):
                files[safe] = own
    if len(files) > MOST_FILES:
        raise InputError(TOO_MUCH)
    if not files:
        raise InputError("That holds no file. Drop the measurements, or the folder that they are in.")
    if not any("/" in name for name in files):
        if listing := next((name for name, content in files.items() if is_device_file(Path(name), content)), None):
            raise InputError(f"{listing} is a device file. Drop the folder that it is in, or the files that it lists.")
        return Drop("", files, notes)
    folder, files = _split_top_folder(files) or ("devices", files)
    for name, content in files.items():
        if is_device_file(Path(name), content) and _leads_out(name, content):
            raise InputError(f"{name} names a file outside the folder. Drop a folder that holds both.")
    return Drop(folder.lstrip("-.") or "devices", files, notes)


def _unzip(name: str, content: bytes, most_files: int, most_bytes: int) -> list[tuple[str, bytes]]:
    """Return a zip's files, in a folder that is named for it unless they share one. A link becomes a plain file."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
            if len(members) > most_files or sum(member.file_size for member in members) > most_bytes:
                limits = f"{MOST_FILES:,} files or {MOST_UNPACKED_BYTES // 10**6} MB"
                raise InputError(f"{name} holds more than {limits}. {_USE_THE_COMMAND}")
            files = []
            for member in members:
                if member.compress_type not in _BOUNDED_METHODS:
                    raise NotImplementedError
                with archive.open(member) as stream:
                    files.append(("/".join(_split_path(member.filename)), stream.read(member.file_size)))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise InputError(
            f"Cannot unpack {name}: it is damaged, has a password, or is packed in an unusual way. "
            "Unpack it yourself, and drop the folder."
        ) from None
    if _split_top_folder({path: own for path, own in files if not _CLUTTER.search(path)}):
        return files
    return [(f"{name[:-4].strip('.') or 'devices'}/{path}", own) for path, own in files]


def _split_top_folder(files: Mapping[str, bytes]) -> tuple[str, dict[str, bytes]] | None:
    """Return the one folder that all files lie in, and the files by their paths from there; or None."""
    tops = {path.partition("/")[:2] for path in files}
    if len(tops) != 1 or not (top := tops.pop())[1]:
        return None
    return top[0], {path.partition("/")[2]: content for path, content in files.items()}


def _split_path(path: str) -> list[str]:
    """Return a path's parts. A backslash divides them too, as Windows writes those into zips."""
    parts = [part for part in re.split(r"[/\\]", path) if part not in ("", ".")]
    if re.match(r"[/\\]|[A-Za-z]:[/\\]", path) or ".." in parts or not 0 < len(parts) <= _MOST_LEVELS:
        raise InputError(f"The path {one_line(path)} leads out of the folder, or too deep. Nothing was taken.")
    return parts


def _make_safe(path: str, notes: list[str]) -> str:
    """Return the path under which this system can keep a file, and note any change of its name."""
    parts = _split_path(path)
    safe = [re.sub(r"[\x00-\x1f\ud800-\udfff]", "_", part) for part in parts]
    if system.NAME == system.WINDOWS:
        safe = [_UNUSABLE_ON_WINDOWS.sub("_", part) for part in safe]
    if safe != parts:
        notes.append(f"{one_line(path)} is called {'/'.join(safe)} here, as that name cannot be used.")
    return "/".join(safe)


def _leads_out(name: str, content: bytes) -> bool:
    """Return whether any text in a device file is a path out of the dropped folder."""

    def texts_in(value: Any) -> Iterator[str]:
        if isinstance(value, str):
            yield value.replace("\\", "/")
        elif isinstance(value, dict | list):
            for item in value.values() if isinstance(value, dict) else value:
                yield from texts_in(item)

    try:
        keys = tomllib.loads(decode(content, name))
        texts = list(texts_in([keys.get(key) for key in ("path", "file", "files")]))
    except (ValueError, RecursionError):  # it lists nothing, and fails in its own row
        return False
    places = (posixpath.normpath(posixpath.join(posixpath.dirname(name), text)) for text in texts)
    return any(re.match(r"/|[A-Za-z]:", text) for text in texts) or any(p.split("/")[0] == ".." for p in places)


def write_all(files: Mapping[str, bytes], folder: Path) -> None:
    """Write the files of a drop. None replaces another, as it would where a.csv and A.csv are one name."""
    for name, content in files.items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as stream:
                stream.write(content)
        except OSError as error:
            raise InputError(f"Cannot take {name}: {error.strerror}. Rename it.") from None


def pack(files: Mapping[str, str | bytes], comment: str) -> bytes:
    """Return the files as a zip."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        archive.comment = comment.encode()
    return packed.getvalue()

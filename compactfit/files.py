"""Writing files whole or not at all, and keeping users' text harmless in them."""

import os
import re
import shutil
import signal
import threading
import time
import unicodedata
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from . import system
from .errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
BACKUP_PREFIX = "replaced-"  # with a number, the sub-folder for files that were in the way
_FORMULA = r"^(?=[=+\-@\t\r])"  # the start of a cell that a spreadsheet would compute
# To Windows these are devices, in any folder and with any extension.
RESERVED_NAME = r"(?i:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[1-9¹²³]) *(?:\.|$)"
_INVALID_ON_WINDOWS = re.compile(rf'^{RESERVED_NAME}|[\x00-\x1f<>:"|?*]')
# Seconds between attempts. On Windows, a virus scanner or OneDrive holds each new file for a moment.
_PAUSES = (0.02, 0.1, 0.4)


def write_files(contents: Mapping[Path, str | bytes | None]) -> None:
    """Write `contents`, by path, all or none. A file whose content is None is removed.

    Each goes to a temporary file first, and then all are renamed. If one cannot be, the others are put back.
    """
    for path in contents:
        _require_valid_name(path)
    with ExitStack() as cleanup:
        new: dict[Path, Path | None] = {}
        old: dict[Path, Path | None] = {}
        for path, content in contents.items():
            with _explaining_failure(path):
                if path.is_dir():
                    raise IsADirectoryError(0, "it is a folder")
                _make_folder(path.parent, cleanup)
                new[path] = old[path] = None
                if content is not None:
                    new[path] = part = _name_part(path, "new", cleanup)
                    part.write_bytes(encode(content))
                if os.path.lexists(path):
                    old[path] = part = _name_part(path, "old", cleanup)
                    shutil.copy2(path, part, follow_symlinks=False)
        with _uninterrupted():
            _swap_in(new, old)


def _swap_in(new: Mapping[Path, Path | None], old: Mapping[Path, Path | None]) -> None:
    """Put the `new` part in the place of each path, or else the `old` parts back. None stands for no file."""
    done = []
    try:
        for path, part in new.items():
            with _explaining_failure(path):
                _put(part, path)
            done.append(path)
    except InputError:
        for path in reversed(done):  # should this fail too, the copies that `publish` put first are still there
            _put(old[path], path)
        raise


def require_replaceable(paths: Iterable[Path]) -> None:
    """Raise `InputError` if another program holds one of these files, before long work ends in writing them."""
    for path in filter(os.path.isfile, paths):
        with _explaining_failure(path):
            _retry(os.replace, path, path)  # this changes nothing, but Windows refuses it for a file that is open


def _require_valid_name(path: Path) -> None:
    if system.NAME != system.WINDOWS:
        return
    for name in path.parts[bool(path.anchor) :]:
        if _INVALID_ON_WINDOWS.search(name):
            raise InputError(f"Windows does not allow a file or folder called {name}. Choose another --name or --out.")


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into an `InputError` with the advice that fits."""
    try:
        yield
    except OSError as error:
        if isinstance(error, PermissionError) and system.NAME == system.WINDOWS and os.path.isfile(path):
            raise InputError(
                f"Cannot replace {path}: it is open in another program, or read-only. Close it, and run this again."
            ) from None
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place with --out.") from None


def _make_folder(folder: Path, cleanup: ExitStack) -> None:
    """Make `folder` and its parents. Those that are new go again at the `cleanup`, if they have stayed empty."""
    for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
        missing.mkdir(exist_ok=True)
        cleanup.callback(_try_removing, os.rmdir, missing)


def _name_part(path: Path, role: str, cleanup: ExitStack) -> Path:
    """Return the path of a temporary file beside `path`, which goes at the `cleanup`."""
    part = path.with_name(f".{path.name}.{os.getpid()}.{role}.part")
    cleanup.callback(_try_removing, _remove_even_if_read_only, part)
    return part


def _remove_even_if_read_only(path: Path) -> None:
    if system.NAME == system.WINDOWS and not path.is_symlink():
        path.chmod(0o600)
    path.unlink()


def _try_removing(remove: Callable[[Path], None], path: Path) -> None:
    with suppress(OSError):
        remove(path)


def _put(part: Path | None, path: Path) -> None:
    """Move `part` to `path`, or remove `path` if there is no part."""
    if part:
        _retry(os.replace, part, path)
    else:
        _retry(os.unlink, path)


def _retry(change: Callable[..., None], *paths: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return change(*paths)
        time.sleep(pause)
    return change(*paths)


def publish(
    folder: Path,
    contents: Mapping[str, str | bytes],
    inputs: Iterable[PathLike] = (),
    ours: Container[str] = (),
    withdrawn: Iterable[str] = (),
) -> list[str]:
    """Write a command's results. A different file that is in the way is first copied to a new sub-folder.

    Args:
        folder: Where to write.
        contents: Text or bytes by file name, relative to `folder`.
        inputs: Files that were read. Replacing one raises `InputError`, and nothing is written.
        ours: Names of files that are known to be unedited results, and need no copy.
        withdrawn: Names of outdated files, which are moved to that sub-folder.

    Returns:
        A note on the copies, if any were made.
    """
    sources = [source for source in inputs if os.path.exists(source)]
    kept: dict[str, bytes] = {}
    for name in [*contents, *withdrawn]:
        if name in ours or not os.path.isfile(path := folder / name):
            continue
        with _explaining_failure(path):
            earlier = path.read_bytes()
        if name not in contents or earlier != encode(contents[name]):
            if any(map(path.samefile, sources)):
                raise InputError(
                    f"Writing {path} would destroy an input, so nothing was written. Choose another --out."
                )
            kept[name] = earlier
    backup = next(path for k in count(1) if not os.path.lexists(path := folder / f"{BACKUP_PREFIX}{k}"))
    backups = {backup / name: earlier for name, earlier in kept.items()}
    removed = {folder / name: None for name in kept if name not in contents}
    write_files({**backups, **removed, **{folder / name: content for name, content in contents.items()}})
    return [f"Kept the earlier {', '.join(kept)} in {backup}"] if kept else []


def encode(content: str | bytes) -> bytes:
    """Return the bytes that are written for `content`."""
    return content.encode(errors="replace") if isinstance(content, str) else content


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C, which between two renames would leave files of two runs side by side."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def shipped(relative: str) -> str:
    """Read a data file. veriloga/ and netlists/ lie inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    root = package if (package / relative).exists() else package.parent
    return (root / relative).read_text(encoding="utf-8")


def spellings_of(path: str) -> list[str]:
    """Return a path that a file names, then as another system may have meant it: by backslashes, or other accents."""
    portable = (unicodedata.normalize(form, path.replace("\\", "/")) for form in ("NFC", "NFD"))
    return list(dict.fromkeys([path, *portable]))


def one_line(text: object) -> str:
    """Return `text` with its control characters and line breaks as spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", str(text))


def csv_text(table: "pd.DataFrame") -> str:
    """Return `table` as CSV in which a text cell cannot start a spreadsheet formula.

    Text beyond ASCII starts with a byte order mark, as Excel knows UTF-8 only by that.
    """
    words = table.select_dtypes(exclude=["number", "bool"])
    guarded = {name: cells.astype("string").str.replace(_FORMULA, "'", regex=True) for name, cells in words.items()}
    headings = [re.sub(_FORMULA, "'", str(name)) for name in table]
    text = table.assign(**guarded).to_csv(index=False, header=headings, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"

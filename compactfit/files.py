"""Writing files whole or not at all, and keeping users' text harmless in them."""

import os
import re
import signal
import threading
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
BACKUP_PREFIX = "replaced-"  # with a number, the sub-folder for files that were in the way
_FORMULA = r"^(?=[=+\-@\t\r])"  # the start of a cell that a spreadsheet would compute


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write `contents`, by path, all or none: each goes to a temporary file first, and then all are renamed."""
    staged = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents if path.name}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path].write_bytes(encode(content))
        with _uninterrupted():
            for path, part in staged.items():
                part.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place with --out.") from None
    finally:
        for part in staged.values():
            if os.path.exists(part):
                part.unlink()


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
        try:
            earlier = path.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot keep {path}: {error.strerror}. Choose another place with --out.") from None
        if name not in contents or earlier != encode(contents[name]):
            if any(map(path.samefile, sources)):
                raise InputError(
                    f"Writing {path} would destroy an input, so nothing was written. Choose another --out."
                )
            kept[name] = earlier
    backup = next(path for k in count(1) if not os.path.lexists(path := folder / f"{BACKUP_PREFIX}{k}"))
    backups = {backup / name: earlier for name, earlier in kept.items()}
    write_files(backups | {folder / name: content for name, content in contents.items()})
    for name in kept.keys() - contents.keys():
        (folder / name).unlink()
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


def one_line(text: object) -> str:
    """Return `text` with its control characters and line breaks as spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", str(text))


def csv_text(table: "pd.DataFrame") -> str:
    """Return `table` as CSV in which a text cell cannot start a spreadsheet formula."""
    words = table.select_dtypes(exclude=["number", "bool"])
    guarded = {name: cells.astype("string").str.replace(_FORMULA, "'", regex=True) for name, cells in words.items()}
    headings = [re.sub(_FORMULA, "'", str(name)) for name in table]
    return table.assign(**guarded).to_csv(index=False, header=headings, lineterminator="\n")

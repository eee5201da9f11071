"""Go down a folder, and pass over what holds no readings."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...display import listing
from ...errors import InputError
from ...files import BACKUP_PREFIX
from ..devices import Entry, is_toml, listed_in
from .contents import Contents, peek

_NOT_DATA = re.compile(
    r"(?i)^(\.|~\$|__MACOSX$|__pycache__$)|^((readme|licen[cs]e)(\.(txt|rst))?|thumbs\.db)$|\.(md|png|jpe?g|bmp|gif"
    r"|tiff?|svg|eps|pdf|html?|py|ipynb|m|va|lib|cir|sym|asy|json|ya?ml|xml|ini|cfg|bak|docx?|pptx?|opju?|zip)$"
)
_REMARKS = re.compile(
    r"(?i)(?<![a-z])(notes?|log(book)?|summary|results?|param(eter)?s?|settings?|info|overview|analysis|extracted"
    r"|samples|devices|sheet|recipe|comments?|metadata)(?![a-z])"
)
_TABLES = (".csv", ".tsv", ".dat", ".mdm", ".lvm", ".xls", ".xlsx")  # with no readings, such a file is damaged
_LISTS_FILES = re.compile(rb"(?m)^\W*files?\b")
_BESIDE_A_CARD = re.compile(rf"figures|circuits|front\.csv|{BACKUP_PREFIX}\d+")
_NO_NUMBERS = "no numbers"
_MOST_NAMED = 20


def list_files(folder: Path, out: Path | None, contents: Contents, notes: list[str]) -> list[Entry]:
    """Return an entry for each file under `folder` that may hold readings, and note the rest."""
    root = folder.absolute()
    try:
        os.listdir(root)
    except OSError as error:
        raise InputError(
            f"Cannot list {folder}: {error.strerror}. Give the folder that holds the devices, or a sample sheet."
        ) from None
    if out and out.resolve() == root.resolve():
        raise InputError(f"The results would mix with the measurements in {folder}. Choose another --out.")
    passed: dict[str, list[Path]] = defaultdict(list)
    files = list(_walk(root, out and out.resolve(), passed, {root.resolve()}))
    claimed = {listed.resolve() for file in files for listed in listed_in(file)}
    device_files = [file for file in files if is_toml(file) and _lists_files(file)]
    described = {file.parent.resolve() for file in (*claimed, *device_files)} - {root.resolve()}
    entries = []
    trusted: set[str] = set()
    for file in files:
        if is_toml(file):
            why = "" if file in device_files else "no measurements"
        elif claimed and file.resolve() in claimed:
            continue
        elif described and file.parent.resolve() in described:
            why = "listed by no device file"
        else:
            why = _find_fault(file, contents, trusted)
        is_damaged = why == _NO_NUMBERS and file.suffix.lower() in _TABLES and not _REMARKS.search(file.stem)
        if why and not is_damaged:
            passed["no measurements" if why == _NO_NUMBERS else why].append(file)
        else:
            entries.append(Entry(file, has_readings=not is_damaged))
    notes += [note_passed(why, paths, root) for why, paths in passed.items()]
    return entries


def note_passed(why: str, paths: Sequence[Path], root: Path) -> str:
    """Return the note on files that were passed over."""
    return f"Passed over as {why}: {listing([path.relative_to(root).as_posix() for path in paths], _MOST_NAMED)}."


def files_of_readings(path: Path) -> list[Path]:
    """Return what a wildcard's match or a folder contributes to a device: its files that may hold readings."""
    files = _walk(path, None, defaultdict(list), {path.resolve()}) if path.is_dir() else [path]
    named = (file for file in files if not _NOT_DATA.search(file.name) and file.is_file())
    return [file for file in named if peek(file) in ("readings", "numbers")]


def _walk(folder: Path, out: Path | None, passed: dict[str, list[Path]], above: set[Path]) -> Iterator[Path]:
    """Yield the files whose names do not rule them out. `above` holds the folders that a link must not lead back to."""
    try:
        paths = sorted(folder.iterdir(), key=lambda path: path.name)  # paths would sort otherwise on Windows
    except OSError:
        passed["a folder that cannot be listed"].append(folder)
        return
    has_card = any(path.name == "card.json" for path in paths)
    for path in paths:
        if has_card and _BESIDE_A_CARD.fullmatch(path.name):
            passed["results"].append(path)
        elif _NOT_DATA.search(path.name):
            passed["no measurements"].append(path)
        elif path.is_file() or not path.exists():  # a broken link fails in its own row
            yield path
        elif not path.is_dir() or path.resolve() in above:
            passed["no measurements"].append(path)
        elif path.resolve() == out or _holds_results(path):
            passed["results"].append(path)
        else:
            yield from _walk(path, out, passed, above | {path.resolve()})


def _holds_results(folder: Path) -> bool:
    """Return whether a batch wrote the folder."""
    is_batch = os.path.isfile(folder / "summary.csv") and os.path.isfile(folder / "variability.html")
    return is_batch or os.path.isfile(folder / "record.json") and os.path.isfile(folder / "card.json")


def _lists_files(file: Path) -> bool:
    """Return whether a TOML file is a device file. One that cannot be opened counts, so that it fails in its row."""
    try:
        return bool(_LISTS_FILES.search(file.read_bytes().replace(b"\0", b"")))
    except OSError:
        return True


def _find_fault(file: Path, contents: Contents, trusted: set[str]) -> str:
    """Return why the file is no device's, or "". Once a file passes, those named like it are `trusted` unread."""
    kind = peek(file)
    if kind == "sample sheet":
        return "a sample sheet, which counts only when it is given in place of the folder"
    if kind == "other":
        return _NO_NUMBERS
    is_remark = _REMARKS.fullmatch(re.sub(r".*[-_ ](?=[^\W\d])|[-_ \d]+$", "", file.stem)) or file.suffix == ".log"
    shape = re.sub(r"\d+", "0", file.name)
    if shape in trusted or kind == "readings" and not is_remark:
        return ""
    if contents.is_other_table(file) or is_remark and not contents.outline(file):
        return "no measurements"
    trusted.add(shape)
    return ""

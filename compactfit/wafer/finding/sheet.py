"""Read a sample sheet: a CSV file or a workbook with a row for each file, as it comes back from a spreadsheet."""

import glob
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...display import listing
from ...errors import InputError
from ...files import spellings_of
from ...measurements.options.device_file import CHOICES
from ...measurements.tables.loading import load_bytes, sheets_of
from ...measurements.tables.sheet import Sheet
from ...units import NUMBER, parse_unit, plain
from ..devices import Entry
from .fields import OPTIONS, field_named, parse_option, si_unit
from .tree import files_of_readings

_TITLE_LINES = 30  # that may stand above the headings
_ONE_FOR_A_DEVICE = ("die", "group", "ci", "richardson", *CHOICES)
_EMPTY = re.compile(r"(?i)|-+|n/?a|#n/a|nan|null|none")
_COLDEST_BARE = 70.0  # K; a lower temperature with no unit was more likely meant in °C
_MOST_NAMED = 10


class _Column(NamedTuple):
    name: str
    unit: str = ""


class _Row(NamedTuple):
    place: str
    path: str
    entry: Entry


def is_sample_sheet(path: Path) -> bool:
    """Return whether the file has a sample sheet's headings."""
    try:
        return path.is_file() and _find_headings(path) is not None
    except InputError:
        return False


def read_sheet(path: Path, notes: list[str]) -> tuple[list[Entry], Path]:
    """Return an entry for each file that the sheet lists, and the folder from which its paths count."""
    if not (found := _find_headings(path)):
        raise InputError(
            f"{path.name} is no folder, and no sample sheet, as it lacks the columns path and device. "
            "Give the folder that holds the devices. `compactfit inspect DIR --csv` prints its sheet."
        )
    sheet, top = found
    columns = _parse_headings(sheet, top)
    rows = list(_parse_rows(sheet, top, columns, notes))
    if not rows:
        raise InputError(f"{path.name} lists no file. Add a row with a path and a device.")
    _refuse_contradictions(rows)
    if others := [column.name for column in columns if column.name and not field_named(column.name)]:
        notes.append(f"These columns of {path.name} only go into the summary: {listing(others, _MOST_NAMED)}.")
    root = _find_root(path.parent, rows, notes)
    return _list_entries(rows, root, path), root


def _find_headings(path: Path) -> tuple[Sheet, int] | None:
    """Return the first sheet that has the headings, with its delimiter, and their line."""
    for sheet in sheets_of(load_bytes(path), path.name):
        for line, text in enumerate(sheet.lines[:_TITLE_LINES]):
            for delimiter in ",;\t|" if "device" in text.lower() else "":
                trial = replace(sheet, delimiter=delimiter)
                if {"path", "device"} <= {_parse_heading(cell).name for cell in trial.cells(line)}:
                    return trial, line
    return None


def _parse_heading(cell: str) -> _Column:
    """Parse a heading such as "Device", "W (µm)" or "l_um". An unknown one stays as it is."""
    text = _clean(cell)
    if name := field_named(text.lstrip("# ")):
        return _Column(name)
    with_unit = re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", text) or re.fullmatch(r"(.+?)(?: in |[_/, ]+)([^_ ]+)", text)
    if with_unit:
        name, unit = field_named(with_unit[1]) or "", with_unit[2]
        name = "temperature" if with_unit[1] == "T" and parse_unit(unit, "K") else name
        si = si_unit(name)
        if si and (parse_unit(unit, si) or text[-1] in ")]"):
            return _Column(name, unit)
    return _Column(text)


def _parse_headings(sheet: Sheet, top: int) -> list[_Column]:
    columns = [_parse_heading(cell) for cell in sheet.cells(top)]
    named = [column.name for column in columns if column.name]
    if twice := next((name for name in named if named.count(name) > 1), None):
        raise InputError(f"{sheet.place(top)} has two columns for {twice}. Delete or rename one.")
    return columns


def _clean(cell: str) -> str:
    """Return a cell's text without the guard against formulas, or the ".0" that a workbook adds to a whole number."""
    text = re.sub(r"^[\s\u200b]+|[\s\u200b]+$", "", cell)
    text = re.sub(r'^="(.*)"$', r"\1", text)
    return re.sub(r"^'(?=[=+\-@\d])", "", text)


def _parse_rows(sheet: Sheet, top: int, columns: list[_Column], notes: list[str]) -> Iterator[_Row]:
    """Yield the rows below the headings, but for empty ones, remarks and repeated headings."""
    for line in range(top + 1, len(sheet.lines)):
        cells = [_clean(cell) for cell in sheet.cells(line)]
        if sheet.name:  # a workbook holds the device 7 as 7.0
            cells = [re.sub(r"^(-?\d+)\.0$", r"\1", cell) for cell in cells]
        if not any(cells) or [_parse_heading(cell) for cell in cells[:2]] == columns[:2]:
            continue
        row = dict(zip(columns, cells + [""] * len(columns), strict=False))
        path = row.pop(_Column("path"))
        # Texts that look alike must be alike, whatever spaces they were typed with.
        row = {column: re.sub(r"[^\S ]", " ", unicodedata.normalize("NFC", text)) for column, text in row.items()}
        device = row.pop(_Column("device"))
        if not device and (not path or path.startswith("#")):
            notes.append(f"{sheet.place(line)} names no file of a device, and was passed over.")
            continue
        try:
            if any(cells[len(columns) :]):
                raise InputError(f"It has more cells than headings. Put quotes around a cell with {sheet.delimiter!r}.")
            if not path or not device:
                raise InputError(f"It has no {'device' if path else 'path'}. Fill that in, or delete the row.")
            yield _Row(sheet.place(line), path, _parse_entry(device, row, sheet))
        except InputError as error:
            raise InputError(f"{sheet.place(line)}: {error}") from None


def _parse_entry(device: str, row: dict[_Column, str], sheet: Sheet) -> Entry:
    """Return what a row says, as an entry that has no path yet."""
    entry = Entry(Path(), device)
    for column, text in row.items():
        if column.name in OPTIONS and not _EMPTY.fullmatch(plain(text)):
            entry.options[column.name] = _parse_cell(column, text, sheet)
        elif column.name and column.name not in OPTIONS:
            entry.labels[column.name] = text
    is_bare = re.fullmatch(NUMBER, row.get(_Column("temperature"), ""))
    if is_bare and entry.options["temperature"] < _COLDEST_BARE:
        entry.inferred.append(f"the sheet's temperature {is_bare[0]} has no unit, and was read as kelvin")
    return entry


def _parse_cell(column: _Column, text: str, sheet: Sheet) -> Any:
    """Parse an option. Where commas do not divide the cells, one comma in a number is its decimal mark."""
    if si_unit(column.name):
        text = plain(text)
        thousands = {",": r"[1-9]\d{0,2},\d{3}", ";": r"[1-9]\d{0,2}\.\d00"}.get(sheet.delimiter, r"[1-9]\d{0,2},\d00")
        if re.match(rf"{thousands}(?![\d,eE])", text):
            raise InputError(
                f"{column.name} = {text} may be in thousands or have decimals. Write it with no separator."
            )
        if sheet.delimiter != "," and not sheet.name and (":" in text or text.count(",") == 1 and "." not in text):
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    return parse_option(column.name, text, column.unit)


def _refuse_contradictions(rows: list[_Row]) -> None:
    """Refuse two values for what a device has only one of. An empty cell takes that of the device's other rows."""
    first: dict[tuple[str, str], Any] = {}
    for place, _, entry in rows:
        given = entry.labels | entry.options
        for name in _ONE_FOR_A_DEVICE:
            if given.get(name, "") != "" and first.setdefault((entry.device, name), given[name]) != given[name]:
                raise InputError(
                    f"{place}: the device {entry.device} has {name} = {given[name]} here, but "
                    f"{first[entry.device, name]} above. Make them agree, or give the devices different names."
                )


def _match(root: Path, text: str) -> list[Path]:
    """Return the files that a cell names. It may have backslashes, and accents as another system composes them."""
    for name in spellings_of(text):
        try:
            if (root / name).is_file():
                return [root / name]
            matches = [name] if (root / name).is_dir() else sorted(glob.glob(name, root_dir=root, recursive=True))
        except (OSError, ValueError):  # too long, or no name at all
            return []
        if matches:
            return list(dict.fromkeys(file for match in matches for file in files_of_readings(root / match)))
    return []


def _find_root(folder: Path, rows: list[_Row], notes: list[str]) -> Path:
    """Return the sheet's folder, or the one sub-folder that has all files if the sheet was saved beside it."""
    if any(_match(folder, row.path) for row in rows):
        return folder
    fitting = [inner for inner in folder.glob("*/") if all(_match(inner, row.path) for row in rows)]
    if len(fitting) != 1:
        return folder
    notes.append(f"The sheet's paths were counted from {fitting[0].name}, as its own folder has none of them.")
    return fitting[0]


def _list_entries(rows: list[_Row], root: Path, sheet: Path) -> list[Entry]:
    """Return an entry for each file. Two rows may name one file only if they read different parts of it."""
    entries: dict[tuple[Path, str], Entry] = {}
    for place, text, entry in rows:
        if not (files := [file for file in _match(root, text) if file != sheet]):
            raise InputError(f"{place}: no file of readings matches {text!r}. Paths count from the sheet's own folder.")
        part = repr([entry.options.get(key) for key in ("sheet", "columns", "skip", "ranges", "leave_out")])
        for file in files:
            own = Entry(file, entry.device, dict(entry.options), {}, dict(entry.labels), list(entry.inferred))
            if entries.setdefault((file, part), own) != own:
                raise InputError(f"{place}: {file.name} is in an earlier row too, with other cells. Keep one of them.")
    return list(entries.values())

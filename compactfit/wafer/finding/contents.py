"""What a file holds, as far as finding devices needs to know. A peek is cheap, and an outline reads the whole file."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...measurements.evidence.names import parse_name
from ...measurements.options.layout import LAYOUT_KEYS
from ...measurements.reading import read_unjoined
from ...measurements.tables.loading import decode, load_bytes, sheets_of
from ...measurements.tables.workbooks import OLE, ZIP

SIZES = ("w", "l", "area")
_PEEK = 100_000  # bytes; no instrument's header is longer
_FEWEST_ROWS = 3  # of numbers, for a table to be a sweep
_ONE_SIDED = 0.5  # the mean sign of voltages of which three quarters lie on one side of zero
_TWO_NUMBERS = re.compile(r"\d[^\d\n]{0,12}?[\s,;|][^\d\n]{0,12}\d")
_PROSE = re.compile(r"[^\W\d_]{3,} [^\W\d_]{2,} [^\W\d_]{2,}")
_SHEET_HEADING = re.compile(r"(?im)^(?=.*(^|[,;\t])\W*path\W*([,;\t]|$))(?=.*(^|[,;\t])\W*device\W*([,;\t]|$))")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_CURRENT = re.compile(r"(?i)(?<![a-z])(i_?[ds]{0,2}|current|draini|[mun]?a)(?![a-z])")

# "readings" are numbers in a text that mentions a current. Other "numbers" need a closer look.
Kind = Literal["readings", "numbers", "sample sheet", "other"]


def peek(path: Path) -> Kind:
    """Tell from a file's first bytes whether it may hold readings."""
    try:
        with path.open("rb") as stream:
            head = stream.read(_PEEK)
        if head.startswith((ZIP, OLE)):
            is_workbook = path.suffix.lower() in _WORKBOOKS or b"xl/" in head or head.startswith(OLE)
            return "numbers" if is_workbook else "other"
        text = decode(head, path.name)
    except OSError:
        return "numbers"  # reading it will say what is wrong
    except InputError:
        return "other"
    if _SHEET_HEADING.search(text[:2000]):
        return "sample sheet"
    table: Kind = "readings" if _CURRENT.search(text[:2000]) else "numbers"
    rows = 0
    for line in reversed(text.split("\n")):  # headers come first, so the end decides soonest
        rows += bool(_TWO_NUMBERS.search(line[:500]) and not _PROSE.search(line[:60]))
        if rows >= _FEWEST_ROWS:
            return table
    return table if len(head) == _PEEK or len(re.findall(r"\d[eE]-\d", text)) > _FEWEST_ROWS else "other"


class Outline(NamedTuple):
    """What was measured in a file.

    Attributes:
        sweeps: For each curve, what was swept, and the held voltage, body bias and temperature, rounded.
        sizes: The values of `w`, `l` and `area` that it gives.
        total: The sum of its readings' magnitudes, by which a copy in another format is known.
        drain_sign: 1 if the drain was mostly above the source, as for an n-type device, -1 if below, and otherwise 0.
    """

    sweeps: frozenset[tuple[Any, ...]]
    sizes: dict[str, frozenset[float]]
    total: float
    drain_sign: int


class Contents:
    """Reads each file at most once, and only when asked."""

    def __init__(self, reading: Mapping[str, Any]) -> None:
        self._layout = {key: value for key, value in reading.items() if key in LAYOUT_KEYS}
        self._outlines: dict[Path, Outline | None] = {}

    def outline(self, path: Path) -> Outline | None:
        """Return what was measured in the file, or None if it cannot be read by itself."""
        if path not in self._outlines:
            try:
                self._outlines[path] = _outline(read_unjoined(path, self._layout))
            except Exception:  # whatever is wrong with the file, its device's row will say so
                self._outlines[path] = None
        return self._outlines[path]

    def is_other_table(self, path: Path) -> bool:
        """Return whether the file's headings show that it holds something else than voltages and currents."""
        if self._layout.get("columns") or self.outline(path):
            return False
        with suppress(InputError):
            sheets = sheets_of(load_bytes(path), path.name)
            cells = {cell for sheet in sheets for line in range(len(sheet.lines))[:300] for cell in sheet.cells(line)}
            words = [cell for cell in cells if re.search(r"[^\W\d_]{3}", cell)]
            names = [parse_name(cell) for cell in cells if re.search(r"[^\W\d_eE]", cell)]
            return bool(words) and not any(name.measure in ("i", "j", "c") for name in names)
        return False


def _outline(frames: list[pd.DataFrame]) -> Outline:
    sweeps: set[tuple[Any, ...]] = set()
    sizes: dict[str, frozenset[float]] = {}
    total = 0.0
    drain_signs = set()
    for frame in frames:
        columns = {name: frame[name].to_numpy() for name in frame}
        sweeps |= _list_sweeps(columns)
        for name in columns.keys() & SIZES:
            sizes[name] = sizes.get(name, frozenset()) | {float(f"{x:.4g}") for x in np.unique(columns[name])}
        total += float(np.abs(next(columns[name] for name in ("id", "i", "c") if name in columns)).sum())
        if "vds" in columns and abs(balance := np.sign(columns["vds"]).mean()) > _ONE_SIDED:
            drain_signs.add(int(np.sign(balance)))
    return Outline(frozenset(sweeps), sizes, total, sum(drain_signs))


def _list_sweeps(columns: dict[str, Any]) -> set[tuple[Any, ...]]:
    """Return the kind and the conditions of each curve. They are rounded, as measured values wander."""
    kelvin = round(float(np.median(columns["temperature"])), -1) if "temperature" in columns else None
    if "c" in columns:
        return {("C-V", None, None, kelvin)}
    if "v" in columns:
        is_reverse = np.ptp(np.sign(columns["v"][columns["v"] != 0])) == 0 and columns["v"].min() < 0
        return {("diode", bool(is_reverse), None, kelvin)}
    vgs, vds = columns["vgs"], columns["vds"]
    is_transfer = np.abs(np.diff(vgs)) > np.abs(np.diff(vds))
    held = np.where(is_transfer, vds[1:], vgs[1:]).round(2)
    body = np.nan_to_num(columns.get("vbs", np.zeros(len(vgs))))[1:].round(2)
    steps = Counter(zip(is_transfer.tolist(), held.tolist(), body.tolist(), strict=True))
    return {
        ("transfer" if transfer else "output", level, vbs, kelvin)
        for (transfer, level, vbs), count in steps.items()
        if count >= _FEWEST_ROWS
    }

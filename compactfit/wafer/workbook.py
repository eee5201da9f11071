"""summary.xlsx: a batch in the lab's units. Each sheet has a row of names and a row of units, as Origin reads them."""

import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from math import isfinite
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from ..display import Label
from ..extraction.labels import FIGURES
from ..files import one_line
from .columns import column_labels
from .groups import Curves
from .transfer_length import OHM_CM

MOST_COLUMNS = 16384  # of a sheet in Excel
_PLAIN = (1e-2, 1e5)  # numbers of other sizes are shown with an exponent
_NARROWEST, _WIDEST = 16, 60  # letters in a column
_TALL_ROW = 62  # points; four lines, for the row of long texts
_SENTENCES = ("reason", "verdict", "inferred", "outlier")  # these go last, so that the figures are on the first screen
_HELD = {"vgs": "Vds", "vds": "Vgs"}
_TLM_LABELS = {
    "overdrive": Label("overdrive", "V"),
    "rc_w": Label("Rc W", "Ω cm", OHM_CM),
    "rc_w_stderr": Label("standard error of Rc W", "Ω cm", OHM_CM),
    "sheet_resistance": Label("sheet resistance", "kΩ/sq", 1e3),
}


class _Column(NamedTuple):
    heads: tuple[str, ...]  # the name, the unit and, for a curve, a comment
    cells: Sequence[Any]


def workbook(summary: pd.DataFrame, statistics: pd.DataFrame, tlm: pd.DataFrame, curves: Mapping[int, Curves]) -> bytes:
    """Return the workbook. Equal results give equal bytes.

    Args:
        summary: The rows of summary.csv. Columns that are empty throughout are left out.
        statistics: Those of groups.csv.
        tlm: Those of tlm.csv, which may be none.
        curves: The measured curves of devices, by their row in `summary`.
    """
    import xlsxwriter

    filled = summary.loc[:, (summary.notna() & (summary != "")).any()]
    filled = filled[sorted(filled, key=lambda name: name in _SENTENCES)]
    sheets = {
        "Devices": _labelled(filled, column_labels(summary)),
        "Groups": _group_columns(statistics),
        "Curves": list(_curve_columns(summary, curves))[:MOST_COLUMNS],
    }
    if len(tlm):
        sheets["TLM"] = _labelled(tlm, _TLM_LABELS)
    with io.BytesIO() as stream:
        with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
            book.set_properties({"created": datetime(2000, 1, 1)})
            formats = {
                "name": book.add_format({"bold": True, "text_wrap": True, "align": "center"}),
                "remark": book.add_format({"italic": True, "text_wrap": True, "align": "center"}),
                "plain": book.add_format({"num_format": "0.0##"}),
                "exponent": book.add_format({"num_format": "0.000E+00"}),
            }
            for name, columns in sheets.items():
                sheet = book.add_worksheet(name)
                for place, column in enumerate(columns):
                    _write_column(sheet, place, column, formats)
                sheet.set_row(2 if name == "Curves" else 0, _TALL_ROW)
                sheet.freeze_panes(*((3, 0) if name == "Curves" else (2, 1)))
        return stream.getvalue()


def _write_column(sheet: Any, place: int, column: _Column, formats: Mapping[str, Any]) -> None:
    """Write each text as a string, so that none becomes a formula, a link or a number."""
    width = _NARROWEST
    for row, head in enumerate(column.heads):
        sheet.write_string(row, place, one_line(head), formats["remark" if row else "name"])
    for row, cell in enumerate(column.cells, len(column.heads)):
        if isinstance(cell, float):
            if isfinite(cell):
                is_plain = not cell or _PLAIN[0] <= abs(cell) < _PLAIN[1]
                sheet.write_number(row, place, cell, formats["plain" if is_plain else "exponent"])
        elif isinstance(cell, Real):
            sheet.write_number(row, place, cell)
        elif isinstance(cell, str) and cell:
            sheet.write_string(row, place, one_line(cell))
            width = max(width, len(cell) + 1)
    sheet.set_column(place, place, min(width, _WIDEST))


def _labelled(table: pd.DataFrame, labels: Mapping[str, Label]) -> list[_Column]:
    columns = []
    for name, cells in table.items():
        label = labels.get(name, Label(str(name)))
        if label.size != 1 and pd.api.types.is_numeric_dtype(cells):
            cells = cells / label.size
        columns.append(_Column((label.text, label.unit), cells.tolist()))
    return columns


def _group_columns(statistics: pd.DataFrame) -> list[_Column]:
    """Return a row for each group, and four columns for each figure, so that a column has one unit."""
    groups = statistics["group"].unique()
    columns = [_Column(("group", ""), groups.tolist())]
    for figure, label in FIGURES.items():
        own = statistics[statistics["figure"] == figure]
        if own.empty:
            continue
        own = own.set_index("group")
        columns.append(_Column((f"{label.text}: count", ""), own["count"].reindex(groups, fill_value=0).tolist()))
        for name in ("mean", "std", "median"):
            cells = (own[name].reindex(groups) / label.size).tolist()
            columns.append(_Column((f"{label.text}: {name}", label.unit), cells))
    return columns


def _curve_columns(summary: pd.DataFrame, curves: Mapping[int, Curves]) -> Iterator[_Column]:
    """Yield each curve's current, after its voltage unless that is the same as the previous curve's of the device."""
    for row, own in curves.items():
        device, previous = summary["device"].iat[row], None
        for curve in own:
            swept = curve["swept"]
            if previous != (swept, curve["x"]):
                yield _Column((swept.capitalize(), "V", device), curve["x"])
            previous = (swept, curve["x"])
            if swept in _HELD:
                yield _Column(("Id", "A", f"{device}, {_HELD[swept]} = {curve['held']:g} V"), curve["y"])
            else:
                yield _Column(("I", "A", device), curve["y"])

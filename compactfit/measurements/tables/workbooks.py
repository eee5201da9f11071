"""Read workbooks as sheets. Each is measured before it is opened, as every empty cell within it takes memory."""

import io
import re
import zipfile
from typing import IO
from xml.parsers import expat

from ...errors import InputError
from .sheet import MAX_CELLS, Sheet, join_cells, refuse_over

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SPARSE = 2_000_000  # cells that any sheet may span, however few of them are filled
_SPANNED_PER_FILLED = 20  # beyond that; a real table has few empty cells
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r\s*=\s*["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")

Extent = tuple[int, int, int]  # rows, columns, and filled cells


def workbook_sheets(content: bytes, file: str, most_bytes: int) -> list[Sheet]:
    """Return every sheet of an Excel or OpenDocument workbook that unpacks to at most `most_bytes`."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets = []
    try:
        if content.startswith(ZIP):
            _refuse_huge(content, file, most_bytes)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in book.sheets_metadata:
            page = book.get_sheet_by_name(about.name)
            _refuse_extent((page.total_height, page.total_width, MAX_CELLS), file)
            lines = [join_cells(row) for row in page.to_python(skip_empty_area=False)]
            sheets.append(Sheet(file, about.name, lines, "\t", about.visible != SheetVisibleEnum.Visible))
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # damage raises errors of every kind, and a Rust panic is no Exception
        raise InputError(f"{file} is not a workbook that opens ({error}). Save it again, without a password.") from None
    if not sheets:
        raise InputError(f"{file} is a workbook without sheets, so it is probably damaged. Save it again.")
    return sheets


def _refuse_huge(content: bytes, file: str, most_bytes: int) -> None:
    """Refuse a zipped workbook whose parts or sheets would not fit in memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        refuse_over(sum(part.file_size for part in archive.infolist()), most_bytes, file, "bytes once unpacked")
        extents = []
        for name in archive.namelist():
            if name == "content.xml":
                extents += _measure_ods(archive.open(name))
            elif name.lower().endswith(".xml"):
                extents.append(_measure_xlsx(archive.read(name)))
            elif re.search(r"worksheets/[^/]*\.bin$", name):
                extents.append(_measure_xlsb(archive.read(name)))
    spanned = 0
    for rows, columns, _ in extents:  # the sheets are all held at once
        _refuse_extent((rows, columns, sum(extent[2] for extent in extents)), file, spanned)
        spanned += rows * columns


def _refuse_extent(extent: Extent, file: str, before: int = 0) -> None:
    """Refuse a sheet that spans too many cells, together with those of the sheets `before` it."""
    rows, columns, filled = extent
    if before + rows * columns > min(MAX_CELLS, max(_SPARSE, _SPANNED_PER_FILLED * filled)):
        raise InputError(
            f"{file} reaches to row {rows:,} and column {columns:,}, and so spans too many cells, empty ones included. "
            "Delete any stray cell that lies far from the table, or save the table as CSV."
        )


def _measure_xlsx(xml: bytes) -> Extent:
    rows, filled, letters = 0, 0, set()
    for cell in _FILLED_CELL.finditer(xml):
        rows, filled = max(rows, int(cell[2])), filled + 1
        letters.add(cell[1].upper())
    columns = (sum((letter - 64) * 26**k for k, letter in enumerate(reversed(name))) for name in letters)
    return rows, max(columns, default=0), filled


def _measure_xlsb(records: bytes) -> Extent:
    """Return a binary sheet's extent.

    A record begins with its type and its length, each in seven bits a byte. Type 0 begins a row, and types 2 to 11 are
    values.
    """
    stream, rows, columns, filled, row = io.BytesIO(records), 0, 0, 0, 0

    def read_varint() -> int:
        total = shift = 0
        while byte := stream.read(1):
            total, shift = total | (byte[0] & 127) << shift, shift + 7
            if byte[0] < 128:
                break
        return total

    while stream.tell() < len(records):
        kind = read_varint()
        position = int.from_bytes(stream.read(read_varint())[:4], "little") + 1
        if kind == 0:
            row = position
        elif 2 <= kind <= 11:
            rows, columns, filled = max(rows, row), max(columns, position), filled + 1
    return rows, columns, filled


def _measure_ods(stream: IO[bytes]) -> list[Extent]:
    """Return each sheet's extent. One element may stand for any number of equal rows or cells."""
    extents: list[Extent] = []
    row = column = 0

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            row = 0
            extents.append((0, 0, 0))
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any("value" in name or "formula" in name for name in attributes):
                extents[-1] = row, max(extents[-1][1], column), extents[-1][2] + 1

    parser = expat.ParserCreate()
    parser.StartElementHandler = start_element
    parser.ParseFile(stream)
    return extents

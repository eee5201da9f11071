"""Turn a file's bytes into sheets. The content decides the format, never the extension."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from .sheet import Sheet, find_delimiter, refuse_over
from .workbooks import OLE, ZIP, workbook_sheets

MAX_BYTES = 500_000_000
MAX_LINES = 12_500_000

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_CODE_PAGES = ("cp1252", "cp850", "mac-roman", "cp932", "gbk", "cp949", "cp1253")
_UNIT_APART = re.compile(
    r"(?<=\d) (?=[afpnuµmk]?[AVFs](?!\S))|(?<=(?<!\S)[CGLNSTVX]) +(?=[-+]?\d\S* ?[afpnuµmk]?[AV](?!\S))"
)
_QUOTED = re.compile(r'(?:(?:^|(?<=[,;\t| ]))"(?:[^"]|"")*"|[^"]|(?<=[^,;\t| ])")*+')


def load_bytes(path: Path) -> bytes:
    """Return a file's content, and refuse a folder or a file over `MAX_BYTES`."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the files in it, as in {path / '*'}.")
        with path.open("rb") as stream:
            refuse_over(path.stat().st_size, MAX_BYTES, str(path), "bytes")
            content = stream.read() if path.is_file() else stream.read(MAX_BYTES + 1)
    except PermissionError as error:
        raise InputError(
            f"Cannot open {path}: {error.strerror}. Close it in other programs, or check its rights."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the name and the folder.") from None
    refuse_over(len(content), MAX_BYTES, str(path), "bytes")
    return content


def sheets_of(content: bytes, file: str) -> list[Sheet]:
    """Return a workbook's sheets, or a text file as one sheet. `file` names it in messages."""
    if content.startswith((ZIP, OLE)):
        return workbook_sheets(content, file, MAX_BYTES)
    text = decode(content, file)
    if not text.strip():
        raise InputError(f"{file} is empty. Export the measurement again.")
    refuse_over(text.count("\n"), MAX_LINES, file, "lines")
    lines = _split_records(text)
    delimiter = find_delimiter(lines)
    if delimiter == " " and len(_UNIT_APART.findall(lines[len(lines) // 2])) > 1:
        # A space that does not split keeps "T 5 mA" in one cell.
        lines = [_UNIT_APART.sub("\u00a0", line) for line in lines]
    return [Sheet(file, "", lines, delimiter)]


def decode(content: bytes, file: str) -> str:
    """Return the content as text with plain line ends, and refuse a binary file."""
    encoding = next((name for name, marks in _MARKS.items() if content.startswith(marks)), None)
    text = content.decode(encoding or _guess_encoding(content), errors="replace").rstrip("\x00\x1a")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:100_000]) or "\x00" in text:
        raise InputError(f"{file} is binary, not a table. Export it from the instrument as CSV, text or a workbook.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(content: bytes) -> str:
    """Return the likeliest encoding of a text that has no byte order mark."""
    head = content[:100_000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    with suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    # A table has too few letters for statistics, but its units give the code page away.
    for encoding in _CODE_PAGES:
        if re.search(r"[µμ][AmV]|°C|℃|m²", head.decode(encoding, errors="replace")):
            return encoding
    from charset_normalizer import from_bytes

    guess = from_bytes(head, cp_isolation=["cp1252", "cp1251", "cp932", "gbk"]).best()
    return guess.encoding if guess else "cp1252"


def _split_records(text: str) -> list[str]:
    """Split text into lines, but keep a quoted cell that spans several together. Drop stray quotation marks."""
    lines = text.rstrip("\n").split("\n")
    if '"' not in text:
        return lines
    records, at = [], 0
    while at < len(lines):
        record, used = lines[at], 1
        if record.count('"') % 2 and not _QUOTED.fullmatch(record):
            joined = (("\n".join(lines[at : at + count]), count) for count in range(2, 6))
            record, used = next((j for j in joined if _QUOTED.fullmatch(j[0])), (record.replace('"', ""), 1))
        records.append(record)
        at += used
    return records

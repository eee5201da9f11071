"""Parse one cell."""

import math
import re
from functools import lru_cache
from typing import Literal, NamedTuple

from ...errors import InputError
from ...units import NUMBER, parse_quantity, plain, unit_named

_MISSING = re.compile(
    r"|#[A-Z/0]+[!?]?|n/?a|-?nan|null|none|-+|\.|[-+]?inf(inity)?|over(flow|load|range)?|ovf\w*|\*+", re.I
)
_GROUPED = re.compile(r"[-+]?\d{1,3}([,. '’])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
# A parameter analyser leads with its status, and over its bus with the channel and the quantity too.
_READING = re.compile(rf"(?:([CGLNSTVX])(?:[A-J]([IV]))?(?:\s+|(?=[-+])))?({NUMBER})\s*(\S.{{0,10}})?")
_FAULTS = "CTVX"  # this channel or another at its compliance; overflow; oscillation


class Cell(NamedTuple):
    """What one cell holds.

    Attributes:
        kind: "junk" has digits but is no number, such as a date or a damaged reading.
        value: The number, in SI if the cell has a unit.
        unit: The SI unit, "" for a prefix alone, or None.
        faulty: Whether the instrument's status letter marks the reading as bad.
    """

    kind: Literal["number", "missing", "word", "junk"]
    value: float = math.nan
    unit: str | None = None
    faulty: bool = False


@lru_cache(maxsize=65536)
def parse_cell(text: str) -> Cell:
    """Parse a cell, allowing for decimal commas, thousands separators, units and an analyser's status letters."""
    text = plain(text).lstrip("'")
    if _MISSING.fullmatch(text):
        return Cell("missing")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = re.sub(r"^\+(?=[-+])|(?<=^-)[-+]|(?<=^[-+]) ", "", text)  # a doubled or detached sign
    text = re.sub(r"(?<=\d)[dD](?=[-+]?\d+$)", "e", text)  # Fortran's exponent
    if reading := _READING.fullmatch(text):
        status, letter, number, suffix = reading.groups()
        value, faulty = float(number.replace(",", ".")), status is not None and status in _FAULTS
        if not suffix:
            return Cell("number", value, {"I": "A", "V": "V", None: None}[letter], faulty)
        if named := unit_named(suffix) if suffix != "m" else None:
            return Cell("number", named[1].to_si(value), named[0], faulty)
        try:
            return Cell("number", parse_quantity(number + suffix, "", ""), "", faulty)
        except InputError:
            pass
    return Cell("junk" if re.match(r"[^\w#%!/*]{0,3}\d(?!.*[^\W\d_]{3})", text) else "word")


def is_number(text: str) -> bool:
    return parse_cell(text).kind == "number"

"""LabVIEW's .lvm: a plain table, whose X_Value is the time and whose units stand in each segment's header."""

import re
from dataclasses import replace

from ..blocks.block import Block
from ..options.layout import Layout
from ..tables.sheet import Sheet
from . import plain

# These rows hold a number for each channel, and so look like readings.
_PER_CHANNEL = ("Samples", "X0", "Delta_X", "Date", "Time")


def recognises(sheets: list[Sheet]) -> bool:
    """Return whether the sheets are in this format."""
    return "".join(sheets[0].lines[:1]).startswith("LabVIEW Measurement")


def read(sheets: list[Sheet], layout: Layout, notes: list[str]) -> list[Block]:
    """Rewrite the segment headers as ordinary headings, and read the result as a plain table."""
    lines = sheets[0].lines
    is_timed = not any(re.match(r"X_Dimension\W+(?!Time)\w", line) for line in lines[:100])
    delimiter = "," if any(line.startswith("Separator,") for line in lines[:20]) else "\t"
    lines = [re.sub(r"^Y_Unit_Label", "s" if is_timed else "", line) for line in lines]
    lines = ["" if line.startswith(_PER_CHANNEL) else line for line in lines]
    if is_timed:
        lines = [line.replace("X_Value", "Time (s)") for line in lines]
    return plain.read([replace(sheets[0], lines=lines, delimiter=delimiter)], layout, notes)

"""Find the devices of a batch, in a folder or in a sample sheet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ..devices import Device, gather_devices
from .contents import Contents
from .dividing import divide
from .pattern import Pattern
from .sheet import read_sheet
from .tree import list_files


class Found(NamedTuple):
    """The `devices`, `notes` on what was passed over, and `doubts`: where the files could be divided another way."""

    devices: list[Device]
    notes: list[str]
    doubts: list[str]


def find_devices(
    source: Path, out: Path | None = None, pattern: str | None = None, reading: Mapping[str, Any] | None = None
) -> Found:
    """Find which files belong to which device.

    Args:
        source: A folder, which is searched to any depth, or a sample sheet.
        out: The folder of the results, which is not searched.
        pattern: The fields that each file's path gives, as in "{group}/W{w:um}/L{l:um}/*".
        reading: Keyword arguments of `read`, for the files whose names leave their device open.

    Raises:
        InputError: If there are no measurements, or the sheet or the pattern has a fault.
    """
    fields = None if pattern is None else Pattern.parse(pattern)
    notes: list[str] = []
    doubts: list[str] = []
    if source.is_file():
        entries, root = read_sheet(source.absolute(), notes)
        if fields:
            fields.apply(entries, root, doubts)
        return Found(gather_devices(entries, root), notes, doubts)
    root, contents = source.absolute(), Contents(reading or {})
    entries = list_files(source, out, contents, notes)
    if fields:
        entries = fields.apply(entries, root, doubts)
    entries = divide(entries, root, contents, fields, notes, doubts)
    if not entries:
        raise InputError(
            " ".join([f"{source} holds no measurements.", *notes, "Give the folder that holds the devices' files."])
        )
    return Found(gather_devices(entries, root), notes, doubts)

"""What `inspect` shows of a folder or a sample sheet: its devices as a table, and as a sheet to correct."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from ..display import Progress, Table, listing
from ..errors import InputError
from ..measurements import Measurements
from ..measurements.quantities import TERMINAL_OF
from ..parallel import Workers
from ..units import engineering
from .devices import Device, Entry
from .finding.fields import OPTIONS, VOLTAGES
from .finding.pattern import relative_path
from .provenance import SEPARATOR, describe_provenance

_FACTS = ("w", "l", "area", "temperature")
_FEW = 100  # devices, which are read sooner than other processes start
_MOST_FILES = 4  # named for one device in the table


class Surveyed(NamedTuple):
    """One device as it reads. `values` holds the sheet's cells for each of its files, and `fault` any refusal."""

    device: Device
    content: str
    values: list[dict[str, Any]]
    inferred: str
    assumed: str = ""
    fault: str = ""


def survey(devices: list[Device], reading: Mapping[str, Any], progress: Progress) -> list[Surveyed]:
    """Read each device as `batch` would, with the keyword arguments of `read` in `reading`."""
    if len(devices) <= _FEW:
        return [_survey_one(reading, device) for device in devices]
    return Workers().map(partial(_survey_one, reading), devices, "Reading", progress)


def _survey_one(reading: Mapping[str, Any], device: Device) -> Surveyed:
    try:
        data = device.read(reading)
    except Exception as error:  # one strange device must not hide the others
        fault = str(error) if isinstance(error, InputError) else f"compactfit could not handle it ({error!r})."
        values = [
            {key: x for key, x in entry.hints.items() if key in _FACTS} | entry.options for entry in device.entries
        ]
        inferred = SEPARATOR.join(device.inferred)
        return Surveyed(device, "not read", values, inferred, fault=fault.replace(f"{device.root}{os.sep}", ""))
    provenance = describe_provenance(device, data)
    inferred = SEPARATOR.join(filter(None, [*device.inferred, provenance["inferred"]]))
    values = [_find_values(entry, data) | entry.options for entry in device.entries]
    return Surveyed(device, str(data), values, inferred, provenance["assumed"])


def _find_values(entry: Entry, data: Measurements) -> dict[str, Any]:
    """Return the facts that hold for all rows of a file, and the biases that only its folder's name gives."""
    rows = data.rows[data.rows["file"] == str(entry.path)]
    biases = [bias for bias, terminal in TERMINAL_OF.items() if entry.hints.keys() & {bias, terminal}]
    steady = (name for name in (*_FACTS, *biases) if name in rows and rows[name].nunique() == 1)
    return {name: float(rows[name].iat[0]) for name in steady}


def device_table(surveyed: list[Surveyed]) -> Table:
    """Return a line for each device, with only the columns that say something."""
    lines = []
    for one in surveyed:
        files = [relative_path(path, one.device.root) for path in one.device.sources()]
        facts = {name: _describe_fact(name, one.values) for name in _FACTS}
        why = "" if one.inferred else "a file of its own" if len(files) == 1 else "the sheet"
        lines.append(
            {"device": one.device.name, **one.device.labels, **facts, "holds": one.content}
            | {"files": listing(files, _MOST_FILES), "assumed": one.assumed, "why": one.inferred or why}
        )
    columns = [name for name in dict.fromkeys(key for line in lines for key in line) if any(x.get(name) for x in lines)]
    title = f"{len(lines)} device{'' if len(lines) == 1 else 's'}"
    return Table(title, columns, [[line.get(name, "") for name in columns] for line in lines])


def _describe_fact(name: str, values: list[dict[str, Any]]) -> str:
    levels = sorted({own[name] for own in values if name in own})
    if name == "area":
        return ", ".join(f"{level * 1e4:.4g} cm2" for level in levels)
    ends = dict.fromkeys(levels[:1] + levels[-1:])
    return " to ".join(f"{level:.4g} K" if name == "temperature" else engineering(level, "m") for level in ends)


def sample_sheet(surveyed: list[Surveyed]) -> pd.DataFrame:
    """Return a row for each file of readings, in SI units, as `read_sheet` takes it back."""
    rows = [
        {"path": relative_path(entry.path, one.device.root), "device": one.device.name, **one.device.labels}
        | {name: _cell(name, value) for name, value in values.items()}
        for one in surveyed
        for entry, values in zip(one.device.entries, one.values, strict=True)
        if entry.has_readings
    ]
    used = dict.fromkeys(name for row in rows for name in row)
    first = ["path", "device", "die", "group", *_FACTS, "ci", *(name for name in OPTIONS if name in used)]
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*first, *used])))


def _cell(name: str, value: Any) -> Any:
    if isinstance(value, dict):
        return ",".join(f"{key}={own}" for key, own in value.items())
    if isinstance(value, list):
        return value[0] if name in VOLTAGES and len(value) == 1 else ", ".join(map(str, value))
    return str(value) if isinstance(value, int) else value

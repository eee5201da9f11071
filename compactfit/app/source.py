"""One device's files and all that the user says of them: as a device file, and as it reads."""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..measurements import Measurements, read
from ..measurements.analysis.conditions import TEMPERATURE_DRIFT
from ..measurements.formats import easyexpert, mdm
from ..measurements.options.layout import FACT_UNITS, SAME_FACT
from ..measurements.quantities import SI_UNITS
from ..measurements.reading import read_unjoined
from ..measurements.tables.finding import find_runs
from ..measurements.tables.loading import sheets_of
from ..units import engineering
from ..wafer.finding.fields import parse_option
from .dropping import write_all
from .settings import FACTS, Texts, value_of

DEVICE_FILE = "device.toml"
_EXCERPT_ROWS, _EXCERPT_COLUMNS = 5, 24
_SEARCHED_LINES = 3000  # for the table that an excerpt shows; no header is longer


@dataclass(frozen=True)
class File:
    """A file's content, its own keys of the device file, and its unticked curves.

    Those are counted from 0 within the file, as a curve's name changes when other files come and go.
    """

    content: bytes
    keys: Texts = field(default_factory=dict)
    left_out: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Source:
    """The files by name, and the keys that hold for all of them."""

    files: Mapping[str, File] = field(default_factory=dict)
    keys: Texts = field(default_factory=dict)


class Curve(NamedTuple):
    """A curve's file, its number in that file, its name in a device file, and the conditions that it was held at."""

    file: str
    number: int
    name: str
    conditions: str


class Excerpt(NamedTuple):
    """A file's first measured rows, under the line above them. An instrument's format may go by headings alone."""

    rows: Sequence[Sequence[str]] = ()
    is_positional: bool = True


@dataclass(frozen=True, eq=False)
class Reading:
    """What a source gave.

    Attributes:
        source: What was read.
        excerpts: One for each file.
        whole: The data before ticks and ranges, so that their controls outlast a choice that leaves no point.
        data: The data to fit, or None after a `refusal`.
        device_file: The text from which they were read.
        warnings: A sentence for each typed value that takes the place of a file's own.
    """

    source: Source
    excerpts: Mapping[str, Excerpt]
    whole: Measurements | None = None
    curves: Sequence[Curve] = ()
    data: Measurements | None = None
    device_file: str = ""
    warnings: Sequence[str] = ()
    refusal: str = ""


def read_source(source: Source) -> Reading:
    """Read the files through a device file, as the command would. This changes the working folder meanwhile."""
    reading = Reading(source, {name: _find_excerpt(name, file) for name, file in source.files.items()})
    try:
        with _laid_out(source):
            unranged = replace(source, keys={key: text for key, text in source.keys.items() if key != "ranges"})
            data = _read_device_file(whole_text := _device_file(unranged, []))
            reading = replace(reading, whole=data, curves=_list_curves(data, source))
            reading = replace(reading, warnings=list(_compare_facts(source)))
            left_out = [curve.name for curve in reading.curves if curve.number in source.files[curve.file].left_out]
            if (text := _device_file(source, left_out)) != whole_text:
                data = _read_device_file(text)
    except InputError as error:
        return replace(reading, refusal=str(error).removeprefix(f"{DEVICE_FILE}: "))
    return replace(reading, data=data, device_file=text)


@contextmanager
def _laid_out(source: Source) -> Iterator[None]:
    """Work in a folder that holds the files, so that messages name them as the page does."""
    with tempfile.TemporaryDirectory(prefix="compactfit-") as folder, chdir(folder):
        write_all({name: file.content for name, file in source.files.items()}, Path())
        yield


def _read_device_file(device_file: str) -> Measurements:
    Path(DEVICE_FILE).write_bytes(device_file.encode())
    return read(DEVICE_FILE)


def _values_of(keys: Texts) -> dict[str, Any]:
    for key in keys.keys() & FACTS:
        parse_option(key, keys[key])  # it refuses a W of 100, which a device file would take for metres
    return {key: value_of(key, text) for key, text in keys.items()}


def _device_file(source: Source, left_out: list[str]) -> str:
    def lines(values: Mapping[str, Any]) -> str:
        return "".join(f"{key} = {_toml(value)}\n" for key, value in values.items())

    shared = _values_of(source.keys)
    if left_out:
        shared["leave_out"] = left_out
    files = (f"\n[[file]]\n{lines({'path': name} | _values_of(file.keys))}" for name, file in source.files.items())
    return lines(shared) + "".join(files)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def describe_span(name: str, values: Any) -> str:
    """Return the least and the most of a fact or a voltage, such as "233 K to 398 K", or the one value."""
    unit = FACT_UNITS.get(name) or SI_UNITS[name]
    if name == "area":
        values, unit = 1e4 * np.asarray(values), "cm2"
    ends = (np.nanmin(values), np.nanmax(values))
    return " to ".join(dict.fromkeys(engineering(x, unit) if unit == "m" else f"{x + 0.0:.4g} {unit}" for x in ends))


def _list_curves(data: Measurements, source: Source) -> list[Curve]:
    """List the I-V and C-V curves, each with its held voltage and whatever else differs between them."""
    names = {str(Path(name)): name for name in source.files}
    curves, counts = [], dict.fromkeys(source.files, 0)
    for table in (data, data.capacitance) if data.capacitance else (data,):
        columns = [name for name in (*table.terminals.voltages, "vbs", "temperature", "w", "l") if name in table.rows]
        sweeps = table.rows.groupby("sweep")
        levels = sweeps[columns].median()
        varying = [name for name in columns if name == "vbs" and levels[name].any() or levels[name].nunique() > 1]
        for sweep, first in sweeps[["file", "curve", "swept"]].first().iterrows():
            shown = (name for name in columns if name in (*table.terminals.voltages, *varying))
            conditions = [
                f"{'' if name == 'temperature' else name.capitalize()} {describe_span(name, level)}".strip()
                for name in shown
                if name != first["swept"] and np.isfinite(level := levels.at[sweep, name])
            ]
            file = names[first["file"]]
            curves.append(Curve(file, counts[file], str(first["curve"]), ", ".join(conditions)))
            counts[file] += 1
    return curves


def _compare_facts(source: Source) -> Iterator[str]:
    """Warn where a typed size or temperature is not the files' own, and refuse one that would replace several."""
    typed = [key for key in FACTS if key in source.keys]
    frames = (
        [frame for name, file in source.files.items() for frame in _read_alone(name, file, source)] if typed else []
    )
    for key in typed:
        if owners := [name for name, file in source.files.items() if key in file.keys]:
            yield f"{owners[0]} has a {FACTS[key].label} of its own, which holds for it in place of --{key}."
        silent = (frame for frame in frames if key in frame and frame.attrs["name"] not in owners)
        stated = np.concatenate([np.empty(0), *(frame[key].dropna().to_numpy(float) for frame in silent)])
        if not stated.size:
            continue
        value, span = parse_option(key, source.keys[key]), describe_span(key, stated)
        tolerance = TEMPERATURE_DRIFT if key == "temperature" else SAME_FACT * value
        if np.ptp(stated) > tolerance:
            raise InputError(
                f"The files give several values of {FACTS[key].label}, {span}, and {source.keys[key]} would replace "
                f"them all. Clear --{key}. One file's value is corrected under “How the files are read”."
            )
        if abs(stated.mean() - value) > SAME_FACT * value:
            yield f"Your {FACTS[key].label} of {source.keys[key]} is used in place of the files' {span}."


def _read_alone(name: str, file: File, source: Source) -> list[pd.DataFrame]:
    """Return a file's rows without the values that were typed for all files, but for an area that it cannot lack."""
    for shared in ({}, {key: text for key, text in source.keys.items() if key == "area"}):
        with suppress(InputError):
            frames = read_unjoined(Path(name), _values_of({**shared, **file.keys}))
            for frame in frames:
                frame.attrs["name"] = name
            return frames
    return []


def _find_excerpt(name: str, file: File) -> Excerpt:
    """Return the start of the longest run of numbers, since a header may have a few rows of numbers too."""
    try:
        sheets = sheets_of(file.content, name)
    except InputError:
        return Excerpt()
    skip = int(file.keys["skip"]) if file.keys.get("skip", "").isdecimal() else 0
    for sheet in [sheet for sheet in sheets if sheet.name == file.keys.get("sheet")] or sheets:
        top = replace(sheet, lines=sheet.lines[: skip + _SEARCHED_LINES])
        if len(top.lines) > skip and (runs := find_runs(top, skip)):
            lines = max(runs, key=lambda run: len(run.lines)).lines[:_EXCERPT_ROWS].tolist()
            rows = [top.cells(line)[:_EXCERPT_COLUMNS] for line in lines]
            above = top.cells(lines[0] - 1)[:_EXCERPT_COLUMNS] if lines[0] > skip else []
            if any(re.search(r"\w", cell) for cell in above):
                rows.insert(0, above)
            return Excerpt(rows, not easyexpert.recognises(sheets) and not mdm.recognises(sheets))
    return Excerpt()

"""`read`: from files to `Measurements`."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError, require_known
from ..files import PathLike
from ..terminals import DIODE, TRANSISTOR
from ..units import Quantity
from .blocks import physics
from .blocks.block import Block
from .blocks.completing import complete
from .blocks.tidying import tidy_rows
from .formats import READERS, plain
from .measurements import Measurements
from .options.device_file import is_device_file, parse_device_file
from .options.layout import Layout, parse_facts
from .quantities import OVERFLOW
from .rows.flags import flag_rows
from .rows.joining import joined, refuse_mixed, with_facts
from .rows.selection import Selection
from .rows.signs import find_polarity, mend_diode_signs, mend_transistor_signs, wired_forwards
from .tables.loading import load_bytes, sheets_of

Source: TypeAlias = PathLike | pd.DataFrame


def read(
    source: Source | Sequence[Source],
    *more: Source,
    w: Quantity = None,
    l: Quantity = None,
    ci: Quantity = None,
    area: Quantity = None,
    temperature: Quantity = None,
    richardson: Quantity = None,
    polarity: str | None = None,
    wiring: str | None = None,
    sweep: str | None = None,
    ranges: Mapping[str, str | tuple[float, float]] | None = None,
    keep_flagged: bool = False,
    leave_out: str | Sequence[str] = (),
    **layout: Any,
) -> Measurements:
    """Read one device from lab files, a device file or DataFrames.

    Quantities are SI numbers or text with a unit ("40um"). `polarity` ("n", "p") and a diode's `wiring`
    ("normal", "backwards") are found from the data unless given. `sweep` ("forward", "backward") and
    `ranges` ({"vgs": (-40, 0)}) choose the rows to fit, and `leave_out` names curves.
    `layout` says what a file does not: `columns`,
    `units`, `vgs`, `vds`, `vbs`, `vs`, `skip`, `sheet` and `runs`, as in a device file.
    """
    sources = [source, *more] if isinstance(source, str | os.PathLike | pd.DataFrame) else [*source, *more]
    if not sources:
        raise InputError("No file was given. Name at least one.")
    given = parse_facts({"w": w, "l": l, "ci": ci, "area": area, "temperature": temperature, "richardson": richardson})
    notes: list[str] = []
    frames, inputs = [], []
    facts: dict[str, float] = {}
    choices: dict[str, Any] = {}
    for name, content, file_layout in _files(sources, layout, choices):
        inputs.append({"name": Path(name).name, "sha256": hashlib.sha256(content).hexdigest()})
        if file_layout is None:
            continue
        facts |= file_layout.facts
        own = {**file_layout.facts, **{key: given[key] for key in given.keys() & {"area"}}}
        frames += _read_file(name, content, replace(file_layout, facts=own, overruled=frozenset(given)), notes)
    refuse_mixed(frames, ", ".join(dict.fromkeys(frame["file"].iat[0] for frame in frames)))

    asked = {"polarity": polarity, "wiring": wiring, "sweep": sweep, "keep_flagged": keep_flagged}
    choices |= {key: value for key, value in asked.items() if value}
    choices["ranges"] = {**choices.get("ranges", {}), **(ranges or {})}
    choices["leave_out"] = [*choices.get("leave_out", ()), *([leave_out] if isinstance(leave_out, str) else leave_out)]
    return replace(_build_device(frames, facts, given, choices, notes), inputs=tuple(inputs))


def _build_device(
    frames: list[pd.DataFrame],
    facts: dict[str, float],
    given: dict[str, float],
    choices: dict[str, Any],
    notes: list[str],
) -> Measurements:
    """Join the rows of all files, choose those to fit, and find the polarity. C-V curves get a table of their own."""
    polarity, wiring = choices.pop("polarity", None), choices.pop("wiring", None)
    currents, capacitances = ([frame for frame in frames if ("c" in frame) == wanted] for wanted in (False, True))
    parts = [_join_and_flag(some, facts, given, wiring, notes) for some in (currents, capacitances) if some]
    for part in parts[1:]:  # both tables number their curves from 1
        part.rows["curve"] = "cv_" + part.rows["curve"]
    selection = Selection(**choices)
    selection.check([part.rows for part in parts], notes)
    data, *beside = (replace(part, rows=selection.apply(part.rows, notes, part is parts[0])) for part in parts)
    if beside and beside[0].used.empty:
        notes.append("No C-V point is left, so the charges are not fitted to C-V curves.")
    elif beside:
        data = replace(data, capacitance=beside[0])
    if data.reading == TRANSISTOR.current:
        require_known("n" if polarity is None else polarity, ("n", "p"), "polarity")
        _refuse_useless(data.used, f"What is left of {', '.join(dict.fromkeys(data.rows['file']))}")
        per_square = data.current / (data.bias["w"] / data.bias["l"])
        vgs, vds = (data.bias[name] for name in TRANSISTOR.voltages)
        data = replace(data, polarity=polarity or find_polarity(vgs, vds, per_square, notes))
    return replace(data, notes=tuple(dict.fromkeys(notes)))


def _join_and_flag(
    frames: list[pd.DataFrame], facts: dict[str, float], given: dict[str, float], wiring: str | None, notes: list[str]
) -> Measurements:
    """Return the frames as one table, with the instrument's bad readings flagged in `left_out`."""
    rows, facts = with_facts(joined(frames, notes), facts, given, notes)
    _refuse_useless(rows, ", ".join(dict.fromkeys(rows["file"])))
    if DIODE.current in rows:
        rows = wired_forwards(rows, wiring, notes)
    flags, floor = flag_rows(rows)
    return Measurements(rows.assign(left_out=flags), None, facts, floor)


def _files(
    sources: Sequence[Source], options: Mapping[str, Any], choices: dict[str, Any]
) -> Iterator[tuple[str, bytes, Layout | None]]:
    """Each file's name, content and layout. A device file has no layout, and adds to `choices`."""
    layout = Layout.parse(options)
    for source in sources:
        if isinstance(source, pd.DataFrame):
            yield "DataFrame", source.to_csv(index=False).encode(), layout
            continue
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Cannot read a {type(source).__name__}. Give a path or a DataFrame.")
        content = load_bytes(path := Path(source))
        if not is_device_file(path, content):
            yield str(path), content, layout
            continue
        device = parse_device_file(path, content)
        choices |= device.choices
        yield str(path), content, None
        for file, own in device.files:
            yield str(file), load_bytes(file), Layout.parse(own | {k: v for k, v in options.items() if v is not None})


def _read_file(name: str, content: bytes, layout: Layout, notes: list[str]) -> list[pd.DataFrame]:
    try:
        blocks = _blocks(name, content, layout, notes)
        complete(blocks, name, layout, notes)
        physics.check_columns(blocks, name, notes)
        for block in blocks:
            physics.sign_bias_from_name(block, notes)
        frames = [_whole_rows(tidy_rows(block, layout, notes), name, len(blocks) > 1, notes) for block in blocks]
    except MemoryError:
        raise InputError(f"There is not enough memory to read {name}. Split it, or thin its rows.") from None
    says_reverse = bool(re.search(r"(?i)zener|breakdown|avalanche|reverse|(?<![a-z])rev(?![a-z\d])", Path(name).stem))
    frames = [
        frame.assign(file=name, oriented=block.oriented or says_reverse and "v" in frame and frame["v"].max() < 0.3)
        for block, frame in zip(blocks, frames, strict=True)
        if not frame.empty
    ]
    if not frames:
        raise InputError(f"{name} has no row with all of its readings. Check that the measurement ran.")
    refuse_mixed(frames, name)
    currents = [frame for frame in frames if "c" not in frame]
    return _signed(currents, name, layout, notes) + [frame for frame in frames if "c" in frame]


def _blocks(name: str, content: bytes, layout: Layout, notes: list[str]) -> list[Block]:
    sheets = sheets_of(content, name)
    if layout.sheet is not None:
        require_known(layout.sheet, [sheet.name for sheet in sheets if sheet.name], f"sheet of {name}")
    reader = next((reader for reader in READERS.values() if reader.recognises(sheets)), plain)
    blocks: list[Block] = reader.read(sheets, layout, notes)
    return blocks


def _whole_rows(rows: pd.DataFrame, name: str, may_be_shorter: bool, notes: list[str]) -> pd.DataFrame:
    """One of a table's curves `may_be_shorter` than the others, and end in empty cells."""
    absent = rows.isna().to_numpy()
    if len(rows) and not absent.any():
        return rows
    empty = absent[:, [rows.columns.get_loc(name) for name in ("vgs", "vds", "id", "v", "i", "c") if name in rows]]
    is_past_end = np.logical_and.accumulate(empty[::-1, -1])[::-1] & may_be_shorter
    if count := int((empty.any(axis=1) & ~is_past_end).sum()):
        notes.append(f"{name}: skipped {count} row{'s' * (count > 1)} with an empty or invalid reading.")
    return rows[~empty.any(axis=1)].dropna(axis=1, how="all")


def _signed(frames: list[pd.DataFrame], name: str, layout: Layout, notes: list[str]) -> list[pd.DataFrame]:
    """A file has one convention, which its curves show best together."""
    if not frames:
        return []
    columns = ["v", "i"] if "v" in frames[0] else ["vgs", "vds", "id"]
    rows = pd.concat([frame[columns] for frame in frames], ignore_index=True)
    if "id" in rows and "vs" not in layout.biases:
        physics.check_source(rows, name)
    current = (mend_diode_signs if "v" in rows else mend_transistor_signs)(rows, name, notes)[columns[-1]].to_numpy()
    parts = np.split(current, np.cumsum([len(frame) for frame in frames])[:-1])
    return [frame.assign(**{columns[-1]: part}) for frame, part in zip(frames, parts, strict=True)]


def _refuse_useless(rows: pd.DataFrame, names: str) -> None:
    if len(rows) < 2:
        raise InputError(f"{names} has only one row of data. A curve needs a sweep of several points.")
    if "c" in rows:
        return
    drive, current = (rows[name].to_numpy() for name in (("v", "i") if "v" in rows else ("vds", "id")))
    current = np.where(np.abs(current) < OVERFLOW, current, 0.0)
    if not np.any((current != 0) & (drive != 0)):
        raise InputError(f"{names}: the current or the voltage is zero in every row. Check the probes and the columns.")
    if (top := np.abs(drive).max()) < 1e-4:
        raise InputError(
            f"{names}: the voltage is at most {top:.2g} V, so a column of currents was probably taken for it. "
            "Pass over the lines above the table with --skip, and name the columns with --columns."
        )

"""The steps from files to `Measurements`: find the blocks, complete them, join their rows, and choose those to fit."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isclose
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError, require_known
from ..files import PathLike
from ..terminals import DIODE, TRANSISTOR
from ..units import Quantity
from .blocks import physics
from .blocks.accounting import account_for_columns
from .blocks.block import Block
from .blocks.completing import complete, title_of
from .blocks.tidying import tidy_rows
from .evidence.offers import UndecidedError, try_offers
from .formats import READERS, plain
from .measurements import Measurements
from .options.device_file import DeviceFile, is_device_file, parse_device_file
from .options.layout import FACT_UNITS, SAME_FACT, Facts, Layout, parse_facts
from .quantities import SIGNALS, terminals_of, zero_overflows
from .rows.flags import flag_rows
from .rows.joining import add_facts, join_frames, refuse_mixed
from .rows.selection import Selection
from .rows.signs import correct_diode_signs, correct_transistor_signs, find_polarity, orient_diode
from .tables.loading import load_bytes, sheets_of

Source: TypeAlias = PathLike | pd.DataFrame | DeviceFile
Frames: TypeAlias = list[pd.DataFrame]
_REVERSE_WORDS = r"(?i)zener|breakdown|avalanche|reverse|(?<![a-z])rev(?![a-z\d])"
_TURN_ON = 0.3  # V; a sweep that stays below this has no forward branch
_LEAST_DRIVE = 1e-4  # V; no sweep is this small, but a column of currents is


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
    """Read the measurements of one device from lab files, a device file or DataFrames.

    The format, columns, units and signs are found from the content. All that was inferred or left out is listed in the
    result's `notes`. A quantity is a number in SI units or a text with a unit, such as "40um" or "25C". What is given
    here overrules a device file.

    Args:
        source: A path or a DataFrame, or a sequence of them. A TOML device file stands for the files that it lists.
        *more: Further paths or DataFrames of the same device.
        w: The channel's width, in m.
        l: The channel's length, in m.
        ci: The gate's capacitance per area, in F/m2.
        area: A diode's area, in m2.
        temperature: The temperature of the measurement, in K.
        richardson: A Schottky diode's Richardson constant, in A/(m2 K2).
        polarity: "n" or "p". By default it is found from the way the current follows the gate.
        wiring: "normal", or "backwards" if a diode's leads were swapped. By default it is found from the curve.
        sweep: The direction of dual sweeps to fit: "forward", "backward", or by default "both".
        ranges: The span to fit of each named column, as in {"vgs": (-40, 0)} or {"id": "1nA:1mA"}, ends included.
        keep_flagged: Also fit the readings that were found bad: compliance, glitches, dead sweeps and gate leakage.
        leave_out: The names of curves not to fit, as `Measurements.summary` lists them.
        **layout: What a file does not say, with the keys of a device file. `columns` lists the quantities in order, or
            maps each to its heading or number. `units` maps a quantity to its unit. `vgs`, `vds`, `vbs` and `vs` give a
            missing bias in V, as one value, a list or "start:stop:step". `skip` is a count of lines to pass over,
            `sheet` the one sheet to read, and `runs="all"` also reads a Keithley workbook's repeated runs. `device`
            names the device; several are told apart by that key in a device file, or by a `device` column.

    Returns:
        The device's measurements, in SI units and referred to the source or the cathode.

    Raises:
        InputError: If a file cannot be read, or could be read in more than one way. The message says what to give.
    """
    sources = [source, *more] if isinstance(source, str | os.PathLike | pd.DataFrame) else [*source, *more]
    if not sources:
        raise InputError("No file was given. Name at least one.")
    given = parse_facts({"w": w, "l": l, "ci": ci, "area": area, "temperature": temperature, "richardson": richardson})
    notes: list[str] = []
    frames, inputs = [], []
    facts: Facts = {}
    choices: dict[str, Any] = {}
    files = list(_load_files(sources, layout, choices))
    neighbours = tuple(title_of(name) for name, _, _ in files)
    for name, content, file_layout in files:
        inputs.append({"name": Path(name).name, "sha256": hashlib.sha256(content).hexdigest()})
        if file_layout is None:
            continue
        _add_shared_facts(facts, {key: x for key, x in file_layout.facts.items() if key not in given}, name)
        # A current density needs the area while its file is being read.
        own = {**file_layout.facts, **{key: given[key] for key in given.keys() & {"area"}}}
        file_layout = replace(file_layout, facts=own, overruled=frozenset(given), neighbours=neighbours)
        try:
            frames += _read_file(name, content, file_layout, notes)
        except UndecidedError as error:
            raise try_offers(error, file_layout, partial(_read_on_trial, name, content)) from None
    _refuse_mixed_gates(frames)
    refuse_mixed(frames, ", ".join(dict.fromkeys(frame["file"].iat[0] for frame in frames)))

    asked = {"polarity": polarity, "wiring": wiring, "sweep": sweep, "keep_flagged": keep_flagged}
    choices |= {key: value for key, value in asked.items() if value}
    choices["ranges"] = {**choices.get("ranges", {}), **(ranges or {})}
    choices["leave_out"] = [*choices.get("leave_out", ()), *([leave_out] if isinstance(leave_out, str) else leave_out)]
    return replace(_combine(frames, facts, given, choices, notes), inputs=tuple(inputs))


def _add_shared_facts(facts: Facts, own: Facts, file: str) -> None:
    """Add those of a file's `own` facts that have no column, and so must be the same for all files."""
    for name in ("ci", "richardson"):
        if name in own and not isclose(facts.setdefault(name, own[name]), own[name], rel_tol=SAME_FACT):
            raise InputError(
                f"{file} has {name} = {own[name]:g} {FACT_UNITS[name]}, but an earlier file has {facts[name]:g}. "
                "A card has one value, so make them agree, or fit each by itself."
            )


def _combine(frames: Frames, facts: Facts, given: Facts, choices: dict[str, Any], notes: list[str]) -> Measurements:
    """Join the rows of all files, choose those to fit, and find the polarity. C-V curves get a table of their own."""
    polarity, wiring = choices.pop("polarity", None), choices.pop("wiring", None)
    parts = [_join_and_flag(some, facts, given, wiring, notes) for some in _split_by_reading(frames) if some]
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


def _split_by_reading(frames: Frames) -> tuple[Frames, Frames]:
    """Return the I-V frames and the C-V frames."""
    return [frame for frame in frames if "c" not in frame], [frame for frame in frames if "c" in frame]


def _join_and_flag(frames: Frames, facts: Facts, given: Facts, wiring: str | None, notes: list[str]) -> Measurements:
    """Return the frames as one table, with the instrument's bad readings flagged in `left_out`."""
    rows, facts = add_facts(join_frames(frames, notes), facts, given, notes)
    _refuse_useless(rows, ", ".join(dict.fromkeys(rows["file"])))
    if DIODE.current in rows:
        rows = orient_diode(rows, wiring, notes)
    flags, floor = flag_rows(rows)
    return Measurements(rows.assign(left_out=flags), None, facts, floor)


def _load_files(
    sources: Sequence[Source], options: Mapping[str, Any], choices: dict[str, Any]
) -> Iterator[tuple[str, bytes, Layout | None]]:
    """Yield each file's name, content and layout. A device file has no layout, and adds to `choices`."""
    layout = Layout.parse(options)

    def load_listed(device: DeviceFile) -> Iterator[tuple[str, bytes, Layout]]:
        choices.update(device.choices)
        for file, own in device.files:
            listed = Layout.parse(own | {key: value for key, value in options.items() if value is not None})
            yield str(file), load_bytes(file), replace(listed, hints=device.hints or {})

    for source in sources:
        if isinstance(source, DeviceFile):
            yield from load_listed(source)
            continue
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
        yield str(path), content, None
        yield from load_listed(device)


def read_unjoined(path: Path, options: Mapping[str, Any]) -> Frames:
    """Return one file's tidy frames, without the slower steps of `read` that label and check their curves."""
    return _read_file(str(path), load_bytes(path), Layout.parse(options), [])


def _read_on_trial(name: str, content: bytes, layout: Layout) -> pd.DataFrame:
    """Return the rows that a fit would use if the file were read with this layout."""
    return _combine(_read_file(name, content, layout, []), {}, {}, {}, []).used


def _refuse_mixed_gates(frames: Frames) -> None:
    """Refuse curves of a top gate beside those of a back gate, since a card has one `vgs`."""
    files = {frame.attrs.pop("gate", ""): frame["file"].iat[0] for frame in frames}
    if {"top", "back"} <= files.keys():
        raise InputError(
            f"The gate is the top one in {files['top']}, and the back one in {files['back']}. Fit each by itself, or "
            "name the same gates for all files, as in --columns vgs=Vtg,vbs=Vbg."
        )


def _read_file(name: str, content: bytes, layout: Layout, notes: list[str]) -> Frames:
    """Return one file's curves as tidy frames, in our sign convention."""
    try:
        blocks = _read_blocks(name, content, layout, notes)
        complete(blocks, name, layout, notes)
        blocks = physics.tell_meters_apart(blocks, notes)
        account_for_columns(blocks, notes)
        physics.check_columns(blocks, name, notes)
        for block in blocks:
            physics.sign_bias_from_name(block, notes)
        frames = [_drop_gaps(tidy_rows(block, layout, notes), name, len(blocks) > 1, notes) for block in blocks]
    except MemoryError:
        raise InputError(f"There is not enough memory to read {name}. Split it, or thin its rows.") from None
    is_named_reverse = bool(re.search(_REVERSE_WORDS, Path(name).stem))
    for block, frame in zip(blocks, frames, strict=True):
        is_reverse = is_named_reverse and "v" in frame and frame["v"].max() < _TURN_ON
        frame["file"], frame["oriented"] = name, block.oriented or is_reverse
        frame.attrs["gate"] = "" if block.chosen else "".join(name.side for name in block.gate_names)
    frames = [frame for frame in frames if not frame.empty]
    if not frames:
        raise InputError(f"{name} has no row with all of its readings. Check that the measurement ran.")
    refuse_mixed(frames, name)
    currents, capacitances = _split_by_reading(frames)
    return _correct_signs(currents, name, layout, notes) + capacitances if currents else capacitances


def _read_blocks(name: str, content: bytes, layout: Layout, notes: list[str]) -> list[Block]:
    """Read the file with its instrument's reader, or else as a plain table."""
    sheets = sheets_of(content, name)
    if layout.sheet is not None:
        require_known(layout.sheet, [sheet.name for sheet in sheets if sheet.name], f"sheet of {name}")
    reader = next((reader for reader in READERS.values() if reader.recognises(sheets)), plain)
    return list(reader.read(sheets, layout, notes))


def _drop_gaps(rows: pd.DataFrame, name: str, may_be_shorter: bool, notes: list[str]) -> pd.DataFrame:
    """Drop the rows that lack a reading.

    Empty cells at the end need no note if the curve `may_be_shorter` than others.
    """
    absent = rows.isna().to_numpy()
    if len(rows) and not absent.any():
        return rows
    empty = absent[:, [rows.columns.get_loc(name) for name in SIGNALS if name in rows]]
    is_past_end = np.logical_and.accumulate(empty[::-1, -1])[::-1] & may_be_shorter
    if count := int((empty.any(axis=1) & ~is_past_end).sum()):
        notes.append(f"{name}: skipped {count} row{'s' if count > 1 else ''} with an empty or invalid reading.")
    return rows[~empty.any(axis=1)].dropna(axis=1, how="all").copy()


def _correct_signs(frames: Frames, name: str, layout: Layout, notes: list[str]) -> Frames:
    """Correct the currents' signs in all frames together, since a file has one convention."""
    terminals = terminals_of(frames[0])
    signals = (*terminals.voltages, terminals.current)
    rows = pd.DataFrame({signal: np.concatenate([frame[signal].to_numpy() for frame in frames]) for signal in signals})
    if terminals.gate and "vs" not in layout.biases:
        physics.check_source(rows, name)
    current = (correct_transistor_signs if terminals.gate else correct_diode_signs)(rows, name, notes)
    if np.array_equal(current, rows[terminals.current]):
        return frames
    parts = np.split(current, np.cumsum([len(frame) for frame in frames])[:-1])
    return [frame.assign(**{terminals.current: part}) for frame, part in zip(frames, parts, strict=True)]


def _refuse_useless(rows: pd.DataFrame, names: str) -> None:
    """Refuse rows that hold no curve: a single point, only zeros, or currents in place of voltages."""
    if len(rows) < 2:
        raise InputError(f"{names} has only one row of data. A curve needs a sweep of several points.")
    if "c" in rows:
        return
    terminals = terminals_of(rows)
    drive, current = rows[terminals.drive].to_numpy(), zero_overflows(rows[terminals.current].to_numpy())
    if not np.any((current != 0) & (drive != 0)):
        raise InputError(f"{names}: the current or the voltage is zero in every row. Check the probes and the columns.")
    if (top := np.abs(drive).max()) < _LEAST_DRIVE:
        raise InputError(
            f"{names}: the voltage is at most {top:.2g} V, so a column of currents was probably taken for it. "
            "Pass over the lines above the table with --skip, and name the columns with --columns."
        )

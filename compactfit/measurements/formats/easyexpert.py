"""Keysight EasyEXPERT CSV: tests one under the other, each line led by a word that says what it is.

Its plain export has the same settings without those words, above an ordinary table.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import permutations, zip_longest
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...units import ZERO_CELSIUS, Unit
from ..blocks.block import Block, Spare, Stated
from ..evidence import behaviour
from ..evidence.columns import identify_variables
from ..evidence.names import parse_name, quantity_named
from ..evidence.offers import Offer, UndecidedError
from ..evidence.pairing import DRAIN_TO_GATE
from ..evidence.unnamed import DIODE_WORDS, TRANSISTOR_WORDS
from ..options.layout import Layout
from ..quantities import READINGS, VOLTAGES, zero_overflows
from ..rows.curves import number_sweeps
from ..tables.body import Body
from ..tables.cells import is_number
from ..tables.sheet import Sheet
from .expressions import evaluate

_TAGS = ("DataName", "TestParameter", "DutParameter", "MetaData", "AnalysisSetup", "SetupTitle")
_PLAIN_WORDS = {"Setup title": "SetupTitle", "Application test name": "ApplicationTest"}


class _Channel(NamedTuple):
    """One line of a test's channel definitions. The `function` is VAR1 if it is swept, and VAR2 if it is stepped."""

    unit: str
    voltage: str
    current: str
    mode: str
    function: str


@dataclass
class _Test:
    """One test's settings, and where its table stands.

    Attributes:
        known: The numbers among an application test's parameters, to which its primitive tests refer.
        settings: The cells of each line of settings, by its key.
        names: The names of the table's columns.
        first_row: The line of the table's first row.
        rows: The count of its lines.
        indent: The count of cells before the first reading in a row.
    """

    known: dict[str, float]
    settings: dict[str, list[str]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    first_row: int = 0
    rows: int = 0
    indent: int = 1

    def number(self, key: str, position: int = 0) -> float | None:
        """Return the value of a setting's cell, or None if it is missing or no number."""
        return evaluate("".join(self.settings.get(key, [])[position : position + 1]), self.known)

    def channels(self) -> list[_Channel]:
        keys = (f"Channel.{key}" for key in ("Unit", "VName", "IName", "Mode", "Func"))
        return [_Channel(*cells) for cells in zip_longest(*(self.settings.get(key, []) for key in keys), fillvalue="")]


def recognises(sheets: list[Sheet]) -> bool:
    """Return whether the sheets are in this format."""
    words = ("SetupTitle", "Setup title", "PrimitiveTest", "ApplicationTest", "DataName")
    return any(line.lstrip('" ').startswith(words) for sheet in sheets for line in sheet.lines[:20])


def read(sheets: list[Sheet], layout: Layout, notes: list[str]) -> list[Block]:
    """Return a block for each test that holds readings. A test that is stored twice is read once."""
    blocks: dict[bytes, Block] = {}
    for sheet in (sheet for sheet in sheets if layout.sheet in (None, sheet.name)):
        for test in _find_tests(sheet):
            block = _read_test(sheet, test, layout, notes)
            current = block.first_of(*READINGS)
            if current is None:
                notes.append(f"{sheet.place(test.first_row - 1)}: this test holds no current and was passed over.")
                continue
            if current.tobytes() in blocks:  # the primitive test comes second, and knows the biases best
                notes.append(f"{sheet.place()}: a sweep that is stored twice was read once.")
                block.columns = blocks[current.tobytes()].columns | block.columns
            blocks[current.tobytes()] = block
    if not blocks:
        raise InputError(f"{sheets[0].place()} has no DataValue rows with a current. Name one with --columns id=NAME.")
    return list(blocks.values())


def _find_tests(sheet: Sheet) -> Iterator[_Test]:
    test = _Test({})
    for at, line in enumerate(sheet.lines):
        if test.names and line.lstrip('" ').startswith("DataValue" if test.indent else tuple("+-.0123456789")):
            test.rows = at - test.first_row + 1
            continue
        word, *cells = sheet.cells(at) or [""]
        while cells and not cells[-1]:  # a spreadsheet pads every line
            cells.pop()
        word, cells, indent = _add_tag(sheet, at, word, cells)
        if word in ("SetupTitle", "Dimension1", "DataName") and test.rows:
            yield test
            test = _Test(test.known, dict(test.settings))
        if word == "SetupTitle":
            test.settings = {"SetupTitle": cells}
        elif word == "ApplicationTest":
            test.known = {}
        elif word == "DataName":
            test.names, test.first_row, test.indent = cells, at + 1, indent
            if not indent and not _begins_with_number(sheet, at + 1):  # a row of units
                test.first_row += 1
        elif word in ("Dimension1", "Dimension2"):
            test.settings[word] = cells
        elif word in ("TestParameter", "DutParameter") and cells:
            test.settings[cells[0]] = cells[1:]
            if cells[0] == "Value":
                for name, cell in zip(test.settings.get("Name", []), cells[1:], strict=False):
                    if (value := {"Nch": 1, "Pch": -1}.get(cell, evaluate(cell, {}))) is not None:
                        test.known[name.lower()] = value
        elif word == "MetaData" and cells == ["TestRecord.EntryPoint", "true"] and "Channel.Unit" in test.settings:
            test.known = {}  # a primitive test that ran by itself
    if test.rows:
        yield test


def _add_tag(sheet: Sheet, at: int, word: str, cells: list[str]) -> tuple[str, list[str], int]:
    """Return a line of the plain export as the tagged export has it, with the indent of its table."""
    if word in _PLAIN_WORDS:
        return _PLAIN_WORDS[word], cells, 1
    if word in ("Name", "Value") or word.startswith(("Channel.", "Measurement.")):
        return "TestParameter", [word, *cells], 1
    if word in ("Test Parameter", "DUT Parameter"):
        return "TestParameter", cells, 1
    is_heading = any(parse_name(cell).measure for cell in cells) and word not in _TAGS and parse_name(word).unit is None
    if is_heading and not any(map(is_number, cells)) and any(_begins_with_number(sheet, at + k) for k in (1, 2)):
        return "DataName", [word, *cells], 0
    return word, cells, 1


def _begins_with_number(sheet: Sheet, line: int) -> bool:
    return line < len(sheet.lines) and is_number("".join(sheet.cells(line)[:1]))


def _read_test(sheet: Sheet, test: _Test, layout: Layout, notes: list[str]) -> Block:
    """Return one test's table as a block, with the biases that only its settings give."""
    place = sheet.place()
    title = " ".join([PurePath(sheet.file).stem, *test.settings.get("SetupTitle", [])])
    rows = np.array([at for at in range(test.first_row, test.first_row + test.rows) if sheet.lines[at].strip(", \t")])
    body = Body(sheet, rows, len(test.names) + test.indent)
    lengths = [int(test.number("Dimension1", k) or 0) for k in range(len(test.names))]
    step = np.arange(len(rows)) // max(max(lengths) or len(rows), 1)
    stored = {}
    for k, name in enumerate(test.names):
        values = body.numbers(k + test.indent).values
        present = values[~np.isnan(values)]
        if lengths[k] == 1 and len(present) in (1, step[-1] + 1):  # stored once for each curve
            values = present[step % len(present)]
        if present.size:
            stored[name] = values
    variables = list(dict.fromkeys(test.names + test.settings.get("Channel.VName", [])))
    quantities = _name_by_units(test, identify_variables(variables, layout, place))
    if not layout.columns:
        quantities |= _settle_default_names(test, quantities, stored, title, place, notes)
    roles = _assign_roles(quantities)
    columns = {}
    for k, name in enumerate(test.names):
        if name in roles:
            body.values(k + test.indent)  # to refuse a cell that is no number
            if name in stored:
                columns[roles[name]] = (layout.unit(roles[name]) or parse_name(name).unit or Unit()).to_si(stored[name])
    if not max(lengths) and (swept := next((columns[name] for name in VOLTAGES if name in columns), None)) is not None:
        step = number_sweeps(swept)
    if "c" in columns and {"id", "i"} & columns.keys():
        notes.append(f"{place}: the capacitance was read, and not the current beside it.")
        columns = {name: values for name, values in columns.items() if name not in ("id", "i")}
    block = Block(place, columns or {"curve": step}, oriented=any("anode" in name.lower() for name in roles))
    block.title, block.chosen = title, bool(layout.columns)
    voltages = {channel.voltage for channel in test.channels()}
    unused = {name: values for name, values in stored.items() if name not in roles}
    for name, values in (_add_channel_settings(block, test, roles, step, notes) | unused).items():
        block.spare.append(
            Spare(replace(parse_name(name), measure="v") if name in voltages else parse_name(name), values)
        )
    block.names = {role: parse_name(name) for name, role in roles.items() if role in block.columns}
    _add_application_settings(block, test, step, notes)
    if step[-1] and max(lengths):
        block.columns["curve"] = np.char.add("step_", (step + 1).astype(str)).astype(object)
    return block


def _name_by_units(test: _Test, quantities: dict[str, str | None]) -> dict[str, str | None]:
    """Return the quantities, with names such as V1 read from a channel's unit that is named after a terminal."""
    for unit, voltage, current, mode, function in test.channels():
        for name, word in ((voltage, "voltage"), (current, "current")):
            if name in quantities and quantities[name] in (None, "v", "i"):
                by_unit = quantity_named(f"{unit} {word}") if unit else None
                is_idle = mode == "COMMON" or word == "current" and function == "CONST"
                quantities[name] = by_unit or (None if is_idle else quantities[name])
    return quantities


def _assign_roles(quantities: dict[str, str | None]) -> dict[str, str]:
    """Return the variables that are read, which are the first of each quantity."""
    roles: dict[str, str] = {}
    for name, quantity in quantities.items():
        if quantity in (*VOLTAGES, *READINGS, "ig", "temperature", "time") and quantity not in roles.values():
            roles[name] = str(quantity)
    return roles


def _settle_default_names(
    test: _Test, quantities: dict[str, str | None], stored: dict[str, Array], title: str, place: str, notes: list[str]
) -> dict[str, str | None]:
    """Return what names such as V1 and I2 mean, from which channel is swept, which is stepped and which is measured."""
    plain = [name for name, quantity in quantities.items() if quantity == "v"]
    if len(plain) < 2 or {*quantities.values()} & {"vgs", "vg"}:
        return {}
    channels = [channel for channel in test.channels() if channel.mode != "COMMON"]
    held = {c.voltage: test.number("Measurement.Bias.Source", k) for k, c in enumerate(test.channels())}
    live = [c for c in channels if c.function != "CONST" or held[c.voltage] != 0]
    live.sort(key=lambda channel: {"VAR1": 0, "VAR2": 1}.get(channel.function, 2))
    sizes = {channel: behaviour.peak(stored.get(channel.current, np.empty(0))) for channel in test.channels()}
    meanings = _read_channels(test, live, sizes, stored, title) if live and live[0].voltage in stored else {}
    if meanings:
        listed = ", ".join(f"{name} as {quantity}" for name, quantity in meanings.items())
        notes.append(f"{place}: read {listed}, by which channels are swept, stepped and measured.")
        return {name: None for name, quantity in quantities.items() if quantity in ("v", "i")} | meanings
    currents = [channel.current for channel in sorted(sizes, key=lambda c: -sizes[c]) if sizes[channel]]
    current = next(iter(currents or [name for name in stored if quantities[name] == "i"]), "")
    names = list(dict.fromkeys([channel.voltage for channel in live + channels] or plain))
    offers = [
        Offer(f"vgs={gate},vds={drain},id={current}", f"if {gate} is the gate and {drain} the drain")
        for gate, drain in permutations(names[:3], 2)
        if names[0] in (gate, drain)
    ]
    offers += [Offer(f"v={names[0]},i={current}", "for a diode")] if len(live) < 2 else []
    raise UndecidedError(f"{place}: the names {', '.join(quantities)} do not say which terminal is which.", offers)


def _read_channels(
    test: _Test, live: list[_Channel], sizes: dict[_Channel, float], stored: dict[str, Array], title: str
) -> dict[str, str]:
    """Return the terminals of the `live` channels, the swept one first, or nothing if the curve does not bear them out.

    One live channel is a diode's anode. Of two, the drain is the one that carries the current.
    """
    swept, voltage = live[0], stored[live[0].voltage]
    if len(live) == 1:
        meter = swept if sizes[swept] else max(sizes, key=lambda channel: sizes[channel])
        if not sizes[meter] or re.search(TRANSISTOR_WORDS, title) and not re.search(DIODE_WORDS, title):
            return {}
        has_two_ends = len(test.channels()) == 2 or re.search(DIODE_WORDS, title)
        is_diode = has_two_ends or behaviour.rises_like_a_diode(voltage, stored[meter.current])
        return {swept.voltage: "v", meter.current: "i" if meter is swept else "ik"} if is_diode else {}
    if len(live) > 2 or any(channel.mode == "I" for channel in live):
        return {}
    gate, drain = sorted(live, key=lambda channel: sizes[channel])
    if sizes[drain] <= DRAIN_TO_GATE * sizes[gate] or max(sizes.values()) > DRAIN_TO_GATE * sizes[drain]:
        return {}
    current = stored[drain.current]
    sweeps = number_sweeps(voltage)
    largest = sweeps == sweeps[np.abs(zero_overflows(current)).argmax()]
    has_shape = behaviour.could_be_output if drain is swept else behaviour.could_be_transfer
    if not has_shape(voltage[largest], current[largest]):
        return {}
    leakage = {gate.current: "ig"} if sizes[gate] else {}
    return {gate.voltage: "vg", drain.voltage: "vd", drain.current: "id"} | leakage


def _add_channel_settings(
    block: Block, test: _Test, roles: dict[str, str], step: Array, notes: list[str]
) -> dict[str, Array]:
    """Add the voltages that only the channels' settings give, and return those of them that have no role.

    A pulsed channel's Source is its peak, and VAR1' follows VAR1 by a ratio and an offset.
    """
    spare: dict[str, Array] = {}
    primary = next((roles.get(channel.voltage, "") for channel in test.channels() if channel.function == "VAR1"), "")
    for position, (_, name, _, mode, function) in enumerate(test.channels()):
        if mode not in ("V", "VPULSE", "COMMON"):
            continue
        source = {"VAR1": "Primary", "VAR2": "Secondary"}.get(function, "Bias")
        limit = test.number(f"Measurement.{source}.Compliance", position if source == "Bias" else 0)
        if limit and roles.get(name) in ("vd", "vds", "va", "v") and function != "VAR1'":
            block.stated["compliance"] = Stated(abs(limit))
        value: float | Array | None = None
        if function == "VAR2":
            start, stride = (test.number(f"Measurement.Secondary.{key}") for key in ("Start", "Step"))
            value = None if start is None or stride is None else start + stride * step
        elif function == "CONST":
            value = 0.0 if mode == "COMMON" else test.number("Measurement.Bias.Source", position)
        elif function == "VAR1'" and primary in block.columns:
            group = next((key.removesuffix("Ratio") for key in test.settings if key.endswith(".Ratio")), "")
            ratio, offset = test.number(f"{group}Ratio"), test.number(f"{group}Offset")
            value = None if ratio is None or offset is None else ratio * block.columns[primary] + offset
        if value is not None and name not in roles:
            spare |= {name: np.broadcast_to(value, len(block))} if np.any(value) else {}
        elif value is not None and not block.has(roles[name]):
            block.fill(roles[name], value)
            how = "its pulses' peak" if mode == "VPULSE" else "the channel's settings"
            how = "its ratio to VAR1 and its offset" if function == "VAR1'" else how
            if mode != "COMMON":
                notes.append(f"{block.place}: {name} was taken from {how}.")
    return spare


def _add_application_settings(block: Block, test: _Test, step: Array, notes: list[str]) -> None:
    """Add parameters named as in Keysight's library: Vd, or VgStart, VgStop and VgStep, all times Polarity."""
    known, sign = test.known, test.known.get("polarity", 1.0)
    for bias, terminal in (("vgs", "vg"), ("vds", "vd")):
        names = [name for name in known if quantity_named(name.removesuffix("start")) in (bias, terminal)]
        if block.has(bias) or not names or not (block.has("vgs") or block.has("vds")):
            continue
        stem, start = names[0].removesuffix("start"), known[names[0]]
        stride = np.copysign(known.get(f"{stem}step", 0.0), known.get(f"{stem}stop", np.inf) - start)
        if stride or not step[-1]:
            block.fill(terminal, sign * (start + stride * step))
            notes.append(f"{block.place}: {bias} was taken from the test's parameters.")
    if "temp" in known:
        block.stated["temperature"] = Stated(known["temp"] + ZERO_CELSIUS, "the test's Temp")
    if 0 < known.get("wg", 0) < 1 and 0 < known.get("lg", 0) < 1:
        block.stated |= {"w": Stated(known["wg"], "the test's Wg"), "l": Stated(known["lg"], "the test's Lg")}

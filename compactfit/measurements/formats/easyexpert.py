"""Keysight EasyEXPERT CSV: tests one under the other, each line led by a word that says what it is.

Its plain export has the same settings without those words, above an ordinary table.
"""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...units import ZERO_CELSIUS, Unit
from ..blocks.block import Block, Stated
from ..evidence.columns import identify_variables
from ..evidence.names import parse_name, quantity_named
from ..options.layout import Layout
from ..quantities import READINGS, VOLTAGES
from ..rows.curves import number_sweeps
from ..tables.body import Body
from ..tables.cells import is_number
from ..tables.sheet import Sheet
from . import plain
from .expressions import evaluate

_TAGS = ("DataName", "TestParameter", "DutParameter", "MetaData", "AnalysisSetup", "SetupTitle")
_PLAIN_WORDS = {"Setup title": "SetupTitle", "Application test name": "ApplicationTest"}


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

    def channels(self) -> list[tuple[str, ...]]:
        """Return each channel's unit, voltage name, current name, mode and function."""
        keys = (f"Channel.{key}" for key in ("Unit", "VName", "IName", "Mode", "Func"))
        return list(zip_longest(*(self.settings.get(key, []) for key in keys), fillvalue=""))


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
            current = next((block.columns[name] for name in READINGS if name in block.columns), None)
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
            test.settings = {}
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
    place = sheet.place()
    variables = list(dict.fromkeys(test.names + test.settings.get("Channel.VName", [])))
    roles = _assign_roles(test, identify_variables(variables, layout, place), place)
    plain.note_unused(place, [name for name in test.names if name not in roles], notes)
    rows = np.array([at for at in range(test.first_row, test.first_row + test.rows) if sheet.lines[at].strip(", \t")])
    body = Body(sheet, rows, len(test.names) + test.indent)
    lengths = [int(test.number("Dimension1", k) or 0) for k in range(len(test.names))]
    step = np.arange(len(rows)) // max(max(lengths) or len(rows), 1)
    columns = {}
    for k, name in enumerate(test.names):
        if name in roles:
            values = (layout.unit(roles[name]) or parse_name(name).unit or Unit()).to_si(body.values(k + test.indent))
            present = values[~np.isnan(values)]
            if lengths[k] == 1 and len(present) in (1, step[-1] + 1):  # stored once for each curve
                values = present[step % len(present)]
            if present.size:
                columns[roles[name]] = values
    if not max(lengths) and (swept := next((columns[name] for name in VOLTAGES if name in columns), None)) is not None:
        step = number_sweeps(swept, np.zeros_like(swept))
    if "c" in columns and {"id", "i"} & columns.keys():
        notes.append(f"{place}: the capacitance was read, and not the current beside it.")
        columns = {name: values for name, values in columns.items() if name not in ("id", "i")}
    block = Block(place, columns or {"curve": step}, oriented=any("anode" in name.lower() for name in roles))
    _add_channel_settings(block, test, roles, step, notes)
    _add_application_settings(block, test, step, notes)
    if step[-1] and max(lengths):
        block.columns["curve"] = np.char.add("step_", (step + 1).astype(str)).astype(object)
    return block


def _assign_roles(test: _Test, quantities: dict[str, str | None], place: str) -> dict[str, str]:
    """Return the quantity of each variable. Names such as V1 take their meaning from their channel."""
    for unit, voltage, current, mode, function in test.channels():
        for name, word in ((voltage, "voltage"), (current, "current")):
            if name in quantities and quantities[name] in (None, "v", "i"):
                by_unit = quantity_named(f"{unit} {word}") if unit else None
                is_idle = mode == "COMMON" or word == "current" and function == "CONST"
                quantities[name] = by_unit or (None if is_idle else quantities[name])
    found = set(quantities.values())
    roles: dict[str, str] = {}
    for name, quantity in quantities.items():
        if quantity == "v" and "v" in roles.values() and not found & {"vgs", "vg"}:
            gate, drain = (_suggest_columns(test, gate_swept) for gate_swept in (True, False))
            advice = f"Give {gate} if the gate was swept, or {drain} if the drain was."
            raise InputError(f"{place}: the names {', '.join(quantities)} do not say which terminal is which. {advice}")
        if quantity in (*VOLTAGES, *READINGS, "ig", "temperature", "time") and quantity not in roles.values():
            roles[name] = str(quantity)
    return roles


def _suggest_columns(test: _Test, gate_swept: bool) -> str:
    """Return the --columns option for the swept channel and the next one that is not grounded."""
    live = sorted((c for c in test.channels() if c[3] != "COMMON"), key=lambda c: {"VAR1": 0, "VAR2": 1}.get(c[4], 2))
    if len(live) < 2:
        return "--columns " + ("vgs=V1,vds=V2,id=I2" if gate_swept else "vgs=V2,vds=V1,id=I1")
    gate, drain = live[:2] if gate_swept else live[1::-1]
    current = drain[2] if drain[2] in test.names else next((c[2] for c in live if c[2] in test.names), drain[2])
    return "--columns " + shlex.quote(f"vgs={gate[1]},vds={drain[1]},id={current}")


def _add_channel_settings(block: Block, test: _Test, roles: dict[str, str], step: Array, notes: list[str]) -> None:
    """Add the voltages that only the channels' settings give.

    A pulsed channel's Source is its peak, and VAR1' follows VAR1 by a ratio and an offset.
    """
    primary = next((roles.get(channel[1], "") for channel in test.channels() if channel[4] == "VAR1"), "")
    for position, (_, name, _, mode, function) in enumerate(test.channels()):
        if name not in roles or mode not in ("V", "VPULSE", "COMMON"):
            continue
        source = {"VAR1": "Primary", "VAR2": "Secondary"}.get(function, "Bias")
        limit = test.number(f"Measurement.{source}.Compliance", position if source == "Bias" else 0)
        if limit and roles[name] in ("vd", "vds", "va", "v") and function != "VAR1'":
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
        if value is not None and not block.has(roles[name]):
            block.fill(roles[name], value)
            how = "its pulses' peak" if mode == "VPULSE" else "the channel's settings"
            how = "its ratio to VAR1 and its offset" if function == "VAR1'" else how
            if mode != "COMMON":
                notes.append(f"{block.place}: {name} was taken from {how}.")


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

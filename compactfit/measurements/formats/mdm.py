"""IC-CAP's MDM files: a header of inputs, outputs and values, then one block of rows for each outer step."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...units import ZERO_CELSIUS, parse_quantity
from ..blocks.block import Block, Spare, Stated
from ..evidence.columns import identify_variables
from ..evidence.names import parse_name
from ..options.layout import Layout
from ..tables.body import Body
from ..tables.sheet import Sheet

_REFERRED = {"vg": "vgs", "vd": "vds", "vb": "vbs"}


@dataclass
class _Header:
    """The header's three sections. Each maps an entry's name, in lower case, to the words after it."""

    inputs: dict[str, list[str]] = field(default_factory=dict)
    outputs: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, list[str]] = field(default_factory=dict)

    def mode(self, name: str) -> str:
        """Return "V", "I" or "C" for a voltage, a current or a capacitance."""
        return (self.inputs.get(name) or self.outputs.get(name) or [""])[0].upper()

    def value(self, *names: str) -> float | None:
        """Return the number under the first of these names that the header has."""
        words = next((self.values[name] for name in names if self.values.get(name)), [""])
        return _parse_number(words[0])

    def compliance(self, name: str) -> float:
        return abs(_parse_number("".join(self.inputs.get(name, [])[4:5])) or np.nan)


def recognises(sheets: list[Sheet]) -> bool:
    """Return whether the sheets are in this format."""
    return any(line.strip().upper() == "BEGIN_HEADER" for line in sheets[0].lines[:500])


def read(sheets: list[Sheet], layout: Layout, notes: list[str]) -> list[Block]:
    """Return the file as one block: a transistor's I-V curves, its gate's C-V curves, or a junction's curves."""
    sheet = replace(sheets[0], delimiter=" ")
    header = _read_header(sheet)
    variables, block_of = _read_variables(sheet, header, notes)
    quantities = identify_variables(list(variables), layout, sheet.place())
    names = {quantity: name for name, quantity in reversed(quantities.items()) if quantity}
    columns = {"curve": np.array([f"block_{k + 1}" for k in range(block_of[-1] + 1)], dtype=object)[block_of]}
    is_junction = "di_" in "".join(header.values.get("master_setup_type", []))
    capacitance = next((name for name in header.outputs if header.mode(name) == "C" and name in variables), None)
    spare: list[str] = []
    oriented, stated = False, {"w": header.value("main.w", "w"), "l": header.value("main.l", "l")}
    if {"vg", "vgs"} & names.keys() and {"id", "is"} & names.keys() and not is_junction:
        for quantity, name in ((quantity, name) for quantity, name in names.items() if quantity != "c"):
            grounded = "".join(header.inputs.get(name, [])[2:3]).upper() in ("GROUND", "GND", "0", "")
            columns[quantity if grounded else _REFERRED.get(quantity, quantity)] = variables[name]
        stated["compliance"] = header.compliance(names.get("vd", ""))
        spare = [name for name in variables if name not in names.values() and header.mode(name) == "V"]
    elif capacitance and (gate := names.get("vg", names.get("vgs"))) and np.ptp(variables[gate]):
        columns |= {"vgs": variables[gate], "c": variables[capacitance]}
    else:
        voltage, current = _find_diode_variables(sheet, header, variables, names, capacitance)
        # The body of an n-channel transistor is the anode of its junctions.
        sign = (header.value("type") or 0.0) * {"vb": 1, "vd": -1, "vs": -1}.get(voltage, 0)
        oriented = bool(sign)
        columns |= {"v": 0.0 + (sign or 1) * variables[voltage], "c" if capacitance else "i": variables[current]}
        if sign and not capacitance and np.sum(columns["v"] * columns["i"]) < 0:
            columns["i"] = 0.0 - columns["i"]
        if sign < 0:
            notes.append(f"{sheet.place()}: by the TYPE, {voltage} is at the cathode, so its sign was changed.")
        junction = "as" if voltage == "vs" else "ad"
        stated = {"area": header.value("main.area", "area", f"main.{junction}", junction)}
        stated["compliance"] = header.compliance(voltage)
    celsius = variables[names["temperature"]] if "temperature" in names else header.value("temp", "main.temp")
    block = Block(sheet.place(), columns, oriented=oriented)
    block.names = {quantity: parse_name(name) for quantity, name in names.items() if spare and quantity in columns}
    block.spare = [Spare(replace(parse_name(name), measure="v"), variables[name]) for name in spare]
    block.chosen = bool(layout.columns)
    if celsius is not None:
        columns.pop("temperature", None)
        block.fill("temperature", celsius + ZERO_CELSIUS)
    in_parallel = header.value("main.m", "m") or 1.0
    scale = {"w": in_parallel, "area": in_parallel}
    block.stated = {name: Stated(value * scale.get(name, 1)) for name, value in stated.items() if value}
    return [block]


def _parse_number(word: str) -> float | None:
    """Parse a number with a SPICE suffix, in which "m" is milli."""
    try:
        return parse_quantity(re.sub(r"(?i)meg$", "M", word).replace("K", "k").replace("U", "u"), "", "")
    except InputError:
        return None


def _read_header(sheet: Sheet) -> _Header:
    header = _Header()
    sections = {"iccap_inputs": header.inputs, "iccap_outputs": header.outputs, "iccap_values": header.values}
    section: dict[str, list[str]] = {}
    for line in sheet.lines:
        name, *words = line.replace('"', " ").split() or ["!"]
        if name.upper() == "END_HEADER":
            return header
        if name.lower() in sections or name.upper() == "USER_INPUTS":
            section = sections.get(name.lower(), {})
        elif not name.startswith("!"):
            section[name.lower()] = words
    raise InputError(f"{sheet.place()} ends inside its header. Export it again.")


def _read_variables(sheet: Sheet, header: _Header, notes: list[str]) -> tuple[dict[str, Array], Array]:
    """Return every variable's value in each row, and each row's block. All blocks are parsed at once, for speed."""
    constants = {name: _parse_number(words[-1]) for name, words in header.inputs.items() if words[-2:-1] == ["CON"]}
    held: list[dict[str, float | None]] = []
    names: list[str] = []
    starts, lines, inside = [], [""] * len(sheet.lines), False
    for at, line in enumerate(sheet.lines):
        line = line.strip()
        if inside and line[:1] in "+-.0123456789":
            lines[at] = line
            continue
        keyword, *words = line.lower().split() or [""]
        if keyword == "begin_db":
            starts.append(at)
            held.append(dict(constants))
        elif inside and keyword in ("iccap_var", "user_var") and len(words) > 1:
            held[-1][words[0]] = _parse_number(line.split()[2])
        elif inside and keyword.startswith("#"):
            earlier, names = names, line[1:].lower().split()
            if earlier and earlier != names:
                raise InputError(f"{sheet.place(at)}: the columns differ from the block before. Export it again.")
        elif inside and keyword != "end_db" and not keyword.startswith("!"):
            lines[at] = line  # so that the damage is reported with its place
        inside = keyword == "begin_db" or inside and keyword != "end_db"
    rows = np.flatnonzero([bool(line) for line in lines])
    if inside:
        rows = rows[:-1]
        notes.append(f"{sheet.place()} is cut short, so its last row was not read.")
    if not names or not rows.size:
        raise InputError(f"{sheet.place()} has a header but no rows. Check that the measurement ran.")
    body = Body(replace(sheet, lines=lines), rows, len(names))
    block_of = np.searchsorted(starts, rows) - 1
    variables = {name: body.values(k) for k, name in enumerate(names)}
    for name in held[0]:
        variables.setdefault(name, np.array([block.get(name) for block in held], dtype=float)[block_of])
    for name, words in header.inputs.items():  # "SYNC ratio offset master"
        if words[-4:-3] == ["SYNC"] and name not in variables and words[-1].lower() in variables:
            ratio, offset = (np.nan if (x := _parse_number(word)) is None else x for word in words[-3:-1])
            variables[name] = ratio * variables[words[-1].lower()] + offset
            notes.append(f"{sheet.place()}: {name} was worked out from {words[-1]}, which it is synchronised with.")
    return variables, block_of


def _find_diode_variables(
    sheet: Sheet, header: _Header, variables: dict[str, Array], names: dict[str, str], capacitance: str | None
) -> tuple[str, str]:
    """Return the names of the one voltage that moves, and of the current or the capacitance."""
    moving = [name for name, values in variables.items() if header.mode(name) == "V" and np.ptp(values)]
    currents = [capacitance] if capacitance else [name for name in variables if header.mode(name) == "I"]
    if "v" in names and "i" in names and not capacitance:
        return names["v"], names["i"]
    if len(moving) != 1 or not currents:
        raise InputError(
            f"{sheet.place()}: {', '.join(variables)} are not the usual names of a transistor or a diode. "
            "Name them, as in --columns vgs=NAME,vds=NAME,id=NAME."
        )
    others = {values[0] for name, values in variables.items() if header.mode(name) == "V" and name not in moving}
    if len(others) == 1:
        variables[moving[0]] = variables[moving[0]] - others.pop()
    return moving[0], next((name for name in currents if name[1:] == moving[0][1:]), currents[0])

"""Account for each column that was not read: it is constant, follows from the others, or says something of its own.

A voltage of its own is a fourth terminal, or else the sign of a circuit.
"""

import re
from collections.abc import Iterator

import numpy as np

from ...arrays import Array, clusters, spread
from ...display import listing
from ...errors import InputError
from ..evidence import behaviour
from ..evidence.names import parse_name
from ..evidence.offers import Offer, UndecidedError
from ..evidence.vocabulary import CIRCUITS
from ..quantities import OVERFLOW, READINGS, TERMINAL_OF, VOLTAGES, spellings
from .block import Block, Spare

_CONSTANT = ("is constant", "are constant")
_DERIVED = ("follows from the others", "follow from the others")
_OWN = ("varies by itself", "vary by themselves")
_IF_OWN = " The curves are read as if that made no difference."
_OURS = ("used", "direction")  # `Measurements.table` adds these, and reading it again works them out anew
_TOLERANCE = 0.01  # of a column's spread; numbers printed to three digits are within this
_STEADY = 1e-3  # of its peak; a column that varies by less is constant
_SWITCHED_OFF = 0.1  # of its peak; a logic gate draws less than this at both ends of its input's sweep
_JITTER = 0.02  # V; a held voltage's read-back stays within this


def account_for_columns(blocks: list[Block], notes: list[str]) -> None:
    """Read a fourth terminal from the blocks' spare columns, refuse a circuit, and note what kind the others are."""
    unused: dict[tuple[str, tuple[str, str]], dict[str, None]] = {}
    for block in blocks:
        _refuse_circuit_by_title(block)
        for spare in sorted(block.spare + _take_surplus_voltages(block), key=lambda spare: not spare.name.is_output):
            if spare.name.text not in _OURS and (kind := _sort_column(block, spare, notes)):
                unused.setdefault((block.place, kind), {})[str(spare)] = None
    for (place, kind), names in unused.items():
        columns, verb = ("column", kind[0]) if len(names) == 1 else ("columns", kind[1])
        warning = _IF_OWN if kind is _OWN else ""
        notes.append(f"{place}: did not use the {columns} {listing(list(names), 8)}, which {verb}.{warning}")


def _take_surplus_voltages(block: Block) -> list[Spare]:
    """Remove and return the voltages that have no place in the device's tidy table."""
    surplus = [terminal for bias, terminal in TERMINAL_OF.items() if bias in block.columns]
    if block.has("vgs") and (block.has("vds") or "c" in block.columns):
        surplus += ["v", "va", "vk"]
    found = [name for name in surplus if name in block.columns]
    return [Spare(block.names.pop(name, parse_name(name)), block.columns.pop(name)) for name in found]


def _sort_column(block: Block, spare: Spare, notes: list[str]) -> tuple[str, str] | None:
    """Return the kind of a column that stays unused, or None if it was read as a terminal."""
    values = behaviour.valid(spare.values)
    if not values.size:
        return _CONSTANT
    if spare.name.could_be_voltage and not spare.reason:
        return _sort_voltage(block, spare, notes)
    if np.ptp(values) <= _STEADY * behaviour.peak(values):
        return _CONSTANT
    is_worked_out = spare.name.tags & {"derived", "magnitude"} and not behaviour.is_held(values)
    if is_worked_out or behaviour.is_counter(spare.values) or spare.reason == "a deviation":
        return _DERIVED
    return _DERIVED if any(_is_linear_in(spare.values, [form]) for form in _usual_forms(block)) else _OWN


def _sort_voltage(block: Block, spare: Spare, notes: list[str]) -> tuple[str, str] | None:
    """Sort a voltage. One that varies by itself stays unused only if the user chose the columns."""
    name, values = spare.name, spare.values
    voltages = [block.columns[quantity] for quantity in VOLTAGES if quantity in block.columns]
    is_constant = np.ptp(behaviour.valid(values)) <= max(_JITTER, _TOLERANCE * behaviour.peak(values))
    gate = next((quantity for quantity in spellings("vgs") if quantity in block.names), None)
    if gate and name.is_other_gate(block.names[gate]) and not block.has("vbs"):
        own = block.columns[gate]
        are_both_held = behaviour.is_held(values) and behaviour.is_held(own)
        if are_both_held or is_constant or not _is_linear_in(values, [own]):
            _read_second_gate(block, gate, spare, notes)
            return None
    if is_constant:
        return _CONSTANT
    if any(behaviour.agree(values, voltage) for voltage in voltages):
        return _DERIVED
    if not name.is_output:
        is_twin = any(name.is_twin(other) for quantity, other in block.names.items() if quantity in VOLTAGES)
        currents = [block.columns[quantity] for quantity in READINGS if quantity in block.columns]
        if _is_linear_in(values, voltages) or _is_linear_in(values, currents, through_zero=True):
            return _DERIVED
        if is_twin or block.by_position:
            return _OWN
        if behaviour.is_held(values) and block.has("vgs") and block.has("vds") and not block.has("vbs"):
            block.columns["vb"] = values
            notes.append(f"{block.place}: {spare} is stepped by itself, so it was read as the fourth terminal, vbs.")
            return None
    if block.chosen:
        return _OWN
    raise _explain_voltage(block, spare)


def _explain_voltage(block: Block, spare: Spare) -> InputError:
    """Return the error for a voltage that varies by itself, and that no terminal is left for."""
    name, values = spare.name, spare.values
    if behaviour.is_held(values) and {"v", "i"} <= block.names.keys() and not name.is_output:
        swept, current = block.names["v"].text, block.names["i"].text
        offers = [
            Offer(f"vgs={gate},vds={drain},id={current}", f"if {gate} is the gate")
            for gate, drain in ((name.text, swept), (swept, name.text))
        ]
        offers.append(Offer(block.advice(), "for a diode"))
        return UndecidedError(f"{block.place}: the voltage {spare} is stepped, so it seems to be a terminal.", offers)
    circuit = re.search(CIRCUITS, block.title)
    finding = f"{block.place}: the voltage {spare} varies by itself, so this seems to be a circuit"
    finding += f" ({circuit[0].lower()})" if circuit else ", such as an inverter,"
    finding += " and not one device."
    if name.is_output or circuit:
        return InputError(f"{finding} Measure each device by itself, or name one device's columns with --columns.")
    without = block.advice(**{quantity: None for quantity in VOLTAGES if quantity not in block.names})
    return UndecidedError(finding, [Offer(without, f"to read it without {spare}")])


def _read_second_gate(block: Block, gate: str, spare: Spare, notes: list[str]) -> None:
    """Take the gate with more levels as the gate, and the other as the fourth terminal. A back gate loses a tie."""

    def rank(column: Spare) -> tuple[int, bool]:
        levels = np.unique(clusters(behaviour.valid(column.values), _JITTER))
        return len(levels), column.name.side != "back"

    first, second = sorted([Spare(block.names[gate], block.columns[gate]), spare], key=rank, reverse=True)
    block.columns |= {gate: first.values, "vb": second.values}
    block.names |= {gate: first.name, "vb": second.name}
    notes.append(f"{block.place}: {first} was read as the gate, and the second gate {second} as vbs.")


def _refuse_circuit_by_title(block: Block) -> None:
    """Refuse a supply current, which flows only while a logic gate switches, in a file that is named so."""
    gate = block.first_of(*spellings("vgs"))
    circuit = re.search(CIRCUITS, block.title)
    if not circuit or block.chosen or gate is None or "id" not in block.columns:
        return
    gate, current = behaviour.valid_pairs(gate, block.columns["id"])
    if not gate.size:
        return
    at_ends = current[(gate == gate.min()) | (gate == gate.max())]
    if behaviour.peak(at_ends) < _SWITCHED_OFF * behaviour.peak(current):
        raise InputError(
            f"{block.place}: the current flows only in the middle of the sweep, so this seems to be a circuit "
            f"({circuit[0].lower()}) and not one device. If it is one, name its columns with --columns."
        )


def _usual_forms(block: Block) -> Iterator[Array]:
    """Yield what labs work out from their readings: copies, magnitudes, roots, logarithms, ratios and slopes."""
    readings = [block.columns[name] for name in (*READINGS, "ig") if name in block.columns]
    voltages = [block.columns[name] for name in VOLTAGES if name in block.columns]
    yield from (block.columns[name] for name in ("time", "temperature") if name in block.columns)
    yield from readings + voltages
    for reading in readings:
        with np.errstate(all="ignore"):
            size = np.abs(reading)
            forms = [size, np.sqrt(size), np.log(size), 1 / size**2]
            for voltage in voltages:
                forms += [voltage / reading, np.abs(voltage / reading), reading / voltage, reading * voltage]
                slope = np.diff(reading, prepend=np.nan) / np.diff(voltage, prepend=np.nan)
                forms += [slope, np.roll(slope, -1), (slope + np.roll(slope, -1)) / 2]
        yield from forms


def _is_linear_in(values: Array, others: list[Array], through_zero: bool = False) -> bool:
    """Return whether a weighted sum of the `others` gives the values."""
    at = spread(len(values), 2000)
    table = np.column_stack([column[at] for column in (values, *others)] + ([] if through_zero else [np.ones(len(at))]))
    table = table[(np.abs(table) < OVERFLOW).all(axis=1)]
    if len(table) <= table.shape[1]:
        return False
    target, terms = table[:, 0], table[:, 1:] / np.abs(table[:, 1:]).max(axis=0).clip(min=1e-300)
    residual = target - terms @ np.linalg.lstsq(terms, target, rcond=None)[0]
    return bool(np.sqrt(np.mean(residual**2)) <= _TOLERANCE * target.std())

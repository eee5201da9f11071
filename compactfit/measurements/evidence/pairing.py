"""Group a table's columns into curves, where several columns could be the same quantity."""

import shlex
from collections.abc import Mapping

from ...errors import InputError
from ..quantities import DRAIN, GATE, READINGS, VOLTAGES
from . import behaviour
from .columns import Column

# One column of readings, and those that go with it, by quantity.
Curve = dict[str, Column]
_GROUNDED = 5e-3  # V; a channel that stays below this is held at 0 V
_DRAIN_TO_GATE = 10  # a working transistor's drain current is at least this many times its gate current


def pair_columns(columns: list[Column], place: str) -> list[Curve]:
    """Return a curve for each column of readings, with the columns that go with it. The reading comes first."""
    _settle_channels(columns, place)
    readings = _find_readings(columns, place)
    others: dict[str, list[Column]] = {}
    stepped = [column for column in columns if column.quantity == "v" and column.stated]
    if len(readings) == 1 and len(stepped) > 1:  # one swept current, and a voltage for each step
        others[str(readings[0].quantity)], readings = readings, stepped
    for column in columns:
        if column.quantity and column.quantity not in (*READINGS, readings[0].quantity):
            others.setdefault(column.quantity, []).append(column)
    others = {quantity: _best_named(found) for quantity, found in others.items()}
    _share_steps(columns, readings)
    return [
        {str(reading.quantity): reading}
        | {quantity: _find_partner(found, readings, reading, columns, place) for quantity, found in others.items()}
        for reading in readings
    ]


def format_flag(columns: list[Column], changes: Mapping[Column, str | None]) -> str:
    """Return the --columns option that reads the table as it is now understood, apart from the `changes`."""
    quantities = {column.index: changes.get(column, column.quantity) for column in columns}
    in_order = ",".join(quantities.get(k) or "_" for k in range(max(quantities) + 1))
    return "--columns " + shlex.quote(in_order.rstrip(",_"))


def _best_named(found: list[Column]) -> list[Column]:
    """Return the columns with the clearest names: signed, with a fitting unit, and with no unknown word."""

    def doubts(column: Column) -> tuple[bool, ...]:
        name = column.name
        is_vague = [bool(doubt) and not column.stated for doubt in (name.unknown, name.by_unit)]
        return not column.chosen, bool(name.strange_unit), "magnitude" in name.tags, *is_vague

    fewest = min(map(doubts, found), default=())
    return [column for column in found if doubts(column) == fewest]


def _find_readings(columns: list[Column], place: str) -> list[Column]:
    """Return the columns of the device's current, one for each curve, or else those of its capacitance."""
    if any(column.quantity == "id" for column in columns):  # in a wide table, only the first may name the drain
        for column in columns:
            column.quantity = "id" if column.quantity == "i" and column.stated else column.quantity
    kinds = (_best_named([column for column in columns if column.quantity == quantity]) for quantity in READINGS)
    ranked = sorted(filter(None, kinds), key=lambda found: (not found[0].chosen, bool(found[0].name.strange_unit)))
    found = ranked[0] if ranked else []
    if any(column.stated for column in found[1:]):
        is_unstepped_twin = not found[0].stated and found[0].name.text == found[1].name.text
        return [column for column in found if column.stated or is_unstepped_twin]
    if len(found) < 2 or found[0].chosen:
        return found
    found = [column for column in found if "set" not in column.name.tags] or found
    if found[0].quantity == "c":  # the parallel and the series reading of one bridge
        found = [column for column in found if column.name.terminal == found[0].name.terminal]
    voltages = [column.quantity for column in columns if column.quantity in VOLTAGES]
    if len(set(voltages)) < len(voltages):
        return found
    found = [column for k, column in enumerate(found) if not any(_is_converted(column, other) for other in found[:k])]
    largest, *rest = sorted(found, key=lambda column: -_peak(column))
    if rest and GATE & {*voltages} and DRAIN & {*voltages} and _peak(largest) > 30 * _peak(rest[0]):
        largest.take_as("id", "its being far the largest current")
        return [largest]
    if len({column.name.unknown for column in found}) > 1:
        raise _ambiguity(found, "the device's current", columns, place)
    return found


def _peak(column: Column) -> float:
    return behaviour.peak(column.in_si())


def _is_converted(column: Column, other: Column) -> bool:
    """Return whether a column only repeats the other in a different unit."""
    return column.name.unit != other.name.unit and behaviour.agree(column.in_si(), other.in_si(), 1e-3)


def _ambiguity(rivals: list[Column], what: str, columns: list[Column], place: str) -> InputError:
    flags = (format_flag(columns, {other: None for other in rivals if other is not column}) for column in rivals[:2])
    options = ", or ".join(f"{flag} for {column}" for flag, column in zip(flags, rivals, strict=False))
    return InputError(f"{place}: more than one column could be {what}. Give {options}.")


def _settle_channels(columns: list[Column], place: str) -> None:
    """Take two channels of a source meter as gate and drain, if one is held while the other sweeps."""
    plain = _best_named([column for column in columns if column.quantity == "v"])
    if len(plain) < 2 or plain[0].chosen:
        return

    def currents(voltage: Column) -> list[Column]:
        return [c for c in columns if c.quantity == "i" and c.name.group == voltage.name.group is not None]

    def as_transistor(gate: Column, drain: Column) -> str:
        changes = {gate: "vgs", drain: "vds"} | dict.fromkeys(currents(gate), "ig")
        return format_flag(columns, changes | dict.fromkeys(currents(drain), "id"))

    if any(_peak(column) > _GROUNDED for column in plain):
        for grounded in [column for column in plain if _peak(column) <= _GROUNDED]:
            for column in (grounded, *currents(grounded)):
                column.take_as(None, "held at 0 V")
    plain = [column for column in plain if column.quantity]
    has_terminals = any(column.quantity in GATE | DRAIN for column in columns)
    if has_terminals or len(plain) != 2 or sum(behaviour.is_held(column.raw) for column in plain) != 1:
        return
    sizes = [max(map(_peak, currents(column)), default=0.0) for column in plain]
    drain, gate = plain if sizes[0] >= sizes[1] else plain[::-1]
    if max(sizes) <= _DRAIN_TO_GATE * min(sizes):
        options = (f"{as_transistor(*pair)} if {pair[0]} is the gate" for pair in ((gate, drain), (drain, gate)))
        raise InputError(f"{place}: the names do not say which terminal is which. Give {', or '.join(options)}.")
    drain.take_as("vd", "its channel's carrying the current")
    gate.take_as("vg", "its channel's carrying next to none")
    for column in currents(gate):
        column.take_as("ig", "its channel")


def _share_steps(columns: list[Column], readings: list[Column]) -> None:
    """Give each current the step that stands over its group of columns."""
    titled = [column for column in columns if column.stated and (column.quantity or column.index < readings[-1].index)]
    for quantity in {statement.quantity for column in titled for statement in column.stated}:
        titles = [(c.index, s) for c in titled for s in c.stated if s.quantity == quantity]
        for k, reading in enumerate(readings):
            before = [s for index, s in titles if index <= reading.index]
            if all(s.quantity != quantity for s in reading.stated) and (before or len(titles) == len(readings)):
                reading.stated = [*reading.stated, titles[k][1] if len(titles) == len(readings) else before[-1]]


def _find_partner(
    found: list[Column], readings: list[Column], reading: Column, columns: list[Column], place: str
) -> Column:
    """Return which of the columns `found`, all of one quantity, goes with this column of readings."""
    read_back = [column for column in found if "set" not in column.name.tags]
    if len(found) == 2 * len(readings) == 2 * len(read_back):
        found = read_back
    grouped = [column for column in found if column.name.group == reading.name.group]
    if len(found) == len(readings) or len(grouped) == 1 and (len(readings) > 1 or reading.name.group is not None):
        return grouped[0] if len(grouped) == 1 else found[readings.index(reading)]
    if len(readings) > 1:
        to_the_left = [column for column in found if column.index < reading.index]
        return to_the_left[-1] if to_the_left else found[0]
    measured = [column for column in found if "measured" in column.name.tags]
    alike = all(behaviour.agree(column.in_si(), found[0].in_si()) for column in found[1:])
    is_repeated = found[0].name.text and len({column.name.text for column in found}) == 1
    if len(measured) == 1 or alike or is_repeated or found[0].quantity not in VOLTAGES:
        return (measured or found)[0]
    raise _ambiguity(found, found[0].quantity, columns, place)

"""Group a table's columns into curves, where several columns could be the same quantity."""

from bisect import bisect
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..quantities import DRAIN, GATE, READINGS, VOLTAGES
from . import behaviour
from .columns import Column
from .offers import Offer, UndecidedError

# One column of readings, and those that go with it, by quantity.
Curve = dict[str, Column]
_MOST_OFFERS = 4  # each is tried by reading the file again
_GROUNDED = 5e-3  # V; a channel that stays below this is held at 0 V
_FAR_LARGEST = 30  # times the next current; beside a gate and a drain voltage, only the drain's is so much larger
OTHER_TERMINAL = 100  # a current this many times smaller than another at the same biases is not the same current
DRAIN_TO_GATE = 10  # a working transistor's drain current is at least this many times its gate current


def pair_columns(columns: list[Column], place: str) -> list[Curve]:
    """Return a curve for each column of readings, with the columns that go with it. The reading comes first."""
    _accept_labelled_pairs(columns)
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
    partners = {quantity: _find_partners(found, readings, columns, place) for quantity, found in others.items()}
    return [
        {str(reading.quantity): reading} | {quantity: found[k] for quantity, found in partners.items()}
        for k, reading in enumerate(readings)
    ]


def format_flag(columns: list[Column], changes: Mapping[Column, str | None]) -> str:
    """Return the value of --columns that reads the table as it is now understood, apart from the `changes`."""
    quantities = {column.index: changes.get(column, column.quantity) for column in columns}
    in_order = ",".join(quantities.get(k) or "_" for k in range(max(quantities) + 1))
    return in_order.rstrip(",_")


def _accept_labelled_pairs(columns: list[Column]) -> None:
    """Take unknown words as curves' labels, in pairs of a voltage and a reading that repeat the first pair's sweep."""
    voltages = [column for column in columns if column.quantity in VOLTAGES and behaviour.is_swept(column.raw)]
    readings = [column for column in columns if column.quantity in READINGS]
    if len(voltages) != len(readings) or len({column.quantity for column in voltages + readings}) != 2:
        return
    pairs = list(zip(voltages, readings, strict=True))
    spans = [sorted(column.index for column in pair) for pair in pairs]
    if len(pairs) < 2 or any(one[1] > other[0] for one, other in pairwise(spans)):
        return
    ends = [np.quantile(behaviour.valid(voltage.in_si()), [0, 1]) for voltage in voltages]
    alike = [
        pair for pair, own in zip(pairs, ends, strict=True) if np.allclose(own, ends[0], atol=0.1 * np.ptp(ends[0]))
    ]
    for column in (column for pair in alike if len(alike) > 1 for column in pair if column.name.unknown):
        column.name = replace(column.name, unknown=(), by_unit=False)
        column.evidence = "its place in a pair like the others"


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
    found = _drop_conversions(found)
    largest, *rest = sorted(found, key=lambda column: -_peak(column))
    if rest and GATE & {*voltages} and DRAIN & {*voltages} and _peak(largest) > _FAR_LARGEST * _peak(rest[0]):
        largest.take_as("id", "its being far the largest current")
        return [largest]
    if len({column.name.unknown for column in found}) > 1:
        raise _ambiguity(found, "the device's current", columns, place)
    return found


def _peak(column: Column) -> float:
    return behaviour.peak(column.in_si())


def _drop_conversions(found: list[Column]) -> list[Column]:
    """Return the columns without those that only repeat an earlier one in a different unit."""
    by_unit: dict[object, list[Column]] = {}
    for column in found:
        others = (other for unit, some in by_unit.items() if unit != column.name.unit for other in some)
        if not any(behaviour.agree(column.in_si(), other.in_si(), 1e-3) for other in others):
            by_unit.setdefault(column.name.unit, []).append(column)
    return sorted((column for some in by_unit.values() for column in some), key=lambda column: column.index)


def _ambiguity(rivals: list[Column], what: str, columns: list[Column], place: str) -> UndecidedError:
    offers = [
        Offer(format_flag(columns, {other: None for other in rivals if other is not column}), f"for {column}")
        for column in rivals[:_MOST_OFFERS]
    ]
    return UndecidedError(f"{place}: more than one column could be {what}.", offers)


def _settle_channels(columns: list[Column], place: str) -> None:
    """Take two channels of a source meter as gate and drain, if one is held while the other sweeps."""
    plain = _best_named([column for column in columns if column.quantity == "v"])
    if len(plain) < 2 or plain[0].chosen:
        return

    channels = _by_group([column for column in columns if column.quantity == "i"])

    def currents(voltage: Column) -> list[Column]:
        return [] if voltage.name.group is None else channels.get(voltage.name.group, [])

    def as_transistor(gate: Column, drain: Column) -> str:
        changes: dict[Column, str | None] = {c: None for c in columns if c.quantity == "i"}
        changes |= {column: "vbs" for column in plain if column.quantity}
        changes |= {gate: "vgs", drain: "vds"} | dict.fromkeys(currents(gate), "ig")
        return format_flag(columns, changes | dict.fromkeys(currents(drain), "id"))

    if any(_peak(column) > _GROUNDED for column in plain):
        for grounded in [column for column in plain if _peak(column) <= _GROUNDED]:
            for column in (grounded, *currents(grounded)):
                column.take_as(None, "held at 0 V")
    plain = [column for column in plain if column.quantity]
    has_terminals = any(column.quantity in GATE | DRAIN for column in columns)
    held = sum(behaviour.is_held(column.raw) for column in plain)
    if has_terminals or not 0 < held < len(plain):
        return
    if len(plain) > 2:
        if len(_by_group(plain)) < len(plain) or len(plain) > _MOST_OFFERS:  # curves side by side
            return
        drain = max(plain, key=lambda column: max(map(_peak, currents(column)), default=0.0))
        offers = [Offer(as_transistor(c, drain), f"if {c} is the gate") for c in plain if c is not drain]
        raise UndecidedError(f"{place}: the names do not say which terminal is which.", offers)
    sizes = [max(map(_peak, currents(column)), default=0.0) for column in plain]
    drain, gate = plain if sizes[0] >= sizes[1] else plain[::-1]
    if max(sizes) <= DRAIN_TO_GATE * min(sizes):
        offers = [Offer(as_transistor(*pair), f"if {pair[0]} is the gate") for pair in ((gate, drain), (drain, gate))]
        raise UndecidedError(f"{place}: the names do not say which terminal is which.", offers)
    drain.take_as("vd", "its channel's carrying the current")
    gate.take_as("vg", "its channel's carrying next to none")
    for column in currents(gate):
        column.take_as("ig", "its channel")


def _share_steps(columns: list[Column], readings: list[Column]) -> None:
    """Give each current the step that stands over its group of columns."""
    titled = [column for column in columns if column.stated and (column.quantity or column.index < readings[-1].index)]
    for quantity in {statement.quantity for column in titled for statement in column.stated}:
        titles = [(c.index, s) for c in titled for s in c.stated if s.quantity == quantity]
        positions = [index for index, _ in titles]
        for k, reading in enumerate(readings):
            at = k if len(titles) == len(readings) else bisect(positions, reading.index) - 1
            if at >= 0 and all(s.quantity != quantity for s in reading.stated):
                reading.stated = [*reading.stated, titles[at][1]]


def _by_group(columns: list[Column]) -> dict[int | None, list[Column]]:
    groups: dict[int | None, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.name.group, []).append(column)
    return groups


def _find_partners(found: list[Column], readings: list[Column], columns: list[Column], place: str) -> list[Column]:
    """Return which of the columns `found`, all of one quantity, goes with each column of readings."""
    read_back = [column for column in found if "set" not in column.name.tags]
    if len(found) == 2 * len(readings) == 2 * len(read_back):
        found = read_back
    if any(column.name.side != found[0].name.side for column in found):  # the other gate is accounted for later
        found = [column for column in found if column.name.side == found[0].name.side]
    groups, positions = _by_group(found), [column.index for column in found]

    def find_partner(k: int, reading: Column) -> Column:
        grouped = groups.get(reading.name.group, [])
        if len(grouped) == 1 and (len(readings) > 1 or reading.name.group is not None):
            return grouped[0]
        if len(found) == len(readings):
            return found[k]
        if len(readings) > 1:
            return found[max(bisect(positions, reading.index) - 1, 0)]
        measured = [column for column in found if "measured" in column.name.tags]
        first, *rest = found
        alike = all(behaviour.agree(c.in_si(), first.in_si()) or c.name.is_other_gate(first.name) for c in rest)
        is_repeated = first.name.text and len({column.name.text for column in found}) == 1
        if len(measured) == 1 or alike or is_repeated or first.quantity not in VOLTAGES:
            return (measured or found)[0]
        raise _ambiguity(found, first.quantity, columns, place)

    return [find_partner(k, reading) for k, reading in enumerate(readings)]

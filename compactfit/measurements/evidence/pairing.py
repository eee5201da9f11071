"""Which columns make up each curve of a table, where several could be the same quantity."""

from ...errors import InputError
from ..quantities import DRAIN, GATE, READINGS, VOLTAGES
from . import behaviour
from .columns import Column, columns_flag

# One column of readings, and those that go with it, by quantity.
Curve = dict[str, Column]


def curves_of(columns: list[Column], place: str) -> list[Curve]:
    _settle_channels(columns, place)
    leaders = _leaders(columns, place)
    others: dict[str, list[Column]] = {}
    stepped = [column for column in columns if column.quantity == "v" and column.stated]
    if len(leaders) == 1 and len(stepped) > 1:  # one swept current, and a voltage for each step
        others[str(leaders[0].quantity)], leaders = leaders, stepped
    for column in columns:
        if column.quantity and column.quantity not in (*READINGS, leaders[0].quantity):
            others.setdefault(column.quantity, []).append(column)
    others = {quantity: _best_named(found) for quantity, found in others.items()}
    _hand_down_titles(columns, leaders)
    return [
        {str(leader.quantity): leader}
        | {quantity: _partner(found, leaders, leader, columns, place) for quantity, found in others.items()}
        for leader in leaders
    ]


def flag_for(columns: list[Column], changes: dict[Column, str | None]) -> str:
    """The option that reads the table as it is understood, but for the `changes`."""
    quantities = {column.index: changes.get(column, column.quantity) for column in columns}
    return columns_flag([quantities.get(k) for k in range(max(quantities) + 1)])


def _best_named(found: list[Column]) -> list[Column]:
    """A plain name with a proper unit and its sign beats one with strange words, a strange unit or magnitudes."""

    def doubts(column: Column) -> tuple[bool, ...]:
        name = column.name
        return (
            not column.chosen,
            bool(name.strange_unit),
            "magnitude" in name.tags,
            bool(name.unknown) and not column.stated,
            name.by_unit and not column.stated,
        )

    fewest = min(map(doubts, found), default=())
    return [column for column in found if doubts(column) == fewest]


def _leaders(columns: list[Column], place: str) -> list[Column]:
    """The columns of the device's current, one for each curve; or else those of its capacitance."""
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
    largest, *rest = sorted(found, key=lambda column: -_size(column))
    if rest and GATE & {*voltages} and DRAIN & {*voltages} and _size(largest) > 30 * _size(rest[0]):
        largest.take_as("id", "its being far the largest current")
        return [largest]
    if len({column.name.unknown for column in found}) > 1:
        raise _either(found, "the device's current", columns, place)
    return found


def _size(column: Column) -> float:
    return behaviour.size_of(column.in_si())


def _is_converted(column: Column, other: Column) -> bool:
    return column.name.unit != other.name.unit and behaviour.agree(column.in_si(), other.in_si(), 1e-3)


def _either(rivals: list[Column], what: str, columns: list[Column], place: str) -> InputError:
    flags = (flag_for(columns, {other: None for other in rivals if other is not column}) for column in rivals[:2])
    readings = ", or ".join(f"{flag} for {column}" for flag, column in zip(flags, rivals, strict=False))
    return InputError(f"{place}: more than one column could be {what}. Give {readings}.")


def _settle_channels(columns: list[Column], place: str) -> None:
    """Two channels of a source meter, of which one is held while the other sweeps, are a transistor's."""
    plain = _best_named([column for column in columns if column.quantity == "v"])
    if len(plain) < 2 or plain[0].chosen:
        return

    def currents(voltage: Column) -> list[Column]:
        return [c for c in columns if c.quantity == "i" and c.name.group == voltage.name.group is not None]

    def as_transistor(gate: Column, drain: Column) -> str:
        changes: dict[Column, str | None] = {gate: "vgs", drain: "vds"}
        return flag_for(columns, changes | dict.fromkeys(currents(gate), "ig") | dict.fromkeys(currents(drain), "id"))

    if any(_size(column) > 5e-3 for column in plain):
        for grounded in [column for column in plain if _size(column) <= 5e-3]:
            for column in (grounded, *currents(grounded)):
                column.take_as(None, "held at 0 V")
    plain = [column for column in plain if column.quantity]
    if len(plain) != 2 or sum(behaviour.is_held(column.raw) for column in plain) != 1:
        return
    named = {column.quantity for column in columns}
    if named & (GATE | DRAIN):
        return
    sizes = [max(map(_size, currents(column)), default=0.0) for column in plain]
    drain, gate = plain if sizes[0] >= sizes[1] else plain[::-1]
    if max(sizes) <= 10 * min(sizes):
        readings = (f"{as_transistor(*pair)} if {pair[0]} is the gate" for pair in ((gate, drain), (drain, gate)))
        raise InputError(f"{place}: the names do not say which terminal is which. Give {', or '.join(readings)}.")
    drain.take_as("vd", "its channel's carrying the current")
    gate.take_as("vg", "its channel's carrying next to none")
    for column in currents(gate):
        column.take_as("ig", "its channel")


def _hand_down_titles(columns: list[Column], leaders: list[Column]) -> None:
    """A step that stands over a group of columns holds for that group's current."""
    titled = [column for column in columns if column.stated and (column.quantity or column.index < leaders[-1].index)]
    for quantity in {statement.quantity for column in titled for statement in column.stated}:
        titles = [(c.index, s) for c in titled for s in c.stated if s.quantity == quantity]
        for k, leader in enumerate(leaders):
            before = [s for index, s in titles if index <= leader.index]
            if all(s.quantity != quantity for s in leader.stated) and (before or len(titles) == len(leaders)):
                leader.stated = [*leader.stated, titles[k][1] if len(titles) == len(leaders) else before[-1]]


def _partner(found: list[Column], leaders: list[Column], leader: Column, columns: list[Column], place: str) -> Column:
    read_back = [column for column in found if "set" not in column.name.tags]
    if len(found) == 2 * len(leaders) == 2 * len(read_back):
        found = read_back
    grouped = [column for column in found if column.name.group == leader.name.group]
    if len(found) == len(leaders) or len(grouped) == 1 and (len(leaders) > 1 or leader.name.group is not None):
        return grouped[0] if len(grouped) == 1 else found[leaders.index(leader)]
    if len(leaders) > 1:
        return max((column for column in found if column.index < leader.index), key=lambda c: c.index, default=found[0])
    measured = [column for column in found if "measured" in column.name.tags]
    alike = all(behaviour.agree(column.in_si(), found[0].in_si()) for column in found[1:])
    is_repeated = found[0].name.text and len({column.name.text for column in found}) == 1
    if len(measured) == 1 or alike or is_repeated or found[0].quantity not in VOLTAGES:
        return (measured or found)[0]
    raise _either(found, found[0].quantity, columns, place)

"""Give a file's blocks the biases and facts that their columns lack."""

from pathlib import PurePath

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...terminals import TRANSISTOR
from ...units import ZERO_CELSIUS
from ..analysis.conditions import TEMPERATURE_DRIFT
from ..evidence import behaviour
from ..evidence.offers import Offer, UndecidedError
from ..evidence.statements import is_temperature_series, statements_in_name
from ..options.layout import Layout
from ..quantities import DRAIN, GATE, SI_UNITS, TERMINAL_OF, VOLTAGES, spellings
from ..rows.curves import number_sweeps, prefix_names
from .block import Block, Stated

_COLDEST_UNLABELLED = 150.0  # a larger temperature with no unit is in kelvin
_UNCLEAR = "the temperature has no unit and could be in K or °C. Give --unit temperature=C or --unit temperature=K."
_ROOM = (17.0, 30.0)  # a steady temperature in this range with no unit is in °C
_LARGEST_SIZE = 0.01  # m; a larger width or length with no unit is in some other unit


def complete(blocks: list[Block], file: str, layout: Layout, notes: list[str]) -> None:
    """Add the missing columns to a file's blocks, in place.

    The first source that gives a quantity holds: a column or its heading, the user, the file's text, its name, and last
    its folder's. Only a size or temperature in the `layout` replaces a column.
    """
    said_of_all = [block.stated["temperature"].value for block in blocks if "temperature" in block.stated]
    temperatures = np.hstack([np.empty(0), *said_of_all])
    for block in blocks:
        binding = {name: said for name, said in block.stated.items() if said.binding}
        _add_stated(block, binding, temperatures, layout, notes)
    for name, steps in layout.biases.items():
        if all(block.has(name) for block in blocks):
            notes.append(f"{blocks[0].place} gives {name} itself, so the {name} that you gave is not used for it.")
        elif fault := _assign_steps(name, np.asarray(steps), blocks):
            raise InputError(
                f"{fault}, but {len(steps)} values of {name} were given. "
                "Give one value, or one for each sweep. If the table was misread, add --skip and --columns."
            )
    for block in blocks:
        in_text = {name: said for name, said in block.stated.items() if not said.in_name}
        _add_stated(block, in_text, temperatures, layout, notes)
    for name, said in {name: said for block in blocks for name, said in block.steps.items()}.items():
        lacking = [block for block in blocks if not block.has(name) and _applies(block, name)]
        if lacking and not said.lacks_unit and not _assign_steps(name, np.asarray(said.value), lacking):
            notes.append(_describe(lacking[0], name, said))
        elif lacking and name not in VOLTAGES:
            notes.append(f"{lacking[0].place}: {said.evidence} gives several values of {name}, so none was used.")
    in_name = statements_in_name(title_of(file))
    for block in blocks:
        block.state_from_name(in_name, "the file's name")
    _weigh_doubtful_temperatures(blocks, layout, notes)
    for block in blocks:
        for name, value in layout.hints.items():
            block.stated.setdefault(name, Stated(value, "its folder's name", in_name=True))
        _add_stated(block, block.stated, temperatures, layout, notes)
        _settle_unitless_temperature(block, layout, notes)
        for name in ("w", "l", "temperature", "area"):
            if name in layout.facts:
                block.columns[name] = np.full(len(block), layout.facts[name])
        if layout.device is not None:
            own = block.columns.get("device", np.full(len(block), layout.device, dtype=object))
            block.columns["device"] = prefix_names(layout.device, own)


def title_of(file: str) -> str:
    """Return a file's name without its extension. The ".5V" of "Vd0.5V" is none."""
    path = PurePath(file)
    return path.stem if path.suffix[1:2].isalpha() else path.name


def _weigh_doubtful_temperatures(blocks: list[Block], layout: Layout, notes: list[str]) -> None:
    """Forget a temperature such as the 6K of "site_6K", unless the other names or the curve's slope bear it out."""
    doubtful = [block for block in blocks if block.stated.get("temperature", Stated(0)).doubt]
    if not doubtful or is_temperature_series([*layout.neighbours, *{block.title for block in blocks}]):
        return
    for block in doubtful:
        swept = block.first_of("v", "va", "vgs", "vg")
        current = block.first_of("id", "i")
        is_cold = block.stated["temperature"].value < _COLDEST_UNLABELLED
        if is_cold and swept is not None and current is not None and behaviour.is_steeper_than_warm(swept, current):
            continue
        doubt = block.stated.pop("temperature").doubt
        if not block.has("temperature") and "temperature" not in {*layout.overruled, *layout.facts}:
            notes.append(f"{block.place}: {doubt}, and was not used. If it is the temperature, give --temperature.")


def _applies(block: Block, name: str) -> bool:
    """Return whether the quantity makes sense for this block. A diode has no source, body, width or length."""
    is_transistor = any(block.has(bias) or {*spellings(bias)} & block.stated.keys() for bias in TRANSISTOR.voltages)
    if "c" in block.columns and name in VOLTAGES:
        return False
    return is_transistor or "id" in block.columns or name not in ("vs", "vb", "vbs", "w", "l")


def _add_stated(block: Block, stated: dict[str, Stated], temperatures: Array, layout: Layout, notes: list[str]) -> None:
    """Add a column for each stated quantity that the block lacks, and note where it came from."""
    for name, said in stated.items():
        if block.has(name) or name in layout.facts or not _applies(block, name):
            continue
        if name in layout.overruled and (said.in_name or said.lacks_unit and not said.binding):
            notes.append(f"{block.place}: your {name} was used, and not that in {said.evidence}.")
            continue
        if said.doubt and name in VOLTAGES:
            flag = next((bias for bias, terminal in TERMINAL_OF.items() if terminal == name), name)
            raise InputError(f"{block.place}: {said.doubt}, so {flag} is not known. Give it with --{flag}.")
        if "v" in block.columns and name in GATE | DRAIN and (block.has("vgs") or block.has("vds")):
            raise UndecidedError(
                f"{block.place} states both a gate and a drain voltage, so its voltage column could be either.",
                [Offer(block.advice(v="vgs"), "if it is the gate's"), Offer(block.advice(v="vds"), "if the drain's")],
            )
        value = _infer_unit(block, name, temperatures, layout, notes) if said.lacks_unit else said.value
        if value is not None:
            block.fill(name, value)
            if said.evidence:
                notes.append(_describe(block, name, said._replace(value=value)))


def _describe(block: Block, name: str, said: Stated) -> str:
    levels = np.atleast_1d(said.value)
    shown = ", ".join(f"{level:g}" for level in levels[np.sort(np.unique(levels, return_index=True)[1])][:8])
    return f"{block.place}: {name} = {shown} {SI_UNITS[name]} was taken from {said.evidence}."


def _infer_unit(block: Block, name: str, every: Array, layout: Layout, notes: list[str]) -> Array | None:
    """Return in SI a size or temperature that was stated as a bare number, or None if its unit is unclear.

    `every` holds all the temperatures that the file states.
    """
    value, evidence = np.atleast_1d(block.stated[name].value), block.stated[name].evidence
    if unit := layout.unit(name):
        return np.asarray(unit.to_si(value))
    if name != "temperature":
        if name != "area" and 0 < value.max() < _LARGEST_SIZE:
            return value
        notes.append(f"{block.place}: {evidence or 'a heading'} has no unit, and was not used. Give --{name}.")
        return None
    if every.max() >= _COLDEST_UNLABELLED and every.min() > 0:
        return value
    if every.min() <= 0 or np.ptp(every) < TEMPERATURE_DRIFT and _ROOM[0] <= every.min() <= _ROOM[1]:
        notes.append(f"{block.place}: its temperature has no unit, and was read as °C. Else give --unit temperature=K.")
        return np.asarray(value + ZERO_CELSIUS)
    raise InputError(f"{block.place}: {_UNCLEAR}")


def _settle_unitless_temperature(block: Block, layout: Layout, notes: list[str]) -> None:
    """Deal with a column of temperatures that has no unit, and is low enough to be in °C."""
    if "temperature" not in block.unitless or behaviour.peak(block.columns["temperature"]) >= _COLDEST_UNLABELLED:
        return
    if "temperature" in layout.overruled and np.ptp(behaviour.valid(block.columns["temperature"])) <= TEMPERATURE_DRIFT:
        del block.columns["temperature"]
    elif block.names["temperature"].text != "temperature":  # the tidy table's own heading is in kelvin
        raise InputError(f"{block.place}: {_UNCLEAR}")
    else:
        notes.append(f"{block.place}: the temperature was read as kelvin. If it is in °C, give --unit temperature=C.")


def _assign_steps(name: str, steps: Array, blocks: list[Block]) -> str | None:
    """Give one step to each block, or to each sweep of a single block. Return why not, if the counts differ."""
    lacking = [block for block in blocks if not block.has(name)]
    if len(steps) in (1, len(lacking)):
        for block, value in zip(lacking, np.broadcast_to(steps, len(lacking)), strict=True):
            block.fill(name, value)
        return None
    swept = lacking[0].first_of("vgs", "vg", "vds", "vd", "v")
    sweep = number_sweeps(np.zeros(1) if swept is None else swept)
    count = len(lacking) if len(lacking) > 1 else sweep[-1] + 1
    if count != len(steps):
        return f"{lacking[0].place} holds {count} sweeps"
    lacking[0].fill(name, steps[sweep])
    return None

"""Giving a file's blocks what their columns lack. The user's word outranks the file's, and that outranks its name."""

from pathlib import PurePath

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...units import ZERO_CELSIUS
from ..evidence import behaviour
from ..evidence.statements import statements_in_name
from ..options.layout import Layout
from ..quantities import DRAIN, GATE, SI_UNITS, VOLTAGES
from ..rows.curves import number_sweeps
from .block import Block, Stated, spellings

_COLDEST_UNLABELLED = 150.0  # a larger temperature with no unit is in kelvin
_ROOM = (17.0, 30.0)


def complete(blocks: list[Block], file: str, layout: Layout, notes: list[str]) -> None:
    for block in blocks:
        _take(block, {name: said for name, said in block.stated.items() if said.binding}, blocks, layout, notes)
    for name, steps in layout.biases.items():
        if all(block.has(name) for block in blocks):
            notes.append(f"{blocks[0].place} gives {name} itself, so the {name} that you gave is not used for it.")
        elif fault := _deal_out(name, np.asarray(steps), blocks):
            raise InputError(
                f"{fault}, but {len(steps)} values of {name} were given. "
                "Give one value, or one for each sweep. If the table was misread, add --skip and --columns."
            )
    for block in blocks:
        _take(block, {name: said for name, said in block.stated.items() if not said.in_name}, blocks, layout, notes)
    for name, said in {name: said for block in blocks for name, said in block.steps.items()}.items():
        lacking = [block for block in blocks if not block.has(name) and _applies(block, name)]
        if lacking and not said.lacks_unit and not _deal_out(name, np.asarray(said.value), lacking):
            notes.append(_note(lacking[0], name, said))
        elif lacking and name not in VOLTAGES:
            notes.append(f"{lacking[0].place}: {said.evidence} gives several values of {name}, so none was used.")
    in_name = statements_in_name(PurePath(file).stem if PurePath(file).suffix[1:2].isalpha() else PurePath(file).name)
    for block in blocks:
        block.state_from_name(in_name, "the file's name")
        _take(block, block.stated, blocks, layout, notes)
        _settle_unitless_temperature(block, layout, notes)
        for name in ("w", "l", "temperature", "area"):
            block.columns |= {name: np.full(len(block), layout.facts[name])} if name in layout.facts else {}


def _applies(block: Block, name: str) -> bool:
    """A statement of a source or body voltage does not make a diode a transistor, nor a size."""
    is_transistor = any(block.has(bias) or {*spellings(bias)} & block.stated.keys() for bias in ("vgs", "vds"))
    if "c" in block.columns and name in VOLTAGES:
        return False
    return is_transistor or "id" in block.columns or name not in ("vs", "vb", "vbs", "w", "l")


def _take(block: Block, stated: dict[str, Stated], blocks: list[Block], layout: Layout, notes: list[str]) -> None:
    for name, said in stated.items():
        if block.has(name) or name in layout.facts or not _applies(block, name):
            continue
        if name in layout.overruled and (said.in_name or said.lacks_unit and not said.binding):
            notes.append(f"{block.place}: your {name} was used, and not that in {said.evidence}.")
            continue
        if "v" in block.columns and name in GATE | DRAIN and (block.has("vgs") or block.has("vds")):
            raise InputError(
                f"{block.place} states both a gate and a drain voltage, so its voltage column could be either. "
                f"Give {block.advice(v='vgs')} if it is the gate's, or {block.advice(v='vds')} if the drain's."
            )
        value = _with_unit(block, name, said, blocks, layout, notes) if said.lacks_unit else said.value
        if value is not None:
            block.fill(name, value)
            if said.evidence:
                notes.append(_note(block, name, said._replace(value=value)))


def _note(block: Block, name: str, said: Stated) -> str:
    levels = np.atleast_1d(said.value)
    shown = ", ".join(f"{level:g}" for level in levels[np.sort(np.unique(levels, return_index=True)[1])][:8])
    return f"{block.place}: {name} = {shown} {SI_UNITS[name]} was taken from {said.evidence}."


def _with_unit(
    block: Block, name: str, said: Stated, blocks: list[Block], layout: Layout, notes: list[str]
) -> Array | None:
    """A size or a temperature that was stated as a bare number."""
    value = np.atleast_1d(said.value)
    if unit := layout.unit(name):
        return np.asarray(unit.to_si(value))
    if name != "temperature":
        if name != "area" and 0 < value.max() < 0.01:
            return value
        notes.append(f"{block.place}: {said.evidence or 'a heading'} has no unit, and was not used. Give --{name}.")
        return None
    every = np.concatenate([np.atleast_1d(b.stated[name].value) for b in blocks if name in b.stated])
    if every.max() >= _COLDEST_UNLABELLED and every.min() > 0:
        return value
    if every.min() <= 0 or np.ptp(every) < 2 and _ROOM[0] <= every.min() <= _ROOM[1]:
        notes.append(f"{block.place}: its temperature has no unit, and was read as °C. Else give --unit temperature=K.")
        return np.asarray(value + ZERO_CELSIUS)
    raise _kelvin_or_celsius(block)


def _kelvin_or_celsius(block: Block) -> InputError:
    return InputError(
        f"{block.place}: the temperature has no unit and could be in K or °C. "
        "Give --unit temperature=C or --unit temperature=K."
    )


def _settle_unitless_temperature(block: Block, layout: Layout, notes: list[str]) -> None:
    if "temperature" not in block.unitless or behaviour.size_of(block.columns["temperature"]) >= _COLDEST_UNLABELLED:
        return
    if "temperature" in layout.overruled and np.ptp(behaviour.valid(block.columns["temperature"])) <= 2:
        del block.columns["temperature"]
    elif block.names["temperature"].text != "temperature":  # the tidy table's own heading is in kelvin
        raise _kelvin_or_celsius(block)
    else:
        notes.append(f"{block.place}: the temperature was read as kelvin. If it is in °C, give --unit temperature=C.")


def _deal_out(name: str, steps: Array, blocks: list[Block]) -> str | None:
    """Give a value to each block, or to each sweep of a single one. Says why not, if they do not match."""
    lacking = [block for block in blocks if not block.has(name)]
    if len(steps) in (1, len(lacking)):
        for block, value in zip(lacking, np.broadcast_to(steps, len(lacking)), strict=True):
            block.fill(name, value)
        return None
    columns = lacking[0].columns
    swept = next((columns[key] for key in ("vgs", "vg", "vds", "vd", "v") if key in columns), np.zeros(1))
    sweep = number_sweeps(swept, np.zeros_like(swept))
    count = len(lacking) if len(lacking) > 1 else sweep[-1] + 1
    if count != len(steps):
        return f"{lacking[0].place} holds {count} sweeps"
    lacking[0].fill(name, steps[sweep])
    return None

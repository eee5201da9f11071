"""Check that a device could have given these numbers. If they can be read in two ways, the error shows both."""

import re
from collections.abc import Callable
from pathlib import PurePath

import numpy as np
import pandas as pd

from ...arrays import Array, means_at
from ...display import listing
from ...errors import InputError
from ..evidence import behaviour
from ..evidence.offers import Offer, UndecidedError
from ..evidence.pairing import OTHER_TERMINAL
from ..evidence.statements import swept_by_name
from ..evidence.unnamed import DIODE_WORDS, TRANSISTOR_WORDS
from ..evidence.vocabulary import METERS
from ..quantities import DRAIN, GATE, OVERFLOW, VOLTAGES, spellings
from .block import Block, Spare

_MOST_TFT_CURRENT = 10.0  # A; larger numbers with no unit are in mA or µA
_LEAST_SOURCED_CURRENT = 0.3  # a "current" that steps evenly up to this many amperes is more likely in volts
_LEAST_SWEEP = 1e-3  # V; no sweep is this small
_MAX_OFFSET = 1e-9  # A; a smaller current may be only the meter's offset, which vanishes anywhere
_VANISHED = 0.05  # of the largest current


def check_columns(blocks: list[Block], file: str, notes: list[str]) -> None:
    """Check the blocks before they become rows. Columns that the user named are taken as they are."""
    title = PurePath(file).stem
    peaks: dict[str, float] = {}
    for block in blocks:
        for name in block.names:
            peaks[name] = max(peaks.get(name, 0.0), behaviour.peak(block.columns[name]))
    for block in blocks:
        if not block.chosen and block.flag and "c" not in block.columns:
            _refuse_swapped(block, peaks)
            _tell_diode_from_channel(block, title, notes)
        _check_missing_units(block, notes)


def tell_meters_apart(blocks: list[Block], notes: list[str]) -> list[Block]:
    """Return the blocks without those that hold the current of another terminal, or refuse if that is unclear.

    Unlabelled currents beside one voltage are curves of one device only if they are alike in size.
    """
    dropped: set[int] = set()
    for group in _group_by_biases(blocks):
        first, *rest = sorted(group, key=lambda block: -behaviour.peak(block.columns["i"]))
        sizes = np.array([behaviour.peak(block.columns["i"]) for block in (first, *rest)])
        is_far_larger = sizes[:-1] > OTHER_TERMINAL * sizes[1:]
        one, other = behaviour.valid_pairs(first.columns["i"], rest[0].columns["i"])
        is_return = len(rest) == 1 and behaviour.agree(one, other) and one @ other < 0
        if is_return or first.has("vgs") and first.has("vds") and is_far_larger[0]:
            first, *rest = group if is_return else (first, *rest)
            for block in rest:
                first.spare += [Spare(block.names["i"], block.columns["i"]), *block.spare]
                dropped.add(id(block))
        elif is_far_larger.any() or all(re.search(METERS, block.names["i"].text) for block in group):
            names = listing([block.names["i"].text for block in group], 4)
            raise UndecidedError(
                f"{first.place}: the columns {names} seem to be the currents of different terminals or devices.",
                _offer_devices(first.advice_alone),
            )
    kept = [block for block in blocks if id(block) not in dropped]
    _note_curves_side_by_side(kept, notes)
    return kept


def _group_by_biases(blocks: list[Block]) -> list[list[Block]]:
    """Return each set of two or more unlabelled currents that share their voltage's column and their conditions."""
    groups: dict[tuple[object, ...], list[Block]] = {}
    for block in blocks:
        reading = block.names.get("i")
        if reading and block.flag and not block.chosen and not reading.tags & {"dark", "light"}:
            shared = [id(name) for quantity, name in block.names.items() if quantity in VOLTAGES]
            held = [name for name in (*VOLTAGES, "temperature", "w", "l") if name in block.columns]
            groups.setdefault((*shared, *(block.columns[name].tobytes() for name in held)), []).append(block)
    return [group for group in groups.values() if len(group) > 1]


def _note_curves_side_by_side(blocks: list[Block], notes: list[str]) -> None:
    reading_columns: dict[str, set[int]] = {}
    for block in blocks:
        if block.positions and not (GATE & block.names.keys() and DRAIN & block.names.keys()):
            reading_columns.setdefault(block.place, set()).add(next(iter(block.positions.values())))
    for place, columns in reading_columns.items():
        if len(columns) > 1:
            notes.append(f"{place}: {len(columns)} columns of readings were taken as curves of one device.")


def _offer_devices(advice: Callable[..., str], swept: str | None = None) -> list[Offer]:
    """Return the ways to read a plain voltage and current. `swept` leaves only that one for a transistor."""
    transistor = {
        "vgs": Offer(advice(v="vgs", i="id"), "for a transfer curve", "vds"),
        "vds": Offer(advice(v="vds", i="id"), "for an output curve", "vgs"),
    }
    return [*([transistor[swept]] if swept else transistor.values()), Offer(advice(), "for a diode")]


def _refuse_swapped(block: Block, peaks: dict[str, float]) -> None:
    """Refuse a tiny voltage beside a current that steps like a source: their headings are swapped."""
    size = {name: peaks[name] for name in block.names}
    driven = [name for name in size if name in VOLTAGES and name not in ("vs", "vb", "vbs", "vk")]
    tiny = [name for name in driven if 0 < size[name] < behaviour.LEAST_SOURCED]
    currents = [name for name in ("id", "i", "ig") if name in size]
    large = [name for name in currents if size[name] >= _LEAST_SOURCED_CURRENT]
    sources = [name for name in large if behaviour.is_source(block.columns[name])]
    if len(tiny) == len(sources) == 1:
        rest = sorted({*currents, *tiny} - {*sources}, key=lambda name: -size[name])
        swapped = block.advice(**{sources[0]: tiny[0]} | dict(zip(rest, currents, strict=True)))
        raise UndecidedError(
            f"{block.place}: {block.names[tiny[0]].text} is at most {size[tiny[0]]:.2g} V, while "
            f"{block.names[sources[0]].text} steps like a voltage, so the headings seem to be in the wrong order.",
            [Offer(swapped, "to read the columns by their numbers"), Offer(block.advice(), "to keep the headings")],
        )
    others = [name for name in size if name in VOLTAGES and name not in tiny]
    is_unswept = bool(tiny) and size[tiny[0]] < _LEAST_SWEEP
    if is_unswept and others and not any(np.ptp(behaviour.valid(block.columns[name])) for name in others):
        raise InputError(
            f"{block.place}: nothing is swept, as {block.names[tiny[0]].text} is at most {size[tiny[0]]:.2g} V. "
            "Check its unit, or name the columns with --columns."
        )


def _tell_diode_from_channel(block: Block, title: str, notes: list[str]) -> None:
    """Where no gate is named, take Vd and Id as a diode's if they rise like one, and doubt V and I of a transistor."""
    columns, names = block.columns, block.names
    if block.has("vgs") or "ig" in columns:
        return
    if {"vd", "id"} <= names.keys() and not any("spelled" in name.tags for name in names.values()):
        is_channel = swept_by_name(title) or re.search(TRANSISTOR_WORDS, title) or names["id"].terminal != "d"
        if not is_channel and behaviour.rises_like_a_diode(columns["vd"], columns["id"]):
            notes.append(f"{block.place} names no gate and rises like a diode, so Vd and Id were taken as a diode's.")
            columns["v"], columns["i"] = columns.pop("vd"), columns.pop("id")
    elif {"v", "i"} <= names.keys() and not block.has("vds") and not re.search(DIODE_WORDS, title):
        swept, word = swept_by_name(title), re.search(TRANSISTOR_WORDS, title)
        # Many a script calls whatever it writes "output".
        is_output = swept == "vds" and ("output" not in title.lower() or _saturates(columns["v"], columns["i"]))
        if word or swept == "vgs" or is_output:
            raise UndecidedError(
                f"{block.place} is named like a transistor's curve, but its headings say only voltage and current.",
                _offer_devices(block.advice, swept),
            )


def _saturates(voltage: Array, current: Array) -> bool:
    """Return whether the current rises from near zero, and reaches half its peak within a third of the sweep."""
    v, i = means_at(*map(np.abs, behaviour.valid_pairs(voltage, current)))
    return bool(len(v) > 3 and i[0] < 0.2 * i.max() < 0.4 * np.interp(v[-1] / 3, v, i))


def _check_missing_units(block: Block, notes: list[str]) -> None:
    """Refuse or note a column with no unit whose numbers are too large for SI."""
    for name in sorted(block.unitless & block.columns.keys()):
        sizes = np.abs(behaviour.valid(block.columns[name]))
        opening = f"{block.place}: the column {block.names[name].text!r} has no unit"
        top = np.quantile(sizes, 0.9) if sizes.size else 0.0
        if name in ("id", "i") and top > _MOST_TFT_CURRENT and (block.has("vgs") or block.has("vds")):
            raise InputError(
                f"{opening}, and {top:.3g} A is too much for a thin-film transistor. "
                f"Give --unit {name}=uA or --unit {name}=mA, or --unit {name}=A if they are amperes."
            )
        if name == "c" and top > behaviour.MAX_CAPACITANCE:
            raise InputError(f"{opening}, and {top:.3g} F is hardly possible. Give --unit c=pF or --unit c=nF.")
        if name in ("id", "i") and top > 1:
            advice = f"If it is in mA or µA, give --unit {name}=mA or {name}=uA."
            notes.append(f"{opening} and was read as amperes. {advice}")
        elif name in ("w", "l") and top >= 1:
            notes.append(f"{opening} and was read as metres. If it is in µm, give --unit {name}=um.")


def check_source(rows: pd.DataFrame, place: str) -> None:
    """Refuse a channel whose current vanishes at some drain voltage other than 0 V: its source was not grounded."""
    vgs, vds, current = (rows[name].to_numpy() for name in ("vgs", "vds", "id"))
    valid = (np.abs(vds) < OVERFLOW) & (np.abs(current) < OVERFLOW)
    vgs, vds, current = vgs[valid], vds[valid], current[valid]
    reach, top = np.abs(vds).max(initial=0.0), np.abs(current).max(initial=0.0)
    if not (reach > 0 and top > _MAX_OFFSET):
        return
    rounded = (vds / reach).round(3) * reach
    levels, mean = means_at(rounded, current)
    peaks = np.zeros(len(levels))
    np.maximum.at(peaks, np.searchsorted(levels, rounded), np.abs(current))
    at_nearest, at_null = np.argmin(np.abs(levels)), np.argmin(peaks)
    nearest, null = levels[at_nearest], levels[at_null]
    is_large_near_zero = peaks[at_nearest] > top / 2
    vanishes_further_out = peaks.min() < _VANISHED * top and abs(null) > abs(nearest) and nearest * null >= 0
    is_gradual = abs(at_null - at_nearest) >= min(3, len(levels) / 5)  # a glitch falls at once
    # If that drain voltage was measured with the gate off alone, no current is to be expected there.
    has_whole_gate_range = np.ptp(vgs[np.abs(vds - null) <= 1e-3 * reach]) >= 0.9 * np.ptp(vgs)
    if (
        is_large_near_zero
        and vanishes_further_out
        and is_gradual
        and has_whole_gate_range
        and behaviour.is_smooth(mean)
    ):
        raise InputError(
            f"{place}: the current is large at a drain voltage of {nearest + 0.0:.4g} V and vanishes at {null:.4g} V, "
            f"so the source was probably not grounded. Give its voltage, as in --vs {null:.3g}, or --vs 0 if it was."
        )


def sign_bias_from_name(block: Block, notes: list[str]) -> None:
    """Give a drain voltage from a file's name the sign that the device's polarity needs.

    In "Vd-10V" the hyphen may only separate words, and "Vd10V" may be a p-type device's magnitude.
    """
    name = next((name for name in spellings("vds") if name in block.stated and name not in block.names), "")
    gate = next((block.columns[key] for key in ("vgs", "vg", "v") if key in block.names), None)
    current = block.first_of("id", "i")
    if not name or not block.stated[name].in_name or gate is None or current is None or name not in block.columns:
        return
    gate, current = behaviour.valid_pairs(gate, current)
    if len(gate) < 4 or not np.ptp(gate) or block.columns[name][0] != block.stated[name].value:
        return
    polarity, flow = np.sign(np.cov(gate, np.abs(current))[0, 1]), np.sign(current.sum())
    if polarity * block.columns[name][0] < 0 and (flow == polarity or current.min() >= 0):
        block.columns[name] = -block.columns[name]
        kind, vds = "n" if polarity > 0 else "p", block.columns[name][0]
        finding = f"the device is {kind}-type, so the drain voltage in the name was taken as {vds:g} V"
        notes.append(f"{block.place}: {finding}. Overrule that with --vds.")

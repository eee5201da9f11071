"""Turn a complete block into tidy rows, referred to the source or the cathode."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError
from ..evidence.offers import Offer, UndecidedError
from ..options.layout import Layout
from ..quantities import TERMINAL_OF
from .block import Block

_WORDS = {"vgs": "gate voltage", "vds": "drain voltage"}
_GROUNDED = 1e-3  # V; a source that is read back as less needs no note
_CARRIED = ("curve", "device", "temperature", "time", "compliance", "faulty", "part")


def tidy_rows(block: Block, layout: Layout, notes: list[str]) -> pd.DataFrame:
    """Return the block as the tidy table of a capacitor, a transistor or a diode."""
    if "c" in block.columns:
        rows = _tidy_capacitor(block)
    elif block.has("vgs") or block.has("vds") or "id" in block.columns:
        rows = _tidy_transistor(block, layout, notes)
    else:
        rows = {"v": _diode_voltage(block), "i": _find_current(block, "ik", notes)}
    extra = ("area",) if "v" in rows else ("w", "l", "ig")
    return pd.DataFrame(rows | {name: block.columns[name] for name in (*_CARRIED, *extra) if name in block.columns})


def _tidy_transistor(block: Block, layout: Layout, notes: list[str]) -> dict[str, Array]:
    columns, rows = block.columns, {}
    missing = [bias for bias in _WORDS if not block.has(bias)]
    if "v" in columns and len(missing) == 1:
        columns[TERMINAL_OF[missing[0]]] = columns["v"]
        notes.append(f"{block.place}: the plain voltage column was taken as the {_WORDS[missing.pop()]}.")
    if missing:
        bias = missing[0]
        finding = f"{block.place} has no column for the {_WORDS[bias]} ({bias})."
        advice = f"If it was held or stepped, give it with --{bias}; "
        advice += f"if it is a column, name it with --columns {bias}=HEADING."
        is_diode = bias == "vgs" and block.flag and "ig" not in columns and not block.chosen
        offers = [Offer(block.advice(vd="v", vds="v", id="i"), "if this is a diode")] if is_diode else []
        raise UndecidedError(f"{finding} {advice}", offers, is_advised=True)
    source = columns.get("vs", 0.0)
    for bias, terminal in TERMINAL_OF.items():
        # Where the user gives the source's voltage, a heading such as Vds was not meant literally.
        is_users = bias in layout.biases and bias not in block.names
        is_referred = is_users or "vs" not in layout.biases or "vs" in block.names
        if bias in columns:
            rows[bias] = columns[bias] if is_referred else columns[bias] - source
        elif terminal in columns:
            rows[bias] = columns[terminal] - source
    if np.any(np.abs(source) > _GROUNDED) and rows["vds"] is not columns.get("vds"):
        notes.append(f"{block.place}: the source is not at 0 V, so the other voltages were referred to it.")
    rows["id"] = _find_current(block, "is", notes)
    if "vgs" in block.names and block.names["vgs"].terminal == "sg":
        notes.append(f"{block.place} counts from the source, as in Vsg, so those signs were changed.")
        rows |= {name: -rows[name] for name, heading in block.names.items() if heading.terminal in ("sg", "sd")}
    return rows


def _diode_voltage(block: Block) -> Array:
    columns = block.columns
    if not {"v", "va", "vk"} & columns.keys():
        raise InputError(f"{block.place} has no column for the voltage. Name it with --columns v=HEADING.")
    return np.asarray(columns["v"] if "v" in columns else columns.get("va", 0.0) - columns.get("vk", 0.0))


def _tidy_capacitor(block: Block) -> dict[str, Array]:
    """Return a C-V curve's columns. A gate is measured against the source and the drain together."""
    columns = block.columns
    if not block.has("vgs"):
        voltage = block.first_of("vd", "vds", "vb")
        return {"v": _diode_voltage(block) if voltage is None else voltage, "c": columns["c"]}
    gate = columns["vgs"] if "vgs" in columns else columns["vg"] - columns.get("vs", 0.0)
    return {"vgs": gate, "vds": np.zeros(len(block)), "c": columns["c"]}


def _find_current(block: Block, return_path: str, notes: list[str]) -> Array:
    """Return the device's current: from its own column, from a density, or from the column `return_path`."""
    columns = block.columns
    if (current := block.first_of("id", "i")) is not None:
        return current
    if "j" in columns:
        if "area" not in columns:
            raise InputError(f"{block.place} holds a current density. Give the device's area with --area.")
        notes.append(f"{block.place}: the current density was multiplied by the area.")
        return columns["j"] * columns["area"]
    if return_path not in columns:
        raise InputError(f"{block.place} has no column for the current. Name it with --columns id=HEADING.")
    notes.append(f"{block.place} holds only the current at the source or cathode, so its negative was used.")
    return -columns[return_path]

"""Join devices that were read apart into one `Measurements`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..errors import InputError
from .measurements import Measurements
from .rows.curves import prefix_names


def join_devices(devices: Mapping[str, Measurements]) -> Measurements:
    """Return several devices as one table with a `device` column, without reading their files again.

    Args:
        devices: Each device's measurements, by its name. An entry that holds several devices keeps them apart.

    Returns:
        The rows of all, in this order, with their sweeps numbered anew. A fact is kept only if all devices share it,
        and the noise floor is the median of those that show one.

    Raises:
        InputError: If the devices differ in kind or polarity, or only some have a size.
    """
    if not devices:
        raise InputError("No device was given. Name at least one.")
    _refuse_unlike(devices)
    parts, tables, count = list(devices.values()), [], 0
    for name, part in devices.items():
        rows = part.rows
        holds_several = "device" in rows and rows["device"].nunique() > 1
        numbers, sweeps = pd.factorize(rows["sweep"], sort=True)
        device = prefix_names(name, rows["device"]) if holds_several else name
        curve = prefix_names(name, rows["curve"]) if len(parts) > 1 else rows["curve"]
        tables.append(rows.assign(device=device, curve=curve, sweep=numbers + count))
        count += len(sweeps)
    rows = pd.concat(tables, ignore_index=True)
    notes = [note for part in parts for note in part.notes]
    if "temperature" in rows and rows["temperature"].isna().any():
        notes.append("Only some of the devices have a temperature, so none is kept.")
        rows = rows.drop(columns="temperature")
    facts = {name: x for name, x in parts[0].facts.items() if all(part.facts.get(name) == x for part in parts)}
    floors = [part.noise_floor for part in parts if part.noise_floor]
    capacitances = {name: part.capacitance for name, part in devices.items() if part.capacitance is not None}
    return Measurements(
        rows,
        parts[0].polarity,
        facts,
        float(np.median(floors)) if floors else 0.0,
        tuple(file for part in parts for file in part.inputs),
        tuple(dict.fromkeys(notes)),
        join_devices(capacitances) if capacitances else None,
        parts[0].terminals,
    )


def _refuse_unlike(devices: Mapping[str, Measurements]) -> None:
    """Refuse devices that one card cannot describe."""
    first_name, first = next(iter(devices.items()))
    for name, part in devices.items():
        if (part.terminals, part.polarity, part.reading) != (first.terminals, first.polarity, first.reading):
            raise InputError(
                f"{first_name} ({first}) and {name} ({part}) are not of one kind. Fit each kind by itself."
            )
        for condition in part.terminals.conditions:
            if (condition in part.rows) != (condition in first.rows):
                lacking = first_name if condition in part.rows else name
                raise InputError(f"{lacking} has no {condition}, though other devices have one. Give it for each.")

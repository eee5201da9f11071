"""The rows of several files and blocks as one table, with the facts that hold for the whole device."""

import hashlib

import numpy as np
import pandas as pd

from ...arrays import positions
from ...errors import InputError
from ...units import engineering
from ..options.layout import FACT_UNITS
from .curves import label_curves, name_curves


def refuse_mixed(frames: list[pd.DataFrame], names: str) -> None:
    if len({"v" in frame for frame in frames}) > 1:
        raise InputError(f"{names}: some curves are a diode's and some a transistor's. Give one device at a time.")


def joined(frames: list[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    labelled, count = [], 0
    seen: set[bytes] = set()
    for frame in frames:
        if not (frame := _without_repeats(frame, seen, notes)).empty:
            frame = label_curves(frame)
            labelled.append(frame.assign(sweep=frame["sweep"] + count))
            count += frame["sweep"].max() + 1
    rows = pd.concat(labelled, ignore_index=True)
    return rows.assign(curve=name_curves(rows))


def _without_repeats(frame: pd.DataFrame, seen: set[bytes], notes: list[str]) -> pd.DataFrame:
    """A part is a block, or a run of rows within one."""
    names = [name for name in ("vgs", "vds", "id", "v", "i", "c", "w", "l", "temperature", "vbs") if name in frame]
    readings, is_new = frame[names].to_numpy(), np.ones(len(frame), dtype=bool)
    for at in positions(frame["part"].to_numpy()) if "part" in frame else [np.arange(len(frame))]:
        key = hashlib.sha256(readings[at].tobytes()).digest()
        if key in seen and len(at) > 1:
            notes.append(f"{frame['file'].iat[0]}: a sweep that is stored twice was read once.")
            is_new[at] = False
        seen.add(key)
    return (frame if is_new.all() else frame[is_new]).drop(columns="part", errors="ignore")


def with_facts(
    rows: pd.DataFrame, facts: dict[str, float], given: dict[str, float], notes: list[str]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Give every row its size and temperature. The facts are those that hold for the whole device."""
    facts = {name: value for name, value in facts.items() if name in ("ci", "richardson")} | given
    for name in ("area", "temperature") if "v" in rows else ("w", "l", "temperature"):
        if name not in rows and name not in given:
            continue
        column, unit = rows.get(name, pd.Series(np.nan, index=rows.index)), FACT_UNITS[name]
        varies = column.max() - column.min() > (2.0 if name == "temperature" else 0.0)
        if name in given and column.notna().all():
            if varies:
                raise InputError(
                    f"The files give several values of {name}. Leave out --{name}, or choose rows with --range."
                )
            if not np.isclose(column.iat[0], given[name], rtol=1e-3, atol=0):
                notes.append(
                    f"Used your {name} = {given[name]:g} {unit} in place of the file's {column.iat[0]:g} {unit}."
                )
            column = pd.Series(given[name], index=rows.index)
        column = column.fillna(given.get(name, np.nan))
        if column.isna().any() and column.notna().any():
            lacking = rows["file"][column.isna()].iat[0]
            if name != "temperature" and not varies:
                notes.append(f"{lacking} does not give {name} for all rows, so that of the others was used.")
                column = column.fillna(column.max())
            elif name != "temperature" or "v" in rows:
                raise InputError(
                    f"{lacking} does not give {name} for all rows, though other rows have it. Add it to the file or to "
                    f"its name, or give {name} for each file in a device file."
                )
            else:
                notes.append(f"{lacking} does not give the temperature for all rows, so none is kept.")
        if (column <= 0).any():
            file = rows["file"][column <= 0].iat[0]
            raise InputError(
                f"{file} gives {name} = {column.min():g} {unit}. Correct it, or give its unit with --unit."
            )
        if name == "area" and varies:
            raise InputError(
                f"The diodes differ in area, from {engineering(column.min(), '')}m2 up. Fit each by itself."
            )
        rows = rows.assign(**{name: column}) if column.notna().all() else rows.drop(columns=name, errors="ignore")
        if name in rows and not varies:
            facts[name] = float(rows[name].median())
    return rows, facts

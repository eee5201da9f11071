"""Join the rows of all files into one table, and find the facts that hold for the whole device."""

import hashlib

import numpy as np
import pandas as pd

from ...arrays import positions
from ...errors import InputError
from ..analysis.conditions import TEMPERATURE_DRIFT
from ..options.layout import FACT_UNITS, SAME_FACT, Facts
from ..quantities import SIGNALS
from .curves import label_curves, name_curves


def refuse_mixed(frames: list[pd.DataFrame], names: str) -> None:
    """Refuse a diode's curves beside a transistor's. `names` says where they come from."""
    if len({"v" in frame for frame in frames}) > 1:
        raise InputError(f"{names}: some curves are a diode's and some a transistor's. Give one device at a time.")


def join_frames(frames: list[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """Return the frames as one table in which each sweep has a number and a name."""
    lacking = [frame for frame in frames if "device" not in frame]
    if lacking and len({name for frame in frames for name in set(frame.get("device", ()))}) > 1:
        raise InputError(
            f"{lacking[0]['file'].iat[0]} does not say which device it belongs to, though other files do. "
            "Add a device column to it, or give device for each file in a device file."
        )
    if lacking:
        frames = [frame.drop(columns="device", errors="ignore") for frame in frames]
    labelled, count = [], 0
    seen: set[tuple[str, bytes]] = set()
    for frame in frames:
        if not (frame := _drop_repeats(frame, seen, notes)).empty:
            frame = label_curves(frame, notes)
            labelled.append(frame.assign(sweep=frame["sweep"] + count))
            count += frame["sweep"].max() + 1
    rows = pd.concat(labelled, ignore_index=True)
    return rows.assign(curve=name_curves(rows))


def _drop_repeats(frame: pd.DataFrame, seen: set[tuple[str, bytes]], notes: list[str]) -> pd.DataFrame:
    """Drop each block, or run of rows in a block, whose readings were `seen` before for the same device."""
    names = [name for name in (*SIGNALS, "w", "l", "temperature", "vbs") if name in frame]
    readings, is_new = frame[names].to_numpy(), np.ones(len(frame), dtype=bool)
    devices = frame["device"].to_numpy() if "device" in frame else np.full(len(frame), "")
    parts = frame["part"].to_numpy() if "part" in frame else 0
    for at in positions(parts * len(frame) + pd.factorize(devices)[0]):
        key = devices[at[0]], hashlib.sha256(readings[at].tobytes()).digest()
        if key in seen and len(at) > 1:
            notes.append(f"{frame['file'].iat[0]}: a sweep that is stored twice was read once.")
            is_new[at] = False
        seen.add(key)
    return (frame if is_new.all() else frame[is_new]).drop(columns="part", errors="ignore")


def add_facts(rows: pd.DataFrame, facts: Facts, given: Facts, notes: list[str]) -> tuple[pd.DataFrame, Facts]:
    """Give every row its size and temperature, and return the rows and the facts that hold for all of them.

    `facts` come from device files. Those that the user has `given` overrule them and the files.
    """
    facts = facts | given
    for name in ("area", "temperature") if "v" in rows else ("w", "l", "temperature"):
        if name not in rows and name not in given:
            continue
        column, unit = rows.get(name, pd.Series(np.nan, index=rows.index)), FACT_UNITS[name]
        varies = column.max() - column.min() > (TEMPERATURE_DRIFT if name == "temperature" else 0.0)
        if name in given and column.notna().all():
            if varies:
                advice = f"Leave out --{name}, or choose rows with --range."
                raise InputError(f"The files give several values of {name}. {advice}")
            if not np.isclose(own := column.iat[0], given[name], rtol=SAME_FACT, atol=0):
                notes.append(f"Used your {name} = {given[name]:g} {unit} in place of the file's {own:g} {unit}.")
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
            file, least = rows["file"][column <= 0].iat[0], column.min()
            raise InputError(f"{file} gives {name} = {least:g} {unit}. Correct it, or give its unit with --unit.")
        if name == "area" and varies:
            raise InputError(f"The diodes differ in area, from {1e4 * column.min():.4g} cm2 up. Fit each by itself.")
        rows = rows.assign(**{name: column}) if column.notna().all() else rows.drop(columns=name, errors="ignore")
        if name in rows and not varies:
            facts[name] = float(rows[name].median())
    return rows, facts

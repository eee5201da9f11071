"""What was inferred from names or assumed for a batch's devices, for the summary and the terminal."""

import re
from collections import defaultdict
from collections.abc import Iterable
from math import isclose

from ..display import listing
from ..measurements import Measurements
from ..measurements.options.layout import SAME_FACT
from ..units import engineering
from .devices import Device

SEPARATOR = "; "
_ABOUT_A_NAME = re.compile(r"(file|sheet|folder)'s name|in its name")
_MOST_LINES = 12
_MOST_NAMED = 4


def describe_provenance(device: Device, data: Measurements) -> dict[str, str]:
    """Return the summary's columns `inferred` and `assumed`, as far as they come from reading the device."""
    # A note on a file begins with its place.
    inferred = [
        note.rpartition(": ")[2].partition(". ")[0].rstrip(".") for note in data.notes if _ABOUT_A_NAME.search(note)
    ]
    for name in ("w", "l", "area"):
        hints = {entry.hints[name] for entry in device.entries if name in entry.hints}
        if name in data.facts and any(not isclose(hint, data.facts[name], rel_tol=SAME_FACT) for hint in hints):
            inferred.append(f"{name} is not the one in the folder's name")
        if name in data.rows and name not in data.facts and len(device.entries) > 1:
            inferred.append(f"its files differ in {name}, and are fitted with one card")
    return {"inferred": SEPARATOR.join(dict.fromkeys(inferred)), "assumed": _describe_assumed(data)}


def _describe_assumed(data: Measurements) -> str:
    missing = [name for name in data.conditions if name not in data.rows]
    if not missing:
        return ""
    if "temperature" in missing:
        return f"T = {data.bias['temperature'][0]:g} K"
    symbols = "L = W" if missing == ["l"] else "W = L"
    return f"{symbols} = {engineering(data.bias[missing[0]][0], 'm')}"


def summarise_provenance(devices: Iterable[str], inferred: Iterable[str], assumed: Iterable[str]) -> list[str]:
    """Return a note for each thing that was assumed or inferred, with the devices that it holds for."""
    names, notes = list(devices), []
    mend = " Give the real values with a flag, --pattern or a sample sheet."
    for verb, cells, end in (("Assumed", assumed, mend), ("Inferred", inferred, "")):
        holders: dict[str, list[str]] = defaultdict(list)
        for name, cell in zip(names, cells, strict=True):
            for phrase in filter(None, cell.split(SEPARATOR)):
                holders[phrase].append(name)
        if len(holders) > _MOST_LINES:  # too many values to list, so name only the quantities
            merged: dict[str, list[str]] = defaultdict(list)
            for phrase, own in holders.items():
                merged[re.sub(r" = .* was taken", " was taken", phrase)] += own
            holders = merged
        notes += [
            f"{verb} for {listing(list(dict.fromkeys(own)), _MOST_NAMED)}: {phrase}.{end}"
            for phrase, own in holders.items()
        ]
    return notes

"""From the good devices of one polarity to their `Process`: one card, each device's offsets, and their statistics."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, positions
from ..cards import Card
from ..cards.offsets import with_offsets
from ..errors import InputError
from ..extraction import FitResult, fit
from ..extraction.process import device_table
from ..measurements import Measurements, join_devices
from ..measurements.analysis.conditions import number_sizes
from .devices import Device
from .diodes import align_diode, at_area, fit_diode_offsets, usual_diodes
from .groups import Curves
from .job import Job
from .library import Process
from .outliers import find_outliers
from .statistics import OFFSETS, split_scatter
from .store import Store

FEWEST = 3  # devices; two give no standard deviation worth a corner
_MOST_FITTED = 48  # devices that give the card its shape, unless there are more sizes. All count for its centre.
_FULLY_ON = 0.7  # Points above this share of a device's largest current make its on-current.
_AT_A_TIME = 50  # devices whose offsets are fitted in one call


def fit_process(
    devices: Sequence[Device], sizes: Array, job: Job, store: Store
) -> tuple[Process | None, dict[str, str]]:
    """Fit the process of devices of one kind and polarity. Only a bounded number of them is ever in memory.

    Args:
        devices: The devices, each of which has a good card of its own.
        sizes: A number for each, which is the same for devices of one size.
        job: How they were read and fitted.
        store: The batch's folder. The offsets are fitted to the curves in its records, which spares a second reading.

    Returns:
        The process, or None if too few devices remain; and why each outlier is one, by its name.

    Raises:
        InputError: If no card describes the devices.
    """
    sample = _read_sample(devices, sizes, job)
    result = _fit_card(sample, job)
    sampled = [device for device in devices if device.name in sample]
    table = _fit_all_offsets(result.card, sampled, sample, store)
    odd = _name_outliers(result.card, table)
    is_refitted = bool(odd) and len(sample) - len(odd) >= FEWEST
    if is_refitted:
        result = _fit_card({name: data for name, data in sample.items() if name not in odd}, job)
    if is_refitted or len(sample) < len(devices):
        table = _fit_all_offsets(result.card, devices, sample, store)
    outliers = dict.fromkeys(sorted({device.name for device in devices} - {*table["device"]}), "its size is not known")
    outliers |= _name_outliers(result.card, table)
    if len(devices) - len(outliers) < FEWEST:
        return None, outliers
    if result.verdict.grade == "rejected":
        raise InputError(result.verdict.reasons[0])
    table, card = table[~table["device"].isin(outliers)].reset_index(drop=True), result.card
    if len(table) > table["size"].nunique() and not (job.fitting.get("fix") or job.fitting.get("bounds")):
        centre = table[OFFSETS].mean()
        card, table[OFFSETS] = with_offsets(card, *centre.tolist()), table[OFFSETS] - centre
    if "on_miss" in table:
        # Curves differ in shape too. With that in the scale, the draws give the measured scatter of the on-current.
        misses = table.pop("on_miss")
        table["log_scale"] += misses - misses.groupby(table["size"]).transform("mean")
    card = replace(card, provenance=card.provenance | {"corner": "typical", "devices": len(table)})
    size_table = next((own for own in result.tables if own.title == "Each size"), None)
    verdict = result.verdict
    return Process(card, split_scatter(table), table, size_table, verdict.grade, verdict.reasons), outliers


def _name_outliers(card: Card, table: pd.DataFrame) -> dict[str, str]:
    reasons = find_outliers(table, float(np.ptp(card.bias_range[card.terminals.voltages[0]])))
    return {name: reason for name, reason in zip(table["device"], reasons, strict=True) if reason}


def _has_size(data: Measurements) -> bool:
    return all(name in data.rows for name in data.terminals.sizes) if data.terminals.sizes else "area" in data.facts


def _read_sample(devices: Sequence[Device], sizes: Array, job: Job) -> dict[str, Measurements]:
    """Read devices of each size in turn, drawn from the whole batch. If some state their size, the others stay out."""
    rng, groups = np.random.default_rng(0), positions(sizes)
    turns = (k for k in chain.from_iterable(zip_longest(*map(rng.permutation, groups))) if k is not None)
    chosen = sorted(islice(turns, max(_MOST_FITTED, len(groups))))
    sample = {devices[k].name: devices[k].read(job.reading) for k in chosen}
    sized = {name: data for name, data in sample.items() if _has_size(data)}
    return sized if len(sized) >= FEWEST else sample


def _fit_card(sample: Mapping[str, Measurements], job: Job) -> FitResult:
    """Fit one card. Diodes are first brought to their commonest area, and then onto the first fit's junction."""
    options: dict[str, Any] = {**job.fitting, "workers": 1, "resample": 0}
    if options.get("drift") == "history":  # traps are one device's, in the order in which it was measured
        options |= {"drift": None, "point_time": None}

    def fit_together(parts: Mapping[str, Measurements]) -> FitResult:
        result = fit(join_devices(parts), job.model, **options)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    if next(iter(sample.values())).terminals.gate:
        return fit_together(sample)
    area = Counter(data.facts.get("area") for data in sample.values()).most_common(1)[0][0]
    sample = {name: at_area(data, area) for name, data in sample.items()}
    usual = usual_diodes(sample)
    card = fit_together(usual).card
    return fit_together({name: align_diode(card, x, *fit_diode_offsets(card, x)[:2]) for name, x in usual.items()})


def _fit_all_offsets(
    card: Card, devices: Sequence[Device], sample: Mapping[str, Measurements], store: Store
) -> pd.DataFrame:
    """Return the table of `Process.devices`. It lacks the devices whose size is unknown, if the card has one."""
    needs_size, tables = all(map(_has_size, sample.values())), []
    for start in range(0, len(devices), _AT_A_TIME):
        recorded = {device.name: store.curves(device) for device in devices[start : start + _AT_A_TIME]}
        if card.terminals.gate:
            recorded = {name: curves for name, curves in recorded.items() if curves[0]["sized"] or not needs_size}
            if recorded:
                tables.append(_fit_transistor_offsets(card, _measurements_of(card, recorded)))
            continue
        for name, curves in recorded.items():
            data = _measurements_of(card, {name: curves})
            if _has_size(data) or not needs_size:
                tables.append(_fit_diode_offsets(card, name, data))
    table = pd.concat(tables).sort_values("device", kind="stable", ignore_index=True)
    if "w" in table:
        size = number_sizes({name: table[name].to_numpy() for name in ("w", "l")})
    else:
        size = table["area"].factorize()[0]
    return table.assign(size=size, die=table["device"].map({device.name: device.labels["die"] for device in devices}))


def _measurements_of(card: Card, recorded: Mapping[str, Curves]) -> Measurements:
    """Return the curves of some devices' records as one table. Its facts and noise floor are those of the first."""
    names, curves = zip(*((name, curve) for name, own in recorded.items() for curve in own), strict=True)
    terminals, lengths, first = card.terminals, [len(curve["x"]) for curve in curves], curves[0]
    x, y = (np.concatenate([curve[axis] for curve in curves]) for axis in "xy")
    swept, held = (np.repeat([curve[key] for curve in curves], lengths) for key in ("swept", "held"))
    columns = {name: np.where(swept == name, x, held) for name in (terminals.gate, terminals.drive) if name}
    for name in card.conditions:
        columns[name] = np.repeat([curve["conditions"].get(name, card.device[name]) for curve in curves], lengths)
    rows = pd.DataFrame(columns | {terminals.current: y, "device": np.repeat(names, lengths), "left_out": ""})
    return Measurements(rows, card.polarity, first["conditions"], first["floor"], _terminals=terminals)


def _fit_transistor_offsets(card: Card, data: Measurements) -> pd.DataFrame:
    """Return a row for each device. `on_miss` is the logarithm of its on-current over the card's with its offsets."""
    table, misses, gate = device_table(card, data), [], str(card.terminals.gate)
    for at, shift, scale in zip(data.devices().values(), table["delvto"], table["mulu0"], strict=True):
        on = at[np.abs(data.current[at]) >= _FULLY_ON * np.abs(data.current[at]).max()]
        bias = {name: column[on] for name, column in data.bias.items()}
        current = scale * card.current(**bias | {gate: bias[gate] - shift})
        misses.append(np.log(np.abs(data.current[on]).sum() / (np.abs(current).sum() + 1e-300)))
    offsets = {"shift": table["delvto"], "log_scale": np.log(table["mulu0"]), "nrmse": table["nrmse"]}
    return table[["device", "w", "l"]].assign(area=table["w"] * table["l"], **offsets, on_miss=misses)


def _fit_diode_offsets(card: Card, name: str, data: Measurements) -> pd.DataFrame:
    area = data.facts.get("area", 1.0) if "area" in card.device else 1.0
    row = (name, area, *fit_diode_offsets(card, at_area(data, card.device.get("area"))))
    return pd.DataFrame([row], columns=["device", "area", *OFFSETS, "nrmse"])

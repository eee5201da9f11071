"""From the good devices of one polarity to their `Process`: one card, each device's offsets, and their statistics."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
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
from ..parallel import Workers
from .devices import Device
from .diodes import align_diode, at_area, fit_diode_offsets, usual_diodes
from .job import Job
from .library import Process
from .outliers import find_outliers
from .statistics import OFFSETS, split_scatter

FEWEST = 3  # devices
_MOST_FITTED = 48  # devices that give the card its shape, unless there are more sizes. All count for its centre.
_FULLY_ON = 0.7  # Points above this share of a device's largest current make its on-current.
_TASK = 50  # devices whose offsets a worker fits at a time. A few such tasks are quicker without workers.


def fit_process(
    devices: Sequence[Device], sizes: Array, job: Job, workers: Workers
) -> tuple[Process | None, dict[str, str]]:
    """Fit the process of devices of one kind and polarity. Only a bounded number of them is ever in memory.

    Args:
        devices: The devices, each of which has a good card of its own.
        sizes: A number for each, which is the same for devices of one size.
        job: How they were read and fitted.
        workers: Where their offsets are fitted.

    Returns:
        The process, or None if too few devices remain; and why each outlier is one, by its name.

    Raises:
        InputError: If no card describes the devices.
    """
    sample = _read_sample(devices, sizes, job)
    result = _fit_card(sample, job)
    sampled = [device for device in devices if device.name in sample]
    table = _fit_all_offsets(result.card, sampled, sample, job, workers)
    odd = _name_outliers(result.card, table)
    is_refitted = bool(odd) and len(sample) - len(odd) >= FEWEST
    if is_refitted:
        result = _fit_card({name: data for name, data in sample.items() if name not in odd}, job)
    if is_refitted or len(sample) < len(devices):
        table = _fit_all_offsets(result.card, devices, sample, job, workers)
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
    card: Card, devices: Sequence[Device], sample: Mapping[str, Measurements], job: Job, workers: Workers
) -> pd.DataFrame:
    """Return the table of `Process.devices`. It lacks the devices whose size is unknown, if the card has one."""
    needs_size = all(map(_has_size, sample.values()))
    rest = [device for device in devices if device.name not in sample]
    tasks = [rest[start : start + _TASK] for start in range(0, len(rest), _TASK)]
    work = partial(_read_and_fit_offsets, card, job.reading, needs_size)
    done = (workers if len(tasks) > 2 else Workers(1)).map(work, tasks, "Statistics")
    table = pd.concat([*(_fit_offsets(card, name, data) for name, data in sample.items()), *chain.from_iterable(done)])
    table = table.sort_values("device", kind="stable", ignore_index=True)
    size = (
        number_sizes({name: table[name].to_numpy() for name in "wl"}) if "w" in table else table["area"].factorize()[0]
    )
    return table.assign(size=size, die=table["device"].map({device.name: device.labels["die"] for device in devices}))


def _read_and_fit_offsets(
    card: Card, reading: Mapping[str, Any], needs_size: bool, devices: Sequence[Device]
) -> list[pd.DataFrame]:
    parts = ((device.name, device.read(reading)) for device in devices)
    tables = [_fit_offsets(card, name, data) for name, data in parts if _has_size(data) or not needs_size]
    return [pd.concat(tables)] if tables else []


def _fit_offsets(card: Card, name: str, data: Measurements) -> pd.DataFrame:
    """Return a row for each device in the data, all under this name."""
    if card.terminals.gate:
        own = device_table(card, data := data.with_terminals(card.terminals))
        pairs = zip(data.devices().values(), own["delvto"], own["mulu0"], strict=True)
        own["on_miss"] = [_on_current_miss(card, data.only(at), shift, scale) for at, shift, scale in pairs]
        offsets = {"shift": own["delvto"], "log_scale": np.log(own["mulu0"]), **own[["nrmse", "on_miss"]]}
        return pd.DataFrame({"device": name, "w": own["w"], "l": own["l"], "area": own["w"] * own["l"], **offsets})
    area = data.facts.get("area", 1.0) if "area" in card.device else 1.0
    data = at_area(data, card.device.get("area"))
    rows = [(name, area, *fit_diode_offsets(card, data.only(at))) for at in data.devices().values()]
    return pd.DataFrame(rows, columns=["device", "area", *OFFSETS, "nrmse"])


def _on_current_miss(card: Card, data: Measurements, shift: float, scale: float) -> float:
    """Return the logarithm of a transistor's on-current over that of the card with the transistor's offsets."""
    is_on = np.abs(data.current) >= _FULLY_ON * np.abs(data.current).max()
    bias, gate = card.bias_in(data.used[is_on]), str(card.terminals.gate)
    current = scale * card.current(**bias | {gate: bias[gate] - shift})
    return float(np.log(np.abs(data.current[is_on]).sum() / (np.abs(current).sum() + 1e-300)))

"""From a batch's good devices to its library: which devices count, what is written, and what is kept for a rerun."""

import hashlib
import json
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..cards import Card
from ..display import Findings, listing
from ..errors import InputError
from ..parallel import one_thread
from .datasheet import datasheet
from .devices import PROCESS_RECORD, Device
from .job import Job
from .library import CORNER_SECTIONS, Library, Process
from .process import FEWEST, fit_process
from .scatter import describe_process
from .sections import MONTE_CARLO_SECTIONS, library_text
from .store import Store

_RECORD_FORMAT = 1  # raised when the process is fitted or recorded in another way


def build_library(summary: pd.DataFrame, devices: list[Device], store: Store, job: Job) -> tuple[list[str], Findings]:
    """Fit the process of each polarity, unless the last run did so for the same devices.

    Returns:
        Why each device is an outlier, or ""; and the library's files with what is said of them.
    """
    outlier, findings = pd.Series("", summary.index, dtype=object), Findings()
    good = summary[summary["status"] == "ok"]
    if len(good):
        is_alike = good["model"] == Counter(good["model"]).most_common(1)[0][0]
        outlier[good.index[~is_alike]], good = "another kind of device than most", good[is_alike]
    counts = Counter(good["polarity"].fillna("")).most_common()
    if not counts or counts[0][1] < FEWEST:
        findings.notes.append(f"Corners need {FEWEST} good devices or more, so there are none.")
        counts = []
    elif not Card.load(store.out / devices[good.index[0]].folder / "card.json").has_subcircuit:
        findings.notes.append("Corners need a model with a subcircuit, so there are none. Use --model tft.")
        counts = []

    earlier, records, processes = _read_records(store), {}, {}
    for polarity, count in counts:
        rows = good[good["polarity"].fillna("") == polarity]
        own, called = [devices[k] for k in rows.index], f"{polarity}-type devices" if polarity else "diodes"
        if count < FEWEST:
            outlier[rows.index] = f"there are fewer than {FEWEST} good {called}"
            continue
        try:
            key = _key(own, store)
            sizes = rows.groupby(["w", "l"], dropna=False).ngroup() if polarity else np.zeros(count, dtype=int)
            record = earlier.get(key) or _fit_record(own, np.asarray(sizes), job, store)
            process = record["process"] and Process.from_dict(record["process"])
            if process:
                findings.add(describe_process(process, rows, devices, store, len(counts) > 1))
                processes[polarity] = process
        except Exception as error:  # each device's own results are worth having without a library
            cause = str(error) if isinstance(error, InputError) else repr(error)
            findings.notes.append(f"No card describes all {called} together, so they have no corners. {cause}")
            continue
        records[key], outlier[rows.index] = record, [record["outliers"].get(device.name, "") for device in own]
        if not process:
            findings.notes.append(f"Corners need {FEWEST} good {called} that are no outliers, so they have none.")

    if names := summary["device"][outlier != ""].tolist():
        findings.notes.append(f"Left out of the corners as outliers: {listing(names, 10)}. summary.csv says why.")
    if records:
        findings.files[PROCESS_RECORD] = _record_text(records)
    if processes:
        _add_files(Library(processes), findings)
    return outlier.tolist(), findings


def _key(devices: list[Device], store: Store) -> str:
    """Return a hash of all that the process depends on."""
    facts = [(device.name, device.labels["die"], store.key(device)) for device in devices]
    return hashlib.sha256(json.dumps([_RECORD_FORMAT, facts]).encode()).hexdigest()


def _fit_record(devices: list[Device], sizes: np.ndarray, job: Job, store: Store) -> dict[str, Any]:
    """Return the process as it is read back from its record, so that a rerun writes the very same files."""
    with one_thread():
        process, outliers = fit_process(devices, sizes, job, store)
    return json.loads(json.dumps({"process": process and process.to_dict(), "outliers": outliers}, allow_nan=False))


def _record_text(records: dict[str, Any]) -> str:
    """Return the records as JSON, under a line with its hash."""
    text = json.dumps(records)
    return f"{hashlib.sha256(text.encode()).hexdigest()}\n{text}\n"


def _read_records(store: Store) -> dict[str, Any]:
    """Return the last run's records by key. There are none if the file is missing, damaged or edited."""
    with suppress(OSError, ValueError, RecursionError):
        text = (store.out / PROCESS_RECORD).read_text(encoding="utf-8")
        if text == _record_text(records := json.loads(text.partition("\n")[2])):
            return records
    return {}


def _add_files(library: Library, findings: Findings) -> None:
    cards = dict(library.commoner.corners)
    if len(library.processes) > 1:
        for polarity, process in library.processes.items():
            cards[f"typical_{polarity}"] = replace(process.typical, name=library.names(polarity)[0])
    findings.files |= {f"{name}.json": card.to_json() for name, card in cards.items()}
    findings.files["corners.lib"] = library_text(library)
    if library.commoner.typical.terminals.gate:
        try:
            findings.files["corners_native.lib"] = library_text(library, native=True)
        except InputError as error:
            findings.notes.append(f"There is no corners_native.lib: {error}")
    findings.files["datasheet.html"] = datasheet(library)
    sections, names = ", ".join([*CORNER_SECTIONS, *MONTE_CARLO_SECTIONS]), ", ".join(library.section("tt"))
    findings.notes.append(f"corners.lib holds {names} in the sections {sections}. datasheet.html says how to use it.")

"""`batch`: fit every device of a folder."""

import json
from collections.abc import Iterator, Mapping
from inspect import signature
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from .. import __version__
from ..custom import resolve_model
from ..display import Progress, no_progress
from ..errors import InputError
from ..extraction import fit
from ..extraction.labels import FIGURES
from ..files import PathLike, publish, require_replaceable
from ..models import Model
from ..parallel import WorkerDied, Workers
from ..reports.paper import PaperOptions
from ..units import NUMBER
from .columns import arrange_columns
from .devices import OWN_FILES, Device
from .finding import find_devices
from .job import RECORD_FORMAT, Done, Job
from .provenance import SEPARATOR, summarise_provenance
from .results import compile_results
from .store import Store

_CHUNK = 500  # rows of the summary that are held as dictionaries at a time


def batch(
    folder: PathLike,
    model: str | PathLike | Model | None = None,
    out: PathLike = "out",
    *,
    pattern: str | None = None,
    reading: Mapping[str, Any] | None = None,
    verify: bool = False,
    force: bool = False,
    figures: str | None = None,
    model_line: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    **fitting: Any,
) -> pd.DataFrame:
    """Fit every device of a folder, and write their cards, a summary, corners and a page on their variability.

    A device whose inputs and options are as in an earlier run into `out` is not fitted again.

    Args:
        folder: A folder, whose devices are found at any depth, or a sample sheet that lists them.
        model: A model, its name or a Verilog-A file, as for `fit`. None takes the default for each kind of device.
        out: The folder to write to.
        pattern: The fields that each file's path gives, as in "{group}/W{w:um}/L{l:um}/*".
        reading: Keyword arguments of `read`, for every device.
        verify: Whether to check each card in ngspice.
        force: Whether to write cards for devices that the verdict rejects.
        figures: "svg", "pdf" or "png", to write figures for a paper, each with a CSV of its numbers.
        model_line: Whether those figures show the model.
        workers: The number of processes, or None for one a core.
        scheduler: The address of a Dask scheduler, to work on its cluster instead.
        progress: Called with a title, the number of finished devices, and their total.
        **fitting: Further keyword arguments of `fit`.

    Returns:
        The rows of summary.csv, in SI units. Its `attrs` hold `notes`; `doubts`, on files that could be divided
        among the devices in another way; and `fitted`, the number fitted in this run.

    Raises:
        InputError: If the folder holds no measurements, or no device could be fitted.
    """
    signature(fit).bind(None, **fitting)  # a misspelt keyword is the caller's fault, not each device's
    out, definition = Path(out), None if model is None else resolve_model(model)
    devices, remarks, doubts = find_devices(Path(folder), out, pattern, reading)
    job = Job(definition, dict(reading or {}), fitting, verify, force, PaperOptions(figures, model_line))
    job.paper.check()
    # Otherwise a summary that is open in Excel would be left beside the cards of a newer run.
    require_replaceable([*(out / name for name in OWN_FILES), *out.glob("figures/*")])
    settings = [__version__, definition and (definition.name, definition.source), job.reading, fitting, verify, force]
    content = [RECORD_FORMAT, job.paper if figures else None]
    store, keys = Store(out, json.dumps([*settings, *content], sort_keys=True, default=str)), {}
    finished = fitted = 0

    def waiting() -> Iterator[Device]:
        nonlocal finished
        for device in devices:
            if store.is_done(device, key := store.key(device)):
                finished += 1
            else:
                keys[device] = key
                yield device

    for device, done in Workers(workers, scheduler).stream(job, waiting()):
        key = keys.pop(device)
        # A death, or a missing simulator, may not be the device's fault, so the next run tries again.
        if isinstance(done, WorkerDied):
            done, key = Done.failed(str(done)), ""
        elif done.row.get("check") == "not checked":
            key = ""
        remarks += store.save(device, key, done)
        finished, fitted = finished + 1, fitted + 1
        progress("Fitting", finished, len(devices))

    summary = _summary(devices, store)
    notes, files = compile_results(summary, devices, store, job)
    for leftover in out.glob(".*.part"):
        leftover.unlink()
    # Corners that are left over would describe an earlier population.
    stale = {*OWN_FILES} - {*files} if (out / "variability.html").exists() else ()
    remarks += publish(out, files, [str(model), folder], withdrawn=stale)
    if not summary["model"].notna().any():
        raise InputError(f"No device could be fitted. The first, {devices[0].name}, said: {summary['reason'].iat[0]}")
    remarks += summarise_provenance(summary["device"], summary["inferred"], summary["assumed"])
    summary.attrs = {"notes": notes + remarks, "doubts": doubts, "fitted": fitted}
    return summary


def _summary(devices: list[Device], store: Store) -> pd.DataFrame:
    """Build the table in chunks, as a row takes many times the memory while it is a dictionary."""
    rows = (_describe(device, store.record(device)["row"]) for device in devices)
    chunks = [pd.DataFrame(islice(rows, _CHUNK)) for _ in range(0, len(devices), _CHUNK)]
    return _add_own_columns(arrange_columns(pd.concat(chunks, ignore_index=True)), devices)


def _describe(device: Device, row: dict[str, Any]) -> dict[str, Any]:
    """Add to a saved row what finding the device concluded. That is not saved, so it can change without a new fit."""
    labels = device.labels
    inferred = SEPARATOR.join(filter(None, [*device.inferred, row.get("inferred")]))
    first = {"device": device.name, "die": labels["die"], "group": labels["group"], "assumed": ""}
    return first | row | {"inferred": inferred}


def _add_own_columns(table: pd.DataFrame, devices: list[Device]) -> pd.DataFrame:
    """Append a sample sheet's other columns, as numbers where all cells are. One with a result's name gets a prefix."""
    labels = pd.DataFrame([device.labels for device in devices]).drop(columns=["die", "group"]).fillna("")
    own = {}
    for name, cells in labels.items():
        is_code = cells.str.match(r"0\d|\d{16}|\d{1,3},\d{3}$")  # a serial number, or perhaps thousands
        is_numeric = (cells.str.fullmatch(f"({NUMBER})?") & ~is_code).all() and (cells != "").any()
        is_taken = name in table or name in FIGURES
        own[f"sheet_{name}" if is_taken else name] = pd.to_numeric(cells.str.replace(",", ".")) if is_numeric else cells
    return pd.concat([table, pd.DataFrame(own, index=table.index)], axis=1)

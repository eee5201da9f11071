"""The jobs of the page. Each turns plain values into a result, by the same steps as the command that is shown."""

import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .. import wafer
from ..cards import Card
from ..display import Findings, Progress
from ..errors import InputError
from ..export import FORMATS
from ..extraction import fit
from ..files import encode
from ..measurements.options.device_file import DeviceFile, parse_device_file
from ..reports.fit_page import fit_page
from ..simulation import verify
from ..wafer.devices import OWN_FILES, Device, is_toml
from ..wafer.finding import find_devices
from ..wafer.groups import Curves, assign_groups, describe_groups, group_statistics, overlay_charts
from ..wafer.store import Store
from ..wafer.survey import Surveyed, sample_sheet, survey
from ..wafer.transfer_length import describe_series, find_series
from .device import Checks, Fit, Request
from .dropping import pack
from .folder import Batch, Found, Order, Survey, fingerprint, sheet_of
from .settings import FACTS, Texts, keywords_of, text_of
from .source import File, Reading, Source, read_source

# Notes on copies in the page's own folder, where nobody looks for them, and on the report's charts.
_NOT_OF_THE_PAGE = ("Kept the earlier", "The overlays draw")
_MOST_OVERLAID = 120  # devices; a browser is slow to draw more lines


def read_device(source: Source, progress: Progress) -> Reading:
    return read_source(source)


def fit_device(request: Request, reading: Reading, progress: Progress) -> Fit:
    """Fit the data that the request's source gave."""
    if reading.data is None:
        raise InputError(reading.refusal)
    result = fit(reading.data, workers=1, progress=progress, **keywords_of(request.options))
    _ = result.verdict  # It is found on first use, which would hold up the server.
    return Fit(request, result, reading.device_file)


def check_fit(fitted: Fit, circuits: bool, progress: Progress) -> Checks:
    assert fitted.result
    verification = verify(fitted.result.card, fitted.result.data, circuits=circuits, vacask=circuits)
    progress("Drawing the report", 0, 0)
    return Checks(fitted, verification, fit_page(fitted.result, verification, fitted.request.command))


def export_card(card: Card, format: str, progress: Progress) -> dict[str, str | bytes]:
    """Return the card's file in this format, and those that it loads, by name."""
    name = ("card" if format == "json" else card.name) + FORMATS[format].suffix
    return {name: card.export(format), **FORMATS[format].loads(card)}


def search_folder(root: Path, finding: Texts, progress: Progress) -> Found:
    """Find the devices, and return the sample sheet that `inspect --csv` prints."""
    with chdir(root.parent):
        devices, notes, doubts = find_devices(Path(root.name, finding.get("sheet", "")), None, finding.get("pattern"))
    root = root.resolve()
    if not all(path.resolve().is_relative_to(root) for device in devices for path in device.sources()):
        raise InputError(f"{finding['sheet']} names files outside the folder. Drop a folder that holds them too.")
    # From here on, paths count from the dropped folder, wherever its sheet lay.
    for entry in (entry for device in devices for entry in device.entries):
        entry.path = entry.path.resolve()
    surveyed = survey([replace(device, root=root) for device in devices], {}, progress)
    records = sample_sheet(surveyed).to_dict("records")
    rows = [{key: text_of(key, x) for key, x in record.items() if not pd.isna(x) and x != ""} for record in records]
    by_device: dict[str, list[Texts]] = {}
    for row in rows:
        by_device.setdefault(row["device"], []).append(row)
    surveys = {
        fingerprint(by_device[one.device.name]): _describe(one) for one in surveyed if one.device.name in by_device
    }
    lost = [f"Left out {one.device.name}: {one.fault}" for one in surveyed if one.device.name not in by_device]
    return Found(finding, rows, surveys, [*doubts, *lost, *notes])


def _describe(surveyed: Surveyed) -> Survey:
    return Survey(surveyed.content, surveyed.assumed, surveyed.fault)


def _device_of(root: Path, rows: Sequence[Texts]) -> Device:
    """Return the device that these rows of a sample sheet give."""
    descriptor, path = tempfile.mkstemp(".csv", dir=root.parent)
    try:
        with os.fdopen(descriptor, "wb") as sheet:
            sheet.write(encode(sheet_of(rows, root.name)))
        return replace(find_devices(Path(path)).devices[0], root=root)
    except InputError as error:
        raise InputError(re.sub(rf"^{Path(path).name}, line \d+: ", "", str(error))) from None
    finally:
        os.unlink(path)


def survey_devices(root: Path, devices: Sequence[Sequence[Texts]], progress: Progress) -> dict[str, Survey]:
    """Read each device by its rows, and return what it holds by their fingerprint."""
    surveys = {}
    for count, rows in enumerate(devices, 1):
        try:
            surveys[fingerprint(rows)] = _describe(survey([_device_of(root, rows)], {}, progress)[0])
        except InputError as error:
            surveys[fingerprint(rows)] = Survey(fault=str(error))
        progress("Reading", count, len(devices))
    return surveys


def open_device(root: Path, rows: Sequence[Texts], progress: Progress) -> Source:
    """Return a device of the folder as if its files had been dropped, and its cells typed."""
    files: dict[str, File] = {}
    keys: dict[str, Any] = {}
    for entry in _device_of(root, rows).entries:
        listed = entry.source()
        if not isinstance(listed, DeviceFile) and is_toml(listed):
            listed = parse_device_file(listed, listed.read_bytes())
        elif not isinstance(listed, DeviceFile):
            listed = DeviceFile({}, [(listed, {})])
        keys |= listed.choices
        for path, own in listed.files:
            name = Path(os.path.relpath(path, root)).as_posix()
            while name in files:  # another part of the same file
                name = f"2/{name}"
            files[name] = File(path.read_bytes(), {key: text_of(key, value) for key, value in own.items()})
    left_out = [str(name) for name in keys.pop("leave_out", ())]
    shared = {key: text for key, value in keys.items() if (text := text_of(key, value))}
    for fact in FACTS:
        if len(texts := {file.keys.get(fact, "") for file in files.values()}) == 1 and (text := texts.pop()):
            shared[fact] = text
    for name, file in files.items():
        files[name] = replace(file, keys={key: text for key, text in file.keys.items() if key not in shared})
    for curve in read_source(Source(files, shared)).curves if left_out else ():
        if curve.name in left_out:
            files[curve.file] = replace(files[curve.file], left_out=files[curve.file].left_out | {curve.number})
    return Source(files, shared)


def run_batch(place: Path, order: Order, progress: Progress) -> Batch:
    """Run the order's command in `place`. A device that an earlier run has fitted alike is not fitted again."""

    def report(task: str, done: float, total: float) -> None:
        progress(*(("Making the library", 0, 0) if done == total else (task, done, total)))

    sheet, out = place / order.sheet_name, place / order.out
    sheet.write_bytes(encode(order.sheet))
    with chdir(place):
        summary = wafer.batch(sheet.name, out=out.name, progress=report, **keywords_of(order.options))
    devices, store = find_devices(sheet).devices, Store(out, "")
    files = {name: (out / name).read_bytes() for name in OWN_FILES if (out / name).is_file()}
    cards = [f"{device.folder}/{name}" for device in devices for name in store.record(device)["files"]]
    everything = {f"{out.name}/{name}": (out / name).read_bytes() for name in (*files, *cards)}
    files[f"{out.name}.zip"] = pack({sheet.name: order.sheet, **everything}, order.command)
    is_fitted = summary["status"] == "ok"
    grades = summary["grade"].where(is_fitted, "failed")
    reasons = summary["verdict"].where(is_fitted, summary["reason"])
    reasons = reasons.str.replace(f"{order.name}{os.sep}", "", regex=False)
    verdicts = dict(zip(summary["device"], zip(grades, reasons, strict=True), strict=True))
    notes = [note for note in summary.attrs["notes"] if not note.startswith(_NOT_OF_THE_PAGE)]
    return Batch(order, notes, verdicts, _describe_groups(summary, devices, store), files)


def _describe_groups(summary: pd.DataFrame, devices: Sequence[Device], store: Store) -> Mapping[str, Findings]:
    def curves_of(row: int) -> Curves:
        return store.curves(devices[row])

    groups = assign_groups(summary)
    share = max(_MOST_OVERLAID // max(len(groups), 1), 1)
    overlaid = {row: curves_of(row) for rows in groups.values() for row in rows.index[:share]}
    overlays = Findings(charts=list(overlay_charts(groups, overlaid)))
    if len(overlaid) < sum(map(len, groups.values())):
        overlays.notes.append(f"These are the first {share} devices of each group.")
    sections = {
        "Figures by group": describe_groups(groups, group_statistics(groups)),
        "Curves by group": overlays,
        "Contact resistance": describe_series(find_series(groups, curves_of)),
    }
    return {title: findings for title, findings in sections.items() if findings.charts}

"""`inspect`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..files import csv_text, one_line, publish
from .options import Pattern, Reading, option
from .printing import progress_bar, show_doubts, show_tables, tell


def inspect(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One device's files; or a folder of devices, or its sheet.")
    ],
    reading: Reading,
    csv: Annotated[bool, option("--csv", None, "Print a tidy table of all rows, or a folder's sample sheet.")] = False,
    plot: Annotated[Path | None, option("--plot", "FILE", "Draw the curves in a .png, .svg or .pdf file.")] = None,
    pattern: Pattern = None,
) -> None:
    """Show what was read, inferred and left out."""
    from ..wafer.finding.sheet import is_sample_sheet

    if len(files) == 1 and (files[0].is_dir() or is_sample_sheet(files[0])):
        if plot:
            raise InputError(f"--plot draws one device, and {files[0]} may hold many. Name that device's files.")
        _inspect_devices(files[0], reading, pattern, csv)
        return
    if pattern is not None:
        raise InputError("--pattern finds devices in a folder. Give one folder, or leave --pattern out.")
    data = reading.read(files)
    if plot:
        from ..reports.charts import inspection_charts
        from ..reports.drawing import picture_for

        kept = publish(plot.parent, {plot.name: picture_for(inspection_charts(data), plot)}, files)
        tell("Note", [*kept, f"Drew the curves in {plot}. Black crosses mark points that are left out."])
    if csv:
        tell("Note", data.notes)
        sys.stdout.write(csv_text(data.readings))
        return
    print(data)
    show_tables(data.summary())
    print("".join(f"\nNote: {note}" for note in data.notes))


def _inspect_devices(source: Path, reading: Reading, pattern: str | None, csv: bool) -> None:
    """Show the devices of a folder or a sample sheet, as `batch` would find and read them."""
    from ..wafer.finding import find_devices
    from ..wafer.provenance import summarise_provenance
    from ..wafer.survey import device_table, sample_sheet, survey

    devices, notes, doubts = find_devices(source, None, pattern, reading.arguments())
    with progress_bar() as bar:
        surveyed = survey(devices, reading.arguments(), bar)
    if csv:
        print(csv_text(sample_sheet(surveyed)), end="", flush=True)
        inferred, assumed = [one.inferred for one in surveyed], [one.assumed for one in surveyed]
        tell("Note", notes + summarise_provenance([device.name for device in devices], inferred, assumed))
    else:
        show_tables([device_table(surveyed)])
        print("".join(f"\nNote: {one_line(note)}" for note in notes), flush=True)
    tell("Warning", [f"{one.device.name}: {one.fault}" for one in surveyed if one.fault])
    show_doubts(doubts)

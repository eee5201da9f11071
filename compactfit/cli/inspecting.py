"""`inspect`."""

import sys
from pathlib import Path
from typing import Annotated

from ..files import csv_text, publish
from .options import Files, Reading, option
from .printing import show_tables, tell


def inspect(
    files: Files,
    reading: Reading,
    csv: Annotated[bool, option("--csv", None, "Print every row that was read, as a tidy table.")] = False,
    plot: Annotated[Path | None, option("--plot", "FILE", "Draw the curves in a .png, .svg or .pdf file.")] = None,
) -> None:
    """Show what was read, inferred and left out."""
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

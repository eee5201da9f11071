"""`batch`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Figures, FitOptions, Fitting, Force, Json, NoModelLine, Out, Pattern, Reading, keywords, option
from .printing import progress_bar, show_doubts, show_json, tell

_MOST_LISTED = 10  # failed devices; summary.csv has them all


def batch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of devices, or a sample sheet.")],
    fitting: Fitting,
    reading: Reading,
    fit_options: FitOptions,
    out: Out = Path("out"),
    pattern: Pattern = None,
    verify: Annotated[bool, option("--verify", None, "Check each card in ngspice.")] = False,
    figures: Figures = None,
    no_model_line: NoModelLine = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fit a folder of devices, and export their corners."""
    from .. import wafer
    from ..wafer.devices import OWN_FILES

    options, to_read = keywords(fitting, fit_options), reading.arguments()
    options |= {"figures": figures, "model_line": not no_model_line}
    with progress_bar() as bar:
        summary = wafer.batch(
            folder, out=out, pattern=pattern, reading=to_read, verify=verify, force=force, progress=bar, **options
        )
    headline, *notes = summary.attrs["notes"]
    failed, checks = summary[summary["status"] != "ok"], set(summary.get("check", ()))
    tell("Note", notes)
    show_doubts(summary.attrs["doubts"])
    tell("Warning", (failed["device"] + ": " + failed["reason"])[:_MOST_LISTED])
    if "not checked" in checks:
        tell("Warning", ["The cards were not checked. `compactfit doctor` says what is missing, and how to get it."])
    if as_json:
        rows = summary.astype(object).where(summary.notna(), None).to_dict("records")
        show_json({"fitted": summary.attrs["fitted"], "devices": rows})
    else:
        kept = len(summary) - summary.attrs["fitted"]
        print(f"{headline} {kept} were done already." if kept else headline)
        written = ", ".join(file for file in (*OWN_FILES, "figures") if (out / file).exists())
        print(f"Wrote {written} and a folder for each device in {out}")
    raise typer.Exit(int("failed" in checks))

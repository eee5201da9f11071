"""`batch`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Charging, Fitting, Force, Json, Out, Posing, Reading, Searching, Sharing, keywords, option
from .printing import progress_bar, show_json, tell

_MOST_LISTED = 10


def batch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Each file, sub-folder or device file is a device.")],
    fitting: Fitting,
    reading: Reading,
    posing: Posing,
    searching: Searching,
    charging: Charging,
    sharing: Sharing,
    out: Out = Path("out"),
    verify: Annotated[bool, option("--verify", None, "Check each card in ngspice.")] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Fit a folder of devices, and export their corners."""
    from .. import wafer
    from ..wafer.devices import OWN_FILES

    options = keywords(fitting, posing, searching, charging, sharing)
    with progress_bar() as progress:
        summary = wafer.batch(
            folder, out=out, reading=reading.arguments(), verify=verify, force=force, progress=progress, **options
        )
    headline, *notes = summary.attrs["notes"]
    failed, checks = summary[summary["status"] != "ok"], set(summary.get("check", ()))
    tell("Note", notes)
    tell("Warning", (failed["device"] + ": " + failed["reason"])[:_MOST_LISTED])
    if "not checked" in checks:
        tell("Warning", ["The cards were not checked. `compactfit verify` on one of them says what is missing."])
    if as_json:
        rows = summary.astype(object).where(summary.notna(), None).to_dict("records")
        show_json({"fitted": summary.attrs["fitted"], "devices": rows})
    else:
        kept = len(summary) - summary.attrs["fitted"]
        print(headline + f" {kept} were done already." * bool(kept))
        written = ", ".join(file for file in OWN_FILES if (out / file).exists())
        print(f"Wrote {written} and a folder for each device in {out}")
    raise typer.Exit(int("failed" in checks))

"""Options that several commands share. Each is declared here once, in the group of its topic."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..units import parse_pairs

if TYPE_CHECKING:
    from ..measurements import Measurements


def option(flag: str, metavar: str | None, help: str) -> Any:
    """Declare an option for Typer. A switch takes no value, and has None for its `metavar`."""
    return typer.Option(flag, metavar=metavar, help=help)


Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Measurements of one device, or a device file.")]
CardPath = Annotated[Path, typer.Argument(metavar="CARD", help="A card.json.")]
Out = Annotated[Path, option("--out", "DIR", "The folder to write to.")]
Json = Annotated[bool, option("--json", None, "Print one JSON object and nothing else.")]
ModelName = Annotated[str | None, option("--model", "NAME", "See `models`, or give a .va file; else tft or diode.")]
Circuits = Annotated[bool, option("--circuits", None, "Also run the test circuits.")]
Figures = Annotated[
    str | None, option("--figures", "svg|pdf|png", "Also save figures for a paper, each with a CSV of its numbers.")
]
NoModelLine = Annotated[bool, option("--no-model-line", None, "Leave the model's line off those figures.")]
Force = Annotated[bool, option("--force", None, "Write a card even for data that the verdict rejects.")]
PointTime = Annotated[str | None, option("--point-time", "TIME", "What a point took, if the files lack times: 50ms.")]
Pattern = Annotated[str | None, option("--pattern", "TEXT", 'What the paths say: "{group}/W{w:um}/L{l:um}/*".')]
Seed = Annotated[int, option("--seed", "N", "The same seed gives the same result.")]


# The options that take NAME=VALUE, and the keyword of `read` or `fit` that each becomes.
_PAIR_OPTIONS = {"unit": "units", "range": "ranges", "fix": "fix", "bound": "bounds", "set": "controls"}


@dataclass
class Device:
    TOPIC = "The device"

    w: Annotated[str | None, option("--w", "SIZE", "Channel width, as in 1mm.")] = None
    l: Annotated[str | None, option("--l", "SIZE", "Channel length, as in 40um.")] = None
    ci: Annotated[str | None, option("--ci", "C", "Gate capacitance per area, as in 11.5nF/cm2.")] = None
    area: Annotated[str | None, option("--area", "AREA", "Diode area, as in 0.01cm2.")] = None
    richardson: Annotated[str | None, option("--richardson", "A*", "Richardson constant, as in 26.4A/cm2K2.")] = None
    temperature: Annotated[str | None, option("--temperature", "T", "As in 300K or 27C.")] = None
    polarity: Annotated[str | None, option("--polarity", "n|p", "Overrule the polarity that was found.")] = None
    wiring: Annotated[str | None, option("--wiring", "normal|backwards", "Overrule a diode's direction.")] = None


@dataclass
class Layout:
    TOPIC = "What the files do not say"

    columns: Annotated[str | None, option("--columns", "LIST", "What the columns are: vds,id or vds=Ud,id=3.")] = None
    unit: Annotated[list[str] | None, option("--unit", "NAME=UNIT", "A column's unit, as in id=uA.")] = None
    vgs: Annotated[str | None, option("--vgs", "V", "Gate bias that the file lacks: -30, -10,-20 or 0:20:4.")] = None
    vds: Annotated[str | None, option("--vds", "V", "Drain bias that the file lacks, likewise.")] = None
    vs: Annotated[str | None, option("--vs", "V", "The source's voltage, if it was not grounded.")] = None
    skip: Annotated[int | None, option("--skip", "N", "Lines to pass over at the top.")] = None
    sheet: Annotated[str | None, option("--sheet", "NAME", "Read this sheet alone.")] = None


@dataclass
class Rows:
    TOPIC = "The rows to use"

    runs: Annotated[str | None, option("--runs", "new|all", "Whether to read Keithley runs that repeat a bias.")] = None
    sweep: Annotated[str | None, option("--sweep", "both|forward|backward", "The part of a dual sweep to use.")] = None
    range: Annotated[list[str] | None, option("--range", "NAME=LOW:HIGH", "Use these rows only: vgs=-40:0.")] = None
    leave_out: Annotated[list[str] | None, option("--leave-out", "CURVE", "A curve, as `inspect` names it.")] = None
    keep_flagged: Annotated[bool, option("--keep-flagged", None, "Use the readings that were found bad.")] = False


@dataclass
class Reading(Rows, Layout, Device):
    def arguments(self) -> dict[str, Any]:
        """Return the options that were given, as `compactfit.read` takes them."""
        # `--skip 0` overrules a device file, though 0 equals False.
        return {name: x for name, x in keywords(self).items() if x is not False and x not in (None, {}, [])}

    def read(self, files: list[Path]) -> "Measurements":
        from ..measurements import read

        return read(files, **self.arguments())


@dataclass
class Fitting:
    TOPIC = "Model and method"

    model: ModelName = None
    method: Annotated[str, option("--method", "NAME", "See `compactfit models`.")] = "default"
    seed: Seed = 0
    name: Annotated[str, option("--name", "NAME", "The name of the subcircuit and of its files.")] = "dut"


@dataclass
class Posing:
    TOPIC = "What is fitted"

    loss: Annotated[str, option("--loss", "NAME", "balanced, linear, log, or residual (diodes).")] = "balanced"
    fix: Annotated[list[str] | None, option("--fix", "NAME=VALUE", "Hold a parameter, as in vt=-2.")] = None
    bound: Annotated[list[str] | None, option("--bound", "NAME=LOW:HIGH", "Confine one, as in gamma=0:2.")] = None
    shunt: Annotated[bool, option("--shunt", None, "Give a diode a shunt resistance.")] = False
    terms: Annotated[str | None, option("--terms", "LIST", "Force terms on or off: +heat,-leakage.")] = None


@dataclass
class Starting:
    TOPIC = "Where the fit begins"

    start: Annotated[Path | None, option("--start", "FILE", "Begin at this .model card or card.json.")] = None
    free: Annotated[str | None, option("--free", "LIST", "Fit just these parameters: vth0,u0.")] = None


@dataclass
class Charging:
    TOPIC = "Charges"

    overlap: Annotated[str | None, option("--overlap", "SIZE|C", "Gate overlap on each side: 5um or 2pF.")] = None
    cj: Annotated[str | None, option("--cj", "C", "A diode's capacitance at zero bias, as in 10pF.")] = None
    vj: Annotated[str | None, option("--vj", "V", "Its built-in voltage; else 0.7.")] = None
    mj: Annotated[str | None, option("--mj", "M", "Its grading exponent; else 0.5. 0 makes it constant.")] = None


@dataclass
class Searching:
    TOPIC = "The search"

    set: Annotated[
        list[str] | None, option("--set", "NAME=VALUE", "A control, as in hidden=15,20: see `models NAME`.")
    ] = None
    budget: Annotated[int | None, option("--budget", "N", "Stop an optimiser after this many evaluations.")] = None
    target: Annotated[float | None, option("--target", "LOSS", "The loss that is good enough.")] = None
    polish: Annotated[bool, option("--polish", None, "Add least squares after the method.")] = False
    three_curves: Annotated[bool, option("--three-curves", None, "Fit three curves, and predict the rest.")] = False
    drift: Annotated[
        str | None, option("--drift", "file|curve|history", "Give each its own threshold shift, or fit the traps.")
    ] = None
    point_time: PointTime = None


@dataclass
class Sharing:
    TOPIC = "Parallel work"

    workers: Annotated[int | None, option("--workers", "N", "Processes to use; one for each core otherwise.")] = None
    scheduler: Annotated[str | None, option("--scheduler", "ADDRESS", "Work on this Dask cluster instead.")] = None


@dataclass
class FitOptions(Sharing, Charging, Searching, Starting, Posing):
    """What `fit` and `batch` share besides the model and the reading. `--help` lists the last base first."""


def keywords(*groups: Any) -> dict[str, Any]:
    """Return the options of these groups as keywords of `compactfit.read` or `compactfit.fit`."""
    given = {name: value for group in groups for name, value in asdict(group).items()}
    listed = {name: given.pop(name) or [] for name in _PAIR_OPTIONS if name in given}
    return given | {_PAIR_OPTIONS[name]: parse_pairs(items, f"--{name}") for name, items in listed.items()}

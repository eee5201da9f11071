"""`verify`: run the very files that the user gets, and compare them with the card."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..custom.screening import require_device_library, require_device_module
from ..display import Findings
from ..errors import InputError
from ..export import FORMATS
from ..export.native import native_name
from ..export.native.transistor import NATIVE_MARK
from ..files import PathLike
from ..measurements import Measurements
from ..models import Bias
from ..shell import command_line
from . import model_card, ngspice, verilogae
from .agreement import capacitance_check, compare, grid, measured_points
from .check import Check, attempt
from .circuits import check_native_ring, run_circuits
from .native import native_check
from .quality import quality_checks
from .vacask import currents as vacask_currents

_SIMULATORS = ("ngspice", "verilogae", "vacask")


@dataclass(frozen=True)
class Verification:
    """The result of `verify`. It is true if the card ran in a simulator and no check failed.

    Index it by a check's name, as in `verification["ngspice"]`.

    Attributes:
        checks: All checks, with those of the simulators first.
        simulated: ngspice's current in A for each fitted row, or NaN for a row that was not simulated.
        circuits: The figures, charts and netlists of the test circuits.
    """

    checks: list[Check]
    simulated: Array | None = None
    circuits: Findings = field(default_factory=Findings)

    @property
    def failed(self) -> bool:
        """Whether any check failed."""
        return any(check.status == "failed" for check in self.checks)

    @property
    def simulators(self) -> list[Check]:
        """The checks of each simulator's currents. The first is the one that the card cannot do without."""
        return [check for check in self.checks if check.name in _SIMULATORS]

    @property
    def disagrees(self) -> bool:
        """Whether a simulator failed to give the card's currents."""
        return any(check.status == "failed" for check in self.simulators)

    @property
    def ok(self) -> bool:
        """Whether the first simulator ran and agreed, and no check failed."""
        return not self.failed and self.checks[0].status == "passed"

    def __bool__(self) -> bool:
        return self.ok

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def __repr__(self) -> str:
        return "\n".join(f"{check.name}: {check.status}: {check.message}" for check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, as `--json` prints it."""
        figures = [row for table in self.circuits.tables for row in table.records()]
        return {"ok": self.ok, "checks": [asdict(check) for check in self.checks], "circuits": figures}


class _File(NamedTuple):
    """An exported file's text, and what a message calls it."""

    text: str
    label: str

    @property
    def wraps_osdi(self) -> bool:
        """Whether it is the library of `--format osdi`, which only calls the compiled Verilog-A."""
        return bool(re.search(r"^N1 .* cf_model\b", self.text, re.M))


def verify(
    card: Card | PathLike,
    data: Measurements | None = None,
    *,
    circuits: bool = False,
    vacask: bool = True,
    native: bool = True,
) -> Verification:
    """Check a card's subcircuit and Verilog-A against its Python model in real simulators, and test its quality.

    Args:
        card: A card, or the path of a card.json. Given a path, the NAME.lib and NAME.va beside it are checked, where
            they exist.
        data: Measurements whose biases are simulated too, besides a grid over the card's range.
        circuits: Whether to run the test circuits as well.
        vacask: Whether to run VACASK, ngspice with OSDI and the native export as well, where they apply.
        native: False leaves out the native export alone, which takes seconds to make for a transistor.

    Raises:
        InputError: If a file holds anything but a device, and so could run a command.
    """
    folder = None
    if not isinstance(card, Card):
        folder, card = Path(card).parent, Card.load(card)
    bias, rows, curves = grid(card), np.empty(0, dtype=int), data.capacitance if data else None
    if data and data.reading == "c":
        data, curves = None, data
    if data is not None:
        data = data.with_terminals(card.terminals)
        rows, measured = measured_points(card, data)
        bias = {name: np.r_[measured[name], bias[name]] for name in bias}
    module = _File("", "") if "standard" in card.source else _read_export(card, "veriloga", folder)
    library = _read_export(card, "ngspice", folder)
    built_in = None
    if NATIVE_MARK in library.text:  # it has taken the exact subcircuit's place
        built_in, library = library, _File(card.export(), "A fresh export")
    elif vacask and native and card.has_subcircuit:
        built_in = _read_native(card, folder)
    checks, currents = _check_currents(card, module, library, bias, vacask)
    if card.has_subcircuit:
        checks += _check_charges(card, module, library, curves)
    if built_in:
        require_device_library(*built_in)
        checks.append(attempt("native", built_in.label, card, native_check, card, *built_in))
    simulated, findings = None, Findings()
    if data is not None and currents is not None:
        simulated = np.full(len(data.used), np.nan)
        simulated[rows] = currents[: len(rows)]
    if circuits:
        if card.has_subcircuit:
            circuit_checks, findings = run_circuits(card, library.text, module.text if vacask else None)
        else:
            circuit_checks, findings = model_card.circuits(card, library.text, module.text)
        checks += _advise_export(circuit_checks, card, library, folder)
        if built_in and card.terminals.gate:
            checks += check_native_ring(card, *built_in, findings)
    return Verification(checks, simulated, findings)


def _advise_export(checks: list[Check], card: Card, library: _File, folder: Path | None) -> list[Check]:
    """Tell each failed circuit to export again, if the library is not what this release writes."""
    if not (folder and card.has_subcircuit) or library.wraps_osdi or library.text == card.export():
        return checks
    export = ["compactfit", "export", str(folder / "card.json"), "--format", "ngspice", "--out"]
    advice = (
        f"{library.label} was written by an older release, or edited. "
        f"Export it again: {command_line([*export, str(folder / library.label)])}"
    )
    return [replace(c, message=f"{advice}. ({c.message})") if c.status == "failed" else c for c in checks]


def _read_export(card: Card, format: str, folder: Path | None) -> _File:
    """Return the file of this format that lies in `folder`, or else a fresh export."""
    name = native_name(card) if format == "native" else card.name + FORMATS[format].suffix
    if folder and (folder / name).is_file():
        return _File((folder / name).read_bytes().decode("utf-8-sig", errors="replace").replace("\r\n", "\n"), name)
    return _File(card.export(format), f"A fresh export (no {name} lies beside the card)" if folder else name)


def _check_currents(
    card: Card, module: _File, library: _File, bias: Bias, vacask: bool
) -> tuple[list[Check], Array | None]:
    """Screen the files and run them. Return the checks of agreement and quality, and ngspice's currents if it ran."""
    require_device_module(*module)
    require_device_library(*library)
    run_compiled = partial(ngspice.osdi_currents, module.text)
    runs: dict[str, tuple[model_card.Simulate, _File]] = {
        "ngspice": (run_compiled if library.wraps_osdi else ngspice.currents, library),
        "verilogae": (verilogae.currents, module),
    }
    if not card.has_subcircuit:
        simulators = model_card.simulators(card, module.text)
        runs = {name: (run, library if takes_library else module) for name, (run, takes_library) in simulators.items()}
    elif vacask:
        runs["vacask"] = vacask_currents, module
        if ngspice.loads_osdi():
            runs["osdi"] = run_compiled, _File(card.export("osdi"), f"{module.label}, compiled,")
    with ThreadPoolExecutor() as pool:  # each simulator is a process of its own
        jobs = {name: pool.submit(simulate, card, file.text, bias) for name, (simulate, file) in runs.items()}
        qualities = quality_checks(card)
    checks = [
        attempt(name, file.label, card, compare, name, file.label, card, bias, jobs[name].result)
        for name, (_, file) in runs.items()
    ]
    job = jobs.get("ngspice") or jobs.get("osdi")
    return checks + qualities, job.result() if job and not job.exception() else None


def _read_native(card: Card, folder: Path | None) -> _File | None:
    try:
        return _read_export(card, "native", folder)
    except InputError:  # it has no native export
        return None


def _check_charges(card: Card, module: _File, library: _File, curves: Measurements | None) -> list[Check]:
    """No DC current shows the charges, so read their values in the files. Fitted ones also get an AC run."""
    charges, checks = card.definition.charges, list[Check]()
    for file in (module,) if library.wraps_osdi else (module, library):
        written = dict(re.findall(r"(?:\.param p_|parameter real )(\w+) ?= ?([-+.\de]+)(?=[\s;])", file.text))
        for p in charges.parameters:
            wanted = card.charges.get(p.name, 0.0)
            must_match = p.name in charges.parts or p.name in written and p.name in card.charges
            if must_match and float(written.get(p.name, 0)) != wanted:
                message = f"{file.label} does not have the card's {p.name} = {wanted:g}. Export it again."
                checks = checks or [Check("charges", "failed", message)]
    if card.charges and (curves or "capacitance" in card.errors) and not library.wraps_osdi:
        checks.append(attempt("capacitance", library.label, card, capacitance_check, card, *library, curves))
    return checks

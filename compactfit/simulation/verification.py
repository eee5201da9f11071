"""`verify`: run the very files that the user gets, and compare them with the card."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..custom.module import renamed
from ..custom.screening import require_device_library, require_device_module
from ..display import Findings
from ..errors import InputError, SimulatorMissing
from ..export import FORMATS, openvaf
from ..export.osdi import compiled_name
from ..files import PathLike
from ..measurements import Measurements
from ..models import Bias
from . import ngspice, verilogae
from . import vacask as second
from .agreement import compare, grid, measured_points
from .capacitance import capacitance_check
from .check import Check
from .circuits import run_circuits
from .native import native_check
from .quality import quality_checks

_COMPILED = re.compile(r"^N1 .* cf_model\b", re.M)
_SIMULATORS = ("ngspice", "verilogae", "vacask")


@dataclass(frozen=True)
class Verification:
    """True if the card ran in a simulator and no check failed.

    `simulated` is ngspice's current for each fitted row, or NaN. `circuits` has the test circuits' results.
    """

    checks: list[Check]
    simulated: Array | None = None
    circuits: Findings = field(default_factory=Findings)

    @property
    def failed(self) -> bool:
        return any(check.status == "failed" for check in self.checks)

    @property
    def simulators(self) -> list[Check]:
        """The first is the one that the card cannot do without."""
        return [check for check in self.checks if check.name in _SIMULATORS]

    @property
    def disagrees(self) -> bool:
        return any(check.status == "failed" for check in self.simulators)

    @property
    def ok(self) -> bool:
        return not self.failed and self.checks[0].status == "passed"

    def __bool__(self) -> bool:
        return self.ok

    def __getitem__(self, name: str) -> Check:
        return {check.name: check for check in self.checks}[name]

    def __repr__(self) -> str:
        return "\n".join(f"{check.name}: {check.status}: {check.message}" for check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        figures = [row for table in self.circuits.tables for row in table.records()]
        return {"ok": self.ok, "checks": [asdict(check) for check in self.checks], "circuits": figures}


def verify(
    card: Card | PathLike, data: Measurements | None = None, *, circuits: bool = False, vacask: bool = True
) -> Verification:
    """Check a card's subcircuit and Verilog-A at the measured biases and on a grid, and test its quality.

    Given the path of a card.json, this checks the NAME.lib and NAME.va that lie beside it, where they exist.
    `circuits` also runs the test circuits. Unless `vacask` is false, VACASK, OSDI and the native diode run too.
    """
    folder = None
    if not isinstance(card, Card):
        folder, card = Path(card).parent, Card.load(card)
    bias, at, curves = grid(card), np.empty(0, dtype=int), data.capacitance if data else None
    if data and data.reading == "c":
        data, curves = None, data
    if data is not None:
        at, measured = measured_points(card, data)
        bias = {name: np.r_[measured[name], bias[name]] for name in bias}
    module = _exported(card, "veriloga", folder)
    library = _exported(card, "ngspice", folder) if card.has_subcircuit else None
    require_device_module(*module)
    if library:
        require_device_library(*library)
    runs: dict[str, tuple[Any, tuple[str, str]]] = {"ngspice": (ngspice.currents, library)} if library else {}
    if library and _COMPILED.search(library[0]):  # the library is that of --format osdi
        runs["ngspice"] = partial(_compiled_currents, module[0]), library
    runs["verilogae"] = verilogae.currents, module
    if vacask or not library:
        runs["vacask"] = second.currents, module
        if ngspice.loads_osdi():
            runs["osdi"] = partial(_compiled_currents, module[0]), (card.export("osdi"), f"{module[1]}, compiled,")
    with ThreadPoolExecutor() as waiting:  # each simulator is a process of its own
        started = {name: waiting.submit(run, card, text, bias) for name, (run, (text, _)) in runs.items()}
        qualities = quality_checks(card)
        results = [compare(name, what, card, bias, started[name].result) for name, (_, (_, what)) in runs.items()]
    checks, simulated = [check for check, _ in results] + qualities, None
    checks += _stale_charges(card, [module, library] if library else [])
    if library and card.charges and (curves or "capacitance" in card.errors) and not _COMPILED.search(library[0]):
        checks.append(capacitance_check(card, *library, curves))
    if vacask and card.definition.native:
        checks += _native(card, folder)
    if data is not None and library and results[0][1] is not None:
        simulated = np.full(len(data.used), np.nan)
        simulated[at] = results[0][1][: len(at)]
    if not circuits:
        return Verification(checks, simulated)
    if not library:
        return Verification(
            [*checks, Check("circuits", "not checked", "They need a subcircuit, and this card has none")]
        )
    more, findings = run_circuits(card, library[0], module[0] if vacask else None)
    return Verification(checks + more, simulated, findings)


def _compiled_currents(source: str, card: Card, library: str, bias: Bias) -> Array:
    """Compiled anew, as an .osdi file that lies beside the card is a program that anyone may have put there."""
    if not ngspice.loads_osdi():
        raise SimulatorMissing("The library needs an ngspice that loads compiled models, such as Debian 13's.")
    return ngspice.currents(card, library, bias, compiled=openvaf.compiled(renamed(source, compiled_name(card))))


def _native(card: Card, folder: Path | None) -> list[Check]:
    try:
        text, what = _exported(card, "native", folder)
    except InputError:  # it has no native card
        return []
    require_device_library(text, what)
    return [native_check(card, text, what)]


def _stale_charges(card: Card, files: list[tuple[str, str]]) -> list[Check]:
    """No DC current shows the charges, so the files' values are read."""
    charges = card.definition.charges
    for text, what in (file for file in files if not _COMPILED.search(file[0])):
        written = dict(re.findall(r"(?:\.param p_|parameter real )(\w+) ?= ?([-+.\de]+)(?=[\s;])", text))
        for p in charges.parameters:
            wanted = card.charges.get(p.name, 0.0)
            if (p.name in written and p.name in card.charges or p.name in charges.parts) and float(
                written.get(p.name, 0)
            ) != wanted:
                return [
                    Check(
                        "charges", "failed", f"{what} does not have the card's {p.name} = {wanted:g}. Export it again."
                    )
                ]
    return []


def _exported(card: Card, format: str, folder: Path | None) -> tuple[str, str]:
    """The text to check, and what to call it."""
    name = card.name + FORMATS[format].suffix
    if folder is None:
        return card.export(format), name
    if (folder / name).is_file():
        return (folder / name).read_bytes().decode("utf-8-sig", errors="replace").replace("\r\n", "\n"), name
    return card.export(format), f"A fresh export (no {name} lies beside the card)"

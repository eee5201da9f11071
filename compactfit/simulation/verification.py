"""`verify`: run the very files that the user gets, and compare them with the card."""

import re
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..display import Findings
from ..export import FORMATS
from ..files import PathLike
from ..measurements import Measurements
from . import ngspice, verilogae
from . import vacask as second
from .agreement import compare, grid, measured_points
from .check import Check
from .circuits import run_circuits
from .quality import quality_checks
from .screening import require_device_library, require_device_module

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
    `circuits` also runs the test circuits. VACASK runs where it is installed, unless `vacask` is false.
    """
    folder = None
    if not isinstance(card, Card):
        folder, card = Path(card).parent, Card.load(card)
    bias, at = grid(card), np.empty(0, dtype=int)
    if data is not None:
        at, measured = measured_points(card, data)
        bias = {name: np.r_[measured[name], bias[name]] for name in bias}
    module = _exported(card, "veriloga", folder)
    library = _exported(card, "ngspice", folder) if card.has_subcircuit else None
    require_device_module(*module)
    if library:
        require_device_library(*library)
    runs: dict[str, tuple[Any, tuple[str, str]]] = {"ngspice": (ngspice.currents, library)} if library else {}
    runs["verilogae"] = verilogae.currents, module
    if vacask or not library:
        runs["vacask"] = second.currents, module
    results = [
        compare(name, what, card, bias, partial(run, card, text, bias)) for name, (run, (text, what)) in runs.items()
    ]
    checks, simulated = [check for check, _ in results] + quality_checks(card), None
    checks += _stale_charges(card, [module, library] if library else [])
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


def _stale_charges(card: Card, files: list[tuple[str, str]]) -> list[Check]:
    """No DC current shows the charges, so the files' values are read."""
    charges = card.definition.charges
    for text, what in files:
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

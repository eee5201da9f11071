"""Ring oscillators of cards with charges, against ngspice's built-in level 1 transistor in the same deck."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import compactfit as cf
from compactfit.export import osdi
from compactfit.simulation import ngspice
from tests.devices import DATA
from tests.simulation.networks import built_in

from .measuring import Row, under

NEEDS_DATA = True
LIMITS = {"tft": 30, "mlp": 80}


def _ring(library: str, stages: int, microseconds: int, compiled: bytes = b"") -> tuple[float, int]:
    """The seconds of the transient analysis as ngspice counts them, the least of three runs, and its steps."""
    lines = ["ring", library, "Vdd vdd 0 10", ".save v(n0)"]
    for k in range(stages):
        lines += [f"X{k} n{k} n{(k - 1) % stages} 0 dut", f"R{k} vdd n{k} 3meg", f"C{k} n{k} 0 1p"]
        lines.append(f".ic v(n{k})={10 * (k % 2)}")
    lines += [".control", *["pre_osdi dut.osdi"] * bool(compiled), f"tran 0.2u {microseconds}u", "rusage all", ".endc"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dut.osdi").write_bytes(compiled)
        Path(folder, "ring.cir").write_text("\n".join([*lines, ".end\n"]))
        command = ["ngspice", "-n", "-b", "ring.cir"]
        runs = [
            subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
            for _ in range(3 if stages < 20 else 1)
        ]

    def figure(said: str, name: str) -> float:
        return float(re.search(rf"{name} = (\S+)", said)[1])

    parts = ("load", "factor", "solve") if stages > 20 else ("analysis",)
    seconds = min(sum(figure(said, f"Transient {part} time") for part in parts) for said in runs)
    return seconds, int(figure(runs[0], "Transient timepoints"))


def run() -> Iterator[Row]:
    data = cf.read(DATA / "igzo/l10.csv", ci="54.5nF/cm2")
    cards = {model: cf.fit(data, model).card for model in ("estrada", "marinov", "contact", "tft", "mlp")}
    reference = _ring(built_in(cards["tft"]), 11, 4000)[0] / 10
    yield Row("level 1: 11 stages", f"{reference:.3f} s")
    for model, card in cards.items():
        ratio = _ring(card.export(), 11, 400)[0] / reference
        yield (
            under(f"{model}: times that", ratio, LIMITS[model])
            if model in LIMITS
            else Row(f"{model}: times that", f"{ratio:.3g}")
        )
        if model in LIMITS and ngspice.loads_osdi():
            yield under(
                f"{model}, compiled: times that",
                _ring(card.export("osdi"), 11, 400, osdi.binary(card))[0] / reference,
                8,
            )
    small, large = (_ring(cards["tft"].export(), stages, 10) for stages in (101, 1001))
    yield under("tft: time for a step, 1,001 stages over 101", large[0] / large[1] / (small[0] / small[1]), 12)

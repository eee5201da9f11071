"""Each export in a ring and a shift register, against ngspice's level 1 transistor in the same deck.

A time is the CPU time of the whole ngspice process, with one thread. The exports take turns, and the least of each
counts. The compiled rows need an ngspice that loads OSDI, such as Debian 13's.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import compactfit as cf
from compactfit.export import osdi
from compactfit.simulation import ngspice
from tests.devices import DATA
from tests.simulation.networks import built_in

from .measuring import ROOT, Row, all_of, under

NEEDS_DATA = True
FILE, CI = DATA / "igzo/l10.csv", "54.5nF/cm2"
EARLIER = "527cc6e"  # whose `mlp` subcircuit had no noise and no guards
SIZE, PERIOD, CLOCKS = "w=50u l=10u", 40e-6, 12
PATTERN = (1, 0, 0, 1, 1, 0, 1, 0)

RING = ["Vdd vdd 0 10", ".ic v(n0)=0"]
for k in range(11):
    RING += [f"X{k} n{k} n{(k - 1) % 11} 0 dut {SIZE}", f"R{k} vdd n{k} 1meg", f"C{k} n{k} 0 1p"]
RING += [".control", "tran 0.1u 200u"]


def _shift_register(stages: int) -> list[str]:
    """Return a dynamic register with two clocks. Half a stage is a pass transistor and an inverter."""
    bits = " ".join(f"{PERIOD * (k + late):g} {10 * bit}" for k, bit in enumerate(PATTERN) for late in (0.01, 1))
    lines = ["Vdd vdd 0 10", f"Vin n0 0 pwl(0 0 {bits})"]
    lines += [f"Vc{k} c{k} 0 pulse(-5 15 {PERIOD * (0.1 + k / 2):g} 1u 1u {PERIOD / 4:g} {PERIOD:g})" for k in (0, 1)]
    for k in range(2 * stages):
        lines += [f"Xp{k} n{k} c{k % 2} g{k} dut {SIZE}", f"Cg{k} g{k} 0 2p"]
        lines += [f"Xi{k} n{k + 1} g{k} 0 dut {SIZE}", f"R{k} vdd n{k + 1} 1meg", f"Cn{k} n{k + 1} 0 0.2p"]
    reads = [f"meas tran bit{k} find v(n8) at={PERIOD * (k + 4.05):g}" for k in range(len(PATTERN))]
    return [*lines, ".save v(n8)", ".control", f"tran 0.2u {PERIOD * (CLOCKS + 0.1):g}", *reads]


def _run(deck: list[str], library: str, compiled: bytes) -> tuple[float, str]:
    """Return the CPU seconds of ngspice on a deck that ends inside its control block, and what it printed."""
    first = "\n".join([".control", ngspice.ONE_THREAD, *(["pre_osdi dut.osdi"] if compiled else [])])
    text = "\n".join(["bench", library, *deck, "quit", ".endc", ".end\n"]).replace("\n.control", f"\n{first}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dut.osdi").write_bytes(compiled)
        Path(folder, "deck.cir").write_text(text)
        command = ["ngspice", "-n", "-b", "deck.cir"]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        said, (_, _, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    assert "No. of Data Rows" in said and "aborted" not in said, said[-500:]
    return usage.ru_utime + usage.ru_stime, said


def _race(deck: list[str], exports: dict[str, tuple[str, bytes]], turns: int) -> dict[str, tuple[float, str]]:
    runs = [{name: _run(deck, *export) for name, export in exports.items()} for _ in range(turns)]
    return {name: min(run[name] for run in runs) for name in exports}


def _earlier_mlp() -> str:
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.check_output(["git", "archive", EARLIER], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
        script = f"import compactfit as cf; print(cf.fit(cf.read({str(FILE)!r}, ci={CI!r}), 'mlp').card.export())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tree, text=True)


def run() -> Iterator[Row]:
    tft, mlp = (cf.fit(cf.read(FILE, ci=CI), model).card for model in ("tft", "mlp"))
    quick = {"level 1": (built_in(tft), b""), "native": (tft.export("native"), b"")}
    if ngspice.loads_osdi():
        quick |= {f"compiled {card.model}": (card.export("osdi"), osdi.binary(card)) for card in (tft, mlp)}
    exact = {f"{card.model} subcircuit": (card.export(), b"") for card in (tft, mlp)}
    exact |= {f"{card.model} subcircuit without noise": (card.export(noise=False), b"") for card in (tft, mlp)}
    exact[f"mlp subcircuit of {EARLIER}"] = _earlier_mlp(), b""
    seconds = {name: run[0] for name, run in (_race(RING, quick, 15) | _race(RING, exact, 2)).items()}
    reference = seconds.pop("level 1")
    limits = {"native": 3.5, "compiled tft": 2.5, "compiled mlp": 4, "tft subcircuit without noise": 60}
    limits["mlp subcircuit"] = seconds[f"mlp subcircuit of {EARLIER}"] / reference
    yield Row("ring: level 1", f"{reference:.3f} s")
    for name, own in seconds.items():
        measure, ratio = f"ring: {name}, times that", own / reference
        yield under(measure, ratio, round(limits[name], 1)) if name in limits else Row(measure, f"{ratio:.3g}")

    quick.pop("compiled mlp", None)
    runs = _race(_shift_register(100), quick, 2)
    reference = runs["level 1"][0]
    yield Row("400 transistors: level 1", f"{reference:.2f} s")
    for name, (own, said) in runs.items():
        if name != "level 1":
            yield under(f"400 transistors: {name}, times that", own / reference, 5)
        bits = np.array(re.findall(r"bit\d += +(\S+)", said), dtype=float) > 5
        yield all_of(f"400 transistors: {name}, bits that arrive", (bits == PATTERN).tolist())

"""VACASK, which runs the exported Verilog-A itself after OpenVAF has compiled it."""

import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..compiled import openvaf
from ..custom.module import declared_sizes
from ..errors import SimulationFailed
from ..export.preamble import number
from ..export.veriloga import module_name
from ..models import Bias
from ..units import ASSUMED_KELVIN, ZERO_CELSIUS
from .ngspice import connect

_TIGHT = "reltol=1e-9 vntol=1e-13 op_itl=500 gmin=1e-30 minr=1e-3"
_ABSTOLS = (1e-20, 1e-16, 1e-14, 1e-12)  # A; behind a small resistor, nothing settles below the rounding of its current


def run(source: str | bytes, decks: Sequence[str]) -> list[dict[str, Array]]:
    """Run each `deck` with card.osdi, given its bytes or its Verilog-A, and return the vectors of each by name."""
    results, vacask_bin = [], openvaf.find_programs()
    with tempfile.TemporaryDirectory(prefix="compactfit-") as scratch:
        Path(scratch, "card.osdi").write_bytes(source if isinstance(source, bytes) else openvaf.compile_osdi(source))
        for text in decks:
            Path(scratch, "deck.sim").write_text(
                text.replace("$MODULES", Path(vacask_bin.MOD_DIR).as_posix()), encoding="utf-8"
            )
            raw = openvaf.run_program([vacask_bin.VACASK_CMD, "deck.sim"], scratch, "result.raw")
            results.append(_parse_raw(raw.read_text(encoding="utf-8")))
    return results


def _parse_raw(raw: str) -> dict[str, Array]:
    """Return the vectors of an ASCII raw file."""
    header, _, values = raw.partition("\nValues:")
    names = re.findall(r"^\s+\d+\s+(\S+)", header.partition("\nVariables:")[2], re.M)
    return dict(zip(names, np.array(values.split(), dtype=float).reshape(-1, len(names) + 1).T[1:], strict=True))


def deck(lines: Sequence[str], options: str, analysis: str) -> str:
    """Return a deck of these element `lines`, which loads card.osdi and runs one analysis called `result`."""
    control = ["control", "abort always", f'options rawfile="ascii" {options}', f"analysis result {analysis}", "endc\n"]
    return "\n".join(["compactfit", 'load "card.osdi"', "model vsource vsource", *lines, *control])


def operating_points(source: str | bytes, circuits: Mapping[float, Sequence[str]]) -> dict[str, float]:
    """Return the solutions of the circuits of each temperature in K, at the tightest tolerance that converges."""

    def solve(abstol: float) -> dict[str, float]:
        options = {kelvin: f"temp={number(kelvin - ZERO_CELSIUS)} abstol={abstol} {_TIGHT}" for kelvin in circuits}
        results = run(source, [deck(lines, options[kelvin], "op") for kelvin, lines in circuits.items()])
        return {name: vector[0] for vectors in results for name, vector in vectors.items()}

    for abstol in _ABSTOLS[:-1]:
        try:
            return solve(abstol)
        except SimulationFailed as error:
            if "Homotopy failed" not in str(error):
                raise
    return solve(_ABSTOLS[-1])


def currents(card: Card, source: str, bias: Bias) -> Array:
    """Return the current in A of the Verilog-A `source` at each bias."""
    sizes = [name for name in card.terminals.sizes if name in declared_sizes(source)]

    def model_at(k: int) -> str:
        # The measured size is left to the file's defaults, so that they are checked too.
        size = (f"{name}={number(bias[name][k])}" for name in sizes if bias[name][k] != card.device[name])
        return " ".join([module_name(card), *size])

    return device_currents(card, source, bias, list(card.terminals.pins), model_at)


def device_currents(
    card: Card, source: str | bytes, bias: Bias, ports: Sequence[str], model_at: Callable[[int], str]
) -> Array:
    """Return the current in A at each bias, from decks that have one device for each.

    Args:
        card: The card whose terminals are biased.
        source: The module, as for `run`.
        bias: The voltages, and optionally the temperature.
        ports: The card's pin at each of the module's ports.
        model_at: Returns the module's name and settings, given the number of a bias.
    """
    terminals = card.terminals
    kelvins = bias.get("temperature", np.full(len(bias[terminals.drive]), ASSUMED_KELVIN))
    circuits: dict[float, list[str]] = {}
    models: dict[tuple[float, str], str] = {}
    for k, kelvin in enumerate(kelvins):
        lines, model = circuits.setdefault(kelvin, []), model_at(k)
        if (kelvin, model) not in models:
            models[kelvin, model] = f"m{k}"
            lines.append(f"model m{k} {model}")
        lines += [f"{name}_{k} (n{name}_{k} 0) vsource dc={number(bias[name][k])}" for name in terminals.voltages]
        nodes = terminals.by_pin({name: f"n{name}_{k}" for name in terminals.voltages}, "0")
        lines.append(f"x{k} ({' '.join(nodes[pin] for pin in ports)}) {models[kelvin, model]}")
    solved = operating_points(source, circuits)
    return -np.array([solved[f"{terminals.drive}_{k}:flow(br)"] for k in range(len(kelvins))])


def run_ring(card: Card, source: str, sizes: Mapping[str, float]) -> dict[str, Array]:
    """Return the vectors of the circuit of netlists/benches/ring.cir, with default options."""
    p = {name: number(value) for name, value in sizes.items()}
    lines = [f'load "$MODULES/{part}.osdi"\nmodel {part} {part}' for part in ("resistor", "capacitor")]
    lines += [f"model device {module_name(card)}", f"supply (vdd 0) vsource dc={p['vdd']}"]
    for k in range(1, 6):
        lines += [
            f"v{k} (g{k} n{(k - 2) % 5 + 1}) vsource dc={p['shift']}",
            f"x{k} ({connect(card, {card.terminals.drive: f'n{k}', card.terminals.gate: f'g{k}'})}) device",
            f"r{k} (vdd n{k}) resistor r={p['rload']}",
            f"c{k} (n{k} 0) capacitor c={p['cload']}",
        ]
    step, stop = number(sizes["tau"] / 25), number(60 * sizes["tau"])
    # Initial conditions trip VACASK's check of the residuals, so a pulse starts the ring.
    pulse = f"val0=0 val1={number(sizes['vdd'] / sizes['rload'] / 2)} delay={step} rise={step} fall={step}"
    lines += ["model isource isource", f'kick (n1 0) isource type="pulse" {pulse} width={p["tau"]}']
    options = f"temp={number(card.values.get('tnom', ASSUMED_KELVIN) - ZERO_CELSIUS)}"
    return run(source, [deck(lines, options, f"tran step={step} stop={stop} maxstep={step}")])[0]

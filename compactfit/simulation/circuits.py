"""The test circuits of netlists/benches, run with ngspice's default options and judged against the card.

Each `_read_` function takes the card, the values `p` that sizing.py gave its circuit, and the simulated vectors `v`.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, spread
from ..cards import Card
from ..display import Chart, Findings, Series, Table
from ..errors import SimulationFailed, SimulatorMissing
from ..export.preamble import number
from ..files import shipped
from ..units import ZERO_CELSIUS, engineering
from . import ngspice, sizing, vacask
from .check import Check, attempt

Vectors = Mapping[str, Array]
Sizes = Mapping[str, float]
_DIED_DOWN = 0.05  # A wave whose last swing is under this share of its peak has stopped.
_GAIN_TO_RING = 1.6  # five ideal stages need 1.24
# What a result may miss its prediction by, as a share. These allow for default options and finite settling times.
_TIGHT, _GAIN_TOLERANCE, _LOGIC_TOLERANCE, _LOOSE = 0.01, 0.02, 0.03, 0.05
_NATIVE_TOLERANCE = 0.1  # Built-in devices only approximate a card. Beyond this, the exact export is the one to use.


class Reading(NamedTuple):
    """What one circuit showed: its figures, each with a unit; a chart; and what went wrong, if anything did."""

    figures: dict[str, tuple[float, str]]
    chart: Chart
    fault: str | None


def _plot_waves(title: str, v: Vectors, *nodes: str) -> Chart:
    at = spread(len(v["time"]), 700)
    return Chart(title, "time (s)", "voltage (V)", [Series(v["time"][at], v[node][at], node) for node in nodes])


def _read_inverter(card: Card, p: Sizes, v: Vectors) -> Reading:
    given, out = p["vdd"] * v["in"], v["out"]
    figures = {"supply": (p["vdd"], "V"), "load": (p["rload"], "ohm"), "level shift": (p["shift"], "V")}
    figures |= {"gain": (np.abs(np.diff(out) / np.diff(given)).max(), ""), "swing": (np.ptp(out), "V")}
    middle = np.interp(0.5, v["in"], out)
    fault = None if abs(middle / p["vdd"] - 0.5) < _TIGHT else f"The output is {middle:.4g} V, not half the supply"
    return Reading(figures, Chart("Inverter", "input (V)", "output (V)", [Series(given, out)]), fault)


def frequency(time: Array, wave: Array) -> float:
    """Return a wave's frequency in Hz, from its rising crossings in the last two thirds of a run; 0 if it died down."""
    time, late = time[time > time[-1] / 3], wave[time > time[-1] / 3]
    late = late - (late.max() + late.min()) / 2
    at = np.flatnonzero((late[:-1] < 0) & (late[1:] >= 0))
    if len(at) < 3 or np.ptp(late[at[-2] :]) < _DIED_DOWN * np.abs(wave).max():
        return 0.0
    crossings = time[at] - late[at] * (time[at + 1] - time[at]) / (late[at + 1] - late[at])
    return float((len(at) - 1) / (crossings[-1] - crossings[0]))


def _read_ring(card: Card, p: Sizes, v: Vectors) -> Reading:
    hertz = frequency(v["time"], v["n1"])
    figures = {"frequency": (hertz, "Hz"), "load on a stage": (p["cload"], "F")}
    fault = None if hertz or p["gain"] < _GAIN_TO_RING else f"It does not oscillate, with a gain of {p['gain']:.2g}"
    return Reading(figures, _plot_waves("Ring oscillator", v, "n1"), fault)


def _read_amplifier(card: Card, p: Sizes, v: Vectors) -> Reading:
    hertz, gain = v["frequency"].real, np.abs(v["out"])
    figures = {"gain": (gain[0], "")}
    if (under := gain < gain[0] / np.sqrt(2)).any():
        around = [under.argmax(), under.argmax() - 1]
        figures["bandwidth"] = (np.interp(gain[0] / np.sqrt(2), gain[around], hertz[around]), "Hz")
    works = abs(gain[0] - p["gain"]) < _GAIN_TOLERANCE * p["gain"]
    fault = None if works else f"The gain is {gain[0]:.4g}, not {p['gain']:.4g}"
    decibels = Series(hertz, 20 * np.log10(gain + 1e-30))
    return Reading(figures, Chart("Common-source stage", "frequency (Hz)", "gain (dB)", [decibels], log_x=True), fault)


def _read_pixel(card: Card, p: Sizes, v: Vectors) -> Reading:
    """The pixel is read at the end of writing, just after its switch opens, and at the end of clearing."""
    frames, share = v["time"] / p["frame"], v["pixel"] / p["vdata"]
    written, held, cleared = np.interp([0.7, 0.74, 1.7], frames, share)
    figures = {
        "time to charge to 90 %": (p["frame"] * (frames[np.argmax(share > 0.9)] - 0.1), "s"),
        "time to discharge to 10 %": (p["frame"] * (frames[np.argmax((share < 0.1) & (frames > 1.1))] - 1.1), "s"),
        "kickback": (round(held - written, 3) * p["vdata"] + 0.0, "V"),
    }
    works = abs(written - 1) < _LOOSE and abs(cleared) < _LOOSE
    fault = None if works else f"The pixel reaches {100 * written:.0f} % of the data, and keeps {100 * cleared:.0f} %"
    return Reading(figures if works else {}, _plot_waves("Pixel", v, "select", "data", "pixel"), fault)


def _read_gate(card: Card, p: Sizes, v: Vectors) -> Reading:
    """The output is read at the end of each frame. Both inputs are on in the fourth."""
    *others, both, after = np.interp(np.arange(5) + 0.98, v["time"] / p["frame"], v["out"]) / p["vdd"]
    high = min(*others, after)
    figures = {"high": (high * p["vdd"], "V"), "low": (both * p["vdd"], "V")}
    works = abs(both - p["low"] / p["vdd"]) < _LOGIC_TOLERANCE and high >= both
    fault = None if works else f"With both inputs on, the output is {both * p['vdd']:.4g} V and not {p['low']:.4g} V"
    return Reading(figures, _plot_waves("Gate", v, "a", "b", "out"), fault)


def _read_storage(card: Card, p: Sizes, v: Vectors) -> Reading:
    kept = v["store"][-1]
    fault = None if abs(kept / p["von"] - 1) < _TIGHT else f"A stored {p['von']:.4g} V becomes {kept:.4g} V"
    return Reading({"kept": (kept, "V")}, _plot_waves("Storage node", v, "store"), fault)


def _read_rectifier(card: Card, p: Sizes, v: Vectors) -> Reading:
    """Over the last period, the mean current of the diode must be that of the load."""
    last = np.linspace(v["time"][-1] - 1 / p["hertz"], v["time"][-1], 2000)
    given, out = (np.interp(last, v["time"], v[node]) for node in ("in", "out"))
    figures = {"amplitude": (p["amplitude"], "V"), "frequency": (p["hertz"], "Hz"), "load": (p["rload"], "ohm")}
    figures |= {"mean output": (out.mean(), "V"), "ripple": (np.ptp(out), "V")}
    passed = card.current(**{card.terminals.drive: given - out})
    balanced = abs(passed.mean() - out.mean() / p["rload"]) < _LOOSE * np.abs(passed).mean()
    fault = None if balanced else "The load does not get the current that the card passes"
    return Reading(figures, _plot_waves("Rectifier", v, "in", "out"), fault)


_CIRCUITS: dict[str, dict[str, tuple[Callable[[Card], Sizes], Callable[[Card, Sizes, Vectors], Reading]]]] = {
    "transistor": {
        "inverter": (sizing.size_stage, _read_inverter),
        "ring": (sizing.size_stage, _read_ring),
        "amplifier": (sizing.size_stage, _read_amplifier),
        "pixel": (sizing.size_pixel, _read_pixel),
        "gate": (sizing.size_gate, _read_gate),
        "storage": (sizing.size_gate, _read_storage),
    },
    "diode": {"rectifier": (sizing.size_rectifier, _read_rectifier)},
}


def netlist(circuit: str, card: Card, sizes: Sizes) -> str:
    """Return a bench that is sized for the card and runs beside its NAME.lib. Any extra pin is tied to the source."""
    text = re.sub(r"^\* Run it .*\n", "", shipped(f"netlists/benches/{circuit}.cir"), flags=re.M)
    text = re.sub(r"^(\.param p_(\w+)=)\S+$", lambda line: line[1] + number(sizes[line[2]]), text, flags=re.M)
    if card.terminals.gate and "temperature" in card.conditions:  # the sizes are those of its own temperature
        text = text.replace(".include", f".temp {number(card.values['tnom'] - ZERO_CELSIUS)}\n.include")

    def rewire(instance: re.Match[str]) -> str:
        *nodes, source = instance[2].split()  # a bench lists the drain and the gate, or the anode, and then the source
        wiring = dict(zip((card.terminals.drive, card.terminals.gate), nodes, strict=False))
        return f"{instance[1]} {ngspice.connect(card, wiring, source)} dut"

    return re.sub(r"\bdut\b", card.name, re.sub(r"^(X\w+) (.+) dut$", rewire, text, flags=re.M))


def run_circuits(card: Card, library: str, module: str | None, compiled: bytes = b"") -> tuple[list[Check], Findings]:
    """Run every test circuit for the card's kind of device on the subcircuit in `library`.

    Return their checks, and their figures, charts and netlists. Given a Verilog-A `module`, VACASK repeats the ring.
    `compiled` is the .osdi file that the library needs, if any.
    """
    circuits, checks, rows = _CIRCUITS[card.kind], [], []
    sizes = {name: size(card) for name, (size, _) in circuits.items()}
    findings = Findings(files={f"{name}.cir": netlist(name, card, sizes[name]) for name in circuits})
    try:
        files: dict[str, str | bytes] = {"card.osdi": compiled} if compiled else {}
        outcomes = ngspice.run(list(findings.files.values()), files | {f"{card.name}.lib": library})
    except SimulatorMissing as error:
        return [Check("circuits", "not checked", str(error))], Findings()
    for (name, (_, read)), vectors in zip(circuits.items(), outcomes, strict=True):
        if isinstance(vectors, SimulationFailed):
            checks.append(Check.of_fault(name, f"ngspice stopped: {vectors}", card))
            continue
        figures, chart, fault = read(card, sizes[name], vectors)
        rows += [(name, figure, float(value), unit) for figure, (value, unit) in figures.items()]
        findings.charts.append(chart)
        if fault:
            checks.append(Check.of_fault(name, fault, card))
        elif name == "ring" and not figures["frequency"][0]:
            message = f"It converges, but a gain of {sizes[name]['gain']:.2g} cannot ring"
            checks.append(Check(name, "not checked", message))
        else:
            checks.append(Check(name, "passed", "It converges with default options, and works as the card predicts"))
            if name == "ring" and module:
                arguments = card, module, sizes[name], figures["frequency"][0]
                checks.append(attempt("ring in vacask", "VACASK", card, _check_ring_in_vacask, *arguments))
    findings.tables.append(Table("Circuits", ("circuit", "figure", "value", "unit"), rows))
    findings.files[f"{card.name}.lib"] = library
    return checks, findings


def check_native_ring(card: Card, text: str, label: str, exact: Findings) -> list[Check]:
    """Run the ring on the native export in `text`, if it rang among the `exact` subcircuit's circuits."""
    figures = {row[:2]: float(row[2] or 0) for table in exact.tables for row in table.rows}
    if not (hertz := figures.get(("ring", "frequency"))):
        return []
    [vectors] = ngspice.run([str(exact.files["ring.cir"])], {f"{card.name}.lib": text})
    if isinstance(vectors, SimulationFailed):
        return [Check("native ring", "failed", f"ngspice stopped on {label}: {vectors}")]
    found = frequency(vectors["time"], vectors["n1"])
    deviation = abs(found / hertz - 1)
    message = f"The native export rings at {engineering(found, 'Hz')}, and the exact one at {engineering(hertz, 'Hz')}"
    return [Check("native ring", "passed" if deviation < _NATIVE_TOLERANCE else "known limit", message, deviation)]


def _check_ring_in_vacask(card: Card, module: str, sizes: Sizes, hertz: float) -> Check:
    """Check that the Verilog-A rings at the subcircuit's frequency, which compares the charges of the two."""
    vectors = vacask.run_ring(card, module, sizes)
    found = frequency(vectors["time"], vectors["n1"])
    deviation = abs(found / hertz - 1)
    message = f"The Verilog-A rings at {engineering(found, 'Hz')}, and the subcircuit at {engineering(hertz, 'Hz')}"
    return Check("ring in vacask", "passed" if deviation < _TIGHT else "failed", message, deviation)

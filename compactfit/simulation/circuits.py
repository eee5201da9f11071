"""The test circuits of netlists/benches, run with ngspice's default options and judged against the card."""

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
from .check import Check

Vectors = Mapping[str, Array]
Sizes = Mapping[str, float]
_GAIN_TO_RING = 1.6  # five ideal stages need 1.24


class Reading(NamedTuple):
    figures: dict[str, tuple[float, str]]  # each with its unit
    chart: Chart
    fault: str | None


def _waves(title: str, v: Vectors, *nodes: str) -> Chart:
    at = spread(len(v["time"]), 700)
    return Chart(title, "time (s)", "voltage (V)", [Series(v["time"][at], v[node][at], node) for node in nodes])


def _inverter(card: Card, p: Sizes, v: Vectors) -> Reading:
    given, out = p["vdd"] * v["in"], v["out"]
    figures = {"supply": (p["vdd"], "V"), "load": (p["rload"], "ohm"), "level shift": (p["shift"], "V")}
    figures |= {"gain": (np.abs(np.diff(out) / np.diff(given)).max(), ""), "swing": (np.ptp(out), "V")}
    middle = np.interp(0.5, v["in"], out)
    fault = None if abs(middle / p["vdd"] - 0.5) < 0.01 else f"The output is {middle:.4g} V, not half the supply"
    return Reading(figures, Chart("Inverter", "input (V)", "output (V)", [Series(given, out)]), fault)


def frequency(time: Array, wave: Array) -> float:
    """From the rising crossings in the last two thirds of a run; 0 if it has died down."""
    time, late = time[time > time[-1] / 3], wave[time > time[-1] / 3]
    late = late - (late.max() + late.min()) / 2
    at = np.flatnonzero((late[:-1] < 0) & (late[1:] >= 0))
    if len(at) < 3 or np.ptp(late[at[-2] :]) < 0.05 * np.abs(wave).max():
        return 0.0
    crossings = time[at] - late[at] * (time[at + 1] - time[at]) / (late[at + 1] - late[at])
    return float((len(at) - 1) / (crossings[-1] - crossings[0]))


def _ring(card: Card, p: Sizes, v: Vectors) -> Reading:
    hertz = frequency(v["time"], v["n1"])
    figures = {"frequency": (hertz, "Hz"), "load on a stage": (p["cload"], "F")}
    fault = None if hertz or p["gain"] < _GAIN_TO_RING else f"It does not oscillate, with a gain of {p['gain']:.2g}"
    return Reading(figures, _waves("Ring oscillator", v, "n1"), fault)


def _amplifier(card: Card, p: Sizes, v: Vectors) -> Reading:
    hertz, gain = v["frequency"].real, np.abs(v["out"])
    figures = {"gain": (gain[0], "")}
    if (under := gain < gain[0] / np.sqrt(2)).any():
        around = [under.argmax(), under.argmax() - 1]
        figures["bandwidth"] = (np.interp(gain[0] / np.sqrt(2), gain[around], hertz[around]), "Hz")
    fault = None if abs(gain[0] - p["gain"]) < 0.02 * p["gain"] else f"The gain is {gain[0]:.4g}, not {p['gain']:.4g}"
    decibels = Series(hertz, 20 * np.log10(gain + 1e-30))
    return Reading(figures, Chart("Common-source stage", "frequency (Hz)", "gain (dB)", [decibels], log_x=True), fault)


def _pixel(card: Card, p: Sizes, v: Vectors) -> Reading:
    frames, share = v["time"] / p["frame"], v["pixel"] / p["vdata"]
    written, held, cleared = np.interp([0.7, 0.74, 1.7], frames, share)
    figures = {
        "time to charge to 90 %": (p["frame"] * (frames[np.argmax(share > 0.9)] - 0.1), "s"),
        "time to discharge to 10 %": (p["frame"] * (frames[np.argmax((share < 0.1) & (frames > 1.1))] - 1.1), "s"),
        "kickback": (round(held - written, 3) * p["vdata"] + 0.0, "V"),
    }
    works = abs(written - 1) < 0.05 and abs(cleared) < 0.05
    fault = None if works else f"The pixel reaches {100 * written:.0f} % of the data, and keeps {100 * cleared:.0f} %"
    return Reading(figures if works else {}, _waves("Pixel", v, "select", "data", "pixel"), fault)


def _gate(card: Card, p: Sizes, v: Vectors) -> Reading:
    *others, both, after = np.interp(np.arange(5) + 0.98, v["time"] / p["frame"], v["out"]) / p["vdd"]
    high = min(*others, after)
    figures = {"high": (high * p["vdd"], "V"), "low": (both * p["vdd"], "V")}
    works = abs(both - p["low"] / p["vdd"]) < 0.03 and high >= both
    fault = None if works else f"With both inputs on, the output is {both * p['vdd']:.4g} V and not {p['low']:.4g} V"
    return Reading(figures, _waves("Gate", v, "a", "b", "out"), fault)


def _storage(card: Card, p: Sizes, v: Vectors) -> Reading:
    kept = v["store"][-1]
    fault = None if abs(kept / p["von"] - 1) < 0.01 else f"A stored {p['von']:.4g} V becomes {kept:.4g} V"
    return Reading({"kept": (kept, "V")}, _waves("Storage node", v, "store"), fault)


def _rectifier(card: Card, p: Sizes, v: Vectors) -> Reading:
    last = np.linspace(v["time"][-1] - 1 / p["hertz"], v["time"][-1], 2000)
    given, out = (np.interp(last, v["time"], v[node]) for node in ("in", "out"))
    figures = {"amplitude": (p["amplitude"], "V"), "frequency": (p["hertz"], "Hz"), "load": (p["rload"], "ohm")}
    figures |= {"mean output": (out.mean(), "V"), "ripple": (np.ptp(out), "V")}
    passed = card.current(v=given - out)
    balanced = abs(passed.mean() - out.mean() / p["rload"]) < 0.05 * np.abs(passed).mean()
    fault = None if balanced else "The load does not get the current that the card passes"
    return Reading(figures, _waves("Rectifier", v, "in", "out"), fault)


_CIRCUITS: dict[str, dict[str, tuple[Callable[[Card], Sizes], Callable[[Card, Sizes, Vectors], Reading]]]] = {
    "transistor": {
        "inverter": (sizing.stage, _inverter),
        "ring": (sizing.stage, _ring),
        "amplifier": (sizing.stage, _amplifier),
        "pixel": (sizing.pixel, _pixel),
        "gate": (sizing.gate, _gate),
        "storage": (sizing.gate, _storage),
    },
    "diode": {"rectifier": (sizing.rectifier, _rectifier)},
}


def netlist(circuit: str, card: Card, sizes: Sizes) -> str:
    """A bench, sized for the card, that runs beside its NAME.lib."""
    text = re.sub(r"^\* Run it .*\n", "", shipped(f"netlists/benches/{circuit}.cir"), flags=re.M)
    text = re.sub(r"^(\.param p_(\w+)=)\S+$", lambda line: line[1] + number(sizes[line[2]]), text, flags=re.M)
    if card.terminals.gate and "temperature" in card.conditions:  # the sizes are those of its own temperature
        text = text.replace(".include", f".temp {number(card.values['tnom'] - ZERO_CELSIUS)}\n.include")
    return re.sub(r"\bdut\b", card.name, text)


def run_circuits(card: Card, library: str, module: str | None) -> tuple[list[Check], Findings]:
    """A check for each circuit; and their figures, charts and netlists. Given a `module`, VACASK repeats the ring."""
    circuits, checks, rows = _CIRCUITS[card.kind], [], []
    sizes = {name: size(card) for name, (size, _) in circuits.items()}
    findings = Findings(files={f"{name}.cir": netlist(name, card, sizes[name]) for name in circuits})
    try:
        outcomes = ngspice.run(list(findings.files.values()), {f"{card.name}.lib": library})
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
            checks.append(
                Check(name, "not checked", f"It converges, but a gain of {sizes[name]['gain']:.2g} cannot ring")
            )
        else:
            checks.append(Check(name, "passed", "It converges with default options, and works as the card predicts"))
            if name == "ring" and module:
                checks.append(_second_ring(card, module, sizes[name], figures["frequency"][0]))
    findings.tables.append(Table("Circuits", ("circuit", "figure", "value", "unit"), rows))
    findings.files[f"{card.name}.lib"] = library
    return checks, findings


def _second_ring(card: Card, module: str, sizes: Sizes, hertz: float) -> Check:
    name = "ring in vacask"
    try:
        vectors = vacask.ring(card, module, sizes)
    except SimulatorMissing as error:
        return Check(name, "not checked", str(error))
    except SimulationFailed as error:
        return Check.of_fault(name, f"VACASK stopped: {error}", card)
    found = frequency(vectors["time"], vectors["n1"])
    deviation = abs(found / hertz - 1)
    message = f"The Verilog-A rings at {engineering(found, 'Hz')}, and the subcircuit at {engineering(hertz, 'Hz')}"
    return Check(name, "passed" if deviation < 0.01 else "failed", message, deviation)

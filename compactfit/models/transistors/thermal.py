"""How `tft` follows the temperature. Each law is off while its parameter is zero."""

import numpy as np

from ...arrays import Array
from ...display import Chart, Label, Series
from ...measurements.analysis.conditions import nominal_temperature
from ...measurements.analysis.sweeps import Sweeps
from ...units import K_OVER_Q
from .. import laws
from ..figures import Derived, Fitted
from ..laws import Law
from ..parameters import Bias, Range, Term, Values, optional
from .shared import GAMMA, Scales

PARAMETERS = (
    optional("ea", 0.0, "eV", "activation energy of k0", -5, 5),
    optional("xk0", 0.0, "", "power of the temperature in k0", -20, 20),
    optional("tcvt", 0.0, "V/K", "slope of vt with temperature", signed=True),
    optional("tgamma", 0.0, "", "rise of gamma at half the temperature"),
    optional("xvss", 0.0, "", "power of the temperature in vss", -10, 10),
    optional("xalpha", 0.0, "", "power of the temperature in alpha_s", -10, 10),
    optional("eoff", 0.0, "eV", "activation energy of goff", -5, 5),
)
TERMS = {
    "xk0": Term("power law of the mobility in T", ("xk0",), worth=0.1, is_late=True),
    "tgamma": Term("change of gamma with T", ("tgamma",), worth=0.03),
    "xalpha": Term("change of the knee with T", ("xalpha",), worth=0.03),
    "xvss": Term("change of the swing with T", ("xvss",), worth=0.02),
    "tcvt": Term("change of the threshold with T", ("tcvt",), worth=0.02),
    "eoff": Term("activation of the off current", ("eoff",), worth=0.01, needs=("goff",)),
}


def _band_tail(gamma: Array, rise: Array, kelvin: Array, reference: Array) -> Array:
    """In an exponential band tail gamma is linear in 1/T. It stays where the equations hold."""
    return np.minimum(np.maximum(laws.linear_in_inverse(gamma, rise, kelvin, reference), GAMMA.low), GAMMA.high)


LAWS = (
    Law("k0", "temperature", laws.arrhenius, "ea"),
    Law("k0", "temperature", laws.power, "xk0"),
    Law("vt", "temperature", laws.linear, "tcvt"),
    Law("gamma", "temperature", _band_tail, "tgamma"),
    Law("vss", "temperature", laws.power, "xvss"),
    Law("alpha_s", "temperature", laws.power, "xalpha"),
    Law("goff", "temperature", laws.arrhenius, "eoff"),
)


def ranges(bias: Bias, scales: Scales) -> dict[str, Range]:
    """Return the ranges of the laws' coefficients, if the data hold several temperatures.

    `ea` is searched as the activation energy of the current at the top of the sweep, which the data pin down.
    """
    if "temperature" not in bias:
        return {}
    kelvin = bias["temperature"]
    tnom = nominal_temperature(kelvin)
    cold, thermal = np.abs(tnom / kelvin - 1).max(), K_OVER_Q * tnom

    def energy(top: Array, p: Values) -> Array:
        return top + thermal * (p["tgamma"] * np.log(scales.overdrive(p)) - p["xk0"])

    most, shift = min(12 * thermal / cold, 1.5), 0.4 * scales.span / np.abs(kelvin - tnom).max()
    return {
        "tcvt": Range(-shift, shift),
        "tgamma": Range(-2 / cold, 4 / cold),
        "xvss": Range(-3.0, 4.0),
        "xalpha": Range(-2.0, 2.0),
        "xk0": Range(-8.0, 8.0),
        "ea": Range(-0.4 * most, most, link=energy),
        "eoff": Range(-0.2 * most, most),
    }


def arrhenius(fitted: Fitted, found: Derived) -> None:
    """Add the activation energy of the card's mobility, and an Arrhenius plot of the measured current."""
    data, p = fitted.steady, fitted.values
    if "temperature" not in data.bias:
        return
    overdrive = max(float((data.sign * data.bias["vgs"]).max()) - p["vt"], 1e-3)
    energy = p["ea"] + K_OVER_Q * p["tnom"] * (p["xk0"] - p["tgamma"] * np.log(overdrive))
    if p["ea"] or p["xk0"] or p["tgamma"]:
        meaning = "activation energy of the mobility at the largest overdrive"
        found.state("activation_energy", energy, Label(meaning, "eV"))
    same = np.logical_and(*(data.bias[name] == data.reference[name] for name in ("w", "l")))
    parts = [data.only(at) for at in data.groups() if same[at[0]]]
    sweeps = [(part.used["temperature"].median(), t[-1]) for part in parts if (t := Sweeps.of(part).transfers)]
    if len({kelvin for kelvin, _ in sweeps}) < 2:
        return
    kelvin, series = np.array([pair[0] for pair in sweeps]), []
    gates = np.linspace(p["vt"], min(sweep.x[-1] for _, sweep in sweeps), 5)[1:]
    for gate in gates:
        flows = np.array([np.interp(gate, sweep.x, sweep.current) for _, sweep in sweeps])
        if flows.min() > 0:
            line = np.polyfit(1 / kelvin, np.log(flows), 1)
            label = f"Vgs {data.sign * gate:.2g} V: {-1e3 * K_OVER_Q * line[0]:.3g} meV"
            series += [Series(1e3 / kelvin, flows, label, "dots")]
            series += [Series(1e3 / kelvin, np.exp(np.polyval(line, 1 / kelvin)), label)]
    if series:
        found.charts.append(Chart("Arrhenius plot", "1000 / T (1/K)", "|Id| (A)", series, log_y=True))

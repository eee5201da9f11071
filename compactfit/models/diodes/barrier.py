"""A diode's barrier height: from its area, and from the Richardson plot of fits at each temperature."""

import numpy as np

from ...arrays import Array
from ...display import Chart, Label, Series, Table
from ...errors import InputError
from ...measurements import Measurements
from ...units import K_OVER_Q
from ..figures import Derived, Fitted
from ..parameters import Range, Values
from ..strategy import Trend
from .ranges import SILICON_GAP, is_reverse_only

FREE_ELECTRON_RICHARDSON = 1.2e6  # A/(m^2 K^2)
_USUAL_AREA = 1e-8  # m²; a hundred times more or less moves the barrier by only 0.12 eV


def barrier_height(saturation: float, temperature: float, facts: dict[str, float]) -> float | None:
    """Return the barrier height in eV, or None if the area is not known.

    phib = kT/q ln(area A* T^2 / is), which is eq. 5 of Filali et al. (2019).

    Args:
        saturation: The saturation current in A.
        temperature: The temperature in K.
        facts: The device's "area" in m², and its "richardson" constant in A/(m² K²) if that is known.
    """
    if "area" not in facts:
        return None
    emission = facts["area"] * facts.get("richardson", FREE_ELECTRON_RICHARDSON) * temperature**2
    return float(K_OVER_Q * temperature * np.log(emission / saturation))


def _assumed_barrier(data: Measurements) -> Range:
    """Tie phib to the saturation current, by the device's area or else a usual one."""
    if is_reverse_only(data.bias["v"]):
        return Range(SILICON_GAP, SILICON_GAP)
    kelvin = data.reference["temperature"]
    at_one_ampere = barrier_height(1.0, kelvin, {"area": _USUAL_AREA} | data.facts)

    def height(_: Array, p: Values) -> Array:
        return np.maximum(at_one_ampere - K_OVER_Q * kelvin * np.log(p["is"]), 1e-3)

    return Range(1.0, 1.0, link=height)


def _assumed_second_barrier(_: Measurements) -> Range:
    """Tie e2 to phib as for recombination, whose n2 = 2 goes with half the gap."""
    return Range(1.0, 1.0, link=lambda _, p: p["phib"] * p["n"] / p["n2"])


# The saturation current doubles in a few kelvin, so its barrier shows in half the span that other laws need.
BARRIER_TRENDS = {
    "phib": Trend(
        "temperature",
        clarity=2.0,
        assume=_assumed_barrier,
        remark="The diode follows Richardson's law, with the barrier that its saturation current implies for its "
        f"--area, or else for {1e6 * _USUAL_AREA:g} mm².",
    ),
    "e2": Trend("temperature", assume=_assumed_second_barrier),
    "t0": Trend("temperature"),
}


def barrier(fitted: Fitted, found: Derived) -> None:
    """Add the barrier height to `found`: from the area at one temperature, or from a Richardson plot at several."""
    data, values = fitted.data, fitted.values
    if "area" in data.facts and "richardson" not in data.facts:
        found.notes.append("Barrier heights assume A* = 120 A/(cm²K²). Give your material's with --richardson.")
    if (given := data.facts.get("richardson", np.inf)) < 1e-3 * FREE_ELECTRON_RICHARDSON:
        found.warnings.append(
            f"A* is taken as {given:g} A/(m²K²), far below any crystal's. If you meant A/(cm²K²), give --richardson "
            f"{given:g}A/cm2K2."
        )
    if is_reverse_only(data.bias["v"]):  # its saturation current is assumed
        return
    if len(data.temperatures()) > 1:
        _richardson(fitted, found)
        return
    height = barrier_height(values["is"], values["tnom"], data.facts)
    if height is not None:
        found.state("barrier_height", height, Label("barrier height from the area", "eV"))
    if not values["phib"] and height and height > 0:
        found.values["phib"] = height
        if values.get("is2") and not values["e2"]:  # as for recombination, whose n2 = 2 goes with half the gap
            found.values["e2"] = height * values["n"] / values["n2"]
    elif not values["phib"]:
        found.notes.append(
            "With no barrier height, the card ignores the simulator's temperature. Give --area or more temperatures."
        )


def _richardson(fitted: Fitted, found: Derived) -> None:
    """Fit each temperature by itself, and read the barrier off the line of ln(is / T²) against 1 / T."""
    data, rows = fitted.data, []
    for at in data.temperatures():
        temperature = float(np.median(data.bias["temperature"][at]))
        if is_reverse_only(data.bias["v"][at]):
            continue
        try:
            p = fitted.refit(data.only(at))
        except InputError as error:
            found.notes.append(f"The curve at {temperature:g} K was not fitted by itself. {error}")
            continue
        if p is None:
            return
        rows.append((temperature, p["is"], p["n"], p["rs"], barrier_height(p["is"], temperature, data.facts)))
    found.tables.append(Table("At each temperature", ("T (K)", "is (A)", "n", "rs (ohm)", "phib (eV)"), rows))
    if len(rows) < 2:
        return
    kelvin, saturation, ideality = np.array([row[:3] for row in rows]).T
    y = np.log(saturation / kelvin**2)
    slope, intercept = _line(found, "Richardson plot", 1000 / kelvin, y, "1000 / T (1/K)", "ln(is / T²), in A/K²")
    found.state("richardson_barrier", -1000 * K_OVER_Q * slope, Label("barrier height from the Richardson plot", "eV"))
    found.state("area_times_richardson", np.exp(intercept), Label("area × A* from the Richardson plot", "A/K²"))
    found.charts.append(Chart("Ideality factor", "T (K)", "n", [Series(kelvin, ideality, "_", "dots")]))
    if len(rows) > 2 and "area" in data.facts:
        _gaussian(found, kelvin, y, np.array([row[4] for row in rows]), data.facts["area"])
    elif len(rows) > 2:
        found.notes.append("The Gaussian barrier and the modified Richardson plot need --area.")


def _gaussian(found: Derived, kelvin: Array, richardson: Array, heights: Array, area: float) -> None:
    """Find the mean and spread of an inhomogeneous barrier, after Werner and Güttler, doi 10.1063/1.347243.

    The apparent barrier is its mean less sigma^2 / (2 kT/q).
    """
    x = 1 / (2 * K_OVER_Q * kelvin)
    slope, mean = _line(found, "Gaussian barrier", x, heights, "q / 2kT (1/V)", "apparent barrier (eV)")
    if slope >= 0:
        found.notes.append("The apparent barrier does not fall on cooling, so it shows no Gaussian spread.")
        return
    found.state("mean_barrier", mean, Label("mean of the Gaussian barrier", "eV"))
    found.state("barrier_spread", np.sqrt(-slope), Label("its standard deviation", "eV"))
    y, label = richardson + 2 * slope * x * x, "ln(is / T²) - (q sigma / kT)² / 2"
    rise, intercept = _line(found, "Modified Richardson plot", 1000 / kelvin, y, "1000 / T (1/K)", label)
    found.state("modified_barrier", -1000 * K_OVER_Q * rise, Label("barrier from the modified Richardson plot", "eV"))
    found.state("modified_richardson", np.exp(intercept) / area, Label("A* from that plot", "A/(cm²K²)", 1e4))


def _line(found: Derived, title: str, x: Array, y: Array, x_label: str, y_label: str) -> tuple[float, float]:
    """Chart the points with their straight line, and give its slope and intercept."""
    slope, intercept = np.polyfit(x, y, 1)
    found.charts.append(Chart(title, x_label, y_label, [Series(x, y, "_", "dots"), Series(x, slope * x + intercept)]))
    return slope, intercept

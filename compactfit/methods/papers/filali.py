"""The standard method and Cheung's, as Filali et al. (2019) use them, and Norde's."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...arrays import Array, means_at, spread, window_lines
from ...display import Chart, Series
from ...problem.problem import Problem
from ...units import K_OVER_Q
from ..method import Method, Run, Solution
from .lines import Line, solution_of, unsupported

# From the forward curve and kT/q to is, n and rs, with charts and warnings.
Extraction = tuple[dict[str, float], list[Chart], list[str]]


def _straight_part(v: Array, i: Array, thermal: float) -> Line:
    """Return the line through the part where ln I rises within 3 % of its steepest slope.

    The "- 1" of the diode equation is divided out, as it would bend the line.
    """
    width, slope_voltage = max(3, len(v) // 25), thermal
    for _ in range(4):
        y = np.log(i / -np.expm1(-v / slope_voltage))
        slopes = window_lines(v, y, width)[2]
        steep = np.flatnonzero(slopes >= 0.97 * slopes.max())
        if slopes.max() <= 0:
            raise unsupported("the forward current does not rise")
        line = Line.through(v, y, (v >= v[steep[0]]) & (v <= v[steep[-1] + width - 1]), "ln I against V")
        slope_voltage = abs(1 / line.slope)
    return line


def _standard(v: Array, i: Array, thermal: float) -> Extraction:
    """Read n and is off the straight part of ln I, and rs from the extra voltage at the highest currents."""
    line = _straight_part(v, i, thermal)
    saturation, top = np.exp(line.intercept), i >= 0.8 * i.max()
    rs = np.median((v[top] - np.log1p(i[top] / saturation) / line.slope) / i[top])
    decades = np.ptp(line.y[line.used]) / np.log(10)
    warnings = [f"ln I is straight over only {decades:.1f} decades, so n and is are rough."] if decades < 1 else []
    found = {"is": saturation, "n": 1 / (line.slope * thermal), "rs": max(rs, 0.0)}
    return found, [line.chart("Standard method", "V (V)", "ln(I / 1 A)")], warnings


def _cheung(v: Array, i: Array, thermal: float) -> Extraction:
    """Read n off the line of dV/dlnI against I, and then is and rs off that of H = V - n kT/q ln I against I.

    That is the method of Cheung and Cheung (1986), doi 10.1063/1.97359.
    """
    straight = _straight_part(v, i, thermal)
    rising = np.flatnonzero(i >= np.maximum.accumulate(i) * (1 - 1e-12))
    coarse = rising[spread(len(rising), 80)]  # differences over longer steps carry less noise
    v, i = v[coarse], i[coarse]
    with np.errstate(all="ignore"):
        derivative, middle = (np.diff(values) / np.diff(np.log(i)) for values in (v, i))
    # From the straight part on, well above `is`, and until the series resistance swamps the intercept.
    used = (v[:-1] >= straight.x[straight.used][0]) & (i[:-1] > 30 * np.exp(straight.intercept)) & np.isfinite(middle)
    used = used if used.sum() >= 5 else np.isfinite(middle) & (np.arange(len(middle)) >= len(middle) // 2)
    used &= (derivative < 10 / straight.slope) | (np.cumsum(used) <= 5)
    first = Line.through(middle, derivative, used, "dV/dlnI against I")
    if first.intercept <= 0:
        raise unsupported("dV/dlnI has no positive intercept")
    second = Line.through(i, v - first.intercept * np.log(i), np.r_[used, False], "H against I")
    warnings = []
    if first.bend > 0.2 or abs(first.slope - second.slope) > 0.1 * abs(second.slope):
        warnings.append(f"Cheung's lines bend, or disagree: rs = {first.slope:.4g} and {second.slope:.4g} ohm.")
    saturation = np.exp(-second.intercept / first.intercept)
    found = {"is": saturation, "n": first.intercept / thermal, "rs": max(second.slope, 0.0)}
    if i[:-1][used][0] < 10 * saturation:
        warnings.append("The current is not far above is, which Cheung's method assumes, so n and is are rough.")
    charts = [
        first.chart("Cheung: dV/dlnI", "I (A)", "dV/dlnI (V)"),
        second.chart("Cheung: H", "I (A)", "V - n kT/q ln(I / 1 A) (V)"),
    ]
    return found, charts, warnings


def _norde(v: Array, i: Array, thermal: float) -> Extraction:
    """Read is and rs off the minimum of Norde's function, doi 10.1063/1.325607.

    F = V / gamma - kT/q ln I is least where I rs = (gamma - n) kT/q. gamma is a whole number above n, after Bohlin, doi
    10.1063/1.337372. As is usual, n comes from the standard method.
    """
    line = _straight_part(v, i, thermal)
    n = 1 / (line.slope * thermal)
    gamma, logarithm = np.ceil(n + 0.5), np.log(i)
    f = v / gamma - thermal * logarithm
    if not 1 < (least := int(np.argmin(f))) < len(v) - 2:
        raise unsupported("Norde's function has no minimum, as the sweep ends before the series resistance shows")
    near = (f < f[least] + 0.3 * thermal) | (np.abs(np.arange(len(v)) - least) <= 2)
    # Against ln I the function is a line and an exponential, so its minimum can be found between the points.
    terms = np.column_stack([np.ones(near.sum()), logarithm[near], i[near] / i[least]])
    level, fall, rise = np.linalg.lstsq(terms, f[near])[0]
    if fall >= 0 or rise <= 0:
        raise unsupported("Norde's function is too noisy around its minimum")
    current = -fall / rise * i[least]
    volts = gamma * (level - fall + (fall + thermal) * np.log(current))
    drop = (gamma - n) * thermal
    found = {"is": current * np.exp(-(volts - drop) / (n * thermal)), "n": n, "rs": drop / current}
    minimum = level - fall + fall * np.log(current)
    series = [Series(v, f, "F", "points"), Series(np.r_[volts], np.r_[minimum], "minimum", "crosses")]
    return found, [Chart("Norde", "V (V)", f"V / {gamma:g} - kT/q ln(I / 1 A) (V)", series)], []


def _at_every_temperature(extract: Callable[[Array, Array, float], Extraction], problem: Problem, run: Run) -> Solution:
    """Extract at each temperature, and take the card's temperature laws from straight lines through the results."""
    found = {}
    for at in problem.data.temperatures():
        kelvin = float(np.median(problem.bias["temperature"][at]))
        v, i = means_at(problem.bias["v"][at], problem.measured[at])
        forward = (v > 3 * K_OVER_Q * kelvin) & (i > 30 * problem.data.noise_floor)
        if forward.sum() < 6:
            raise unsupported(f"at {kelvin:g} K, fewer than six forward points lie above 3 kT/q and the noise")
        found[kelvin] = extract(v[forward], i[forward], K_OVER_Q * kelvin)
    tnom = problem.space.held["tnom"]
    values, charts, warnings = found[min(found, key=lambda kelvin: abs(kelvin - tnom))]
    if len(found) > 1:
        t = np.array(list(found))
        saturation, n, rs = (np.array([result[0][name] for result in found.values()]) for name in ("is", "n", "rs"))
        phib = -K_OVER_Q * np.polyfit(1 / t, np.log(saturation / t**2), 1)[0]
        tcrs = np.polyfit(t, np.log(rs), 1)[0] if rs.all() else 0.0
        laws = {"phib": phib, "tcn": np.polyfit(t, n, 1)[0], "tcrs": tcrs}
        values = values | {name: x for name, x in laws.items() if name in problem.space.names}
        if (assumed := problem.space.ranges.get("phib")) and assumed.link:  # The temperatures are too close to give it.
            values["phib"] = float(assumed.link(np.array(assumed.low), values))
    return solution_of(problem, values, charts, warnings)


_direct = partial(Method, models=("diode",), direct=True)
STANDARD = _direct(partial(_at_every_temperature, _standard), "The straight part of ln I against V")
CHEUNG = _direct(partial(_at_every_temperature, _cheung), "Cheung's two functions")
NORDE = _direct(partial(_at_every_temperature, _norde), "The minimum of Norde's function")

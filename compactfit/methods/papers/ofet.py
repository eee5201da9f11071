"""UMEM for Estrada's model and the H function for Marinov's, both as the OFET paper uses them.

UMEM is the unified model and extraction method of Estrada et al., Solid-State Electronics 49, 1009 (2005). For
Marinov's model see Deen et al. (2009), doi 10.1109/TED.2009.2033309.
"""

import numpy as np

from ...arrays import Array
from ...measurements.analysis.sweeps import Sweep, Sweeps, steepest_swing
from ...models.transistors.estrada import knee
from ...models.transistors.shared import GAMMA
from ...problem.problem import Problem
from ..method import Method, Run, Solution
from .lines import Line, solution_of, unsupported

_FEWEST_GATE_VOLTAGES = 15  # for the trapezoidal rule to follow a power law
_OFF = 0.02  # of the largest current; a curve that starts below this has lost little of its integral
_MOST_BEND = 0.1  # the `Line.bend` of an H function that counts as straight


def h_line(gate: Array, current: Array, highest: float = np.inf) -> Line:
    """Return the line through H = (integral of Id dVgs) / Id against Vgs, up to the gate voltage `highest`.

    Where the current goes as (Vgs - vt)^k, H is (Vgs - vt) / (k + 1). So the line's root is vt, and its slope gives k.
    """
    integral = np.r_[0, np.cumsum(np.diff(gate) * (current[1:] + current[:-1]) / 2)]
    valid = (gate <= highest) & (current > 0) & (integral > 0)
    on = valid & (current > 0.15 * current[valid].max(initial=0.0))
    shown = (current > 1e-3 * current.max()) | on
    used = on if on.sum() >= 5 else valid
    line = Line.through(gate[shown], integral[shown] / current[shown], used[shown], "H against Vgs")
    if line.slope <= 0:
        raise unsupported("the H function does not rise with the gate voltage")
    return line


def _sweeps(problem: Problem) -> tuple[Sweeps, float]:
    """Return the sweeps of the data's one size, and its W/L."""
    w, l = problem.bias["w"], problem.bias["l"]
    if np.ptp(w) or np.ptp(l):
        raise unsupported("they hold several sizes (choose one with --range)")
    sweeps = Sweeps.of(problem.data)
    if not sweeps.transfers:
        raise unsupported("it needs a transfer curve, or output curves at four gate voltages or more")
    return sweeps, float(w[0] / l[0])


def _doubts(transfer: Sweep, line: Line) -> list[str]:
    doubts = []
    if len(transfer.x) < _FEWEST_GATE_VOLTAGES:
        doubts.append(f"has only {len(transfer.x)} gate voltages, too few to integrate")
    if transfer.current[0] > _OFF * transfer.current.max():
        doubts.append("starts above threshold, so part of the integral is missing")
    if line.bend > _MOST_BEND:
        doubts.append("gives an H function that is not straight")
    return [f"The transfer curve {doubt}. Do not trust gamma and vt." for doubt in doubts]


def umem(problem: Problem, run: Run) -> Solution:
    """Extract Estrada's model: gamma, vt, k0 and r from the linear curve, and then the knee from the others."""
    sweeps, aspect = _sweeps(problem)
    linear, saturated = sweeps.transfers[0], sweeps.transfers[-1]
    if not sweeps.outputs or linear.held > 0.5 * saturated.held:
        raise unsupported("it needs a linear and a saturation transfer curve, and an output curve")
    output, measured = sweeps.outputs[-1], np.maximum(linear.current / linear.held, 0.0)
    h = h_line(linear.x, measured)
    gamma, vt = 1 / h.slope - 2, h.root
    if not GAMMA.low < gamma < GAMMA.high or min(output.held, saturated.x[-1]) <= vt:
        raise unsupported(f"the H function gives gamma = {gamma:.3g} and vt = {problem.sign * vt:.3g} V")
    root = Line.through(linear.x, measured ** (1 / (1 + gamma)), linear.x >= h.x[h.used][0], "the linear curve's root")
    factor = abs(root.slope) ** (1 + gamma)
    r = max(1 / measured[-1] - 1 / (factor * (linear.x[-1] - vt) ** (1 + gamma)), 0.0)
    u = saturated.x - vt
    reach = min(u[-1], saturated.held)
    on = (u > 0.2 * reach) & (u <= (0.6 if (u > 0).sum() > 12 else 1.2) * reach)
    top = Line.through(saturated.x, saturated.current.clip(0) ** (1 / (2 + gamma)), on, "the saturation curve's root")

    def drop(overdrive: Array | float, current: Array) -> Array:
        """Return the effective drain voltage: the current times the resistance of channel and contacts."""
        return current * (r + 1 / (factor * overdrive ** (1 + gamma)))

    saturation = Sweep(saturated.held, u[on], drop(u[on], saturated.current[on]), saturated.at)
    family = Sweep(output.held - vt, output.x, drop(output.held - vt, output.current), output.at)
    p = {"gamma": gamma, "vt": vt, "k0": factor / aspect, "r": r}
    p |= _knee_parameters(abs(top.slope) ** (2 + gamma) / factor, saturation, family)
    doubts = _doubts(linear, h)
    if linear.held > 0.2 * (linear.x[-1] - vt):
        doubts.append("No transfer curve is well inside the linear regime. Measure one at a smaller Vds.")
    charts = [
        h.chart("UMEM: H of the linear curve", "Vgs (V)", "H (V)", problem.sign),
        root.chart("UMEM: linear curve", "Vgs (V)", "(Id / Vds)^(1/(1+gamma)), SI", problem.sign),
        top.chart("UMEM: saturation curve", "Vgs (V)", "Id^(1/(2+gamma)), SI", problem.sign),
    ]
    return solution_of(problem, p, charts, doubts)


def _knee_parameters(alpha_s: float, saturation: Sweep, output: Sweep) -> dict[str, float]:
    """Return alpha_s from the saturation curve, m from the current at the knee, and lambda from the largest bias.

    Each depends on the others, so the three conditions are solved together. The sweeps' gate voltages are overdrives.
    """
    from scipy.optimize import least_squares

    corner = min(alpha_s * output.held, 0.6 * output.x[-1])
    drains = np.array([corner, output.x[-1]])
    wanted = np.r_[saturation.current.mean(), np.interp(drains, output.x, output.current)]

    def misses(x: Array) -> Array:
        along = knee(np.asarray(saturation.held), x[0] * saturation.x, x[1]) * (1 + x[2] * saturation.held)
        return np.r_[along.mean(), knee(drains, x[0] * output.held, x[1]) * (1 + x[2] * drains)] - wanted

    start, limits = [np.clip(alpha_s, 0.02, 4), 2.5, 1e-3], ([0.01, 0.5, 0], [5, 20, 1 / output.x[-1]])
    best = least_squares(misses, np.clip(start, *limits), bounds=limits).x
    return dict(zip(("alpha_s", "m", "lambda"), best, strict=True))


def hvg(problem: Problem, run: Run) -> Solution:
    """Extract Marinov's model from the H function of a transfer curve in saturation, and lambda from the output."""
    sweeps, aspect = _sweeps(problem)
    curve = sweeps.transfers[-1]
    gate, current = curve.x, np.maximum(curve.current, 0.0)
    h = h_line(gate, current)
    saturated = gate <= h.root + 1.15 * curve.held
    if (saturated & (gate > h.root)).sum() < 3 or curve.held < 0.2 * (gate[-1] - h.root):
        raise unsupported("no transfer curve is in saturation")
    h = h_line(gate, current, gate[saturated][-1])
    gamma, vt = 1 / h.slope - 3, h.root
    if not GAMMA.low < gamma < GAMMA.high:
        raise unsupported(f"the H function gives gamma = {gamma:.3g}")
    root = Line.through(gate, current ** (1 / (2 + gamma)), np.isin(gate, h.x[h.used]), "the saturation curve's root")
    doubts, lambda_ = _doubts(curve, h), 0.0
    for output in sweeps.outputs:
        flat = output.x > 1.2 * (output.held - vt)
        if output.held > vt and flat.sum() >= 4:
            slope, intercept = np.polyfit(output.x[flat], output.current[flat], 1)
            lambda_ = max(slope / intercept, 0.0)
    if not sweeps.outputs:
        doubts.append("With no output curve, lambda is taken as 0.")
    if gate[0] > vt:
        doubts.append("No point lies below threshold, so vss is only an upper limit.")
    swing = steepest_swing(curve, problem.data.noise_floor) or np.nan
    k0 = (2 + gamma) * abs(root.slope) ** (2 + gamma) / (aspect * (1 + lambda_ * curve.held))
    found = {"k0": k0, "vt": vt, "gamma": gamma, "vss": (2 + gamma) * swing / np.log(10), "lambda": lambda_}
    charts = [
        h.chart("H function in saturation", "Vgs (V)", "H (V)", problem.sign),
        root.chart("Saturation curve", "Vgs (V)", "Id^(1/(2+gamma)), SI", problem.sign),
    ]
    return solution_of(problem, found, charts, doubts)


UMEM = Method(umem, "The unified extraction method", models=("estrada",), direct=True)
HVG = Method(hvg, "The H function in saturation", models=("marinov",), direct=True)

"""The TFT with a non-linear source contact of Romero et al. (2018), doi 10.1016/j.orgel.2018.05.062."""

import numpy as np

from ...arrays import Array, spread
from ...display import Chart, Series, Table
from ...graph import soft
from ...measurements.analysis.sweeps import Sweeps
from ..figures import Derived, Fitted
from ..parameters import Bias, Parameter, Range, Term, Values, optional
from ..strategy import Strategy
from .family import Transistor
from .shared import GAMMA, K0, KINKED, LAMBDA, VSS, VT, Scales, mobility, physical_turn_on, softplus, source_referred

ALPHA = optional(
    "alpha", 1e30, "A/V^(mk+beta)", "contact factor at the measured width", 1e-100, log=True, scale_power=1
)
BETA = optional("beta", 0.0, "", "growth of Mc with the overdrive", low=0, high=8)
MK = Parameter("mk", 1.0, "", "contact exponent", low=1, high=2)

# Below this voltage the contact is ohmic. Without it a simulator's Newton iteration meets a zero slope.
OHMIC = 1e-6


def contact_law(drop: Array, mk: Array) -> Array:
    """Return Vc^mk for the contact drop Vc in V. It is odd in Vc, and linear below `OHMIC`."""
    return drop * (drop * drop + OHMIC**2) ** ((mk - 1) / 2)


@np.errstate(over="ignore", divide="ignore")  # A contact that takes no voltage has an infinite conductance.
def solve_drop(
    ratio: Array, u: Array, drain: Array, p: Values, start: Array | None = None, tolerance: float = 1e-8
) -> Array:
    """Return the contact drop Vc in V, between 0 and `drain`, at which channel and contact carry the same current.

    It solves ratio (sp(u - Vc)^(gamma+2) - sp(u - drain)^(gamma+2)) = Vc^mk, where sp is `softplus`.
    """
    power, vss, mk = p["gamma"] + 2, p["vss"], p["mk"]
    at_drain = softplus(u - drain, vss) ** power
    if start is None:  # the drops of the two extremes, a slight contact and a dominant one, in parallel
        overdrive = softplus(u, vss)
        at_source = overdrive**power
        ends = np.maximum(at_source - at_drain, 1e-300)
        tangent = ends / at_source * (overdrive + vss) / power
        start = 1 / (np.maximum(ratio * ends, 1e-300) ** (-1 / mk) + 1 / tangent)
    start = np.minimum(start, drain) + 0 * ratio
    return _newton(start, 0 * start, drain + 0 * start, (ratio, u, at_drain, power, vss, mk), tolerance, 100)


def _newton(drop: Array, low: Array, high: Array, terms: tuple[Array, ...], tolerance: float, steps: int) -> Array:
    """Solve for the drop by Newton's method, with a bisection wherever a step would leave the bracket."""
    ratio, u, at_drain, power, vss, mk = terms
    for step in range(steps):
        overdrive, squared = softplus(u - drop, vss), drop * drop
        at_source, chord = overdrive**power, (squared + OHMIC**2) ** ((mk - 1) / 2)
        excess = ratio * (at_source - at_drain) - drop * chord
        channel = ratio * power * at_source / overdrive * -np.expm1(np.maximum(overdrive / -vss, -50.0))
        move = excess / (channel + chord * (1 + (mk - 1) * squared / (squared + OHMIC**2)))
        low, high = np.where(excess > 0, drop, low), np.where(excess > 0, high, drop)
        moving = (np.abs(move) > tolerance * drop) & (high - low > 1e-15 * high)
        drop = drop + move
        drop = np.where(moving & ((drop < low) | (drop > high) | (step % 8 == 7)), (low + high) / 2, drop)
        if (count := np.count_nonzero(moving)) < 0.4 * moving.size:
            if count:  # the stragglers go on alone
                rest = tuple(np.broadcast_to(term, drop.shape)[moving] for term in terms)
                drop[moving] = _newton(drop[moving], low[moving], high[moving], rest, tolerance, steps - step - 1)
            break
    return np.maximum(drop, 0.0)


def contact_factor(p: Values, gate: Array, w: Array) -> Array:
    """Return Mc = alpha sp(Vgs - vt)^beta in A/V^mk. It scales with the width, and not with the length."""
    return p["alpha"] * (w / p["wref"]) * softplus(gate - p["vt"], p["vss"]) ** p["beta"]


def operating_point(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> tuple[Array, Array]:
    """Return the magnitude of the contact drop in V, and Mc in A/V^mk."""
    gate, drain = source_referred(vgs, vds)
    mc = np.maximum(contact_factor(p, gate, w), 1e-250)
    factor = p["k0"] / (p["gamma"] + 2) * (w / l) * (1 + p["lambda"] * drain)
    return solve_drop(factor / mc, gate - p["vt"], drain, p), mc


def current(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> Array:
    """Return the drain current in A.

    Id = (W/L) k0 (sp(u - Vc)^(gamma+2) - sp(u - Vds)^(gamma+2)) / (gamma+2) (1 + lambda Vds) = Mc Vc^mk, with
    u = Vgs - vt and Vc at the terminal that acts as the source. With no vss and lambda it is the paper's eq. 1 and 2.

    Args:
        p: The parameters of the n-type device, in the units that `compactfit models contact` lists.
        vgs: The gate's voltage against the source, in V.
        vds: The drain's voltage against the source, in V.
        w: The channel's width in m.
        l: The channel's length in m.
    """
    drop, mc = operating_point(p, vgs, vds, w, l)
    return mc * contact_law(drop, p["mk"]) * np.sign(vds)


def implicit(p: Values, x: Array, vgs: Array, vds: Array, w: Array, l: Array) -> tuple[Array, Array]:
    """Return the current in A and the residual of the contact's equation, for a simulator that solves for the drop x.

    x is positive at the source and negative at the drain. Dividing by Mc keeps its equation in volts. The sign of Vds
    picks the end, as the drop's own sign would put a bend in the equation, around which Newton's method cycles.
    """
    power, u = p["gamma"] + 2, vgs - p["vt"]
    source = softplus(u - np.where(vds < 0, 0.0, x), p["vss"]) ** power
    drain = softplus(u - vds + np.where(vds < 0, x, 0.0), p["vss"]) ** power
    flow = p["k0"] / power * (w / l) * (source - drain) * (1 + p["lambda"] * np.abs(vds))
    per_mc = p["wref"] / (w * p["alpha"]) * softplus(u - np.minimum(vds, 0.0), p["vss"]) ** -p["beta"]
    return flow, contact_law(x, p["mk"]) - flow * per_mc


def resting(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> Array:
    """Return the conductance in S at Vds = 0: the channel's and the contact's in series."""
    gate = source_referred(vgs, vds)[0]
    z, contact = (gate - p["vt"]) / p["vss"], contact_factor(p, gate, w) * OHMIC ** (p["mk"] - 1)
    channel = p["k0"] * (w / l) * softplus(z * p["vss"], p["vss"]) ** (1 + p["gamma"]) * np.exp(-soft(-z))
    return channel / (1 + channel / (contact + 1e-100))


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    """Return the ranges. alpha is searched as the drop at the bare channel's current, over the overdrive."""
    scales = Scales.of(bias, measured)

    def alpha(share: Array, p: Values) -> Array:
        overdrive = scales.overdrive(p)
        flow = scales.conductance(p) * overdrive / (2 + p["gamma"])
        return flow / ((share * overdrive) ** p["mk"] * overdrive ** p["beta"])

    contact = {"mk": Range(1.0, 2.0), "beta": Range(0.0, 8.0, knee=2.0), "alpha": Range.log(3e-4, 30.0, alpha)}
    return scales.channel_ranges() | {"vss": scales.vss_range(1e-4)} | contact


def contact_figures(fitted: Fitted, found: Derived) -> None:
    """Add charts and a table of the contact's factor and voltage drop at the measured biases."""
    values, data = fitted.values, fitted.steady
    if values["alpha"] == ALPHA.default:
        return
    bias, sign, width = CONTACT.bias_of(data), data.sign, values["wref"]
    outputs = [output for output in Sweeps.of(data).outputs if output.held > values["vt"]]
    drop, _ = operating_point(values, **bias)
    rows, lines = [], []
    for output in (outputs[k] for k in spread(len(outputs), 24)):
        at = output.at[spread(len(output.at), 60)]
        gate, drops = sign * output.held + 0.0, drop[at] * np.sign(data.bias["vds"][at])
        mc = contact_factor(values, np.array(output.held), bias["w"][at[0]])
        rows.append((gate, float(mc), sign * drop[output.at].max()))
        modelled, label = sign * current(values, **bias)[at], f"Vgs = {gate:.3g} V"
        lines += [Series(drops, data.current[at], label, "points"), Series(drops, modelled, label)]
    gates = np.linspace(max(values["vt"], bias["vgs"].min()), bias["vgs"].max(), 100)
    law = Series(sign * gates, contact_factor(values, gates, np.array(width)), "the card's law")
    found.charts += [Chart("Contact factor", "Vgs (V)", "Mc (A/V^mk)", [law])]
    found.charts += [Chart("Current against the contact drop", "Vc (V)", "Id (A)", lines)] if lines else []
    found.tables.append(Table("The card's contact", ("Vgs (V)", "Mc (A/V^mk)", "largest Vc (V)"), rows))


CONTACT = Transistor(
    "contact",
    (K0, VT, GAMMA, VSS, LAMBDA, ALPHA, BETA, MK),
    current,
    Strategy(
        ranges,
        {"contact": Term("contact effect", ("alpha", "beta", "mk"))},
        starts=16,
        physical_ranges=physical_turn_on,
    ),
    "Marinov's channel behind a non-linear source contact (Romero et al.)",
    figures=(mobility, contact_figures),
    implicit=implicit,
    resting=resting,
    limits=KINKED,
)

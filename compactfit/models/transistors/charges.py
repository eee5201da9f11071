"""A transistor's charges, which follow from a device's facts and its DC fit, or from its C-V curves."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...display import Label
from ...errors import InputError
from ...graph import Operand, charging, is_on, named, series, soft, voltage
from ...measurements import Measurements
from ...units import parse_quantity
from ..charges import Charges, Part
from ..circuit import Circuit
from ..figures import Derived
from ..parameters import Parameter, Range, Values

PARAMETERS = (
    Parameter("ci", 0.0, "F/m^2", "gate capacitance per area", low=0),
    Parameter("cov", 0.0, "F/m", "overlap capacitance per width, on each side", low=0),
    Parameter("covb", 0.0, "F/m", "what the overlap gains towards the on state", low=0),
    Parameter("vov", 0.0, "V", "middle of that rise", signed=True),
    Parameter("wov", 1.0, "V", "its width", low=1e-4),
    # These three follow the model's own vt, gamma and vss, where it has them.
    Parameter("qvt", 0.0, "V", "threshold of the charge", signed=True),
    Parameter("qgamma", 0.5, "", "mobility exponent in the charge", low=-0.9, high=10),
    Parameter("qvss", 1.0, "V", "width of the charge's turn-on", low=1e-4),
)
SHAPE = ("vt", "gamma", "vss")
# From the gate to each end. A node between devices that are off must keep some capacitance, or a transient run stalls.
_LEAST_FARADS = 1e-18
_SLOPE_ERROR = 0.01  # the most by which the polynomial of `_share` may miss its slope
_OTHER_CI = 0.2  # A fitted Ci that differs from the stated one by more than this share gets a warning.


def _share(x: Array, p: float) -> Array:
    """Return the charge at one end of the channel, over W L Ci times the mean overdrive.

    `x` is the relative excess of that end's overdrive over the mean, and `p` is 2 + gamma. The closed form is 0/0 at x
    = 0, so a series takes its place there.
    """
    near, far, close = (1 + x) ** p, (1 - x) ** p, np.abs(x) < 1e-3
    top = p * ((1 + x) * near * ((p + 1) * near - (2 * p + 1) * far) + p * (1 - x) * far * far)
    bottom = (2 * p + 1) * (p + 1) * np.where(close, 1.0, near - far) ** 2
    return np.where(close, 0.5 + x / 6 + (p - 1) * x * x / 6, top / bottom)


def _share_polynomial(p: float) -> Array:
    """Return the coefficients of a polynomial near `_share`, with its value and slope at Vds = 0 and in saturation."""
    x, near, far = np.linspace(-0.97, 0.97, 200), p / (2 * p + 1), p * p / ((2 * p + 1) * (p + 1))
    powers, ends = np.arange(6), np.array([[-1.0], [0.0], [1.0]])
    conditions = np.vstack([ends**powers, powers * ends ** np.maximum(powers - 1, 0)])
    plain = np.linalg.solve(conditions, [2 * far, 0.5, 2 * near, -far, 1 / 6, near])
    for extra in range(0, 9, 2):
        free = np.array([np.convolve([0, 0, 1, 0, -2, 0, 1], unit) for unit in np.eye(extra)]).reshape(extra, extra + 6)
        basis, found = np.vander(x, extra + 6, increasing=True), np.pad(plain, (0, extra))
        found = found + np.linalg.lstsq(basis @ free.T, _share(x, p) - basis @ found)[0] @ free
        if np.abs(np.diff(basis @ found - _share(x, p)) / np.diff(x)).max() < _SLOPE_ERROR:
            break
    return found


def _shape(p: Values, name: str) -> Operand:
    """Return the charge's own value of one of the `SHAPE` parameters, or else that of the current."""
    return p[f"q{name}"] if f"q{name}" in p else p[name]


def _channel(p: Values, vgs: Operand, vgd: Operand) -> tuple[Operand, Operand, Operand, Operand]:
    """Return the overdrives at source and drain in units of vss, and then vss and gamma of the charge."""
    vt, gamma, vss = (_shape(p, name) for name in SHAPE)
    near, far = (soft(p["polarity"] * (v - vt) / vss) for v in (vgs, vgd))
    return near, far, vss, gamma


def _rising_overlap(p: Values, v: Operand) -> Operand:
    """Return the charge of the bias-dependent overlap, divided by covb and the width, in V."""
    return p["polarity"] * p["wov"] * soft(p["polarity"] * (v - p["vov"]) / p["wov"])


class Rise(NamedTuple):
    """A part of the gate's capacitance that rises as a logistic step towards the on state.

    Attributes:
        per_width: What it gains in proportion to W, in F/m.
        per_area: What it gains in proportion to W L, in F/m².
        middle: The gate voltage at which it is half-way, in V with its physical sign.
        width: The step's width in V.
    """

    per_width: Any
    per_area: Any
    middle: Any
    width: Any


def rising_capacitances(p: Values) -> dict[str, Rise]:
    """Return the parts of the gate's capacitance that depend on its bias, by name."""
    rises = {}
    if is_on(p.get("ci", 0.0)):
        rises["charge"] = Rise(0.0, p["ci"], _shape(p, "vt"), _shape(p, "vss"))
    if is_on(p.get("covb", 0.0)):
        rises["overlap"] = Rise(2 * p["covb"], 0.0, p["vov"], p["wov"])
    return rises


def constant_capacitance(p: Values, least_share: float) -> tuple[Any, Any, float]:
    """Return what always lies from the gate to each end: per width in F/m, per area in F/m², and at any size in F."""
    return p.get("cov", 0.0), least_share * p.get("ci", 0.0), _LEAST_FARADS


def gate_capacitance(p: Values, vgs: Array, w: Array, l: Array, least_share: float) -> Array:
    """Return the gate's capacitance in F against source and drain together, at Vds = 0.

    It includes the small constant part that every export has. `vgs` is in V, and `w` and `l` are in m.
    """
    per_width, per_area, least = constant_capacitance(p, least_share)
    found = 2 * (w * (per_width + l * per_area) + least) + 0 * vgs
    for rise in rising_capacitances(p).values():
        step = (1 + np.tanh(p["polarity"] * (vgs - rise.middle) / (2 * rise.width))) / 2
        found = found + w * (rise.per_width + l * rise.per_area) * step
    return found


def terminal_charges(p: Values, vgs: Array, vds: Array, w: Array, l: Array, **_: Array) -> dict[str, Any]:
    """Return the charges in C on gate, drain and source, by Ward and Dutton's partition.

    The voltages are in V and the sizes in m. All signs are the physical ones. The source is Ward and Dutton (1978),
    doi 10.1109/JSSC.1978.1051123.
    """
    overlap = p.get("cov", 0.0) * w
    source, drain = -overlap * vgs, -overlap * (vgs - vds)
    if p.get("covb"):
        source, drain = (q - w * p["covb"] * _rising_overlap(p, v) for q, v in ((source, vgs), (drain, vgs - vds)))
    if p.get("ci"):
        near, far, vss, gamma = _channel(p, vgs, vgs - vds)
        total, tilt = w * l * p["ci"] * p["polarity"] * vss / 2 * (near + far), (near - far) / (near + far + 1e-6 / vss)
        source, drain = source - total * _share(tilt, 2 + gamma), drain - total * _share(-tilt, 2 + gamma)
    return {"g": -source - drain, "d": drain, "s": source}


def gate_circuit(p: Values, shift: Operand, count: Operand, least_share: float) -> Circuit:
    """Return the gate's charges as a circuit, for `count` devices whose threshold has moved by `shift` in V.

    A polynomial replaces `_share`, whose closed form is slow in a simulator and whose 0/0 is unsafe.
    """
    found, ends = Circuit(), (("g", "s"), ("g", "d"))
    overlap, channel = count * p["w"] * p.get("cov", 0.0), count * p["w"] * p["l"] * p.get("ci", 0.0)
    rising = count * p["w"] * p.get("covb", 0.0)
    found.capacitors = dict.fromkeys(ends, overlap + rising / 2 + (0.5 + least_share) * channel + count * _LEAST_FARADS)
    found.currents = dict.fromkeys(ends if is_on(channel) or is_on(rising) else (), 0.0)
    for pins in ends if is_on(rising) else ():
        risen = named(f"overlap_{pins[1]}", _rising_overlap(p, voltage(*pins)))
        found.currents[pins] += charging(f"overlap_{''.join(pins)}", rising, risen - voltage(*pins) / 2)
    if is_on(channel):
        near, far, vss, gamma = _channel(p, *(voltage(*pins) - shift for pins in ends))
        near, far = named("source_density", near), named("drain_density", far)
        mean = named("mean_density", p["polarity"] * vss / 2 * (near + far))
        # An empty channel has no tilt. Its divisor must stay well above zero for Newton's method.
        tilt = named("tilt", (near - far) / np.sqrt((near + far) ** 2 + 1e-4))
        weights = _share_polynomial(2 + float(gamma))
        is_odd = np.arange(len(weights)) % 2
        even = named("even_charge", mean * named("even_share", series(tilt, *weights * (1 - is_odd))))
        odd = named("odd_charge", mean * named("odd_share", series(tilt, *weights * is_odd)))
        for pins, side in zip(ends, (1, -1), strict=True):
            found.currents[pins] += charging("".join(pins), channel, even + side * odd - voltage(*pins) / 2)
    return found


def _stated(data: Measurements, given: Mapping[str, str | float]) -> dict[str, float]:
    """Return the charges that follow from a stated Ci, and from the overlap on each side as a length or in farads."""
    found = {"ci": data.facts["ci"]} if "ci" in data.facts else {}
    if "overlap" not in given:
        return found
    if str(given["overlap"]).strip().endswith("F"):
        return found | {"cov": parse_quantity(given["overlap"], "F", "overlap") / data.reference["w"]}
    length = parse_quantity(given["overlap"], "m", "overlap")
    if not found:
        raise InputError("An overlap length needs --ci. Give that, or give --overlap as a capacitance, as in 2pF.")
    if 0 < length < 1e-9 or length > 0.1:
        raise InputError(f"An overlap of {length:g} m is hardly possible. Give a unit, as in 5um or 2pF.")
    return found | {"cov": length * found["ci"]}


def _ranges(curves: Measurements, sign: float) -> tuple[dict[str, Range], tuple[str, ...]]:
    """Return the ranges of a C-V fit, and the names of its optional parameters.

    The overlap may rise only gently and add little, so that the step at the threshold stays the channel's.
    """
    vgs, w, l = (curves.bias[name] for name in ("vgs", "w", "l"))
    per_width, span = np.max(curves.current / w), np.ptp(vgs)
    return {
        "ci": Range(0.0, 2 * np.max(curves.current / (w * l))),
        "cov": Range(0.0, 0.6 * per_width),
        "qvt": Range(vgs.min(), vgs.max()),
        "qvss": Range.log(max(1e-3 * span, 1e-4), 0.3 * span),
        "covb": Range(0.0, 0.3 * per_width),
        "vov": Range(vgs.min(), vgs.max()),
        "wov": Range.log(2.0, 50.0, lambda ratio, p: ratio * p["qvss"]),
    }, ("covb", "vov", "wov")


def _insulator(p: Values, curves: Measurements, found: Derived) -> None:
    found.state("ci", p["ci"], Label("Ci from the C-V curves", "nF/cm²", 1e-5))
    found.notes.append("The overlap includes the capacitance of pads and probes, unless you took it off the C-V data.")
    if abs(p["ci"] / (stated := curves.facts.get("ci") or p["ci"] or 1.0) - 1) > _OTHER_CI:
        found.warnings.append(
            f"The C-V curves give Ci = {1e5 * p['ci']:.3g} nF/cm², not {1e5 * stated:.3g}. The charges have theirs, "
            "and the mobilities yours. Check W, L and --ci, and that the sweep reaches from off to on."
        )


CHARGES = Charges(
    PARAMETERS,
    {
        "ci": Part("channel charge", "channel_charge.inc"),
        "cov": Part("overlap capacitance", "overlap.inc"),
        "covb": Part("rising overlap", "rising_overlap.inc"),
    },
    ("overlap",),
    "--ci and --overlap, or C-V files,",
    _stated,
    _ranges,
    _insulator,
    terminal_charges,
    follows={"ci": SHAPE},
    stand_in="marinov",
)

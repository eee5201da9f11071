"""A transistor's charges, which follow from a device's facts and its DC fit. None is fitted to a capacitance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...graph import Term, charging, series, soft, voltage
from ...measurements import Measurements
from ...units import parse_quantity
from ..charges import Charges, Part
from ..circuit import Circuit
from ..parameters import Parameter, Values

PARAMETERS = (
    Parameter("ci", 0.0, "F/m^2", "gate capacitance per area", low=0),
    Parameter("cov", 0.0, "F/m", "overlap capacitance per width, on each side", low=0),
    # These three follow the model's own vt, gamma and vss, where it has them.
    Parameter("qvt", 0.0, "V", "threshold of the charge", signed=True),
    Parameter("qgamma", 0.5, "", "mobility exponent in the charge", low=-0.9, high=10),
    Parameter("qvss", 1.0, "V", "width of the charge's turn-on", low=1e-4),
)
SHAPE = ("vt", "gamma", "vss")
# From the gate to each end. A node between devices that are off must keep some capacitance, or a transient run stalls.
_LEAST_FARADS = 1e-18
_SLOPE_ERROR = 0.01


def _share(x: Array, p: float) -> Array:
    """One end's charge over the mean overdrive. x is that end's lead over the mean; the closed form is 0/0 at 0."""
    near, far, close = (1 + x) ** p, (1 - x) ** p, np.abs(x) < 1e-3
    top = p * ((1 + x) * near * ((p + 1) * near - (2 * p + 1) * far) + p * (1 - x) * far * far)
    bottom = (2 * p + 1) * (p + 1) * np.where(close, 1.0, near - far) ** 2
    return np.where(close, 0.5 + x / 6 + (p - 1) * x * x / 6, top / bottom)


def _share_polynomial(p: float) -> Array:
    """Its coefficients. It has the share's value and slope at Vds = 0 and in saturation, and is close between."""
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


def _channel(p: Values, vgs: Term, vgd: Term) -> tuple[Term, Term, Term, Term]:
    """The overdrives of source and drain in units of the turn-on's width, that width, and the current's exponent."""
    vt, gamma, vss = (p[f"q{name}"] if f"q{name}" in p else p[name] for name in SHAPE)
    near, far = (soft(p["polarity"] * (v - vt) / vss) for v in (vgs, vgd))
    return near, far, vss, gamma


def terminal_charges(p: Values, vgs: Array, vds: Array, w: Array, l: Array) -> dict[str, Any]:
    """Coulombs on the gate, drain and source, by Ward and Dutton's partition. All signs are the physical ones."""
    overlap = p.get("cov", 0.0) * w
    source, drain = -overlap * vgs, -overlap * (vgs - vds)
    if p.get("ci"):
        near, far, vss, gamma = _channel(p, vgs, vgs - vds)
        total, tilt = w * l * p["ci"] * p["polarity"] * vss / 2 * (near + far), (near - far) / (near + far + 1e-6 / vss)
        source, drain = source - total * _share(tilt, 2 + gamma), drain - total * _share(-tilt, 2 + gamma)
    return {"g": -source - drain, "d": drain, "s": source}


def gate_circuit(p: Values, shift: Term, count: Term, least_share: float) -> Circuit:
    """Those charges for a simulator, in which the closed form of the share is slow and its 0/0 unsafe."""
    found, ends = Circuit(), (("g", "s"), ("g", "d"))
    overlap, channel = count * p["w"] * p.get("cov", 0.0), count * p["w"] * p["l"] * p.get("ci", 0.0)
    found.capacitors = dict.fromkeys(ends, overlap + (0.5 + least_share) * channel + count * _LEAST_FARADS)
    if np.any(channel):
        near, far, vss, gamma = _channel(p, *(voltage(*pins) - shift for pins in ends))
        # An empty channel has no tilt. Its divisor must stay well above zero for Newton's method.
        mean, tilt = p["polarity"] * vss / 2 * (near + far), (near - far) / np.sqrt((near + far) ** 2 + 1e-4)
        weights = _share_polynomial(2 + float(gamma))
        even, odd = (series(tilt, *weights * (np.arange(len(weights)) % 2 == parity)) for parity in (0, 1))
        for pins, side in zip(ends, (1, -1), strict=True):
            found.currents[pins] = charging(channel, mean * even + side * (mean * odd) - voltage(*pins) / 2)
    return found


def _stated(data: Measurements, given: Mapping[str, str | float]) -> dict[str, float]:
    """The gate's `overlap` on each side is a length, or farads."""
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


CHARGES = Charges(
    PARAMETERS,
    {"ci": Part("channel charge", "channel_charge.inc"), "cov": Part("overlap capacitance", "overlap.inc")},
    ("overlap",),
    "--ci and --overlap",
    _stated,
    terminal_charges,
    {"ci": SHAPE},
)

"""The kink of a `tft`: output curves that turn up again at a high drain voltage, as under impact ionisation."""

import numpy as np

from ...arrays import Array, spread
from ...graph import is_on
from ...measurements.analysis.conditions import group_rows
from ..parameters import Bias, Range, Values

_FAR = 0.5  # of the highest drain voltage; a kink is looked for beyond this
_SATURATED = 1e3  # More changes no digit, and its power would overflow after a simulator's stray Newton step.
_LEAST_POINTS = 8  # of a curve whose bend can be told from its noise
_MOST_CURVES = 8  # More would only cost time.
_SIGNIFICANT = 3  # standard errors


def with_kink(p: Values, overdrive: Array, drain: Array) -> Array:
    """Return the overdrive in V, raised by up to 60 % where the drain voltage is far beyond saturation.

    The result rises with both voltages, so gm and gds stay positive. With this power, over 65 % would break that.
    """
    if not is_on(p["kink"]):
        return overdrive
    excess = p["kink"] * drain * drain / (drain + p["alpha_s"] * overdrive)
    return overdrive * (1.6 - 0.6 / (1 + np.minimum(excess, _SATURATED) ** 8))


def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
    """Return the range of `kink` if some output curve bends upward. Other fits are spared the time of trying it."""
    highest = bias["vds"].max()
    far = np.flatnonzero(bias["vds"] > _FAR * max(highest, 0.0))
    gate = np.round(1000 * bias["vgs"] / (np.abs(bias["vgs"]).max() or 1.0))
    held = {"vgs": gate} | {name: bias[name] for name in ("w", "l", "temperature") if name in bias}
    curves = [far[at] for at in group_rows({name: x[far] for name, x in held.items()}) if len(at) >= _LEAST_POINTS]
    for at in (curves[k] for k in spread(len(curves), _MOST_CURVES)):
        if _bends_upward(bias["vds"][at] / highest, measured[at]):
            return {"kink": Range(0.3 / highest, 1.5 / highest)}
    return {}


def _bends_upward(x: Array, current: Array) -> bool:
    """Tell whether a parabola through these points rises, and has a curvature that noise does not explain."""
    basis, triangle = np.linalg.qr(np.vander(x, 3, increasing=True))
    parts = basis.T @ current
    noise = np.linalg.norm(current - basis @ parts) / np.sqrt(len(x) - 3)
    _, rise, bend = parts * np.sign(np.diag(triangle))
    return bool(rise > 0 and bend > _SIGNIFICANT * noise)

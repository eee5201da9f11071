"""Choosing the rows that `rounds.py` leaves out of a fit, in order to judge it on them."""

import numpy as np

from ..arrays import Array
from ..display import listing
from ..measurements import Measurements
from ..measurements.measurements import Curve

_SHARE = 0.2
_FEWEST_CURVES = 2  # A single one would judge by its own luck.
_CLEAR_OF_NOISE = 100  # times the noise floor; a weaker curve would judge nothing

# Where a curve was measured: its swept voltage, and then its held voltages, sizes and temperature.
_Place = tuple[str, tuple[float, ...]]


def leave_out(data: Measurements, rng: np.random.Generator) -> tuple[Array, str]:
    """Return a mask of the rows that judge the fit, and words for them.

    They are curves that lie between two others, so that the rest still span every bias. Without enough of those, they
    are single points. Curves of one place go together, as a repeated curve would give its twin away.
    """
    curves, mask = list(data.curves()), np.zeros(len(data.current), bool)
    places = [_place_of(curve, data) for curve in curves]
    is_on = [np.abs(data.current[curve.at]).max() > _CLEAR_OF_NOISE * data.noise_floor for curve in curves]
    eligible = sorted(_inner_places(set(places)) & {place for place, on in zip(places, is_on, strict=True) if on})
    count = min(round(_SHARE * len(set(places))), (len(eligible) + 1) // 2)
    if count < _FEWEST_CURVES:
        mask[rng.integers(1, 4) :: round(1 / _SHARE)] = True
        return mask, "every fifth point, as too few curves lie between two others"
    drawn = {eligible[k] for k in rng.permutation(len(eligible))[:count]}
    chosen = [curve for curve, place in zip(curves, places, strict=True) if place in drawn]
    mask[np.concatenate([curve.at for curve in chosen])] = True
    return mask, f"{len(chosen)} of the {len(curves)} curves: {listing([curve.name for curve in chosen], 60)}"


def _place_of(curve: Curve, data: Measurements) -> _Place:
    conditions = (float(f"{data.bias[name][curve.at[0]]:.3g}") for name in data.conditions)
    return curve.swept, (*(round(volts, 2) for volts in curve.held.values()), *conditions)


def _inner_places(places: set[_Place]) -> set[_Place]:
    """Return the places that lie between two others, which differ from them in only one value."""
    lines: dict[tuple[int, _Place], list[_Place]] = {}
    for swept, values in sorted(places):
        for axis in range(len(values)):
            lines.setdefault((axis, (swept, values[:axis] + values[axis + 1 :])), []).append((swept, values))
    return {place for line in lines.values() for place in line[1:-1]}

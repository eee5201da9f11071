"""How far the measurements contradict each other: where curves share a bias, and between a sweep's two ways."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from ..arrays import means_at, spread
from ..measurements import Measurements
from .traces import Trace, traces

_ON = 0.02  # the share of the largest current above which a relative difference counts
_MOST_GROUPS = 20  # sizes or temperatures that are examined, to bound the time
_UNIT_MISTAKE = 1.9  # |a - b| over their mean; this takes a factor of 39, or opposite signs
_NOTABLE_DISAGREEMENT, _NOTABLE_HYSTERESIS = 0.04, 0.02  # less is the repeatability of an ordinary measurement
_LIMITS_FIT = 0.3  # a fit runs midway between two curves, and half their gap matters from this share of its RMSE


def _compare_curves(data: Measurements) -> Iterator[tuple[float, float, str]]:
    """For each two curves that share a bias, yield their relative difference, that in A, and their names."""
    groups = data.groups()
    for k in spread(len(groups), _MOST_GROUPS):
        part = data.only(groups[k])
        least = _ON * np.abs(part.current).max(initial=0) + 10 * data.noise_floor
        for one, other in combinations(traces(part), 2):
            first, second = one.currents_at_shared_bias(other)
            size, gap = np.abs(first + second) / 2, np.abs(first - second)
            if (on := size > least).any():
                yield float(np.median(gap[on] / size[on])), float(np.median(gap[on])), f"{one} and {other}"


def _measure_hysteresis(data: Measurements) -> Iterator[tuple[float, float, float]]:
    """For each dual sweep, yield the widest gap over its peak current, the RMS gap in A, and the gate's shift in V."""
    backward = data.used["backward"].to_numpy()
    for curve in data.curves() if backward.any() else ():
        ways = curve.at[~backward[curve.at]], curve.at[backward[curve.at]]
        top = np.abs(data.current[curve.at]).max()
        if min(map(len, ways)) < 4 or top < _ON * np.abs(data.current).max():
            continue
        there, back = (Trace.of(data, curve._replace(at=at)) for at in ways)
        gap, levels = np.nan_to_num(np.abs(there.current - back.at(there.x))), top * np.linspace(0.1, 0.6, 11)
        first, second = (np.interp(levels, *means_at(np.abs(way.current), way.x)) for way in (there, back))
        shift = np.median(np.abs(first - second)) if curve.swept == data.terminals.gate else 0.0
        yield gap.max() / top, np.sqrt(np.mean(gap**2)), shift


def consistency(data: Measurements, rmse: float, advice: Callable[[], str] = str) -> tuple[dict[str, float], list[str]]:
    """Measure how far the curves contradict each other, and warn where that limits the fit.

    Args:
        data: One device's measurements.
        rmse: The fit's RMS error in A.
        advice: Returns a sentence on what a moving threshold would explain. It is called only for a warning.

    Returns:
        The figures that apply, and the warnings. `disagreement` is the largest relative difference of two curves at a
        shared bias, `hysteresis` the widest loop over its peak current, and `hysteresis_voltage` its width in V.
    """
    figures, warnings = {}, []
    if shared := list(_compare_curves(data)):
        figures["disagreement"], _, names = max(shared)
        half_gap = np.sqrt(np.mean([gap**2 for _, gap, _ in shared])) / 2
        if figures["disagreement"] > _UNIT_MISTAKE:
            warnings.append(f"{names} differ by orders of magnitude at a shared bias. Check their units and signs.")
        elif figures["disagreement"] > _NOTABLE_DISAGREEMENT and half_gap > _LIMITS_FIT * rmse:
            warnings.append(
                f"The curves disagree by up to {100 * figures['disagreement']:.0f} % at a shared bias ({names}). "
                f"No card can meet both, so the measurement limits this fit.{advice()}"
            )
    if loops := list(_measure_hysteresis(data)):
        share, gap, volts = map(float, np.max(loops, axis=0))
        figures |= {"hysteresis": share} | ({"hysteresis_voltage": volts} if volts else {})
        if share > _NOTABLE_HYSTERESIS and gap / 2 > _LIMITS_FIT * rmse:
            warnings.append(
                f"The two ways of a dual sweep differ by up to {100 * share:.0f} % of its current. "
                "This hysteresis limits the fit, which runs between them. Choose one with --sweep forward or "
                f"backward.{advice()}"
            )
    return figures, warnings

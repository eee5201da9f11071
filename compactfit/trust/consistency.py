"""How far the measurements contradict each other: where curves share a bias, and between a sweep's two ways."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from ..arrays import means_at, spread
from ..display import Reason
from ..measurements import Measurements
from .traces import Trace, traces

_ON = 0.02  # the share of the largest current above which a relative difference counts
_MOST_GROUPS = 20  # sizes or temperatures that are examined, to bound the time
_UNIT_MISTAKE = 1.9  # |a - b| over their mean; this takes a factor of 39, or opposite signs
_NOTABLE_DISAGREEMENT, _NOTABLE_HYSTERESIS = 0.04, 0.02  # less is the repeatability of an ordinary measurement
# The shares of the squared error that a contradiction must explain to be worth a word, and to be its main cause.
_WORTH_A_WORD, _LIMITS_FIT = 0.1, 0.5


def _compare_curves(data: Measurements) -> Iterator[tuple[float, float, str]]:
    """For each two curves that share a bias, yield their relative difference, their current, and their names."""
    groups = data.groups()
    for k in spread(len(groups), _MOST_GROUPS):
        part = data.only(groups[k]) if len(groups) > 1 else data
        least = _ON * np.abs(part.current).max(initial=0) + 10 * data.noise_floor
        for one, other in combinations(traces(part), 2):
            first, second = one.currents_at_shared_bias(other)
            size, gap = np.abs(first + second) / 2, np.abs(first - second)
            if (on := size > least).any():
                yield float(np.median(gap[on] / size[on])), float(np.median(size[on])), f"{one} and {other}"


def _measure_hysteresis(data: Measurements) -> Iterator[tuple[float, float, float]]:
    """For each dual sweep, yield the widest gap over its peak, the squared gaps in A², and the gate's shift in V."""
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
        yield gap.max() / top, np.mean(gap**2) * len(curve.at), shift


def consistency(
    data: Measurements, rmse: float, advice: Callable[[], str] = str
) -> tuple[dict[str, float], list[Reason]]:
    """Measure how far the curves contradict each other, and warn where that limits the fit.

    Args:
        data: One device's measurements.
        rmse: The fit's RMS error in A.
        advice: Returns a sentence on what a moving threshold would explain. It is called only for a warning.

    Returns:
        The figures that apply, and the warnings, which are "fair" where they limit the fit.
        `disagreement` is the largest relative difference of two curves at a
        shared bias, `hysteresis` the widest loop over its peak current, and `hysteresis_voltage` its width in V.
    """
    figures, warnings, squared_error = {}, [], len(data.current) * rmse**2 + 1e-300

    def warn(text: str, squared_gaps: float, mend: str = "") -> None:
        # A fit runs midway between two curves, so it misses each by half their gap.
        share = squared_gaps / 4 / squared_error
        if share >= _LIMITS_FIT:
            warnings.append(
                Reason("fair", f"{text} No card can meet both, so the measurement limits this fit.{mend}{advice()}")
            )
        elif share >= _WORTH_A_WORD:
            effect = f"That explains only about {100 * share:.0f} % of the fit's squared error."
            warnings.append(Reason("good", f"{text} {effect}{mend}{advice()}"))

    if shared := list(_compare_curves(data)):
        figures["disagreement"], _, names = max(shared)
        if figures["disagreement"] > _UNIT_MISTAKE:
            text = f"At a shared bias, {names} differ by orders of magnitude. Check their units and signs."
            warnings.append(Reason("fair", text))
        elif figures["disagreement"] > _NOTABLE_DISAGREEMENT:
            # Between their crossings, the curves are taken to disagree by the same share as at them.
            typical = np.average([gap**2 for gap, _, _ in shared], weights=[size**2 for _, size, _ in shared])
            text = f"The curves disagree by up to {100 * figures['disagreement']:.0f} % at a shared bias ({names})."
            warn(text, typical * np.sum(data.current**2))
    if loops := list(_measure_hysteresis(data)):
        share, _, volts = map(float, np.max(loops, axis=0))
        figures |= {"hysteresis": share} | ({"hysteresis_voltage": volts} if volts else {})
        if share > _NOTABLE_HYSTERESIS:
            text = (
                f"The two ways of a dual sweep differ by up to {100 * share:.0f} % of its current, which is hysteresis."
            )
            warn(text, sum(squares for _, squares, _ in loops), " Choose one way with --sweep forward or backward.")
    return figures, warnings

"""How far the measurements contradict each other: where curves share a bias, and between a sweep's two ways."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from ..arrays import means_at, spread
from ..measurements import Measurements
from .traces import Trace, traces

_ON = 0.02  # the share of the largest current above which a relative difference counts


def _shared(data: Measurements) -> Iterator[tuple[float, float, str]]:
    """For each two curves of one device that meet: their relative and absolute difference there, and their names."""
    groups = data.groups()
    for k in spread(len(groups), 20):
        part = data.only(groups[k])
        least = _ON * np.abs(part.current).max(initial=0) + 10 * data.noise_floor
        for one, other in combinations(traces(part), 2):
            first, second = one.shared_with(other)
            size, gap = np.abs(first + second) / 2, np.abs(first - second)
            if (on := size > least).any():
                yield float(np.median(gap[on] / size[on])), float(np.median(gap[on])), f"{one} and {other}"


def _loops(data: Measurements) -> Iterator[tuple[float, float, float]]:
    """For each dual sweep: the widest gap as a share of its current, the RMS gap in A, and the median gap in V."""
    backward = data.used["backward"].to_numpy()
    for curve in data.curves() if backward.any() else ():
        ways = curve.at[~backward[curve.at]], curve.at[backward[curve.at]]
        top = np.abs(data.current[curve.at]).max()
        if min(map(len, ways)) < 4 or top < _ON * np.abs(data.current).max():
            continue
        there, back = (Trace.of(data, curve._replace(at=at)) for at in ways)
        gap, levels = np.nan_to_num(np.abs(there.current - back.at(there.x))), top * np.linspace(0.1, 0.6, 11)
        first, second = (np.interp(levels, *means_at(np.abs(way.current), way.x)) for way in (there, back))
        yield gap.max() / top, np.sqrt(np.mean(gap**2)), np.median(np.abs(first - second)) * (curve.swept == "vgs")


def consistency(data: Measurements, rmse: float, advice: Callable[[], str] = str) -> tuple[dict[str, float], list[str]]:
    """The figures, and a warning for each that is large enough to limit a fit with this error in A.

    `advice` says what a moving threshold would explain.
    """
    figures, warnings = {}, []
    if shared := list(_shared(data)):
        figures["disagreement"], _, names = max(shared)
        half_gap = np.sqrt(np.mean([gap**2 for _, gap, _ in shared])) / 2
        if figures["disagreement"] > 1.9:
            warnings.append(f"{names} differ by orders of magnitude at a shared bias. Check their units and signs.")
        elif figures["disagreement"] > 0.04 and half_gap > 0.3 * rmse:
            warnings.append(
                f"The curves disagree by up to {100 * figures['disagreement']:.0f} % at a shared bias ({names}). "
                f"No card can meet both, so the measurement limits this fit.{advice()}"
            )
    if loops := list(_loops(data)):
        share, gap, volts = map(float, np.max(loops, axis=0))
        figures |= {"hysteresis": share} | ({"hysteresis_voltage": volts} if volts else {})
        if share > 0.02 and gap / 2 > 0.3 * rmse:
            warnings.append(
                f"The two ways of a dual sweep differ by up to {100 * share:.0f} % of its current. "
                "This hysteresis limits the fit, which runs between them. Choose one with --sweep forward or "
                f"backward.{advice()}"
            )
    return figures, warnings

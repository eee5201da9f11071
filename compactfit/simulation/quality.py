"""What a circuit needs of a model, tested on the Python reference that the simulators are held to."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..cards import Card, span_of
from ..export.steepness import MAX_GROWTH
from .agreement import TOLERANCE, describe, held_extremes
from .check import Check

_NEGLIGIBLE = 1e-15  # A; below what any meter or simulator resolves
_ROUNDING = 1e-9  # a current that falls by less than this share of itself is level
_ROUNDING_OF_NODES = 1e-18  # A; what rounding leaves where junctions and internal nodes share the current
_JUNCTION_OFF = 0.05  # V; a junction to the body stays off under a reversed drive of up to this much
_RESOLVED, _RESOLVED_CURRENT = 1e-10, 1e-12  # the least shares of a current, and of the largest, that are no rounding
_LEAST_STEPS = 4  # towards 0 V. Until then, even a smooth current need not have settled.
_MAX_CUBIC_RISE = 1.3  # for each step towards 0 V; a smooth current gives 1, and a jump in its second derivative 3.2


class _Surface:
    """A card's current on a grid, whose three axes are the `held_extremes`, the gate voltage and the drive.

    It is sampled at the given potentials of the gate, the drain or anode, and the source. Extra pins keep theirs.
    `gate`, `drive` and `current` are those of the n-type mirror image, and `bias` has the physical signs.
    """

    def __init__(self, card: Card, gate: Array, drive: Array, source: Array | float = 0.0) -> None:
        extremes, terminals = held_extremes(card), card.terminals
        given = {name: x.reshape(-1, 1, 1) for name, x in zip(extremes, np.meshgrid(*extremes.values()), strict=True)}
        given |= {name: given[name] - card.sign * source for name in terminals.extra_voltages}
        given[terminals.drive] = card.sign * (drive - source)
        if terminals.gate:
            given[terminals.gate] = card.sign * (gate - source)
        current = card.sign * card.current(**given)
        self.card, self.bias = card, card.bias(**given)
        self.gate, self.drive, self.current = np.broadcast_arrays(gate - source, drive - source, current)

    @classmethod
    def over(cls, card: Card, stretch: float = 1.0) -> "_Surface":
        """Sample `stretch` times the fitted range, with both signs of the drive, and densely around its zero."""
        reach = stretch * max(map(abs, span_of(card, card.terminals.drive)))
        half, gate = reach * np.r_[np.geomspace(1e-4, 0.01, 8), np.linspace(0.02, 1, 50)], np.zeros(1)
        if card.terminals.gate:
            low, high = np.sort(card.sign * np.array(span_of(card, card.terminals.gate)))
            beyond = (stretch - 1) * max(high - low, abs(high), abs(low))
            gate = np.linspace(low - beyond, high + beyond, 101)
        reverse = -half[half < _JUNCTION_OFF] if card.definition.has_junctions else -half
        return cls(card, gate[:, None], np.r_[reverse[::-1], 0.0, half])

    def report(self, excess: Array, fault: str) -> str | None:
        """Return the `fault` with the bias at which `excess` is largest, if that is above zero or NaN anywhere."""
        at = tuple(map(int, np.unravel_index(np.argmax(excess), excess.shape)))
        if excess[at] <= 0:
            return None
        return f"{fault} at {describe(self.card, self.bias, at)} ({self.card.sign * self.current[at] + 0.0:.3g} A)"

    def fall_along(self, axis: int, sign: Array | float = 1.0) -> Array:
        """Return how far sign * current falls from each point to the next, beyond what rounding explains."""
        before = np.delete(self.current, -1, axis)
        return -sign * np.diff(self.current, axis=axis) - _ROUNDING * np.abs(before) - _NEGLIGIBLE


def _test_zero_current(surface: _Surface) -> str | None:
    return surface.report(np.where(surface.drive == 0, np.abs(surface.current) - _NEGLIGIBLE, 0), "Current flows")


def _test_passivity(surface: _Surface) -> str | None:
    return surface.report(-surface.current * np.sign(surface.drive) - _NEGLIGIBLE, "The current opposes the voltage")


def _test_gm(surface: _Surface) -> str | None:
    return surface.report(surface.fall_along(1, np.sign(surface.drive[:, 1:])), "gm is negative")


def _test_gds(surface: _Surface) -> str | None:
    return surface.report(surface.fall_along(2), "The conductance is negative")


def _test_symmetry(surface: _Surface) -> str | None:
    """Gummel's symmetry test: with Vd = x and Vs = -x, the current must be odd in x, and smooth through zero.

    I(2x) - 2 I(x) cancels the linear term. For a smooth odd current the rest goes as x^3, so its ratio to x^3 settles
    as x shrinks. That is judged at the smallest x at which rounding does not yet hide the rest.
    """
    gate, x = surface.gate[0, ::10, :1], surface.drive.max() * np.geomspace(0.1, 1e-6, 11)
    forward, backward, double, reverse = (_Surface(surface.card, gate, k * x, -k * x) for k in (1, -1, 2, -2))
    size = np.abs(forward.current)
    nonlinear = np.abs((double.current - reverse.current) / 2 - (forward.current - backward.current))  # of the odd part
    asymmetry = np.abs(forward.current + backward.current) - TOLERANCE * size - _NEGLIGIBLE
    if surface.card.definition.has_junctions:  # What leaks from the drain with the source tied to it is not odd.
        asymmetry -= 2 * sum(np.abs(_Surface(surface.card, gate, k * x, k * x).current) for k in (1, -1))
    rounding = _RESOLVED * size + (_ROUNDING_OF_NODES if surface.card.definition.has_junctions else 0.0)
    is_resolved = (nonlinear > rounding) & (size > _RESOLVED_CURRENT * np.abs(surface.current).max())
    finest = np.cumprod(is_resolved, axis=2).sum(axis=2, keepdims=True) - 1
    cubic = nonlinear / x**3
    rise = cubic - _MAX_CUBIC_RISE * np.roll(cubic, 1, axis=2)
    # A kink makes it rise at every step. One rise alone follows where the x^5 term happens to cancel it.
    is_judged = (np.arange(len(x)) == finest) & (finest > _LEAST_STEPS)
    growth = np.where(is_judged, np.minimum(rise, np.roll(rise, 1, axis=2)), 0.0)
    fault = forward.report(asymmetry, "Swapping source and drain changes the current")
    return fault or forward.report(growth, "The second or third derivative jumps through Vds = 0")


def _test_twice_the_range(surface: _Surface) -> str | None:
    card, wide = surface.card, _Surface.over(surface.card, 2.0)
    limit = MAX_GROWTH * np.abs(surface.current).max() if card.terminals.gate else np.inf
    fault = wide.report(np.where(np.abs(wide.current) < limit, 0.0, 1.0), "The current runs away") or _test_gds(wide)
    if card.terminals.gate:
        fault = fault or _test_gm(wide)
    return fault if "passivity" in card.definition.limits else fault or _test_passivity(wide)


# Each test gives the fault that it finds, or None; and what passing it means.
_TESTS: dict[str, tuple[Callable[[_Surface], str | None], str]] = {
    "zero current": (_test_zero_current, "No current flows without a voltage"),
    "passivity": (_test_passivity, "The current follows the voltage"),
    "gm": (_test_gm, "More gate drive never gives less current"),
    "gds": (_test_gds, "More voltage never gives less current"),
    "symmetry": (_test_symmetry, "The current is odd and smooth through Vds = 0 in Gummel's test"),
    "twice the range": (_test_twice_the_range, "It stays bounded, passive and monotone at twice the measured voltages"),
}


@np.errstate(all="ignore")
def quality_checks(card: Card) -> list[Check]:
    """Return a check for each of the tests above that applies to the card's kind of device."""
    surface, checks = _Surface.over(card), []
    for name, (test, meaning) in _TESTS.items():
        if card.terminals.gate or name not in ("gm", "symmetry"):
            fault = test(surface)
            checks.append(Check.of_fault(name, fault, card) if fault else Check(name, "passed", meaning))
    return checks

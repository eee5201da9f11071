"""What a circuit needs of a model, tested on the Python reference that the simulators are held to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..cards import Card
from .agreement import extreme_conditions, span_of
from .check import Check

_NEGLIGIBLE = 1e-15  # A
_MOST_GROWTH = 1e4


@dataclass(frozen=True)
class _Surface:
    """The n-type mirror image on a grid: sizes or temperatures, by gate voltages, by drain or diode voltages."""

    card: Card
    gate: Array
    drive: Array
    current: Array

    @classmethod
    def over(cls, card: Card, stretch: float = 1.0) -> "_Surface":
        reach = stretch * max(map(abs, span_of(card, card.terminals.drive)))
        half = reach * np.r_[np.geomspace(1e-4, 0.01, 8), np.linspace(0.02, 1, 50)]
        low, high = np.sort(card.sign * np.array(span_of(card, "vgs")))
        beyond = (stretch - 1) * max(high - low, abs(high), abs(low))
        gate = np.linspace(low - beyond, high + beyond, 101) if card.terminals.gate else np.zeros(1)
        return cls.at(card, gate[:, None], np.r_[-half[::-1], 0.0, half])

    @classmethod
    def at(cls, card: Card, gate: Array, drive: Array) -> "_Surface":
        names, terminals = extreme_conditions(card), card.terminals
        held = {name: end.reshape(-1, 1, 1) for name, end in zip(names, np.meshgrid(*names.values()), strict=True)}
        volts = {terminals.drive: card.sign * drive + 0 * gate} | (
            {terminals.gate: card.sign * gate} if terminals.gate else {}
        )
        with np.errstate(all="ignore"):
            return cls(card, *np.broadcast_arrays(gate, drive, card.sign * card.current(**volts, **held)))

    def worst(self, excess: Array, fault: str) -> str | None:
        """Where `excess` is largest, if it is above zero or NaN anywhere."""
        at = np.unravel_index(np.argmax(excess), excess.shape)
        if excess[at] <= 0:
            return None
        gate, drive, current = (self.card.sign * x[at] + 0.0 for x in (self.gate, self.drive, self.current))
        where = f"vgs = {gate:.4g} V, vds = {drive:.4g} V" if self.card.terminals.gate else f"v = {drive:.4g} V"
        return f"{fault} at {where} ({current:.3g} A)"

    def falls(self, axis: int, sign: Array | float = 1.0) -> Array:
        before = np.delete(self.current, -1, axis)
        return -sign * np.diff(self.current, axis=axis) - 1e-9 * np.abs(before) - _NEGLIGIBLE


def _zero_current(surface: _Surface) -> str | None:
    return surface.worst(np.where(surface.drive == 0, np.abs(surface.current) - _NEGLIGIBLE, 0), "Current flows")


def _passivity(surface: _Surface) -> str | None:
    return surface.worst(-surface.current * np.sign(surface.drive) - _NEGLIGIBLE, "The current opposes the voltage")


def _gm(surface: _Surface) -> str | None:
    return surface.worst(surface.falls(1, np.sign(surface.drive[:, 1:])), "gm is negative")


def _gds(surface: _Surface) -> str | None:
    return surface.worst(surface.falls(2), "The conductance is negative")


def _symmetry(surface: _Surface) -> str | None:
    """Gummel's test: Vd = x and Vs = -x. An odd current is smooth if its x^3 term settles as x shrinks."""
    gate, x = surface.gate[0, ::10, :1], surface.drive.max() * np.geomspace(0.1, 1e-6, 11)
    forward, backward, double = (_Surface.at(surface.card, gate + k * x, 2 * k * x) for k in (1, -1, 2))
    uneven = np.abs(forward.current + backward.current) - 1e-6 * np.abs(forward.current) - _NEGLIGIBLE
    bend = np.abs(double.current - 2 * forward.current)
    clear = (bend > 1e-10 * np.abs(forward.current)) & (np.abs(forward.current) > 1e-12 * np.abs(surface.current).max())
    finest = np.cumprod(clear, axis=2).sum(axis=2, keepdims=True) - 1  # below it, rounding hides the bend
    cubic = bend / x**3
    rise = cubic - 1.3 * np.roll(cubic, 1, axis=2)
    # A kink makes it rise at every step. One rise alone follows where the x^5 term happens to cancel it.
    growth = np.where((np.arange(len(x)) == finest) & (finest > 4), np.minimum(rise, np.roll(rise, 1, axis=2)), 0.0)
    return forward.worst(uneven, "Swapping source and drain changes the current") or forward.worst(
        growth, "The second or third derivative jumps through Vds = 0"
    )


def _far_out(surface: _Surface) -> str | None:
    far, limits = _Surface.over(surface.card, 2.0), surface.card.definition.limits
    most = _MOST_GROWTH * np.abs(surface.current).max() if far.card.terminals.gate else np.inf
    runaway = far.worst(np.where(np.abs(far.current) < most, 0.0, 1.0), "The current runs away")
    tests = [_gds] + [_gm] * bool(far.card.terminals.gate) + [_passivity] * ("passivity" not in limits)
    return next(filter(None, (runaway, *(test(far) for test in tests))), None)


# Each test gives the fault that it finds, or None; and what passing it means.
_TESTS: dict[str, tuple[Callable[[_Surface], str | None], str]] = {
    "zero current": (_zero_current, "No current flows without a voltage"),
    "passivity": (_passivity, "The current follows the voltage"),
    "gm": (_gm, "More gate drive never gives less current"),
    "gds": (_gds, "More voltage never gives less current"),
    "symmetry": (_symmetry, "The current is odd and smooth through Vds = 0 in Gummel's test"),
    "twice the range": (_far_out, "It stays bounded, passive and monotone at twice the measured voltages"),
}


def quality_checks(card: Card) -> list[Check]:
    surface, checks = _Surface.over(card), []
    for name, (test, meaning) in _TESTS.items():
        if card.terminals.gate or name not in ("gm", "symmetry"):
            with np.errstate(all="ignore"):
                fault = test(surface)
            checks.append(Check.of_fault(name, fault, card) if fault else Check(name, "passed", meaning))
    return checks

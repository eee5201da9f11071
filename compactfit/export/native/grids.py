"""The biases, sizes and temperatures at which a native transistor is fitted to its card, and judged against it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...cards import Card, span_of
from ...units import ASSUMED_KELVIN
from .bsim3 import NOMINAL_KELVIN

LEAST_SHARE = 1e-7  # of the largest current. Below it only leakage flows, and the current's shape does not matter.
_UNMEASURED_REACH = 4.0  # A card of one length is followed up to this many times that length, and as far down.


class Box(NamedTuple):
    """A range of biases of the n-type mirror image, in V: gate voltages from `off` to `on`, and drain from 0."""

    off: float
    on: float
    drain: float

    @classmethod
    def measured(cls, card: Card) -> "Box":
        """Return the fitted range. The gate's includes 0 V, as an output curve alone has no span."""
        ends = card.sign * np.array([0.0, *span_of(card, "vgs")])
        drain = np.abs(span_of(card, "vds")).max()
        return cls(float(ends.min()), float(max(ends.max(), ends.min() + 0.1)), float(max(drain, 0.01)))

    @property
    def span(self) -> float:
        return self.on - self.off

    @property
    def supply(self) -> float:
        return max(abs(self.off), self.on, self.drain)

    def widened(self) -> "Box":
        """Return the range that a circuit may stray into."""
        return Box(self.off - self.span / 4, self.on + self.span, 2 * self.supply)

    def sample(self, card: Card, gates: int, drains: int) -> tuple[Array, Array]:
        """Return a column of gate voltages, a third of which follow the turn-on, and a row of drain voltages."""
        sweep = np.linspace(self.off, self.on, 400)
        current = np.abs(mirrored_current(card, {"vgs": sweep, "vds": np.array(self.drain / 2)}))
        climb = np.r_[0.0, np.cumsum(np.abs(np.diff(np.log(current + LEAST_SHARE * current.max() + 1e-300))))]
        path = climb / max(climb[-1], 1.0) + np.linspace(0, 2, len(sweep))
        gate = np.interp(np.linspace(0, path[-1], gates), path, sweep)
        return gate[:, None], self.drain * np.linspace(0.06, 1, drains) ** 1.8


def physical_bias(card: Card, bias: dict[str, Array]) -> dict[str, Array]:
    """Return the arguments of `Card.current`, given biases of the card's n-type mirror image."""
    taken = {name: x for name, x in bias.items() if name in (*card.terminals.voltages, *card.conditions)}
    return card.definition.mirrored(taken, card.sign)


def mirrored_current(card: Card, bias: dict[str, Array]) -> Array:
    """Return the current in A of the card's n-type mirror image, at biases of that image."""
    return card.sign * card.current(**physical_bias(card, bias))


def size_spans(card: Card) -> dict[str, tuple[float, float]]:
    """Return the span in m of each size that the native parameters follow.

    Along a width that was not varied, a card's current is in proportion to it, and needs no law.
    """
    spans = {"l": (card.device["l"] / _UNMEASURED_REACH, card.device["l"] * _UNMEASURED_REACH)}
    for name in card.terminals.sizes:
        low, high = card.bias_range.get(name, (0.0, 0.0))
        if low < high:
            spans[name] = (low, high)
    return spans


def sample_sizes(card: Card, counts: dict[str, int]) -> dict[str, Array]:
    """Return `w` and `l` of the card's own size, and then of a grid with `counts` of each size that has a span."""
    axes = {name: [card.device[name]] for name in card.terminals.sizes}
    axes |= {name: np.geomspace(*span, counts[name]).tolist() for name, span in size_spans(card).items()}
    rows = [[card.device[name] for name in axes], *product(*axes.values())]
    return dict(zip(axes, np.array(rows).T, strict=True))


def nominal_state(card: Card) -> dict[str, float]:
    """Return the body's bias and the temperature at which the card's parameters hold.

    A card that ignores the temperature is matched at the simulator's default.
    """
    kelvin = card.device.get("temperature", ASSUMED_KELVIN) if "temperature" in card.conditions else NOMINAL_KELVIN
    return {"vbs": 0.0, "temperature": kelvin}


def other_states(card: Card) -> list[dict[str, float]]:
    """Return the `nominal_state` with one value at a time moved to an end of its measured range."""
    nominal, states = nominal_state(card), []
    for name in nominal.keys() & {*card.terminals.extra_voltages, *card.conditions}:
        sign = card.sign if name in card.terminals.voltages else 1.0
        states += [nominal | {name: sign * end} for end in card.bias_range.get(name, ()) if sign * end != nominal[name]]
    return sorted(states, key=lambda state: tuple(state.values()))

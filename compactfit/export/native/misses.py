"""How far a native transistor is from its card. Its file states that, and `verify` holds it to the statement."""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...cards import Card
from ...units import ZERO_CELSIUS, engineering
from .grids import LEAST_SHARE, Box, mirrored_current, nominal_state, other_states, sample_sizes, size_spans

_ON_SHARE = 0.01  # of the largest current at that drain voltage. Below it the device counts as below threshold.
_SATURATED_GAIN = 3.0  # Where gm / gds of the card is less, nobody uses the device for its gain.
_MOST_GAIN = 100.0  # Few cards' data resolve more, and a load hides it.
_STATEMENT = re.compile(r"(?m)^\* +.*: on (\S+) %, below threshold (\S+) decades, gain (\S+) %\.$")


class Misses(NamedTuple):
    """The errors of a native transistor's current.

    Attributes:
        on: Its NRMSE in %.
        below: The RMS miss in decades below threshold.
        gain: The median miss of gm / gds in saturation, in %.
    """

    on: float
    below: float
    gain: float

    def __str__(self) -> str:
        return f"on {self.on:.2f} %, below threshold {self.below:.3f} decades, gain {self.gain:.1f} %"


def stated_misses(text: str) -> list[Misses]:
    """Return the misses that a native file states, in the order of `Survey.misses`."""
    return [Misses(*map(float, found)) for found in _STATEMENT.findall(text)]


class Survey:
    """The grid on which the misses are stated. It is finer than that of the fit, and has other sizes.

    Attributes:
        size: The `w` and `l` of each size, the card's own first.
        bias: The n-type biases and temperatures. Their axes are the state, the gate and the drain.
    """

    def __init__(self, card: Card) -> None:
        states = [nominal_state(card), *other_states(card)]
        gate, drain = Box.measured(card).sample(card, 29, 13)
        self.card, self.size = card, sample_sizes(card, {"l": 4, "w": 2})
        self.bias = {"vgs": gate[None], "vds": drain[None, None]}
        self.bias |= {name: np.reshape([state[name] for state in states], (-1, 1, 1)) for name in states[0]}

    @property
    def points(self) -> dict[str, Array]:
        """The `bias` at every size, as arrays of one shape whose first axis is the size."""
        columns = self.bias | {name: x.reshape(-1, 1, 1, 1) for name, x in self.size.items()}
        return dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))

    @np.errstate(all="ignore")
    def misses(self, current: Array) -> list[Misses]:
        """Return the misses of the n-type `current` at the `points`: as measured, and the worst of each in any case."""
        wanted = mirrored_current(self.card, self.points)
        cases = (x.reshape(-1, *wanted.shape[2:]) for x in (current, wanted))
        each = [self._miss(*pair) for pair in zip(*cases, strict=True)]
        return [each[0], Misses(*np.max(each, axis=0).tolist())]

    def _miss(self, found: Array, wanted: Array) -> Misses:
        floor, is_below = LEAST_SHARE * wanted.max(axis=0), wanted < _ON_SHARE * wanted.max(axis=0)
        decades = np.log10((np.abs(found) + floor) / (np.abs(wanted) + floor))[is_below & (wanted > floor)]
        own, theirs = self._gain(wanted), self._gain(found)
        gains = np.abs(theirs / own - 1)[~is_below & (own > _SATURATED_GAIN)]
        return Misses(
            100 * float(np.sqrt(np.mean((found - wanted) ** 2)) / wanted.std()),
            float(np.sqrt(np.mean(decades**2))) if decades.size else 0.0,
            100 * float(np.median(gains)) if gains.size else 0.0,
        )

    def _gain(self, current: Array) -> Array:
        gm, gds = np.gradient(current, self.bias["vgs"].ravel(), self.bias["vds"].ravel())
        return gm / np.maximum(gds, gm / _MOST_GAIN)

    def statement(self, current: Array) -> list[str]:
        """Return the header's lines on the misses of this `current`, and on where they hold."""
        card, (own, worst) = self.card, self.misses(current)
        sizes = [f"{name} = {engineering(card.device[name], 'm')}" for name in card.terminals.sizes]
        spans = [
            f"{name} from {engineering(low, 'm')} to {engineering(high, 'm')}"
            for name, (low, high) in size_spans(card).items()
        ]
        celsius = self.bias["temperature"].ravel() - ZERO_CELSIUS
        if np.ptp(celsius):
            spans.append(f"{celsius.min():.0f} to {celsius.max():.0f} C")
        spans += [f"the fitted range of {name}" for name in card.terminals.extra_voltages]
        return [
            "Its errors against the card over the fitted voltages, as NRMSE, RMS of log10(Id) and median of gm/gds:",
            f"  At {', '.join(sizes)} and {celsius[0]:.0f} C: {own}.",
            f"  At worst, for {', '.join(spans)}: {worst}.",
            "At other sizes, the current goes as w/l from the nearest of those.",
        ]

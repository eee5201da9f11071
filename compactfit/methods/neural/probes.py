"""Biases that nobody measured, at which training checks the network."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, spread
from ...models import Bias, Values
from ...models.network import Network
from ...models.transistors.shared import Scales
from ...problem.slopes import FLAT, Slopes
from ...terminals import CONDITION_UNITS
from .objective import Bending, Falling, Points, Tilt

_FAR = 4.0  # how many times the measured range the probes reach
_CHORD = 0.2  # the longest half of a chord, as a share of the measured range


@dataclass(frozen=True)
class Probes:
    """Draws random biases, and builds from them the penalties that keep the network smooth and monotonic."""

    core: Values
    bias: Bias
    scales: Scales
    network: Network
    rng: np.random.Generator
    rising: tuple[str, ...]  # the voltages with which the current must rise

    def _sizes(self, count: int) -> dict[str, Array]:
        """Draw sizes, temperatures and body biases. Half are measured ones, and the rest lie between and around."""
        at, measured = self.rng.integers(len(self.bias["w"]), size=count), self.rng.random(count) < 0.5

        def draw(column: Array) -> Array:
            return np.where(measured, column[at], column.min() + np.ptp(column) * self.rng.uniform(-0.15, 1.15, count))

        held = {name: column for name, column in self.bias.items() if name not in ("vgs", "vds")}
        return {name: np.exp(draw(np.log(x))) if name in CONDITION_UNITS else draw(x) for name, x in held.items()}

    def _points(self, *biases: Bias) -> Points:
        return Points.of(self.core, {name: np.array([b[name] for b in biases]) for name in biases[0]}, self.network)

    def _on(self, count: int, least: float, crowding: int = 1) -> dict[str, Array]:
        """Draw voltages from the overdrive `least`, as a share of the largest, upwards. `crowding` favours low ones."""
        return {
            "vgs": self.core["vt"] + self.reach * (least + (1.15 - least) * self.rng.random(count) ** crowding),
            "vds": self.scales.highest_drain * self.rng.uniform(0.1, 1.07, count) ** 2,
        }

    @property
    def reach(self) -> float:
        return self.scales.reach(self.core)

    def between_curves(self, count: int, strength: float) -> Bending:
        """Return a curvature penalty on short chords along Vgs or Vds, most of them near the threshold."""
        middle, by_gate = self._on(count, 0.05, 2) | self._sizes(count), self.rng.random(count) < 0.7
        steps = {
            "vgs": by_gate * np.minimum(_CHORD * self.reach, 0.4 * (middle["vgs"] - self.core["vt"])),
            "vds": ~by_gate * np.minimum(_CHORD * self.scales.highest_drain, 0.4 * middle["vds"]),
        }
        ends = [middle | {name: middle[name] + side * step for name, step in steps.items()} for side in (-1, 0, 1)]
        return Bending(self._points(*ends).inputs, np.full(count, 0.5), strength)

    def between_sizes(self, count: int, strength: float) -> list[Bending]:
        """Return a curvature penalty on chords between neighbouring measured sizes, if there are several.

        Two sizes are neighbours if no third lies in the circle that has them as its diameter (the Gabriel graph).
        """
        names = [name for name in self.bias if name in CONDITION_UNITS]
        logs = np.log(np.unique(np.column_stack([self.bias[name] for name in names]), axis=0))
        logs = logs[spread(len(logs), 100)]
        if len(logs) < 2:
            return []
        squares = ((logs[:, None] - logs) ** 2).sum(axis=2)
        pairs = np.argwhere(np.triu((squares[:, None] + squares).min(axis=2) >= squares - 1e-9, 1))
        first, last = logs[self.rng.choice(pairs, count).T]
        shares, voltages = self.rng.uniform(0.15, 0.85, count), self._on(count, -0.02)
        if "vbs" in self.bias:
            voltages["vbs"] = self.rng.choice(self.bias["vbs"], count)
        sizes = (np.exp(size).T for size in (first, first + shares[:, None] * (last - first), last))
        ends = (voltages | dict(zip(names, size, strict=True)) for size in sizes)
        return [Bending(self._points(*ends).inputs, shares, strength)]

    def tilts(self, slopes: Slopes | None, strength: float) -> list[Tilt]:
        """Return a penalty that asks for the measured slope between the ends of each segment in `slopes`."""
        if slopes is None:
            return []
        x = np.where(slopes.members, slopes.x[slopes.rows], np.nan)
        ends = slopes.rows[np.array([np.nanargmin(x, axis=1), np.nanargmax(x, axis=1)])]
        points = self._points(*({name: column[at] for name, column in self.bias.items()} for at in ends))
        length, core = np.diff(slopes.x[ends], axis=0)[0], points.channel + points.off + 1e-300
        wanted = 2 * np.arctanh(np.minimum(slopes.measured * length / 2, 0.9)) - np.log(core[1] / core[0])
        weights = np.sqrt(strength / len(length)) / length / (slopes.measured + FLAT + 10 * slopes.noise)
        return [Tilt(points.inputs, wanted, weights)]

    def falling(self, count: int) -> Falling:
        """Return pairs of biases at which the current must rise.

        They lie evenly over the measured range, densely around the threshold and Vds = 0, and thinly far outside.
        """
        scales, rng = self.scales, self.rng

        def voltages(low: float, span: float, centre: float) -> Array:
            distance = span * np.exp(rng.uniform(np.log(1e-3), np.log(_FAR), count))
            around = centre + distance * rng.choice([-1, 1, 1], count)
            return np.where(rng.random(count) < 0.5, low + span * rng.uniform(0, 1.2, count), around)

        first = {
            "vgs": voltages(scales.lowest_gate, scales.span, self.core["vt"]),
            "vds": np.abs(voltages(0.0, scales.highest_drain, 0.0)),
        } | self._sizes(count)
        step, by_gate = 1e-3, rng.random(count) < 0.35
        second = first | {
            "vgs": first["vgs"] + by_gate * step * (np.abs(first["vgs"] - self.core["vt"]) + self.core["vss"]),
            "vds": first["vds"] * (1 + ~by_gate * step),
        }
        points = self._points(first, second)
        rise = np.diff(np.log(points.channel + 1e-300), axis=0)[0]
        # An attoampere is zero to any simulator.
        wanted = np.where(by_gate, "vgs" in self.rising, "vds" in self.rising) & (points.channel[0] > 1e-18)
        return Falling(points.inputs, rise, np.full(count, step)).only(np.flatnonzero(wanted))

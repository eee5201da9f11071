"""Variable projection: solving for the overall scale of the current, so that no optimiser has to search for it.

The scale that brings a model's currents closest to the measured ones is <model, I> / <model, model>. Computing it for
each candidate removes the narrowest valley from the search, the one between the current factor and the exponent.

Other parameters go with the scale. A transistor's current doubles if k0 and the off conductance double and the series
resistance halves, so each parameter states its power of the scale: here 1, 1 and -1.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..models import Model, Range
from .losses import Loss
from .space import Space

_TRIM = 3.0  # the factor by which the best scale under another loss may differ from the least-squares one
_FREEDOM = 1e6  # a solved scale has no bounds, so its range grows by this factor when it is searched again


@dataclass(frozen=True)
class Scale:
    """How a problem's scale is solved for.

    Attributes:
        factor: The parameter that the current is proportional to.
        powers: The power of the scale by which each parameter is multiplied: 1 for a conductance, -1 for a resistance.
        free_range: The range of `factor` when it is searched like any other parameter.
        is_trimmed: Whether the loss is not a plain sum of squares. The projection is then only near the best scale,
            and the coordinate of `factor` multiplies it by up to `_TRIM` either way. (What that coordinate does to the
            unscaled current, the projection cancels.)
        limits: The least and the greatest scale.
    """

    factor: str
    powers: dict[str, int]
    free_range: Range
    is_trimmed: bool = False
    limits: tuple[float, float] = (1e-9, np.inf)

    def solve(self, currents: Array, measured: Array, space: Space, points: Array) -> Array:
        """Return the scales, shaped (P, 1), for the currents (P, N) at the points (P, D) of the unit cube."""
        return self._scales(currents @ measured, np.vecdot(currents, currents), space, points)

    def _scales(self, overlap: Array, norm: Array, space: Space, points: Array) -> Array:
        scales = overlap / (norm + 1e-300)
        if self.is_trimmed:
            scales *= _TRIM ** (2 * points[:, space.names.index(self.factor)] - 1)
        return np.minimum(np.maximum(scales, self.limits[0]), self.limits[1])[:, None]

    def linearise(self, chain: Array, rows: Array, measured: Array, space: Space, points: Array) -> Array:
        """Put the scale into the chain rule.

        `chain @ rows`, shaped (P, 1 + D, N), holds the currents and then their derivatives by each coordinate, and the
        first of the `rows` is the currents. With the returned matrix in place of `chain`, it holds the scaled ones.
        """
        overlap, norm = (np.vecdot(chain, np.vecdot(rows, x)[:, None]) for x in (measured, rows[:, :1]))
        scales = self._scales(overlap[:, 0], norm[:, 0], space, points)
        # The derivatives of ln(scale), which are zero where the scale is at a limit.
        relative = overlap[:, 1:] / overlap[:, :1] - 2 * norm[:, 1:] / norm[:, :1]
        if self.is_trimmed:
            relative[:, space.names.index(self.factor)] += 2 * math.log(_TRIM)
        chain[:, 1:, 0] = np.where((scales > self.limits[0]) & (scales < self.limits[1]), relative, 0.0)
        return chain * scales[:, :, None]


def solvable_scale(model: Model, space: Space, loss: Loss) -> tuple[Space, Scale] | None:
    """Return the smaller space and its scale, unless a fixed value or a user's bound forbids the scaling.

    A model lists the factor first among the parameters that have a power of the scale. Each of them must be switched
    off, or be free to follow. A range with a link is relative to the factor, and so can; a user's bound is absolute.
    """
    ranges, held = space.ranges, space.held
    if len(ranges) < 2:
        return None
    if loss.is_implicit:
        return _implicit_scale(model, space)
    followers = [p for p in model.parameters if p.scale_power]
    powers = {p.name: p.scale_power for p in followers if p.name in ranges and ranges[p.name].link}
    off = {p.name for p in followers[1:] if p.name not in ranges and held[p.name] == p.default}
    if not followers or len(powers) + len(off) < len(followers):
        return None
    factor, trim = followers[0].name, 1.0 if loss.is_published else _TRIM
    own = ranges[factor]
    scale = Scale(factor, powers, Range.log(own.low / _FREEDOM, own.high * _FREEDOM, own.link), not loss.is_published)
    return space.changed({factor: replace(own, low=1 / trim, high=trim, knee=1 / trim)}), scale


def _implicit_scale(model: Model, space: Space) -> tuple[Space, Scale] | None:
    """An implicit equation may be proportional to one parameter alone. Hold that at its default, and scale it.

    It stays within a user's bounds, or else ten decades above its least value, so that later steps do not underflow.
    """
    if not (factor := model.strategy.implied_factor(space.ranges, space.held)):
        return None
    own, default = space.ranges[factor], model.table[factor].default
    low, high = (1e10 * model.table[factor].low, np.inf) if own.link else (own.low, own.high)
    scale = Scale(factor, {factor: 1}, own, limits=(low / default, high / default))
    return space.changed({factor: Range(default, default)}), scale

"""A model, data and a loss, posed as a function on the unit cube."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, spread
from ..errors import InputError, require_known
from ..measurements import Measurements
from ..models import Bias, Model, Range, Values
from ..models.parameters import Term
from ..units import parse_quantity, parse_span
from .gain import Gain, solvable_gain
from .losses import Loss
from .space import Space, bounded, valid_range
from .tape import tape_of
from .terms import Terms, forced, sorted_terms

Fixed = Mapping[str, str | float]
Bounds = Mapping[str, str | tuple[float, float]]

# Elements in one call of a model. Small temporaries stay in the cache and bound the memory.
_BATCH = 15_000


@dataclass(frozen=True, eq=False)
class Problem:
    """`bias`, `measured` and `space` describe the n-type mirror image of the device."""

    model: Model
    data: Measurements
    bias: Bias
    measured: Array
    loss: Loss
    space: Space
    bounded: frozenset[str] = frozenset()  # the parameters whose ranges are the user's
    gain: Gain | None = None
    terms: Mapping[str, Term] = field(default_factory=dict)  # those that are the fit's to choose
    spare: Mapping[str, Range] = field(default_factory=dict)  # of the terms that are not in the space yet
    tally: Counter[str] = field(default_factory=Counter)  # shared with the problems derived from this one

    @classmethod
    def pose(
        cls,
        data: Measurements,
        model: Model,
        loss: str = "balanced",
        fix: Fixed | None = None,
        bounds: Bounds | None = None,
        shunt: bool = False,
        terms: Terms = None,
    ) -> "Problem":
        if (shunt or loss == "residual") and not model.implied_current:
            raise InputError(f"{'--shunt' if shunt else '--loss residual'} is for built-in diodes only. Leave it out.")
        sign = data.sign
        bias, measured = model.bias_of(data), sign * data.current
        ranges = model.ranges(bias, measured)
        wishes = forced(model, terms, ["shunt"] * (shunt and "shunt" in model.terms))
        fixed, bound = _constraints(model, fix or {}, bounds or {}, sign)
        free = {name: range_ for name, range_ in (ranges | bound).items() if name not in fixed}
        open_terms, free, spare = sorted_terms(model, free, wishes, {*fixed, *bound}, loss)
        if len(measured) <= len(free):
            raise InputError(
                f"{', '.join(dict.fromkeys(data.rows['file']))}: {len(measured)} points cannot determine "
                f"{len(free)} parameters. Measure more points, or hold some parameters with --fix."
            )
        device = data.facts | data.reference
        constants = {n: x for n, x in model.constants(device, 1.0).items() if n not in ("polarity", *bias)}
        space, posed = Space(free, model.defaults | constants | fixed), Loss.of(loss, model, data)
        return cls(model, data, bias, measured, posed, space, frozenset(bound), None, open_terms, spare)

    @property
    def sign(self) -> float:
        return self.data.sign

    @property
    def given(self) -> set[str]:
        """The parameters that are held away from their defaults."""
        return {name for name, default in self.model.defaults.items() if self.space.held.get(name) != default}

    def with_loss(self, name: str) -> "Problem":
        return replace(self, loss=Loss.of(name, self.model, self.data))

    def without(self, names: Collection[str]) -> "Problem":
        """These parameters stay at their defaults."""
        ranges = {name: span for name, span in self.space.ranges.items() if name not in names}
        gain = self.gain and replace(self.gain, powers={n: k for n, k in self.gain.powers.items() if n not in names})
        return replace(self, space=Space(ranges, self.space.held), gain=gain)

    def including(self, names: Collection[str]) -> "Problem":
        """These spare parameters are searched too."""
        more = {name: span for name, span in self.spare.items() if name in names}  # links need their order
        powers = {name: self.model.table[name].amperes for name in more if self.model.table[name].amperes}
        gain = self.gain and replace(self.gain, powers=self.gain.powers | powers)
        spare = {name: span for name, span in self.spare.items() if name not in more}
        return replace(self, space=self.space.changed(more), gain=gain, spare=spare)

    def with_solved_gain(self) -> "Problem":
        solved = solvable_gain(self.model, self.space, self.loss.name)
        return replace(self, space=solved[0], gain=solved[1]) if solved else self

    def values(self, point: Array) -> dict[str, float]:
        values = self.space.values(point)
        if not self.gain:
            return values
        with np.errstate(all="ignore"):
            scale = self.gain.scales(self.currents(values).reshape(1, -1), self.measured, self.space, point[None])
        return values | {name: values[name] * scale.item() ** power for name, power in self.gain.powers.items()}

    def admits(self, point: Array) -> bool:
        return not self.model.admits or self.model.admits(self.values(point), self.bias, self.measured)

    def point_of(self, values: Values) -> Array:
        """The point of the cube that is nearest to `values`, or to their shape where the gain is solved for."""
        if not self.gain:
            return self.space.encode(values)
        factor, point = next(iter(self.gain.powers)), self.space.encode(values)
        if self.gain.trims:
            point[self.space.names.index(factor)] = 0.5
        scale = self.space.values(point)[factor] / values[factor]
        return self.space.encode(
            {name: value * scale ** self.gain.powers.get(name, 0) for name, value in values.items()}
        )

    def on(self, rows: Array) -> "Problem":
        """The same search, with only these of the used rows."""
        bias = {name: column[rows] for name, column in self.bias.items()}
        return replace(self, data=self.data.only(rows), bias=bias, measured=self.measured[rows]).with_loss(
            self.loss.name
        )

    def thinned(self, most: int) -> "Problem":
        """The same problem on at most `most` points."""
        if len(self.measured) <= most:
            return self
        points = spread(len(self.measured), most)
        bias = {name: column[points] for name, column in self.bias.items()}
        return replace(self, bias=bias, measured=self.measured[points], loss=self.loss.at(points))

    def currents(self, values: Values) -> Array:
        """What the loss compares with the measured current."""
        if self.loss.name == "residual" and self.model.implied_current:
            return self.model.implied_current(values, measured=self.measured, **self.bias)
        return self.model.current(values, **(self._lean_bias if self.model.has_tape else self.bias))

    def residuals_of(self, values: Values) -> Array:
        return self.loss.residuals(self.currents(values))

    def residuals(self, points: Array) -> Array:
        """Points shaped (P, D) to residuals shaped (P, N)."""
        rows = max(1, _BATCH // len(self.measured))
        self.tally["evaluations"] += len(points)
        if len(points) <= rows:
            return self._residuals(points)
        return np.concatenate([self._residuals(points[start : start + rows]) for start in range(0, len(points), rows)])

    def _residuals(self, points: Array) -> Array:
        values = self.space.decode(points)
        if not self.gain:
            found = self.residuals_of(values)
            return found if len(self.space) else np.tile(found, (len(points), 1))
        return self._scaled_residuals(self.currents(values), points)

    def _scaled_residuals(self, currents: Array, points: Array) -> Array:
        if self.gain:
            currents *= self.gain.scales(currents, self.measured, self.space, points)
        return self.loss.residuals(currents)

    def probed(self, points: Array) -> Array:
        """`residuals` for `least_squares`, which follows each point by a tiny step along each coordinate.

        The currents at those steps come from the exact slopes at the point.
        """
        if not self.model.has_tape or len(self.measured) > _BATCH:  # a tape holds many steps in memory
            return self.residuals(points)
        (free, run), values = self._tape, self.space.decode(points)
        moved = np.concatenate([values[name] for name in free], axis=1).reshape(-1, len(self.space) + 1, len(free))
        self.tally["evaluations"] += len(points)
        steps = np.ones((*moved.shape[:2], 1 + len(free)))
        steps[:, :, 1:] = moved - moved[:, :1]
        return self._scaled_residuals((steps @ run(moved[:, 0])).reshape(len(points), -1), points)

    @cached_property
    def _tape(self) -> tuple[tuple[str, ...], Callable[[Array], Array]]:
        """The parameters that a search moves, and what gives the currents and their slopes for those."""
        values = self.space.decode(np.full((1, len(self.space)), 0.5))
        free = tuple(name for name, value in values.items() if np.ndim(value))
        held = {name: value for name, value in values.items() if name not in (*free, *self.bias)}
        tape = tape_of(self.model.current, free, tuple((name, bool(x)) for name, x in held.items()), tuple(self.bias))
        return free, tape.bound(held | self._lean_bias)

    @cached_property
    def _lean_bias(self) -> dict[str, Array]:
        """With one number for a condition that never changes."""
        steady = (name for name in self.data.conditions if name in self.bias and not np.ptp(self.bias[name]))
        return dict(self.bias) | {name: self.bias[name][0] for name in steady}

    def cost(self, points: Array) -> Array:
        """The loss of each point, and infinity where the model overflows."""
        rows = max(1, 50 * _BATCH // len(self.measured))
        with np.errstate(all="ignore"):
            parts = (self.residuals(points[start : start + rows]) for start in range(0, len(points), rows))
            cost = np.sqrt(np.concatenate([np.einsum("pn,pn->p", part, part) for part in parts]))
        return np.where(np.isnan(cost), np.inf, cost)


def _constraints(model: Model, fix: Fixed, bounds: Bounds, sign: float) -> tuple[dict[str, float], dict[str, Range]]:
    """The user's values and bounds, checked and mirrored."""
    table = model.table
    for name in (*fix, *bounds):
        require_known(name, table, f"{model.name} parameter")
        if name in fix and name in bounds:
            raise InputError(f"{name} is both fixed and bounded. Choose one.")
    fixed = model.oriented({name: parse_quantity(value, table[name].unit, name) for name, value in fix.items()}, sign)
    for name, value in fixed.items():
        if not table[name].low <= value <= table[name].high:
            raise InputError(f"{name} = {fix[name]} is outside the model's valid range. {valid_range(table[name])}")
    spans = {name: np.array(parse_span(span, table[name].unit, name)) for name, span in bounds.items()}
    return fixed, {name: bounded(table[name], *np.sort(span)) for name, span in model.oriented(spans, sign).items()}

"""A model, data and a loss, posed as a function on the unit cube.

An optimiser sees only points of that cube, shaped (P, D) for P candidates and D free parameters. A point becomes
parameter values (`space.py`), those become currents at the N measured biases, and those become residuals (`losses.py`).
A p-type device is mirrored first, so that models and optimisers only ever meet an n-type one.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, spread
from ..errors import InputError
from ..measurements import Measurements
from ..measurements.analysis.conditions import number_sizes
from ..models import Bias, Model, Parameter, Range, Values
from ..models.parameters import Term
from ..optimizers.least_squares import Effort, finite_differences
from .derivatives import Derivatives
from .losses import LOSSES, Loss
from .options import Options
from .scale import Scale, solvable_scale
from .shift import GateShift, shifted_bias
from .space import Space
from .terms import plan_terms

_BATCH = 15_000  # Elements in one call of a model. Small temporaries stay in the cache and bound the memory.


@dataclass(frozen=True, eq=False)
class Problem:
    """All that decides the best fit. Make one with `pose`, and derive others with the methods that return a problem.

    Attributes:
        model: The equations.
        data: The measurements, with their physical signs.
        bias: The arguments of the model's current at each point, and the `labels` of a gate shift.
        loss: How a miss counts. It holds the measured currents.
        space: The free parameters with their ranges, and the values of all others.
        bounded: The parameters whose ranges the user gave.
        narrowed: The parameters whose ranges the model's strategy has narrowed to what the data or physics allow.
        terms: The optional terms that the fit may keep or drop.
        later: The ranges of those terms' parameters that are not in the space yet.
        scale: How the overall scale of the current is solved for, if it is.
        shift: The shift of the threshold between sweeps, if one is fitted.
        pull: For parameters that are drawn towards zero, the residual for each unit of their value.
        origin: For those that are drawn towards another value, that value. Their unit is then their whole range.
        notes: What the user should know of how it was posed, such as a law that the data cannot give.
        effort: The count of evaluations, which is shared with all problems that are derived from this one.
    """

    model: Model
    data: Measurements
    bias: Bias
    loss: Loss
    space: Space
    bounded: frozenset[str] = frozenset()
    narrowed: frozenset[str] = frozenset()
    terms: Mapping[str, Term] = field(default_factory=dict)
    later: Mapping[str, Range] = field(default_factory=dict)
    scale: Scale | None = None
    shift: GateShift | None = None
    pull: Mapping[str, float] = field(default_factory=dict)
    origin: Values = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    effort: Effort = field(default_factory=Effort)

    @classmethod
    def pose(cls, data: Measurements, model: Model, options: Options | None = None) -> "Problem":
        """Pose the fit of `model` to the used rows of `data`, or raise InputError if the `options` forbid it."""
        options = options or Options()
        kind = LOSSES[options.loss]
        if (options.shunt or kind.is_implicit) and not model.implied_current:
            flag = "--shunt" if options.shunt else f"--loss {options.loss}"
            raise InputError(f"{flag} is for built-in diodes only. Leave it out.")
        bias, measured = model.bias_of(data), data.sign * data.current
        fixed, bounds = options.constraints(model, data.sign)
        ranges = {name: span.within(model.table[name]) for name, span in model.strategy.ranges(bias, measured).items()}
        ranges = {name: span for name, span in (ranges | bounds).items() if name not in fixed}
        plan = plan_terms(model, data, ranges, options, kind.is_published)
        if len(measured) <= len(plan.first):
            raise InputError(
                f"{', '.join(dict.fromkeys(data.rows['file']))}: {len(measured)} points cannot determine "
                f"{len(plan.first)} parameters. Measure more points, or hold some parameters with --fix."
            )
        constants = model.constants(data.facts | data.reference, 1.0)
        references = {name: value for name, value in constants.items() if name not in ("polarity", *bias)}
        space = Space(plan.first, model.defaults | references | model.strategy.settings(bias) | fixed)
        pooled, loss = plan.evidence.pooled(model, bias, data.reference), kind.of(model, data)
        problem = cls(model, data, pooled, loss, space, frozenset(bounds))
        return replace(problem, terms=plan.terms, later=plan.later, notes=plan.evidence.notes)

    @property
    def sign(self) -> float:
        """1 for an n-type device or a diode, and -1 for a p-type one."""
        return self.data.sign

    @property
    def measured(self) -> Array:
        return self.loss.measured

    @property
    def table(self) -> dict[str, Parameter]:
        """The model's parameters and the gate shift's, by name."""
        return self.model.table | {p.name: p for p in (self.shift.parameters if self.shift else ())}

    @cached_property
    def sizes(self) -> Array:
        """For each point, the number of its size, counted from 0."""
        return number_sizes(self.bias)

    def residual_labels(self, labels: Array) -> Array:
        """Extend a label for each point to one for each residual. A slope has its curve's, and a pull has -1."""
        slopes = self.loss.slopes
        return np.r_[
            labels, labels[slopes.rows[slopes.members.argmax(axis=1)]] if slopes else [], [-1] * len(self.pull)
        ].astype(int)

    def with_loss(self, kind: type[Loss]) -> "Problem":
        return replace(self, loss=kind.of(self.model, self.data))

    def with_shift(self, shift: GateShift, labels: Array, ranges: Mapping[str, Range], **held: float) -> "Problem":
        """Add a gate shift, with each point's label, the ranges of its parameters and any constants that it needs."""
        defaults = {parameter.name: parameter.default for parameter in shift.parameters}
        space = Space(self.space.ranges | dict(ranges), self.space.held | defaults | held)
        return replace(self, shift=shift, space=space, bias={**self.bias, "labels": labels})

    def without(self, names: Collection[str]) -> "Problem":
        """Hold these parameters at their defaults."""
        ranges = {name: span for name, span in self.space.ranges.items() if name not in names}
        pull = {name: weight for name, weight in self.pull.items() if name in ranges}
        return replace(self, space=Space(ranges, self.space.held), pull=pull)

    def including(self, names: Collection[str]) -> "Problem":
        """Search those of these parameters that were kept for later too. Their coordinates come last."""
        added = {name: span for name, span in self.later.items() if name in names}  # Links need this order.
        powers = {name: self.table[name].scale_power for name in added if self.table[name].scale_power}
        scale = self.scale and replace(self.scale, powers=self.scale.powers | powers)
        later = {name: span for name, span in self.later.items() if name not in added}
        return replace(self, space=self.space.changed(added), scale=scale, later=later)

    def with_solved_scale(self) -> "Problem":
        """Solve for the scale of the current where that is possible, in place of searching for it."""
        solved = None if self.scale else solvable_scale(self.model, self.space, self.loss)
        return replace(self, space=solved[0], scale=solved[1]) if solved else self

    def with_searched_scale(self) -> "Problem":
        """Undo `with_solved_scale`, so that every fitted parameter has a coordinate of its own."""
        if not self.scale:
            return self
        return replace(self, space=self.space.changed({self.scale.factor: self.scale.free_range}), scale=None)

    def on(self, rows: Array) -> "Problem":
        """Keep the search space, and pose the loss anew for the points that this mask selects."""
        bias = {name: column[rows] for name, column in self.bias.items()}
        return replace(self, data=self.data.only(rows), bias=bias).with_loss(type(self.loss))

    def thinned(self, most: int) -> "Problem":
        """Stand in for this problem with at most `most` evenly spread points. `data` still holds them all."""
        if len(self.measured) <= most:
            return self
        points = spread(len(self.measured), most)
        return replace(self, bias={name: x[points] for name, x in self.bias.items()}, loss=self.loss.at(points))

    def values(self, point: Array) -> dict[str, float]:
        """Return the values of all parameters at one point."""
        values = self.space.values(point)
        if not self.scale:
            return values
        with np.errstate(all="ignore"):
            scale = self.scale.solve(self.predict(values).reshape(1, -1), self.measured, self.space, point[None])
        free = self.scale.powers.keys() & self.space.ranges.keys()
        return values | {name: values[name] * scale.item() ** self.scale.powers[name] for name in free}

    def point_of(self, values: Values) -> Array:
        """Return the point that is nearest to `values`.

        Where the scale is solved for, a point holds only the curves' shape. So the values are first scaled to the
        factor that the space holds, and any trim of the scale is lost.
        """
        point = self.space.encode(values)
        if not self.scale:
            return point
        if self.scale.is_trimmed:
            point[self.space.names.index(self.scale.factor)] = 0.5
        scale = self.space.values(point)[self.scale.factor] / values[self.scale.factor]
        return self.space.encode({name: x * scale ** self.scale.powers.get(name, 0) for name, x in values.items()})

    def admits(self, point: Array) -> bool:
        """Tell whether the parameters at this point still mean what their names say."""
        admits = self.model.strategy.admits
        return not admits or admits(self.values(point), self.bias, self.measured)

    def predict(self, values: Values) -> Array:
        """Return what the loss compares with the measured currents."""
        bias = self._compact_bias if self.model.strategy.exact_derivatives else self.bias
        return self.loss.predict(self.model, values, shifted_bias(self.model, self.shift, values, bias))

    def residuals_of(self, values: Values) -> Array:
        return self._with_pull(self.loss.residuals(self.predict(values)), values)

    def _with_pull(self, residuals: Array, values: Values) -> Array:
        pulls = [weight * self._distance(name, values) + 0 * residuals[..., :1] for name, weight in self.pull.items()]
        return np.concatenate([residuals, *pulls], axis=-1) if pulls else residuals

    def _distance(self, name: str, values: Values) -> Array:
        """Return how far a parameter lies from where it is pulled to."""
        if name not in self.origin:
            return values[name]
        span = self.space.ranges[name]
        return span.coordinate_of(values[name]) - span.coordinate_of(min(max(self.origin[name], span.low), span.high))

    def residuals(self, points: Array) -> Array:
        """Return a row of residuals for each of the points."""
        count = max(1, _BATCH // len(self.measured))
        if len(points) > count:
            return np.concatenate([self.residuals(points[k : k + count]) for k in range(0, len(points), count)])
        predicted = self.predict(values := self.space.decode(points))
        if self.scale:
            predicted *= self.scale.solve(predicted, self.measured, self.space, points)
        residuals = self._with_pull(self.loss.residuals(predicted), values)
        return residuals if len(self.space) else np.tile(residuals, (len(points), 1))

    def cost(self, points: Array) -> Array:
        """Return the loss at each point. It is infinite where the model overflows, and once the budget is spent."""
        costs, allowed = np.full(len(points), np.inf), self.effort.spend_up_to(len(points))
        count = max(1, 50 * _BATCH // len(self.measured))
        with np.errstate(all="ignore"):
            for part in (slice(k, min(k + count, allowed)) for k in range(0, allowed, count)):
                residuals = self.residuals(points[part])
                costs[part] = np.sqrt(np.vecdot(residuals, residuals))
        return np.where(np.isnan(costs), np.inf, costs)

    def linearise(self, points: Array) -> Array:
        """Return the residuals at each point and then their derivatives by each coordinate, shaped (P, 1 + D, N)."""
        self.effort.spend(len(points) * (1 + len(self.space)))
        is_formula = self.model.strategy.exact_derivatives and type(self.loss).predict is Loss.predict
        if not is_formula or len(self.measured) > _BATCH:  # A tape holds many intermediate results in memory.
            return finite_differences(self.residuals, points, self.model.strategy.difference_step)
        # The chain rule: from coordinates to parameters, to currents, to scaled currents, to residuals.
        parameters, chain, currents = self._derivatives.at(points)
        if self.scale:
            chain = self.scale.linearise(chain, currents, self.measured, self.space, points)
        rows = self.loss.linearise(chain @ currents)
        if not self.pull:
            return rows
        pulled = parameters[:, :, [self._derivatives.free.index(name) for name in self.pull]]
        return np.concatenate([rows, pulled * [*self.pull.values()]], axis=-1)

    @cached_property
    def _derivatives(self) -> Derivatives:
        return Derivatives(self.model, self.space, self.shift, self._compact_bias)

    @cached_property
    def _compact_bias(self) -> dict[str, Array]:
        """The biases, with one number in place of a column for a size or temperature that never changes."""
        steady = (name for name in self.data.conditions if name in self.bias and not np.ptp(self.bias[name]))
        return dict(self.bias) | {name: self.bias[name][0] for name in steady}

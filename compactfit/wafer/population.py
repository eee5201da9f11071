"""Cards of one model as points in a space, in which factors are logarithms."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..models import Parameter
from ..models.laws import SPANS

_OUTLYING = 4.5  # robust standard deviations
_CORNER = 2.5  # standard deviations of ln(on-current)


def _robust_z(values: Array, least_spread: float) -> Array:
    """Return z-scores from the median and the MAD. `least_spread` keeps near-equal devices from being outliers."""
    deviations = values - np.median(values)
    return deviations / max(1.4826 * np.median(np.abs(deviations)), least_spread)


@dataclass(frozen=True)
class Population:
    """`values` has a column of the n-type mirror image's values for each name. `card` lends all that does not vary."""

    card: Card
    values: dict[str, Array]
    on_bias: dict[str, Array]

    @classmethod
    def of(cls, cards: Iterable[Card], count: int) -> "Population":
        """At the commonest size, and at the top of the median device's sweeps. The cards are not kept."""
        values: dict[str, Array] = {}
        sizes: Counter[tuple[float, ...]] = Counter()
        examples: dict[tuple[float, ...], Card] = {}
        tops = np.empty((count, 2))
        for k, card in enumerate(cards):
            for name, value in card.definition.oriented(card.values, card.sign).items():
                values.setdefault(name, np.full(count, value))[k] = value
            sizes[size := (card.device.get("w", 0), card.device.get("l", 0))] += 1
            examples = {key: examples.get(key, card) for key in {size, sizes.most_common(1)[0][0]}}
            names = (card.terminals.voltages[0], card.terminals.drive)
            tops[k] = [max(card.sign * end for end in card.bias_range[name]) for name in names]
        for low, high in SPANS.values():  # Where laws level off is no process variation, so all share the widest span.
            if high.name in values and (has_span := values[high.name] > 0).any():
                values[low.name][:] = values[low.name][has_span].min()
                values[high.name][:] = values[high.name].max()
        card = examples[sizes.most_common(1)[0][0]]
        top = dict(zip(names, card.sign * np.median(tops, axis=0, keepdims=True).T, strict=True))
        return cls(card, {name: x for name, x in values.items() if name not in ("w", "l")}, card.bias(**top))

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def only(self, at: Array) -> "Population":
        return replace(self, values={name: column[at] for name, column in self.values.items()})

    @cached_property
    def varying(self) -> list[Parameter]:
        """The reference sizes and the charges vary with the rest, where they do."""
        table = {p.name: p for p in self.card.definition.charges.parameters} | self.card.definition.table
        found = [table.get(name, Parameter(name, 1.0, low=0, log=True)) for name, x in self.values.items() if np.ptp(x)]
        return [replace(p, log=bool(p.log and self.values[p.name].min() > 0)) for p in found]

    @cached_property
    def points(self) -> Array:
        columns = [np.log(self.values[p.name]) if p.log else self.values[p.name] for p in self.varying]
        return np.array(columns).reshape(-1, len(self)).T

    @cached_property
    def limits(self) -> Array:
        """Rows of lowest and highest values: where the equations hold, and not far beyond what was seen."""
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        ends = np.array([low - (high - low) / 2, high + (high - low) / 2])
        ends = np.where([p.log for p in self.varying], np.exp(ends.clip(-600, 600)), ends)
        return ends.clip([p.low for p in self.varying], [p.high for p in self.varying])

    def decode(self, points: Array) -> dict[str, Any]:
        values: dict[str, Any] = {name: column[0] for name, column in self.values.items()}
        for p, column, ends in zip(self.varying, points.T, self.limits.T, strict=True):
            values[p.name] = (np.exp(column.clip(-600, 600)) if p.log else column).clip(*ends)[:, None]
        return values

    def on_currents(self, points: Array) -> Array:
        model = self.card.definition
        current = model.current(self.decode(points), **model.mirrored(self.on_bias, self.card.sign))
        return np.abs(current).ravel() + np.full(len(points), 1e-30)

    def outliers(self, nrmse: Array) -> list[str]:
        """Return for each device why it is unlike the rest, or "". `nrmse` holds their fit errors."""
        tests = {
            "its on-current": np.abs(_robust_z(np.log(self.on_currents(self.points)), 0.02)),
            "its fit error": _robust_z(np.log(np.maximum(nrmse, 0.01)), 0.25),
        }
        if "vt" in self.values:
            gate_span = np.ptp(self.card.bias_range[self.card.terminals.voltages[0]])
            tests["its threshold"] = np.abs(_robust_z(self.values["vt"], 0.01 * gate_span + 1e-3))
        reasons = (" and ".join(what for what, z in tests.items() if z[k] > _OUTLYING) for k in range(len(self)))
        return [reason and f"far from the others in {reason}" for reason in reasons]

    def corners(self) -> dict[str, Card]:
        """Return the most central device, and a slow and a fast card along the trend with the on-current."""
        level = np.log(self.on_currents(self.points))
        scores = (self.points - np.median(self.points, axis=0)) / self.points.std(axis=0)
        distance = (scores**2).sum(axis=1) / max(len(self.varying), 1) + 9 * _robust_z(level, 1e-9) ** 2
        typical = self.points[distance.argmin()]
        trend = (level - level.mean()) @ (self.points - typical) / (len(level) * level.var() + 1e-30)
        points = {"typical": typical}
        for name, side in (("slow", -1), ("fast", 1)):
            goal = max(side * level.mean() + _CORNER * level.std(), np.quantile(side * level, 0.99, method="higher"))
            path = typical + side * np.linspace(0, 3 * np.ptp(level), 3000)[:, None] * trend
            beyond = side * np.log(self.on_currents(path)) >= goal
            points[name] = path[beyond.argmax()] if beyond.any() else self.points[np.argmax(side * level)]
        return {name: self._card_at(point, name) for name, point in points.items()}

    def _card_at(self, point: Array, corner: str) -> Card:
        card, found = self.card, {name: float(np.squeeze(x)) for name, x in self.decode(point[None]).items()}
        physical = card.definition.oriented(found, card.sign)
        return replace(
            card,
            parameters={name: physical[name] for name in card.definition.table},
            device=card.device | {fact: physical[name] for fact, name in card.conditions.items()},
            charges={name: physical[name] for name in card.charges},
            errors={},
            history={},
            provenance={"corner": corner, "devices": len(self), "version": card.provenance.get("version")},
        )

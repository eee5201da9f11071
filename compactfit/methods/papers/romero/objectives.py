"""The paper's unknowns (k0, gamma, vt, and one Mc for each gate voltage) and its two objectives."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array, clusters, spread
from ....errors import InputError
from ....models import Range, Values
from ....models.transistors import contact
from ....problem.losses import spread_of
from ....problem.problem import Problem
from ....problem.space import Space

_MOST_POINTS = 160
_BATCH = 12_000
_SHARP = 1e-4  # a vss that gives the paper's abrupt turn-off


@dataclass(frozen=True)
class Family:
    """The output curves of the n-type mirror image. Currents are scaled to the width `wref`."""

    gates: Array
    curve: Array  # each point's index into `gates`
    drain: Array
    current: Array
    aspect: Array
    tops: Array  # each curve's point with the most current

    @classmethod
    def of(cls, problem: Problem) -> "Family":
        bias, wref = problem.bias, problem.space.held["wref"]
        current = np.maximum(problem.measured * wref / bias["w"], 0.0)
        least = max(1e-3 * current.max(), 30 * problem.data.noise_floor)
        curves = [curve.at for curve in problem.data.curves("vds") if current[curve.at].max() > least]
        at = np.concatenate([np.empty(0, dtype=int), *curves])
        at = at[bias["vds"][at] >= 0]
        at = at[spread(len(at), max(_MOST_POINTS, 8 * len(curves)))]
        curve = clusters(bias["vgs"][at], 1e-3 * bias["vds"].max()) if at.size else at
        if curve.max(initial=0) < 2:
            raise InputError("nsga2 needs output curves at three gate voltages above threshold. Leave out --method.")
        tops = np.array([np.argmax((current[at] + least) * (curve == k)) for k in range(curve.max() + 1)])
        return cls(bias["vgs"][at][tops], curve, bias["vds"][at], current[at], wref / bias["l"][at], tops)

    def space(self, problem: Problem, mk: float) -> Space:
        """Return the search space for one mk, in coordinates whose effects hardly overlap.

        Crossover by coordinates cannot follow a slanted valley. So each Mc is searched as the contact drop at its
        curve's highest current, relative to its neighbours' drops. gamma, vt and k0 are searched as departures from the
        values that meet the highest currents of the lowest, the middle and the highest curve.
        """
        last, reach = len(self.gates) - 1, self.drain.max()
        currents = (self.current / self.aspect)[self.tops]
        shares = np.minimum(currents / currents[-1], 0.99 ** np.arange(last, -1, -1))
        middle = (last + 1) // 2

        def drive(k: int, p: Values) -> Array:
            return self.gates[k] - p[f"drop{k}"]

        def between(k: int) -> Range:
            way = (self.gates[k] - self.gates[0]) / np.ptp(self.gates)
            return Range.log(0.3, 3.0, lambda multiple, p: multiple * ((1 - way) * p["drop0"] + way * p[f"drop{last}"]))

        def gamma(departure: Array, p: Values) -> Array:
            # In saturation, the root of the current is straight against the gate drive.
            trials = np.linspace(0, 2, 200)
            low, centre = shares[[0, middle], None] ** (1 / (trials + 2))
            way = (drive(middle, p) - drive(0, p)) / (drive(last, p) - drive(0, p))
            return np.clip(np.interp(way, np.maximum.accumulate((centre - low) / (1 - low)), trials) + departure, 0, 2)

        def vt(departure: Array, p: Values) -> Array:
            ratio = shares[0] ** (1 / (p["gamma"] + 2))
            return (drive(0, p) - ratio * drive(last, p)) / (1 - ratio) + departure

        def k0(multiple: Array, p: Values) -> Array:
            power, u = p["gamma"] + 2, np.maximum(self.gates[-1] - p["vt"], 1e-3 * reach)
            source = np.maximum(u - p[f"drop{last}"], 1e-3 * u) ** power
            ends = np.maximum(source - np.maximum(u - self.drain[self.tops[-1]], 0.0) ** power, 1e-3 * source)
            return multiple * currents[-1] * power / ends

        ranges = {
            f"drop{last}": Range.log(1e-4 * reach, 0.6 * reach),
            "drop0": Range.log(0.01, 2.0, lambda multiple, p: multiple * p[f"drop{last}"]),
            **{f"drop{k}": between(k) for k in range(1, last)},
            "gamma": Range(-1.0, 1.0, link=gamma),
            "vt": Range(-reach / 4, reach / 4, link=vt),
            "k0": Range.log(0.8, 1.25, k0),
        }
        ranges |= {name: problem.space.ranges[name] for name in problem.bounded & ranges.keys()}
        free = {name: span for name, span in ranges.items() if name in problem.space.ranges or name.startswith("drop")}
        return Space(free, problem.space.held | {"mk": mk, "vss": _SHARP, "lambda": 0.0})

    def factors(self, p: Values) -> Array:
        """Return Mc in A/V^mk for each gate voltage, shaped (P, gates)."""
        return self.current[self.tops] / np.hstack([p[f"drop{k}"] for k in range(len(self.gates))]) ** p["mk"]

    def drops(self, p: Values, mc: Array) -> tuple[Array, Array]:
        """Return the drop Vc in V at the measured currents, by the contact (eq. 20) and by the channel (eq. 21)."""
        power, u = p["gamma"] + 2, self.gates[self.curve] - p["vt"]
        at_source = self.current * power / (self.aspect * p["k0"]) + np.maximum(u - self.drain, 1e-9) ** power
        return self.current ** (1 / p["mk"]) * (mc ** (-1 / p["mk"]))[:, self.curve], u - at_source ** (1 / power)

    def residuals(self, p: Values, mc: Array) -> Array:
        """Return residuals shaped (P, 2, N), whose norms are the two objectives.

        f1 is the NRMSE of the current, and f2 is the NRMSE between the two `drops`.
        """
        by_contact, by_channel = self.drops(p, mc)
        factor = mc[:, self.curve]
        ratio = p["k0"] / (p["gamma"] + 2) * self.aspect / factor
        drop = contact.solve_drop(ratio, self.gates[self.curve] - p["vt"], self.drain, p, by_contact, 1e-3)
        in_current = (factor * contact.contact_law(drop, p["mk"]) - self.current) / spread_of(self.current)
        in_drop = (by_contact - by_channel) / (by_contact.std(axis=1, keepdims=True) * np.sqrt(len(self.current)))
        return np.stack([in_current, in_drop], axis=1)

    def residuals_at(self, space: Space, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.residuals(p := space.decode(points), self.factors(p))

    def objective(self, space: Space, points: Array) -> Array:
        """Return f1 and f2 at each of the points, shaped (P, 2)."""
        batches = np.array_split(points, 1 + len(points) * len(self.current) // _BATCH)
        norms = np.vstack([np.linalg.norm(self.residuals_at(space, batch), axis=2) for batch in batches])
        return np.nan_to_num(norms, nan=1e30, posinf=1e30)

    def is_physical(self, p: Values) -> Array:
        """Whether the channel's equation leaves a drop between 0 and Vds at every point, to 5 % of the largest."""
        _, drop = self.drops(p, self.factors(p))
        margin = 0.05 * drop.max(axis=1, keepdims=True)
        return ((drop >= -margin) & (drop <= self.drain + margin)).all(axis=1)

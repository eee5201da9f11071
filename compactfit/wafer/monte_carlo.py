"""A card that draws its parameters anew for each instance, in ngspice."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, spread
from ..cards import Card
from ..export.preamble import number
from ..export.subcircuit import heading, instance_defaults, subcircuit
from .population import Population

_MOST_CENTRES = 128
_DRAW = "cf_draw_"
_WIDTHS = (1.0, 0.5, 0.25, 0.1)
_MEAN_TOLERANCE, _SPREAD_TOLERANCE = 0.015, 0.05  # relative; how well the draws must give the measured on-currents


@dataclass(frozen=True)
class Mixture:
    """A Gaussian mixture. A draw is one of the `centres`, plus `factor` times standard normal numbers."""

    centres: Array
    factor: Array

    @classmethod
    def of(cls, population: Population) -> "Mixture":
        """One Gaussian, if that gives the measured on-currents. Else ever narrower ones around measured devices.

        Parameters that make up for each other lie along a curve, and a wide Gaussian leaves it.
        """
        points, rng = population.points, np.random.default_rng(0)
        measured, mean, deviations = population.on_currents(points), points.mean(axis=0), points.std(axis=0)
        _, singular_values, rotation = np.linalg.svd((points - mean) / deviations, full_matrices=False)
        factor = deviations[:, None] * rotation.T * singular_values / np.sqrt(len(points))
        # The middle device of each of equal slices of the on-current.
        chosen = points[np.argsort(measured)[spread(len(points), 2 * _MOST_CENTRES + 1)]]
        chosen = chosen[1::2] if len(points) > 2 * _MOST_CENTRES else chosen
        for width in _WIDTHS:
            mixture = cls(mean[None] if width == 1 else mean + np.sqrt(1 - width**2) * (chosen - mean), width * factor)
            drawn = population.on_currents(mixture.draw(20_000, rng))
            has_mean = abs(drawn.mean() / measured.mean() - 1) < _MEAN_TOLERANCE
            if has_mean and abs(drawn.std() - measured.std()) <= _SPREAD_TOLERANCE * measured.std():
                return mixture
        return cls(chosen, 0 * factor)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal((count, self.factor.shape[1]))
        return self.centres[rng.integers(len(self.centres), size=count)] + noise @ self.factor.T


def monte_carlo(population: Population, mixture: Mixture, typical: Card) -> str:
    """ngspice draws a random `.param` again at each use, so a wrapper draws once and hands the numbers down.

    An instance of m devices has the mean of m draws, and so scatters less by the root of m.
    """
    name, draws, pins = typical.name, _draws(mixture), " ".join(typical.terminals.pins)
    inner, own = replace(typical, name=f"{name[:58]}_drawn"), instance_defaults(typical)
    values = _drawn_values(population, mixture, "/sqrt(m)")
    handed = " ".join(f"{key}={{{value}}}" for key, value in ({key: key for key in own} | draws).items())
    wrapper = [heading(typical, own), f"Xdrawn {pins} {inner.name} {handed}", f".ends {name}\n"]
    text = subcircuit(inner, varying=values, more=dict.fromkeys(draws, 0.0))
    return text + "* Each instance draws its own parameters.\n" + "\n".join(wrapper)


def lot(population: Population, mixture: Mixture, typical: Card) -> str:
    """One draw for the whole run. ngspice draws only once for a `.param` whose random function hides in a `.func`."""
    lines = [f".func {key}_once(x) {{x+{x}}}\n.param {key}={{{key}_once(0)}}\n" for key, x in _draws(mixture).items()]
    text = "".join(lines) + subcircuit(typical, varying=_drawn_values(population, mixture, ""))
    return text.replace(_DRAW, f"{_DRAW}{typical.name}_")


def _draws(mixture: Mixture) -> dict[str, str]:
    half = len(mixture.centres) / 2
    normal = {f"{_DRAW}{k}": "agauss(0,1,1)" for k in range(mixture.factor.shape[1])}
    return normal | {f"{_DRAW}pick": f"aunif({half},{half})"}


def _drawn_values(population: Population, mixture: Mixture, shrinking: str) -> dict[str, str]:
    values, card = {}, population.card
    for k, p in enumerate(population.varying):
        centres, row, ends = mixture.centres[:, k], mixture.factor[k], population.limits[:, k]
        scatter = "".join(f"{weight:+.9e}*{_DRAW}{j}" for j, weight in enumerate(row))
        total = f"({centres.mean():.9e})+({_look_up(centres - centres.mean(), 0)}{scatter}){shrinking}"
        drawn = f"min(max({f'exp({total})' if p.log else total},{number(ends[0])}),{number(ends[1])})"
        mirrored = p.signed and p.name in card.definition.table and card.sign < 0
        values[p.name] = f"{{0-{drawn}}}" if mirrored else f"{{{drawn}}}"
    return values


def _look_up(values: Array, first: int) -> str:
    """Return a SPICE expression for the value that `pick` falls on, as a binary search."""
    if not np.ptp(values):
        return f"({values[0]:.9e})"
    half = len(values) // 2
    return f"({_DRAW}pick<{first + half}?{_look_up(values[:half], first)}:{_look_up(values[half:], first + half)})"

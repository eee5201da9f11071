"""Training `mlp`: fit the core, then descend in rounds, each against the probes that the last one failed worst."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import means_at, spread
from ...controls import control
from ...models import Values
from ...models.network import Network
from ...models.transistors import mlp
from ...models.transistors.shared import Scales
from ...models.transistors.tft import TFT
from ...problem.evidence import margin_over_scatter
from ...problem.problem import Problem
from ..default import best_fit
from ..method import Method, Run, Solution
from .held_out import held_out, judge, rows_of
from .objective import Misfit, Objective, Penalty, Points
from .probes import Probes

_MOST_POINTS = 5000
_STEPS = 15  # in a round
_POOL = 30_000  # pairs of biases at which the current is checked to rise
_LEAST_SLOPE = 0.03  # of the core in saturation, over the measured drain voltages; room for the network to move in
_TILT = 0.05  # what a squared miss of the gain counts beside the mean relative error
_REAL_DROP = 0.1  # of its peak so far; a curve that loses more does so by more than noise


@dataclass(frozen=True)
class Controls:
    hidden: tuple[int, ...] = control((10, 10), "neurons in each hidden layer", low=1, high=200)
    rounds: int = control(10, "rounds of training", low=1)
    smoothing: float = control(1.0, "how strongly it is held straight between the curves and sizes")
    monotone: str = control("auto", "keep gm and gds positive: on, off, or auto", choices=("auto", "on", "off"))


def train(problem: Problem, run: Run) -> Solution:
    """Train without some curves to measure the error on them, and then go on from there with all curves."""
    rng, controls = run.rng(), run.controls
    falling = falling_axes(problem) if controls.monotone == "auto" else ()
    rising = [axis for axis in ("vgs", "vds") if axis not in falling and controls.monotone != "off"]
    unseen, trial = held_out(problem.data, rng), None
    first = math.ceil(controls.rounds / 2) if unseen.any() else 0  # the rounds without those curves

    def shown(before: int) -> Callable[[int], None]:
        return lambda done: run.progress("Training", before + done, first + controls.rounds)

    if unseen.any():
        rehearsal = _Training(problem.on(~unseen), controls, rising, rng)
        trial = rehearsal.solution(rehearsal.run(None, first, shown(0)))
    training = _Training(problem, controls, rising, rng)
    network = training.run(trial.network if trial else None, controls.rounds, shown(first))
    solution = training.solution(training.tightened(network))
    judge(problem, unseen, trial, solution)
    for axis in falling:
        solution.warnings.append(
            f"The measured current falls as {axis.capitalize()} grows, so the network may too, which can upset a "
            "circuit. If that is drift, forbid it with --set monotone=on."
        )
    return solution


def falling_axes(problem: Problem) -> list[str]:
    """Return the voltages along which some on-state curve loses a tenth of its current, for more than a point."""
    found, backward = set(), problem.data.used["backward"].to_numpy()
    for curve in problem.data.curves():
        at = curve.at[(problem.bias["vds"][curve.at] > 0) & ~backward[curve.at]]
        if len(at) >= 10:
            current = means_at(problem.bias[curve.swept][at], problem.measured[at])[1]
            smooth = np.median([np.roll(current, shift) for shift in range(5)], axis=0)[4:]
            peak = np.maximum.accumulate(smooth)
            if ((peak > 0.2 * problem.measured.max()) & (smooth < (1 - _REAL_DROP) * peak)).any():
                found.add(curve.swept)
    return sorted(found)


class _Training:
    """One training on some data: the fitted core, the misfit that the network must remove, and the probes."""

    def __init__(self, problem: Problem, controls: Controls, rising: list[str], rng: np.random.Generator) -> None:
        self.problem, self.smoothing = problem, controls.smoothing
        self.core = best_fit(replace(problem, model=TFT.extended(problem.model.table)), rng)
        p, scales = self.core.values, Scales.of(problem.bias, problem.measured)
        if "lambda" not in problem.bounded and not problem.space.held["lambda"]:
            p["lambda"] = max(p["lambda"], _LEAST_SLOPE / scales.highest_drain)
        network = _blank(problem, p, scales, controls.hidden, rng)
        p = p | dict(network.scales)
        at = np.flatnonzero(TFT.meaningful(problem.bias, problem.measured))
        at = at[spread(len(at), _MOST_POINTS)]
        measured, floor = np.abs(problem.measured[at]), 10 * problem.data.noise_floor + 1e-30
        weights = measured**2 / (measured**2 + (10 * floor) ** 2)  # the noise floor is not to be learnt
        self.misfit = Misfit(Points.of(p, rows_of(problem.bias, at), network), measured, floor, weights / weights.sum())
        self.probes = Probes(p, problem.bias, scales, network, rng, tuple(rising))
        self.tilts = self.probes.tilts(problem.loss.slopes, _TILT)
        self.pool = self.probes.falling(_POOL)

    def run(self, start: Network | None, rounds: int, progress: Callable[[int], None]) -> Network:
        """Train for some rounds, from the weights of `start` if it has the same inputs."""
        network = self.probes.network
        if start and start.inputs == network.inputs:
            network = network.with_weights(start.weights)
        for done in range(rounds):
            network = self._round(network, max(0.1 * 0.6**done, 0.01), 1e-2 * 3.0 ** max(0, done + 3 - rounds))
            progress(done + 1)
        return network

    def solution(self, network: Network) -> Solution:
        kept = self.core.problem.space.ranges
        problem = self.problem.including(kept).without(self.problem.space.ranges.keys() - kept)
        problem = replace(problem, model=problem.model.with_network(network))
        return Solution(problem, self.core.values, network=network, warnings=list(self.core.warnings))

    def tightened(self, network: Network) -> Network:
        """Train on with a growing penalty while the current falls anywhere. As a last resort, fade the network out."""
        for strength in 0.3 * 3.0 ** np.arange(10):
            if self.pool.really_falls(network):
                network = self._round(network, 0.01, strength)
        while self.pool.really_falls(network):
            network = network.scaled(0.97)
        return network

    def _round(self, network: Network, small: float, strength: float) -> Network:
        """Descend for one round, against fresh chords and the pairs of biases at which the current falls most."""
        worst = np.argsort(self.pool.margins(mlp.correction(network(self.pool.inputs))))[:1200]
        watched = self.pool.only(np.union1d(worst, np.arange(min(800, len(self.pool.steps)))))
        terms: tuple[Penalty, ...] = (
            replace(self.misfit, small=small),
            replace(watched, strength=strength),
            self.probes.between_curves(300, 15 * self.smoothing),
            *self.probes.between_sizes(400, 3 * self.smoothing),
            *self.tilts,
        )
        return Objective(terms, decay=1e-6).descend(network, _STEPS)


def _blank(
    problem: Problem, core: Values, scales: Scales, hidden: tuple[int, ...], rng: np.random.Generator
) -> Network:
    """Return a network that leaves the core almost as it is, and has only the inputs that vary in the data."""
    reach = scales.reach(core)
    constants = {"gscale": reach / 2, "tscale": max(reach / 20, 2 * core["vss"]), "dscale": scales.highest_drain / 2}
    for name in ("w", "l"):
        low, high = problem.bias[name].min(), problem.bias[name].max()
        constants |= {f"{name}mid": np.sqrt(low * high), f"{name}scale": max(np.log(high / low), 1.0)}
    sources = {"width": "w", "length": "l", "warmth": "temperature", "drain": "vds", "onset": "vds", "depth": "vds"}
    steady = {name for name, column in problem.bias.items() if np.ptp(column) <= 0.01 * np.abs(column).max()}
    steady |= {"temperature"} - problem.bias.keys()
    # A network would learn the scatter between sizes or temperatures that are too close to give a law.
    steady |= {name for name in problem.data.conditions if margin_over_scatter(problem.data, name) < 1}
    inputs = [name for name in mlp.INPUTS if sources.get(name) not in steady]
    return Network.random(inputs, hidden, {name: float(x) for name, x in constants.items()}, rng).scaled(0.01)


TRAINING = Method(train, "Levenberg-Marquardt, with penalties between the curves", Controls, ("mlp",), offered=False)

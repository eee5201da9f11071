"""`--method nsga2`: the sweep over mk, the choice of a solution, the refining run, and the card's law.

The sweep takes mk from 1.0 to 2.0 in steps of 0.1, with three runs each, and keeps the front with the largest
hypervolume for each mk. One more run then refines the chosen solution.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....arrays import Array, spread
from ....controls import control
from ....display import Chart, Series, Table
from ....errors import InputError
from ....files import csv_text
from ....models.transistors import contact
from ....problem.problem import Problem
from ...method import Method, Run, Solution
from .evolution import Evolution, Front
from .objectives import Family


@dataclass(frozen=True)
class Controls:
    population: int = control(500, "N", low=8)
    generations: int = control(200, "generations of each run", low=1)
    repeats: int = control(3, "independent runs for each mk", low=1)
    refine: bool = control(True, "run again around the chosen solution")
    pick: int = control(0, "the row of front.csv to make the card from; 0 chooses by rule")


def extract(problem: Problem, run: Run) -> Solution:
    """Find the best front for each mk, refine around the chosen solution, and return that as a card's values."""
    family, controls = Family.of(problem), run.controls

    def evolve(task: tuple[float, int]) -> Front:
        rng = np.random.default_rng([run.seed, round(1000 * task[0]), task[1]])
        return Evolution(family, family.space(problem, task[0]), controls.population, rng).explore(controls.generations)

    span = problem.space.ranges.get("mk")
    exponents = [problem.space.held["mk"]] if span is None else np.linspace(span.low, span.high, 11).round(6).tolist()
    tasks = [(mk, repeat) for mk in exponents for repeat in range(controls.repeats)]
    every = run.workers.map(evolve, tasks, "NSGA-II", run.progress)
    fronts = [max((front for front in every if front.mk == mk), key=Front.volume) for mk in exponents]
    solutions = _solutions(problem, family, fronts)
    if controls.refine:
        point = [point for front in fronts for point in front.points][_choice(solutions)]
        space = family.space(problem, solutions["mk"][_choice(solutions)])
        fronts.append(Evolution(family, space, controls.population, run.rng()).refine(point, controls.generations))
        solutions = _solutions(problem, family, fronts)
    if controls.pick > len(solutions):
        raise InputError(
            f"front.csv has {len(solutions)} rows, so there is no pick = {controls.pick}. Choose one of them."
        )
    problem.effort.evaluations += (len(tasks) + controls.refine) * (controls.generations + 1) * controls.population
    return _solution(problem, family, solutions, controls.pick - 1 if controls.pick else _choice(solutions))


def _solutions(problem: Problem, family: Family, fronts: list[Front]) -> pd.DataFrame:
    """Return a table with a row for each solution of each front, with physical signs."""
    tables = []
    for front in fronts:
        p = family.space(problem, front.mk).decode(front.points)
        f1, f2 = front.objectives.T
        columns: dict[str, Any] = {"mk": front.mk, "refined": front.refined, "f1": f1, "f2": f2}
        columns |= {"physical": family.is_physical(p), "k0": p["k0"], "gamma": p["gamma"], "vt": problem.sign * p["vt"]}
        for gate, mc in zip(family.gates, family.factors(p).T, strict=True):
            columns[f"Mc({problem.sign * gate + 0.0:g} V)"] = mc
        tables.append(pd.DataFrame({name: np.squeeze(column)[()] for name, column in columns.items()}, range(len(f1))))
    return pd.concat(tables, ignore_index=True)


def _choice(solutions: pd.DataFrame) -> int:
    """Return the row with the least product f1 f2, which needs no weights. Physical solutions come first."""
    candidates = solutions[solutions["physical"]] if solutions["physical"].any() else solutions
    return int((candidates["f1"] * candidates["f2"]).idxmin())


def _solution(problem: Problem, family: Family, solutions: pd.DataFrame, row: int) -> Solution:
    """Fit the card's power law to the chosen row's Mc, and return the solution with its tables and charts."""
    chosen = solutions.iloc[row]
    mc = chosen.filter(like="Mc(").to_numpy(dtype=float)
    values = family.space(problem, chosen["mk"]).held | {name: float(chosen[name]) for name in ("k0", "gamma", "mk")}
    values["vt"] = problem.sign * chosen["vt"]
    # The law is a straight line in logarithms. Each curve counts by its current, as it does in f1.
    log_u, weights = np.log(np.maximum(family.gates - values["vt"], 1e-3)), family.current[family.tops]
    beta = float(np.clip(np.polyfit(log_u, np.log(mc), 1, w=np.sqrt(weights))[0], contact.BETA.low, contact.BETA.high))
    values |= {"beta": beta, "alpha": np.exp(np.average(np.log(mc) - beta * log_u, weights=weights))}
    by_law = values["alpha"] * np.exp(beta * log_u)
    f1, f2 = np.linalg.norm(family.residuals(values, by_law[None])[0], axis=1)

    numbered = solutions.set_axis(solutions.index + 1).reset_index(names="row")
    solution = Solution(problem, values, files={"front.csv": csv_text(numbered)})
    solution.notes.append(f"Chose row {row + 1} of front.csv. Make the card from another with --set pick=ROW.")
    if not chosen["physical"]:
        solution.warnings.append(
            "This solution's contact voltages are unphysical. The default method may serve better."
        )
    costs = [("one Mc for each gate voltage", chosen["f1"], chosen["f2"]), ("the card's law", f1, f2)]
    leaders = [solutions.iloc[_choice(front)] for _, front in solutions.groupby(["refined", "mk"])]
    best = [
        (s["mk"], "refined" if s["refined"] else "first", s["f1"], s["f2"], "yes" if s["physical"] else "no")
        for s in leaders
    ]
    gates = problem.sign * family.gates + 0.0
    solution.tables += [
        Table("Objectives of the chosen solution", ("with", "f1", "f2"), costs),
        Table("Chosen Mc", ("Vgs (V)", "Mc (A/V^mk)", "by the law"), list(zip(gates, mc, by_law, strict=True))),
        Table("The best solution of each front", ("mk", "run", "f1", "f2", "physical"), best),
    ]
    factors = [Series(gates, mc, "chosen", "dots"), Series(gates, by_law, "the card's law")]
    solution.charts += [_front_chart(solutions, row), Chart("Chosen Mc", "Vgs (V)", "Mc (A/V^mk)", factors, log_y=True)]
    solution.charts.append(_drop_chart(family, values, mc, problem.sign))
    return solution


def _front_chart(solutions: pd.DataFrame, row: int) -> Chart:
    series = []
    for (refined, mk), front in solutions.groupby(["refined", "mk"]):
        f1, f2 = front[["f1", "f2"]].to_numpy()[spread(len(front), 60)].T
        series.append(Series(f1, f2, "refined" if refined else f"mk = {mk:g}", "points"))
    f1, f2 = solutions.loc[[row], ["f1", "f2"]].to_numpy().T
    series.append(Series(f1, f2, "_chosen", "crosses"))
    return Chart("Pareto fronts; a cross marks the choice", "f1", "f2", series, log_x=True, log_y=True)


def _drop_chart(family: Family, values: dict[str, float], mc: Array, sign: float) -> Chart:
    by_contact, by_channel = family.drops(values, mc[None])
    series = []
    for k, gate in enumerate(family.gates):
        at, label = family.curve == k, f"Vgs = {sign * gate + 0.0:.3g} V"
        series += [
            Series(sign * by_channel[at], sign * family.current[at], label, "points"),
            Series(sign * by_contact[0, at], sign * family.current[at], label),
        ]
    return Chart("Vc by the channel (dots) and the contact", "Vc (V)", "Id (A)", series)


NSGA2 = Method(extract, "Romero's two objectives, with a sweep over mk", Controls, ("contact",))

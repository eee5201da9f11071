"""A fit on the page: its verdict, its curves, its parameters to move and hold, and its files."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from nicegui import ui

from ..display import Table
from ..errors import InputError, SimulationFailed, SimulatorMissing
from ..export import FORMATS
from ..extraction import FitResult
from ..models import Parameter
from ..simulation import Verification
from .plots import Plots, show_table, with_models
from .project import DEVICE_FILE, Project

_COLOURS = {"good": "green", "fair": "amber", "poor": "orange", "rejected": "red"}


@dataclass
class Outcome:
    result: FitResult
    command: str
    other: FitResult | None = None
    verification: Verification | None = None
    report: str = ""


def show_verdict(result: FitResult, project: Project) -> None:
    grade = result.verdict.grade
    with ui.column().classes(f"w-full gap-1 p-3 rounded bg-{_COLOURS[grade]}-100"):
        ui.label(f"Verdict: {grade}").classes("text-lg font-bold")
        for reason in result.verdict.reasons[:3]:
            ui.label(project.plainly(reason))


def show_comparison(results: list[FitResult]) -> None:
    errors = [dict(result.error_table().cells()) for result in results]
    rows = [("verdict", *(result.verdict.grade for result in results))]
    rows += [(measure, *(own.get(measure, "") for own in errors)) for measure in errors[0]]
    titles = (f"{result.card.model} ({style})" for result, style in zip(results, ("lines", "dashes"), strict=True))
    show_table(Table("", ("", *titles), rows))


class Tuner:
    """The curves, and a slider for each parameter. A slider runs from -1 to 1 around the fitted value."""

    def __init__(self, outcome: Outcome, held: dict[str, float]) -> None:
        self.result, self.held = outcome.result, held
        self.other = outcome.other.card if outcome.other else None
        self.values = dict(self.result.parameters)
        self.plots = Plots(with_models(self.result.data, self.result.card, self.other))

    def controls(self) -> None:
        ui.label("Move one to see what it does. Hold it and fit again to keep it.").classes("text-gray-600 text-xs")
        with ui.grid(columns="3.5rem 7.5rem 1fr 3.5rem").classes("w-full gap-x-2 gap-y-0 items-center"):
            for name in self.values:
                self._row(self.result.card.definition.table[name])

    def _row(self, p: Parameter) -> None:
        found = self.result.uncertainty.get(p.name)
        interval = f"; 95 % interval {found.low:.4g} to {found.high:.4g}" if found else ""
        ui.label(p.name).classes("font-mono").tooltip(f"{p.description}, in {p.unit or 'no unit'}{interval}")
        shown = ui.label(f"{self.values[p.name]:.4g} {p.unit}").classes("text-xs truncate")
        slider = ui.slider(min=-1, max=1, step=0.01, value=0, on_change=partial(self._move, p, shown)).props("dense")
        slider.props["aria-label"] = p.name
        box = ui.checkbox("hold", value=p.name in self.held, on_change=partial(self._hold, p.name))
        box.props("dense size=xs").props["aria-label"] = f"hold {p.name}"

    def _move(self, p: Parameter, shown: ui.label, event: Any) -> None:
        fitted = self.result.parameters[p.name]
        if p.log or p.scale_power:
            value = fitted * (2.0 if not p.unit else 10.0) ** event.value
        else:
            value = fitted + event.value * (max(abs(fitted), 2.0) if p.signed and p.unit == "V" else abs(fitted) or 0.1)
        value = float(np.clip(float(f"{value:.4g}"), p.low, p.high)) if event.value else fitted
        try:
            card = replace(self.result.card, parameters=self.values | {p.name: value})
        except InputError:  # beyond where the equations hold
            return
        self.values[p.name], shown.text = value, f"{value:.4g} {p.unit}"
        if p.name in self.held:
            self.held[p.name] = value
        with np.errstate(all="ignore"):
            self.plots.redraw(with_models(self.result.data, card, self.other))

    def _hold(self, name: str, event: Any) -> None:
        self.held.pop(name, None)
        if event.value:
            self.held[name] = self.values[name]


def show_checks(verification: Verification) -> None:
    rows = [(check.name, check.status, check.message) for check in verification.checks]
    for table in (Table("", ("check", "result", ""), rows), *verification.circuits.tables):
        show_table(table)
    Plots(verification.circuits.charts)


def show_downloads(outcome: Outcome, project: Project) -> None:
    card = outcome.result.card

    def save_card() -> None:
        format = FORMATS[chosen.value]
        try:
            files = {("card" if chosen.value == "json" else card.name) + format.suffix: card.export(chosen.value)}
            for name, content in {**files, **format.loads(card)}.items():
                ui.download.content(content, name)
        except (InputError, SimulationFailed, SimulatorMissing) as error:
            ui.notify(str(error), type="negative", multi_line=True, close_button=True, timeout=0)

    with ui.row(align_items="center"):
        chosen = ui.select(list(FORMATS), label="Format", value="ngspice").props("dense").classes("w-28")
        ui.button("Download the card", on_click=save_card).props("no-caps")
        device_file, packed = project.device_file(), partial(project.packed, outcome.command)
        others = {
            "Report": (lambda: outcome.report, "report.html"),
            "Device file": (lambda: device_file, DEVICE_FILE),
            "Device file and data": (packed, f"{card.name}.zip"),
        }
        for label, (content, name) in others.items():
            button = ui.button(label, on_click=lambda _, c=content, n=name: ui.download.content(c(), n))
            button.props("no-caps outline").set_enabled(bool(outcome.report) or label != "Report")
    ui.label(f"With {DEVICE_FILE} beside your files, this command writes the same card:").classes("text-gray-600")
    ui.label(outcome.command).classes("font-mono p-2 bg-gray-100 rounded select-all command")

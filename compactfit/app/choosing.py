"""The controls that say what the files are, and which rows to fit."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

from nicegui import ui

from ..errors import InputError
from ..measurements import Measurements
from ..measurements.quantities import SI_UNITS
from .project import Project, readings_in

Changed = Callable[[], Awaitable[None]]

_FACTS = {
    "w": ("W", "1mm"),
    "l": ("L", "40um"),
    "ci": ("Ci", "11.5nF/cm2"),
    "area": ("Area", "0.01cm2"),
    "temperature": ("Temperature", "25C"),
    "richardson": ("A*", "112A/cm2K2"),
}
_QUANTITIES = {
    "_": "not used",
    "vgs": "gate voltage",
    "vds": "drain voltage",
    "id": "drain current",
    "ig": "gate current",
    "v": "diode voltage",
    "i": "diode current",
    "c": "capacitance",
    "temperature": "temperature",
    "time": "time",
}
_MOST_TICKS = 60


def text_field(keys: dict[str, Any], key: str, label: str, example: str, changed: Changed | None = None) -> ui.input:
    """A field whose text is one key. `changed` hears of it once the field is left or entered."""
    field = ui.input(label, value=keys.get(key, ""), placeholder=f"e.g. {example}").props("dense stack-label")
    field.on_value_change(lambda event: keys.update({key: event.value.strip()}))
    for event in ("blur", "keydown.enter") if changed else ():
        field.on(event, changed)
    return field


def show_facts(project: Project, data: Measurements | None, changed: Changed) -> None:
    with ui.grid(columns=3).classes("w-full gap-y-0"):
        for key, (label, example) in _FACTS.items():
            is_own = data and (key in ("w", "l", "ci")) == bool(data.terminals.gate)
            if is_own or project.device.get(key):
                field = text_field(project.device, key, label, example, changed)
                if data and not project.device.get(key) and (key in data.facts or key in data.rows):
                    field.props["placeholder"] = "from the file"


def _span(name: str, value: dict[str, float]) -> str:
    return f"Fit {name.capitalize()} {value['min']:.4g} to {value['max']:.4g} V"


def show_rows(project: Project, data: Measurements, changed: Changed) -> None:
    """A slider for each swept voltage, and a tick for each curve."""

    async def narrow(name: str, ends: dict[str, float], event: Any) -> None:
        project.device["ranges"][name] = f"{event.args['min']:.6g}:{event.args['max']:.6g}"
        if event.args["min"] <= ends["min"] and event.args["max"] >= ends["max"]:
            del project.device["ranges"][name]
        await changed()

    async def tick(name: str, event: Any) -> None:
        others = [curve for curve in project.device["leave_out"] if curve != name]
        project.device["leave_out"] = others if event.value else [*others, name]
        await changed()

    valid = data.rows[data.rows["left_out"] != "overflow"]
    for name in valid["swept"].unique():
        margin = 0.005 * (valid[name].max() - valid[name].min())
        ends = {"min": float(valid[name].min() - margin), "max": float(valid[name].max() + margin)}
        step = 10 ** int(f"{margin:e}".partition("e")[2])
        ends = {end: round(round(value / step) * step, 12) for end, value in ends.items()}
        chosen = project.device["ranges"].get(name)
        value = dict(zip(ends, map(float, chosen.split(":")), strict=True)) if chosen else ends
        with ui.row(wrap=False, align_items="center").classes("w-full mt-1 pr-3"):
            label = ui.label().classes("w-40 shrink-0")
            slider = ui.range(min=ends["min"], max=ends["max"], step=step, value=value).props("dense")
            label.bind_text_from(slider, "value", partial(_span, name))
            slider.on("change", partial(narrow, name, ends))
    with ui.grid(columns=2).classes("w-full gap-0"):
        for _, curve in list(valid.groupby("sweep"))[:_MOST_TICKS]:
            name, held = curve["curve"].iat[0], (*data.terminals.held(curve["swept"].iat[0]), "temperature")[0]
            at = f", {curve[held].median():.4g} {SI_UNITS[held]}" if held in curve else ""
            box = ui.checkbox(name + at, value=name not in project.device["leave_out"], on_change=partial(tick, name))
            box.props("dense size=xs").classes("break-all")


def show_columns(project: Project, name: str, refusal: str, changed: Changed) -> None:
    """The readings that a refusal offers, and the file's table with a choice above each column."""
    own = project.files[name]

    async def follow(advice: str) -> None:
        project.follow(name, advice)
        await changed()

    async def apply() -> None:
        if any(choice.value != "_" for choice in choices):
            own["columns"] = ",".join(choice.value for choice in choices)
        project.choose_all_rows()
        await changed()

    async def forget() -> None:
        own.clear()
        await changed()

    with ui.row():
        for advice in readings_in(refusal):
            ui.button(f"Read with {advice}", on_click=partial(follow, advice)).props("no-caps outline")
    excerpt: list[list[str]] = []
    with suppress(InputError):
        excerpt = project.excerpt(name)
    width, said = max(map(len, excerpt), default=0), own.get("columns", "").split(",")
    with ui.grid(columns=f"repeat({max(width, 1)}, 9rem)").classes("gap-y-0 max-w-full overflow-x-auto"):
        chosen = [said[k] if said[k:] and said[k] in _QUANTITIES else "_" for k in range(width)]
        choices = [ui.select(_QUANTITIES, label=f"Column {k}", value=x).props("dense") for k, x in enumerate(chosen, 1)]
        for cell in (cell for row in excerpt for cell in row + [""] * (width - len(row))):
            ui.label(cell).classes("truncate font-mono text-xs")
    with ui.row(align_items="end"):
        text_field(own, "vgs", "Gate voltage, if needed", "0:20:4").classes("w-40")
        text_field(own, "vds", "Drain voltage, if needed", "-30").classes("w-40")
        text_field(own, "sheet", "Sheet, if needed", "Data").classes("w-40")
        text_field(own.setdefault("units", {}), "id", "Current's unit, if needed", "uA").classes("w-40")
        ui.button("Read it so", on_click=apply).props("no-caps")
        ui.button("Reset", on_click=forget).props("no-caps flat")

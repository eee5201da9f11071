"""The controls that say what a device is, which of its rows to fit, and how."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import floor, log10
from typing import Any

from nicegui import ui

from ...errors import InputError
from ...measurements import Measurements
from ...measurements.measurements import ASSUMED
from ...units import parse_span
from ..device import Device
from ..settings import FACTS, FITTING, ROWS, SETTINGS, pairs_in
from ..source import Curve, describe_span
from ..state import State
from .view import View
from .widgets import button, choice_field, describe_settings, page_of, reveal, setting_field, show_pager, show_progress

_CURVES_ON_A_PAGE = 60
_MARGIN = 0.005  # of a sweep; a slider's ends lie beyond the outermost points


def whole_of(state: State) -> Measurements | None:
    return state.device.reading.whole if state.device.reading else None


def device_field(view: View, key: str) -> ui.element:
    """Add the control of one of the device's settings."""
    write = partial(view.session.change_device, Device.set, key)
    field = setting_field(view, key, lambda state: state.device.text(key), write)
    if not SETTINGS[key].choices:
        view.follow(field, partial(_describe_default, key), partial(field.props.__setitem__, "placeholder"))
    return field


def _applies(key: str, state: State) -> bool:
    """Return whether a setting is for this kind of device. One that holds a value is always in sight."""
    data, has_gate = whole_of(state), SETTINGS[key].has_gate
    return data is None or has_gate in (None, bool(data.terminals.gate)) or bool(state.device.text(key))


def _show_settings(view: View, keys: Sequence[str]) -> None:
    for key in keys:
        field = device_field(view, key)
        view.follow(field, partial(_applies, key), field.set_visibility)


def show_choices(view: View) -> None:
    view.part(lambda state: tuple(state.device.source.files), partial(_show_files, view))
    with ui.grid(columns=2).classes("w-full gap-y-0"):
        _show_settings(view, list(FACTS))
    view.part(_slider_ends, partial(_show_ranges, view))
    view.part(_curves_in_sight, partial(_show_ticks, view))
    more = (*ROWS, *FITTING)
    with ui.expansion().props("dense").classes("w-full") as section, ui.grid(columns=2).classes("gap-y-1 items-end"):
        _show_settings(view, more)
    view.follow(
        section,
        lambda state: describe_settings("More options", {key: x for key in more if (x := state.device.text(key))}),
        section.set_text,
    )
    with ui.row(wrap=False, align_items="end").classes("w-full"):
        view.part(lambda state: state.device.models, partial(_show_models, view))
        fit = button("Fit", view.session.fit, "").classes("grow")
    view.follow(fit, lambda state: state.device.can_fit, fit.set_enabled)
    show_progress(view)


def _show_files(view: View, names: Sequence[str]) -> None:
    with ui.row().classes("gap-0 max-h-40 overflow-y-auto"):
        for name in names:
            short = name if len(name) < 44 else f"{name[:12]}...{name[-28:]}"
            remove = partial(view.session.change_device, Device.remove, name)
            chip = ui.chip(short, removable=True, color="grey-3", on_value_change=lambda _, act=remove: act())
            chip.props("dense").props["remove-aria-label"] = f"Remove {name}"


def _describe_default(key: str, state: State) -> str:
    """Return what holds while a fact's field is empty, or else an example for this kind of device."""
    data, setting = whole_of(state), SETTINGS[key]
    if data and key in FACTS and not state.device.text(key):
        if key in data.rows or key in data.facts:
            return f"{describe_span(key, data.rows[key] if key in data.rows else data.facts[key])} (files)"
        if key in data.conditions and key in ASSUMED:
            return f"{describe_span(key, data.bias[key])} (assumed)"
    if data and not data.terminals.gate and setting.diode_example:
        return f"e.g. {setting.diode_example}"
    return f"e.g. {setting.example}"


def _slider_ends(state: State) -> dict[str, tuple[float, float, float]]:
    """Return the two ends and the step of each swept voltage's slider."""
    if not (data := whole_of(state)):
        return {}
    valid, ends = data.rows["left_out"].to_numpy() != "overflow", {}
    for name in data.rows["swept"].unique():
        volts = data.rows[name].to_numpy()[valid]
        if margin := _MARGIN * (volts.max() - volts.min()):
            step = 10.0 ** floor(log10(margin))
            low, high = (round(round(end / step) * step, 12) for end in (volts.min() - margin, volts.max() + margin))
            ends[name] = low, high, step
    return ends


def _show_ranges(view: View, ends: dict[str, tuple[float, float, float]]) -> None:
    def chosen(name: str, state: State) -> dict[str, float]:
        try:
            span = parse_span(pairs_in(state.device.text("ranges")).get(name, ""), "V", name)
        except InputError:
            span = ends[name][:2]
        return dict(zip(("min", "max"), span, strict=True))

    def narrow(name: str, event: Any) -> None:
        low, high = event.args["min"], event.args["max"]
        is_whole = low <= ends[name][0] and high >= ends[name][1]
        view.session.change_device(Device.narrow, name, "" if is_whole else f"{low:.6g}:{high:.6g}")

    def describe(name: str, span: dict[str, float]) -> str:
        return f"Fit {name.capitalize()} {span['min']:.4g} to {span['max']:.4g} V"

    for name, (low, high, step) in ends.items():
        with ui.row(wrap=False, align_items="center").classes("w-full mt-1 pr-3"):
            label = ui.label().classes("w-40 shrink-0")
            slider = ui.range(min=low, max=high, step=step, value=chosen(name, view.state)).props("dense")
        label.bind_text_from(slider, "value", partial(describe, name))
        view.watch(slider, partial(chosen, name), slider.set_value)
        slider.on("change", partial(narrow, name))


def _curves_in_sight(state: State) -> tuple[Sequence[Curve], range]:
    curves = state.device.reading.curves if state.device.reading else ()
    return curves, page_of(len(curves), state.device.curve_page, _CURVES_ON_A_PAGE)


def _show_ticks(view: View, in_sight: tuple[Sequence[Curve], range]) -> None:
    def is_used(curve: Curve, state: State) -> bool:
        file = state.device.source.files.get(curve.file)
        return file is not None and curve.number not in file.left_out

    curves, shown = in_sight
    labels = {k: ", ".join(filter(None, (curves[k].name, curves[k].conditions))) for k in shown}
    columns = 2 if max(map(len, labels.values()), default=0) < 26 else 1
    with ui.grid(columns=columns).classes("w-full gap-0 max-h-40 overflow-y-auto overflow-x-hidden ticks") as grid:
        for k, label in labels.items():
            box = ui.checkbox(label).props("dense size=xs")
            box.props["title"] = curves[k].file
            tick = partial(view.session.change_device, Device.tick, curves[k].file, curves[k].number)
            view.bind(box, partial(is_used, curves[k]), tick)
    view.leads["leave_out"] = lambda message: reveal(grid)
    turn = view.session.change_device
    show_pager("Curves", len(curves), shown, _CURVES_ON_A_PAGE, lambda page: turn(replace, curve_page=page))


def _show_models(view: View, models: Sequence[str]) -> None:
    change, names = view.session.change_device, {name: name for name in models}
    model = choice_field(view, "Model", names, lambda state: state.device.model, partial(change, Device.set, "model"))
    rival = choice_field(
        view,
        "Compare with",
        {"": "none"} | names,
        lambda state: state.device.rival,
        lambda name: change(replace, chosen_rival=name),
    )
    for field in (model, rival):
        field.classes("w-32").set_enabled(bool(models))
    view.leads["model"] = lambda message: reveal(model)

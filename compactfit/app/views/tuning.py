"""The parameters: those that are held, and a slider for each. A slider runs from -1 to 1 around the fitted value."""

from functools import partial

import numpy as np
from nicegui import ui

from ...extraction import FitResult
from ...models import Parameter
from ...models.laws import SPANS
from ..device import Device
from ..state import State
from .choosing import device_field
from .view import View
from .widgets import QUIET, button

_STEP = 0.01
_MOST_PARAMETERS = 40  # of a larger model, only those that were fitted or held get a slider
_MEASURED_SPANS = {parameter.name for ends in SPANS.values() for parameter in ends}  # facts, and nothing to tune


def show_parameters(view: View) -> None:
    with ui.row(wrap=False, align_items="end").classes("w-full"):
        held = device_field(view, "fix").classes("grow")
        release = button("Hold nothing", partial(view.session.change_device, Device.set, "fix", ""), "flat dense")
    # Parameters are held for a model, and there is none until the files have been read.
    view.follow(held, lambda state: not state.device.model, partial(held.props.__setitem__, "disable"))
    view.follow(release, lambda state: bool(state.device.text("fix")), release.set_enabled)
    view.part(lambda state: state.device.tunable, partial(_show_sliders, view))


def _show_sliders(view: View, result: FitResult) -> None:
    names = [name for name in result.parameters if name not in _MEASURED_SPANS]
    if len(names) > _MOST_PARAMETERS:
        names = [name for name in names if name in (*result.fitted, *result.card.provenance["fixed"])]
    ui.label("Move a parameter to see what it does. Hold it and fit again to keep it.").classes(f"{QUIET} text-xs")
    with ui.grid(columns="auto 8.5rem 1fr auto").classes("w-full gap-x-2 gap-y-0 items-center"):
        for name in names:
            _show_slider(view, result, result.card.definition.table[name])


def _show_slider(view: View, result: FitResult, p: Parameter) -> None:
    fitted, change = result.parameters[p.name], view.session.change_device

    def value_in(state: State) -> float:
        return state.device.tuned.get(p.name, fitted)

    found = result.uncertainty.get(p.name)
    interval = f"; 95 % interval {found.low:.4g} to {found.high:.4g}" if found else ""
    ui.label(p.name).classes("font-mono text-xs").tooltip(f"{p.description}{interval}")
    shown = ui.label().classes("text-xs")
    view.follow(shown, lambda state: f"{value_in(state):.4g} {p.unit}", shown.set_text)
    slider = ui.slider(min=-1, max=1, step=_STEP).props("dense")
    slider.props["aria-label"] = p.name
    view.bind(
        slider,
        lambda state: _position_of(p, fitted, value_in(state)),
        lambda position: change(Device.move, p.name, _value_at(p, fitted, position)),
    )
    box = ui.checkbox("hold").props("dense size=xs")
    box.props["aria-label"] = f"hold {p.name}"
    view.bind(box, lambda state: p.name in state.device.held, partial(change, Device.hold, p.name))


def _factor(p: Parameter, fitted: float) -> float | None:
    """Return the factor at the slider's end, or None for a slider that adds."""
    return (10.0 if p.unit else 2.0) if fitted and (p.log or p.scale_power) else None


def _reach(p: Parameter, fitted: float) -> float:
    """Return what an adding slider adds at its end. A threshold near 0 V still gets a few volts."""
    return max(abs(fitted), 2.0) if p.signed and p.unit == "V" else abs(fitted) or 0.1


def _value_at(p: Parameter, fitted: float, position: float) -> float:
    if not position:
        return fitted
    factor = _factor(p, fitted)
    value = fitted * factor**position if factor else fitted + position * _reach(p, fitted)
    return float(np.clip(float(f"{value:.4g}"), p.low, p.high))


def _position_of(p: Parameter, fitted: float, value: float) -> float:
    if factor := _factor(p, fitted):
        position = np.log(value / fitted) / np.log(factor) if value / fitted > 0 else -1.0
    else:
        position = (value - fitted) / _reach(p, fitted)
    return round(float(np.clip(position, -1, 1)), 2)

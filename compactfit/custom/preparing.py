"""Where the fit of a compiled model begins: its settings, and the parameters that it may free."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import spread
from ..display import listing
from ..errors import InputError, SimulationFailed, require_known
from ..measurements import Measurements
from ..measurements.analysis.conditions import SAME_VOLTAGE, TEMPERATURE_DRIFT
from ..models import Model, Range
from ..units import ZERO_CELSIUS, parse_quantity
from . import candidates
from .candidates import Probe
from .compiled_model import as_input_error, device_of, model_of, with_sign
from .device import Device, probe_bias
from .module import code_of, declarations
from .standard import STANDARD
from .standard.outline import Outline
from .table import Entries, largest_voltage, parameter_of, search_keys, wide_range

_PROBED_POINTS = 100
_STARTS = {"card": 1, "recipe": 4, "defaults": 12}  # local searches in the first round, by what the start comes from
_STARTS_WITHOUT_ROUNDS = 8
_CLEAR_SWITCHING = 3.0  # the ratio of on to off current that tells a module's polarity
_HIGH_GATE = 50.0  # V; tried if the measured gate voltages do not switch the module
_LEAST_KELVIN = 200.0  # A module's reference temperature is in K if it is above this, and otherwise in °C.
_REFERENCE_TEMPERATURES = ("tnom", "tr", "tref", "trj")
_NO_PHYSICS = {"level", "version", "lmin", "lmax", "wmin", "wmax", "w", "l"}  # of a `.model` card


@dataclass(frozen=True)
class Request:
    """What the user asks of a compiled model. Parameters may be named in any case.

    Attributes:
        start: The values of the card to begin at, if there is one.
        free: The parameters to fit, if the user names them.
        fixed: The values to hold.
        bounded: The parameters whose ranges the user gives.
        body: Whether the card is to have a body pin. None leaves that to the data.
        in_rounds: Whether the fit may choose the parameters, which only the default method does.
    """

    start: Mapping[str, float] | None = None
    free: Sequence[str] = ()
    fixed: Mapping[str, str | float] = field(default_factory=dict)
    bounded: Sequence[str] = ()
    body: bool | None = None
    in_rounds: bool = True


@dataclass(frozen=True)
class _Task:
    """What a start is worked out from.

    Attributes:
        source: The model's description, as yet without parameters.
        device: Its module.
        data: The measurements, with the card's terminals.
        request: What the user asks.
        start: The values of the card to begin at, under the module's own names.
        notes: What was assumed. Each step adds to them.
    """

    source: Mapping[str, Any]
    device: Device
    data: Measurements
    request: Request
    start: Mapping[str, float]
    notes: list[str]

    def fixed_values(self, units: Mapping[str, str]) -> dict[str, float]:
        """Return the values to hold. A parameter that is not among the `units` has the one that the module declares."""
        declared, spell = self.device.interface.parameters, self.device.spelling
        return {
            name: parse_quantity(value, units.get(name, declared[spell(name)].unit), name)
            for name, value in self.request.fixed.items()
        }


def spelling(model: Model, name: str) -> str:
    """Return a compiled model's own name for a parameter. That of a standard model is in lower case, as in SPICE."""
    with as_input_error(f"fit {model.name}"):
        device = device_of(model.source)
    if not (own := device.spelling(name)):
        close = [each for each in device.interface.parameters if each[:2].lower() == name[:2].lower()]
        require_known(
            name, [each.lower() for each in close] if "standard" in model.source else close, f"{model.name} parameter"
        )
    return own.lower() if "standard" in model.source else own


def prepared(model: Model, data: Measurements, request: Request) -> Model:
    """Return the compiled model with the start and the parameters for a fit to these data."""
    with as_input_error(f"fit {model.name}"):
        device, source = device_of(model.source), dict(model.source)
        has_body = "b" in device.pins and (_has_body_bias(data) if request.body is None else request.body)
        source |= {"parameters": [], "settings": {}, "ports": device.pins, "body": has_body}
        source["sizes"] = {name: list(own) for name, own in device.sizes.items()}
        source.pop("rounds", None)
        data, notes = data.with_terminals(model_of(model.name, source).terminals), list[str]()
        task = _Task(source, device, data, request, _known_values(model, device, request.start or {}, notes), notes)
        source |= _prepare_standard(task) if "standard" in source else _prepare_module(task)
        integers = {p.name for p in device.interface.parameters.values() if p.is_integer}
        source["settings"] = {
            name: round(x) if device.spelling(name) in integers else float(x) for name, x in source["settings"].items()
        }
    changes: dict[str, Any] = {"notes": tuple(notes)}
    return replace(model_of(model.name, source), **changes)


def prepared_again(model: Model, data: Measurements, request: Request, fitted: Mapping[str, float]) -> Model:
    """Return a model that is fitted in rounds with the parameters and ranges that it shows at its `fitted` values.

    Its search begins at those values, and all of them stay free. Their pull is still toward the first start.
    """
    source = model.source
    found = prepared(model, data, replace(request, start=source["settings"] | {**fitted}, body=source["body"])).source
    entries = {saved["name"]: saved for saved in source["parameters"]}
    starts = {name: entries[name]["default"] for name in fitted}
    entries |= {saved["name"]: saved for saved in found["parameters"] if "search" in saved}
    entries |= {name: entries[name] | {"default": start, "stage": 0} for name, start in starts.items()}
    changes = {"parameters": list(entries.values()), "settings": found["settings"] | starts}
    again = model_of(model.name, {**source, **changes, "rounds": source["rounds"] | {"starts": _STARTS["card"]}})
    carried: dict[str, Any] = {"notes": getattr(model, "notes", ()), "strategy": replace(again.strategy, start=fitted)}
    return replace(again, **carried)


def _has_body_bias(data: Measurements) -> bool:
    return "vbs" in data.rows and bool((data.rows["vbs"].abs() > SAME_VOLTAGE).any())


def _known_values(model: Model, device: Device, start: Mapping[str, float], notes: list[str]) -> dict[str, float]:
    """Return the start's values under the model's own names, and note those that it does not have."""
    start = {name: value for name, value in start.items() if name.lower() not in _NO_PHYSICS}
    unknown = [name for name in start if not device.spelling(name)]
    if len(unknown) > len(start) / 2:
        raise InputError(f"The card of --start is not one of {model.name}, which has no {listing(unknown, 3)}.")
    if unknown:
        notes.append(f"{model.name} has no {listing(unknown, 12)}, so the card of --start was used without.")
    return {spelling(model, name): value for name, value in start.items() if name not in unknown}


def _probe(device: Device, settings: Mapping[str, float], data: Measurements, sign: float) -> Probe:
    """Return the device at a sample of the data's biases, times `sign`, after checking that it runs there."""
    at = spread(len(data.current), _PROBED_POINTS)
    bias = with_sign(data.terminals, {name: column[at] for name, column in data.bias.items()}, sign)
    probe = Probe(device, settings, bias, data.current[at])
    if np.isnan(probe.current).all():
        reason = device.solve(settings, bias).error or "it stops, or its internal nodes have no solution"
        raise SimulationFailed(
            f"it gives no current where it starts: {reason.rstrip('.')}. Give other values with --start"
        )
    is_solved = np.isfinite(probe.current)
    return replace(
        probe, bias={name: column[is_solved] for name, column in bias.items()}, measured=probe.measured[is_solved]
    )


def _require_current(probe: Probe, data: Measurements, sign: float) -> None:
    """A fit in rounds descends from its start, and so needs a current there at every measured bias."""
    bias = with_sign(data.terminals, data.bias, sign)
    if len(lacking := np.flatnonzero(~np.isfinite(probe.device.current(probe.settings, bias)[0]))):
        place = ", ".join(f"{name} = {data.bias[name][lacking[0]]:.3g} V" for name in data.terminals.voltages)
        raise SimulationFailed(
            f"where it starts, it gives no current at {len(lacking)} of the measured points, as at {place}. "
            "Leave those out with --range, or give it other values with --start or --fix"
        )


def _prepare_standard(task: _Task) -> dict[str, Any]:
    """Return the start of a standard model, from its recipe and any card."""
    device, data, request, settings = task.device, task.data, task.request, dict(task.start)
    recipe, outline = STANDARD[task.source["standard"]], Outline.of(data, settings)
    knobs = {knob.name: knob for knob in recipe.knobs(outline)}
    if request.start is None:
        settings = recipe.settings(outline) | {name: knob.start for name, knob in knobs.items() if knob.is_given}
        task.notes.extend(outline.assumptions())
    elif settings.get("type", data.sign) != data.sign:
        raise InputError(f"The card of --start is of the other polarity than these {data.polarity}-type data.")
    settings |= {"type": data.sign} | task.fixed_values({name: knob.unit for name, knob in knobs.items()})
    probe = _probe(device, settings, data, 1.0)
    _require_current(probe, data, 1.0)
    # A card that lacks a parameter may derive it from others. Giving it would then change the device.
    usable = {*probe.unchanged_by({n: knob.start for n, knob in knobs.items() if n not in settings}), *settings}
    usable |= {name for name, knob in knobs.items() if knob.stage == 0}
    declared = {
        name.lower(): saved | {"name": name.lower()} for name, saved in candidates.own_entries(device, {}).items()
    }
    entries = {
        name: saved | {"default": float(settings.get(name, saved["default"]))} for name, saved in declared.items()
    }
    entries |= {name: knob.entry(settings.get(name, knob.start)) for name, knob in knobs.items()}
    chosen = {name: entries[name] for name, knob in knobs.items() if name in usable and knob.suits(outline)}
    starts = _STARTS["recipe" if request.start is None else "card"]
    return {"polarity": data.sign} | _in_rounds(probe, request, entries, chosen, starts)


def _prepare_module(task: _Task) -> dict[str, Any]:
    """Return the start of a user's module, from its defaults and any card."""
    device, data, request, settings = task.device, task.data, task.request, {**task.start, **task.fixed_values({})}
    polarity = _choose_polarity(device, settings, data)
    area = device.interface.parameters.get(device.spelling("area"))
    if area and "area" in data.facts and re.fullmatch(r"m\W*2", area.unit):
        settings[area.name] = data.facts["area"]
    if lacking := [name for name in data.terminals.sizes if name not in device.sizes and np.ptp(data.bias[name])]:
        task.notes.append(f"The module has no parameter {lacking[0]}, so it gives all those sizes the same current.")
    probe = _probe(device, settings, data, polarity * data.sign)
    entries = candidates.own_entries(device, settings)
    continuous = candidates.continuous_entries(probe, entries)
    if (few := candidates.few_that_act(probe, continuous)) is not None:
        names = dict.fromkeys([*(request.free or few), *request.fixed, *request.bounded])
        if not names:
            raise SimulationFailed("none of its real parameters changes its current at the measured biases")
        given = settings | {name: entries[name]["default"] for name in names}
        return {"polarity": polarity, "parameters": [entries[name] for name in names], "settings": given}
    _require_current(probe, data, polarity * data.sign)
    at_reference = _at_reference_temperature(probe, data, request.start is None)
    probe = replace(probe, settings=at_reference.settings)
    physical = {} if request.free else candidates.physical_entries(probe, continuous)
    chosen = _acting_entries(probe, at_reference, physical)
    # One whose default follows other parameters is held at its start, so that freeing it makes no jump.
    following = _with_derived_defaults(task.source["veriloga"])
    held = {name: saved["default"] for name, saved in chosen.items() if name in following}
    probe = replace(probe, settings={**probe.settings, **held})
    starts = _STARTS["defaults" if request.start is None else "card"]
    return {"polarity": polarity} | _in_rounds(probe, request, entries, chosen, starts)


def _with_derived_defaults(veriloga: str) -> set[str]:
    """Return the parameters whose default names another one, or of which the module asks whether they are given."""
    code = code_of(veriloga)
    names = {each.name for each in declarations(code) if re.search(r"(?<![\w.])[A-Za-z_]", code[each.default])}
    return names | set(re.findall(r"\$param_given\s*\(\s*(\w+)", code))


def _acting_entries(probe: Probe, at_reference: Probe, physical: Entries) -> Entries:
    """Return the entries of the parameters that act on the current, with their ranges and stages."""
    chosen = candidates.with_ranges(at_reference, candidates.without_laws(at_reference, physical))
    if np.ptp(probe.bias["temperature"]) > TEMPERATURE_DRIFT:  # Otherwise a law in it would stand in for its parameter.
        laws = candidates.with_ranges(probe, {name: saved for name, saved in physical.items() if name not in chosen})
        chosen |= {name: saved | {"stage": 2} for name, saved in laws.items()}
    return chosen


def _choose_polarity(device: Device, settings: dict[str, float], data: Measurements) -> float:
    """Return 1 if the module is n-type and -1 if it is p-type, after setting its `type` to the data's if it has one."""
    if not device.terminals.gate:
        return 1.0

    def polarity_with(given: Mapping[str, float]) -> float:
        for volts in (float(np.abs(data.bias["vgs"]).max()), _HIGH_GATE):
            on, off = np.abs(np.nan_to_num(device.current(given, probe_bias(device.terminals, volts))[0]))
            if max(on, off) > _CLEAR_SWITCHING * min(on, off):
                break
        return -1.0 if off > on else 1.0

    polarity, switch = polarity_with(settings), device.spelling("type")
    if polarity != data.sign and switch and switch not in settings:
        other = {switch: -device.interface.parameters[switch].default}
        if polarity_with(settings | other) == data.sign:
            settings |= other
            return data.sign
    return polarity


def _at_reference_temperature(probe: Probe, data: Measurements, may_move: bool) -> Probe:
    """Return the probe at the module's reference temperature, where its laws in temperature do not act.

    With `may_move`, that temperature becomes the data's own.
    """
    device, settings, bias = probe.device, dict(probe.settings), dict(probe.bias)
    for name in filter(None, map(device.spelling, _REFERENCE_TEMPERATURES)):
        value = settings.get(name, device.interface.parameters[name].default)
        offset = 0.0 if value > _LEAST_KELVIN else ZERO_CELSIUS
        if may_move:
            value = settings.setdefault(name, data.reference["temperature"] - offset)
        bias["temperature"] = np.full_like(bias["temperature"], value + offset)
    return replace(probe, settings=settings, bias=bias)


def _in_rounds(probe: Probe, request: Request, entries: Entries, chosen: Entries, starts: int) -> dict[str, Any]:
    """Return the `parameters`, `settings` and `rounds` of a source, given the entries that are `chosen` unasked."""
    asked = [*request.free, *request.bounded]
    if request.free:
        chosen = {}
    elif not request.in_rounds:
        raise InputError("Only the default method chooses among so many parameters. Name those to fit with --free.")
    measured = candidates.with_ranges(probe, {name: entries[name] for name in asked if "search" not in entries[name]})
    for name in asked:
        saved = measured.get(name, entries[name])
        if "search" not in saved and name in request.free:
            raise InputError(f"{name} does not change the current at the measured biases. Leave it out of --free.")
        span = (
            Range(*saved["search"])
            if "search" in saved
            else wide_range(parameter_of(saved), largest_voltage(probe.bias))
        )
        chosen[name] = saved | search_keys(span, 0)
    chosen |= {name: {k: x for k, x in entries[name].items() if k not in ("search", "stage")} for name in request.fixed}
    first = {name: saved["default"] for name, saved in chosen.items() if saved.get("stage") == 0}
    rounds = {"starts": starts if request.in_rounds else _STARTS_WITHOUT_ROUNDS, "chosen": request.in_rounds}
    return {"parameters": list(chosen.values()), "settings": first | dict(probe.settings), "rounds": rounds}

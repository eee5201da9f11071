"""Which of a module's parameters a fit may free, and how far. Nobody describes them, so the module is probed."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..compiled.library import Declared
from ..models import Bias, Parameter, Range
from .device import Device
from .table import Entries, entry, is_near_one, largest_voltage, parameter_of, search_keys, wide_range

_MOST_AT_ONCE = 20  # A module with no more parameters that act is fitted whole, by the default search.
_NEVER_FITTED = {"w", "l", "polarity", "type", "wref", "lref", "tnom", "$mfactor", "delvto", "mulu0"}
_MULTIPLIERS = {"area", "m", "mult", "nf"}  # of an instance
_SWITCH_NAME = re.compile(r"sw.*|co[a-z]+|.*(mod|flag)|level|.*version|revision|tr|trj|tref|temp|dtemp|dta|trise|scale")
_SWITCH_WORDS = re.compile(r"\b(switch|flag|selector|mismatch|multiplier|multiplicity|number of)\b", re.I)
_CONSTANT_NAME = re.compile(r"eps.*|ni0sub|bg0sub|easub|tbg[ab]sub|[lw]mlt")  # of nature, or of the drawing
# What models call their threshold, gain, slope, body effect and saturation. A fit begins with these, if there are any.
_SCALE_NAME = re.compile(r"u[o0]|mu[o0]?|kp|beta|betn|ipk0|is|js|isat|idsatr.*")
_LEADING_NAME = re.compile(
    r"vth?[o0]?|vfb[oc0]?|voff|vpks?|phig|vx[o0]|vsat|nfactor|ss|gamma|ndep|nsub[oc]?|n|nfa.*|rs(com)?"
)
_OFFSET_NAMES = {"l": r"[dx]l|lint|l[lw]+n?|llong|lap", "w": r"[dx]w|wint|w[lw]+n?|wwide|wot"}  # of the drawn size
_BINNING_PREFIXES = ("l", "w", "p", "n", "po", "pl", "pw", "plw")
_NOTICEABLE = 0.02  # the relative change of the current by which a parameter's scale is measured
_REACH = 30  # A range reaches this many times as far as that change takes.
_ORDINARY_FACTOR, _ANY_FACTOR = 10.0, 100.0  # how far a positive parameter may move: one near 1, and any other
_CLEAR = 1e-4  # A current of this share of the largest one is no noise.
# A change counts against the current plus one of these shares of its largest: in any current, or only in large ones.
_FINE_FLOOR, _COARSE_FLOOR = 1e-9, 0.05
_UNCHANGED = 1e-9  # a relative change of the current that is only rounding
_WARMING, _LAW_RATIO = 10.0, 30.0  # So many K away, a law in temperature does this many times as much.
_RANDOM_TRIALS = 8  # settings at which each parameter gets a chance to act, as another may switch it off
_ROWS = 40  # parameters that are probed in one request


@dataclass(frozen=True)
class Probe:
    """A device with its settings, at a sample of the measured biases. `measured` has the currents there, in A."""

    device: Device
    settings: Mapping[str, float]
    bias: Bias
    measured: Array

    @cached_property
    def current(self) -> Array:
        return self.device.current(self.settings, self.bias)[0]

    @property
    def distance(self) -> float:
        """The factor, 1 or more, between the device's current and the measured one.

        A transistor is compared where it is most on. A diode is compared along its exponential too, as a series
        resistance hides how far off that is.
        """
        own, measured = np.abs(self.current), np.abs(self.measured)
        if self.device.terminals.gate:
            own, measured = own.max(keepdims=True), measured.max(keepdims=True)
        is_clear = measured >= _CLEAR * measured.max()
        ratios = np.clip(measured[is_clear] / (own[is_clear] + 1e-300), 1e-15, 1e15)
        return float(max(ratios.max(), 1 / ratios.min()))

    def changes(self, values: Mapping[str, float]) -> Array:
        """Return a row for each of the `values`: how the current changes when that parameter alone is given."""
        names, rows = list(values), [np.empty((0, len(self.current)))]
        for part in (names[k : k + _ROWS] for k in range(0, len(names), _ROWS)):
            is_own = np.eye(len(part), dtype=bool)[:, :, None]
            given = {
                n: np.where(own, values[n], self.settings.get(n, np.nan)) for n, own in zip(part, is_own, strict=True)
            }
            rows.append(self.device.current({**self.settings, **given}, self.bias) - self.current)
        return np.concatenate(rows)

    def effects(self, values: Mapping[str, float], floor: float = _FINE_FLOOR) -> Array:
        """Return the RMS of each of those changes, relative to the current plus a `floor` times its largest."""
        size = np.abs(self.current) + floor * np.abs(self.current).max() + 1e-300
        with np.errstate(all="ignore"):
            return np.sqrt(np.mean((self.changes(values) / size) ** 2, axis=1))

    def unchanged_by(self, values: Mapping[str, float]) -> list[str]:
        """Return the parameters that leave the current as it is when they are given these values."""
        return [name for name, effect in zip(values, self.effects(values), strict=True) if effect < _UNCHANGED]


def own_entries(device: Device, settings: Mapping[str, float]) -> Entries:
    """Return an entry for each parameter of the module. A default may break its own range, which then gives way."""
    ranges = device.ranges()
    return {
        name: entry(name, x, min(ranges[name][0], x), max(ranges[name][1], x), p.unit, p.description)
        for name, p in device.parameters(settings).items()
        if math.isfinite(x := settings.get(name, p.default))
    }


def _is_continuous(p: Declared, saved: Mapping[str, Any]) -> bool:
    is_multiplier = p.of_instance and p.name.lower() in _MULTIPLIERS
    is_fixed = saved.get("low", -math.inf) == saved.get("high", math.inf)
    return not (p.is_integer or p.name.lower() in _NEVER_FITTED or is_multiplier or is_fixed)


def _is_physical(p: Declared, names: Collection[str]) -> bool:
    """Tell a parameter of the process from one of the instance, a switch, a constant, a mismatch or a binning term."""
    name = p.name.lower()
    is_switch = _SWITCH_NAME.fullmatch(name) and p.default % 1 == 0 or _SWITCH_WORDS.search(p.description)
    stems = [name[len(prefix) :] for prefix in _BINNING_PREFIXES if name.startswith(prefix)]
    is_binning = any(stem in names and (f"w{stem}" in names or f"pw{stem}" in names) for stem in stems)
    return not (p.of_instance or is_switch or is_binning or _CONSTANT_NAME.fullmatch(name))


def _follows_size(name: str, sizes: Collection[str], names: Collection[str]) -> bool:
    """Tell whether a name is that of a law in one of these sizes, as `ual` is beside `ua`, or `ctw` beside `cto`."""
    if (parts := re.fullmatch(r"(.+?)(l|w|lw|wl)\d?(exp)?\d?", name)) and {parts[1], f"{parts[1]}o"} & {*names}:
        return any(size in parts[2] for size in sizes)
    return any(re.fullmatch(_OFFSET_NAMES[size], name) for size in sizes)


def continuous_entries(probe: Probe, entries: Entries) -> Entries:
    """Return the entries of the real parameters, but for sizes, signs and multipliers."""
    declared = probe.device.interface.parameters
    return {name: saved for name, saved in entries.items() if _is_continuous(declared[name], saved)}


def few_that_act(probe: Probe, entries: Entries) -> list[str] | None:
    """Return the parameters that change the current, at the defaults or elsewhere; or None if there are many."""
    if len(entries) > 3 * _MOST_AT_ONCE:
        return None
    ranges = {name: wide_range(parameter_of(saved), largest_voltage(probe.bias)) for name, saved in entries.items()}
    rng, acting = np.random.default_rng(0), set[str]()
    for trial in range(_RANDOM_TRIALS):
        here, there = ({name: span.value_at(rng.random(), {}) for name, span in ranges.items()} for _ in range(2))
        changes = replace(probe, settings={**probe.settings, **(here if trial else {})}).changes(there)
        acting.update(name for name, change in zip(there, changes, strict=True) if np.nan_to_num(change).any())
    return [name for name in entries if name in acting] if len(acting) <= _MOST_AT_ONCE else None


def _noticeable_steps(probe: Probe, entries: Entries, floor: float) -> dict[str, float]:
    """Return the change of each parameter that makes a noticeable one in the current, where there is such a change."""
    default, least, most = (
        np.array([saved.get(key, open_end) for saved in entries.values()])
        for key, open_end in (("default", 0.0), ("low", -np.inf), ("high", np.inf))
    )
    direction = np.where(most - default >= default - least, 1.0, -1.0)
    # The step's decades lie around those of the default, or anywhere if that is zero.
    around_default = np.log10(np.abs(default) + 1e-300) + [[-6], [8 + np.log10(probe.distance)]]
    low, high = np.where(default, around_default, [[-36], [28]])
    is_found = np.zeros(len(entries), dtype=bool)
    for _ in range(7):  # bisection, to half a decade
        middle = (low + high) / 2
        effects = probe.effects(
            dict(zip(entries, np.clip(default + direction * 10**middle, least, most), strict=True)), floor
        )
        is_found |= effects >= _NOTICEABLE
        low, high = np.where(effects < _NOTICEABLE, (middle, high), (low, middle))
    return {name: 10 ** float(decades) for name, decades, found in zip(entries, high, is_found, strict=True) if found}


def _range_of(p: Parameter, probe: Probe, fine: float, coarse: float) -> Range:
    """Return where to search, given the changes that are noticeable in any current (`fine`) and in the large ones."""
    distance = probe.distance if _is_leading(p.name) else 1.0
    if p.unit == "V" and p.low < 0:
        reach = max(abs(p.default), largest_voltage(probe.bias) if _is_leading(p.name) else min(_REACH * coarse, 1.0))
        return Range(p.default - reach, p.default + reach)
    if re.fullmatch(r"rs(com)?", p.name, re.I) and re.fullmatch(r"(ohms?)?", p.unit, re.I) and not p.default:
        most = largest_voltage(probe.bias) / (float(np.abs(probe.measured).max()) + 1e-300)  # No more fits in series.
        return Range(0.0, 2 * most, most / _ANY_FACTOR)
    if p.default > 0:
        times = _ORDINARY_FACTOR if is_near_one(p.default) else _ANY_FACTOR
        times *= distance if times == _ANY_FACTOR or _SCALE_NAME.fullmatch(p.name.lower()) else 1.0
        high = max(p.default * times, min(3 * fine, p.default * times**3))
        if _SCALE_NAME.fullmatch(p.name.lower()) and coarse > p.default:  # Another current drowns the one it scales.
            high = max(high, _REACH * _ANY_FACTOR * coarse * distance)
        return Range(p.default / times, high, p.default / times)
    if p.default:
        return Range(3 * p.default, -p.default)
    if p.low == 0 or re.match(r"A\b|ohm", p.unit, re.I):  # A current or a resistance is never negative.
        return Range(0.0, _REACH * coarse * probe.distance, 3 * fine / probe.distance)
    return Range(-_REACH * min(coarse, 10 * fine), _REACH * min(coarse, 10 * fine))


def _is_leading(name: str) -> bool:
    return bool(_LEADING_NAME.fullmatch(name.lower()) or _SCALE_NAME.fullmatch(name.lower()))


def with_ranges(probe: Probe, entries: Entries) -> Entries:
    """Return those entries whose parameters act on the current, each with a range on the scale at which it does."""
    fine = _noticeable_steps(probe, entries, _FINE_FLOOR)
    coarse, found = fine | _noticeable_steps(probe, {name: entries[name] for name in fine}, _COARSE_FLOOR), {}
    for name in fine:
        p = parameter_of(entries[name])
        span = _range_of(p, probe, fine[name], coarse[name]).within(p)
        found[name] = entries[name] | search_keys(span, 1 if _is_leading(name) else 2)
    return found


def without_laws(probe: Probe, entries: Entries) -> Entries:
    """Return the entries but for the coefficients of laws in temperature, which the probe's reference one hides.

    Such a coefficient does far more 10 K away. It may do a little at the reference, if 0 °C is rounded to 273 K.
    """
    warmer = replace(probe, bias={**probe.bias, "temperature": probe.bias["temperature"] + _WARMING})
    nudged = {name: saved["default"] + (abs(saved["default"]) or 1e-4) * 1e-2 for name, saved in entries.items()}
    is_law = warmer.effects(nudged) > _LAW_RATIO * probe.effects(nudged) + 1e-12
    return {name: saved for (name, saved), law in zip(entries.items(), is_law, strict=True) if not law}


def physical_entries(probe: Probe, entries: Entries) -> Entries:
    """Return the entries of a large module that a fit may free unasked.

    One that changes the current by being given at its own default is left out, as that default is a placeholder.
    """
    declared, names = probe.device.interface.parameters, {name.lower() for name in entries}
    steady = [size for size in ("w", "l") if not np.ptp(probe.bias.get(size, 0.0))]
    physical = {
        name: saved["default"]
        for name, saved in entries.items()
        if _is_physical(declared[name], names) and not _follows_size(name.lower(), steady, names)
    }
    return {name: entries[name] for name in probe.unchanged_by(physical)}

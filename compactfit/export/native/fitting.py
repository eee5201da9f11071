"""Fit the BSIM3 channel of bsim3.py to a card: first at the card's own size, and then how it follows the size."""

import json
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...cards import Card
from ...errors import InputError
from ...optimizers.least_squares import finite_differences, least_squares
from . import bsim3
from .grids import LEAST_SHARE, Box, mirrored_current, nominal_state, other_states, sample_sizes, size_spans

# What each kind of miss counts, beside a miss of the current that is measured in its standard deviations.
_LOG_WEIGHT, _SLOPE_WEIGHT = 0.06, 0.02  # of ln(current), and of ln(gds)
_WIDE_WEIGHT = 0.1  # of all misses beyond the measured range, which only keep the device sane there
_STATE_WEIGHT = 0.5  # of those at another temperature or body bias
_PULL = 0.01  # of a parameter's distance from its start, in units of its range
_SIZE_PULL = 0.03  # of its change with the size
_OWN_SIZE_WEIGHT = 2.0  # of the card's own size, against all others together
_STARTS, _SCATTER = 5, 0.1  # local searches, and how far apart they begin in the unit cube
_POOR_LOSS, _CONTACTS_WORTH = 0.02, 0.7  # Contacts slow a circuit, so a fit must be this poor, and gain this much.
_DEGREES = {"l": 3, "w": 2}  # of the polynomials in ln(size)


class Span(NamedTuple):
    """A parameter's bounds and start. If it `is_log`, these are of its logarithm."""

    low: float
    high: float
    start: float
    is_log: bool = False

    @classmethod
    def log(cls, low: float, high: float, start: float) -> "Span":
        return cls(float(np.log(low)), float(np.log(high)), float(np.log(start)), True)


@dataclass(frozen=True)
class NativeFit:
    """The parameters of bsim3.py at every size.

    Attributes:
        spans: The range of each fitted parameter. `beta` is that of a square channel.
        sizes: The span in m of each size that the parameters follow. Beyond it they stay as at its end.
        powers: For each term of the polynomial, the power of each size's `positions`. The first term is the constant.
        coefficients: A row for each term and a column for each parameter, in units of that parameter's range.
    """

    spans: dict[str, Span]
    sizes: dict[str, tuple[float, float]]
    powers: list[tuple[int, ...]]
    coefficients: Array

    def terms(self, size: dict[str, Array]) -> Array:
        """Return the polynomial's terms, with a row for each size. Its variables run from -1 to 1 along ln(size)."""
        positions = [np.interp(np.log(size[name]), np.log(span), (-1, 1)) for name, span in self.sizes.items()]
        return np.prod(np.column_stack(positions)[:, None] ** np.array(self.powers), axis=2)

    def current(self, size: dict[str, Array], bias: dict[str, Array]) -> Array:
        """Return the n-type current in A, with one more axis than the `bias`, which runs over the sizes."""
        return _current(self.spans, (self.terms(size) @ self.coefficients).clip(0, 1), size["w"] / size["l"], bias)


def _current(spans: dict[str, Span], points: Array, aspect: Array, bias: dict[str, Array]) -> Array:
    """Return the currents for each of the `points` of the unit cube, whose devices have these ratios W/L."""
    shape, values = (-1, *[1] * bias["vgs"].ndim), dict[str, Any].fromkeys(bsim3.OPTIONAL, 0.0)
    for (name, span), column in zip(spans.items(), points.T, strict=True):
        value = (span.low + (span.high - span.low) * column).reshape(shape)
        values[name] = np.exp(value) if span.is_log else value
    return bsim3.current(values | {"beta": values["beta"] * aspect.reshape(shape)}, **bias)


def _parameter_spans(card: Card, box: Box) -> tuple[dict[str, Span], dict[str, Span]]:
    """Return the ranges of the channel's parameters and of the contacts', from the card's transfer curve."""
    gate = np.linspace(box.off, box.on, 400)
    current = mirrored_current(card, {"vgs": gate, "vds": np.array(box.drain)})
    if not (np.isfinite(current).all() and current[-1] > 0):
        raise InputError(f"{card.name} does not conduct at the top of its gate range. Use --format ngspice.")
    threshold = gate[np.argmax(current > 0.01 * current[-1])]
    drive, supply = max(box.on - threshold, box.span / 20), box.supply
    beta = current[-1] / (drive * min(drive / 2, box.drain)) * card.device["l"] / card.device["w"]
    steepest = 1.2 * bsim3.THERMAL_VOLTAGE  # BSIM3 rounds off an n that nears 0.5
    channel = {
        "beta": Span.log(beta / 1000, 300 * beta, beta),
        "vth": Span(box.off - box.span, box.on, threshold),
        "turn": Span.log(steepest, 2 * steepest + box.span / 2, steepest + box.span / 40),
        "lag": Span(-6.0, 12.0, 0.0),
        "growth": Span.log(0.01 / drive, 100 / drive, 0.3 / drive),
        "theta": Span(-2 / drive, 3 / drive, 0.0),
        "drop": Span.log(1e-3 / drive, 10 / drive, 0.05 / drive),
        "easing": Span(-3 / drive, 0.0, 0.0),  # A resistance that rose would make gm negative.
        "esat": Span.log(drive / 10, 300 * drive, 10 * drive),
        "delta": Span.log(supply / 300, 3 * supply, supply / 30),
        "a2": Span.log(0.02, 1.0, 0.9),
        "clm": Span.log(1e-3, 30.0, 0.02),
        "dibl": Span.log(1e-3, 30.0, 0.01),
        "slope": Span.log(1e-4 / supply, 10 / supply, 0.01 / supply),
        "onset": Span(0.0, 3 * supply, supply / 10),
        "sigma": Span.log(3e-4, 0.5, 1e-3),  # BSIM3 rounds off a smaller one.
        "leak": Span.log(1e-11 * drive, 0.5 * drive, 1e-7 * drive),
    }
    if card.terminals.extra_voltages:
        channel["body"] = Span(0.0, 4.0, 0.2)
    if "temperature" in card.conditions:
        channel |= {"ute": Span(-6.0, 18.0, 0.0), "kt1": Span(-2 * box.span, 2 * box.span, 0.0)}
    contacts = {
        "barrier": Span.log(1e-6 * drive**2, 10 * drive**2, 2e-3 * drive**2),
        "opening": Span.log(supply / 500, supply / 2, supply / 50),
    }
    return channel, contacts


class _Target:
    """The card's currents at some sizes, on a grid whose axes are the size, the state, the gate and the drain."""

    def __init__(self, card: Card, size: dict[str, Array]) -> None:
        box, nominal = Box.measured(card), nominal_state(card)
        patches = [(box, nominal), (box.widened(), nominal), *((box, state) for state in other_states(card))]
        gates, drains = zip(*(own.sample(card, 20, 10) for own, _ in patches), strict=True)
        self.bias = {"vgs": np.array(gates), "vds": np.array(drains)[:, None]}
        self.bias |= {name: np.reshape([state[name] for _, state in patches], (-1, 1, 1)) for name in nominal}
        self.aspect = size["w"] / size["l"]
        self.weights = np.reshape([1.0, _WIDE_WEIGHT, *[_STATE_WEIGHT] * (len(patches) - 2)], (-1, 1, 1))
        wanted = mirrored_current(card, self.bias | {name: x.reshape(-1, 1, 1, 1) for name, x in size.items()})
        self.wanted = np.nan_to_num(wanted).clip(0)[:, None]
        self.top = self.wanted.max(axis=(-2, -1), keepdims=True) + 1e-300
        self.spread = self.wanted.std(axis=(-2, -1), keepdims=True) + 1e-300
        self.wanted_features = self._features(self.wanted)

    def _features(self, current: Array) -> Array:
        """Return what is compared: the current, its logarithm, and that of its rise along the drain voltage."""
        drain = self.bias["vds"] / self.bias["vds"][..., -1:]
        rise = np.diff(current).clip(0) + (0.02 * self.wanted[..., 1:] + 1e-4 * self.top) * np.diff(drain)
        parts = (
            current / self.spread,
            _LOG_WEIGHT * np.log(current + LEAST_SHARE * self.top * drain),
            _SLOPE_WEIGHT * np.log(rise),
        )
        features = (self.weights * np.concatenate(parts, axis=-1)).reshape(*current.shape[:2], -1)
        return features / np.sqrt(current[0, 0, 0].size)

    def misses(self, spans: dict[str, Span], points: Array) -> Array:
        """Return a row of residuals for each of the `points`, of which each size in turn has the same number."""
        aspect = np.repeat(self.aspect, len(points) // len(self.aspect))
        current = _current(spans, points, aspect, self.bias).reshape(len(self.aspect), -1, *self.wanted.shape[2:])
        return (self._features(current) - self.wanted_features).reshape(len(points), -1)


def _start_of(spans: dict[str, Span]) -> Array:
    return np.array([(span.start - span.low) / (span.high - span.low) for span in spans.values()])


def _fit_one_size(target: _Target, spans: dict[str, Span], starts: Array) -> tuple[Array, float]:
    """Return the best point of the unit cube that the `starts` lead to, and its loss."""
    home = _start_of(spans)

    def residuals(points: Array) -> Array:
        return np.hstack([target.misses(spans, points), _PULL / np.sqrt(len(home)) * (points - home)])

    minima = least_squares(lambda points: finite_differences(residuals, points), starts, 1e-3, 40, 1.0, rivals=1.5)
    return minima.points[0], float(minima.losses[0])


def _fit_size_laws(card: Card, fit: NativeFit) -> NativeFit:
    """Return the `fit` of one size with the coefficients that suit all sizes."""
    size = sample_sizes(card, {name: degree + 2 for name, degree in _DEGREES.items()})
    target, terms, first = _Target(card, size), fit.terms(size), fit.coefficients
    weights = np.r_[_OWN_SIZE_WEIGHT, np.full(len(terms) - 1, (len(terms) - 1) ** -0.5)]
    pull = _SIZE_PULL / np.sqrt(first.shape[1])

    def linearise(points: Array) -> Array:
        """Differentiate at each size by its own parameters, and then apply the chain rule."""
        change = 2 * points[0] - 1
        own = terms @ (first + change.reshape(first.shape))
        rows = finite_differences(lambda x: target.misses(fit.spans, x), own.clip(0, 1)) * weights[:, None, None]
        slopes = np.einsum("st,sp,spn->tpsn", 2 * terms, own == own.clip(0, 1), rows[:, 1:], optimize=True)
        misses = np.vstack([rows[:, 0].ravel(), slopes.reshape(first.size, -1)])
        return np.hstack([misses, pull * np.vstack([change, 2 * np.eye(first.size)])])[None]

    best = least_squares(linearise, np.full((1, first.size), 0.5), 5e-3, 15, 1.0).points[0]
    return replace(fit, coefficients=first + (2 * best - 1).reshape(first.shape))


def fit_native(card: Card) -> NativeFit:
    """Return the BSIM3 channel that comes closest to a transistor's card. Equal cards share one fit."""
    return _fit_saved(json.dumps(asdict(replace(card, name="dut", errors={}, provenance={}))))


@lru_cache(maxsize=8)
@np.errstate(all="ignore")
def _fit_saved(text: str) -> NativeFit:
    card = Card(**json.loads(text))
    (spans, contacts), sizes = _parameter_spans(card, Box.measured(card)), size_spans(card)
    target = _Target(card, {name: np.array([card.device[name]]) for name in card.terminals.sizes})
    scatter = _SCATTER * np.random.default_rng(0).standard_normal((_STARTS, len(spans)))
    point, loss = _fit_one_size(target, spans, (_start_of(spans) + scatter).clip(0, 1))
    if loss > _POOR_LOSS:
        starts = np.array([np.r_[point, _start_of(contacts)], _start_of(spans | contacts)])
        with_contacts, lower = _fit_one_size(target, spans | contacts, starts)
        if lower < _CONTACTS_WORTH * loss:
            spans, point = spans | contacts, with_contacts
    powers = [own for own in product(*(range(_DEGREES[name] + 1) for name in sizes)) if sum(own) <= _DEGREES["l"]]
    return _fit_size_laws(card, NativeFit(spans, sizes, powers, np.eye(len(powers), 1) * point))

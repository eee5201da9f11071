"""The one judgement of a fit, for the terminal, the page, JSON, Python and a batch."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cards import Card
from ..display import GRADES, Reason
from ..measurements import Measurements
from ..problem.losses import LOSSES, Loss
from ..problem.slopes import Slopes
from .plausibility import implausible
from .symptoms import symptoms
from .traces import traces

# The most that is good, and the most that is fair.
_LIMITS = {"nrmse": (0.03, 0.08), "log10_rms": (0.1, 0.3)}
_GAIN_LIMITS = (1.3, 2.5)
_CAPACITANCE_LIMITS = (0.05, 0.2)
_BY_CHANCE = 12  # Among this many curves, noise alone makes one slope look wrong.
_MOST_LEFT_OUT = 0.08  # A prediction between the sizes must be at least what counts as a fair fit.
_MOSTLY_NOISE = 0.6  # Where the noise is this share of the RMS error, no model can do much better.


@dataclass(frozen=True)
class Verdict:
    """`grade` is good, fair, poor or rejected. The worst of the `reasons` comes first."""

    grade: str
    reasons: tuple[str, ...]

    @classmethod
    def of(cls, reasons: Iterable[Reason]) -> "Verdict":
        ordered = sorted(reasons, key=lambda reason: -GRADES.index(reason.grade))
        return cls(ordered[0].grade, tuple(dict.fromkeys(reason.text for reason in ordered)))

    def to_dict(self) -> dict[str, Any]:
        return {"grade": self.grade, "reasons": list(self.reasons)}


def judge(
    card: Card,
    data: Measurements,
    steady: Measurements,
    known: Iterable[Reason],
    scatter: str,
    contradictions: Sequence[Reason],
) -> Verdict:
    """Grade a card.

    Args:
        card: The card, with the errors that it makes.
        data: The measurements that it was fitted to.
        steady: Those measurements with any drift taken out.
        known: What the fit itself has found.
        scatter: Why sizes or temperatures that differ were fitted as one, if they were.
        contradictions: What `consistency` says of curves that disagree. One that is not "good" limits the fit.
    """
    with np.errstate(all="ignore"):
        fatal, partly = symptoms(steady)
        if fatal:
            return Verdict("rejected", (fatal,))
        dead = (Reason("fair", text) for text in partly)
        errors = [
            _current_error(card, data, scatter, contradictions),
            *_gain_error(card, data),
            *_capacitance_error(card),
            *_size_error(card),
        ]
        return Verdict.of([*errors, *implausible(card, data), *dead, *known])


def _current_error(card: Card, data: Measurements, scatter: str, contradictions: Sequence[Reason]) -> Reason:
    errors, where = card.errors, ""
    if "nrmse_worst_size" in errors:  # The NRMSE of all sizes would only see the one with the most current.
        errors, where = errors | {"nrmse": errors["nrmse_worst_size"]}, " at the worst size"
    shown = {name: float(f"{errors[name]:.2g}") for name in _LIMITS if name in errors}
    grades = {name: GRADES[sum(error > most for most in _LIMITS[name])] for name, error in shown.items()}
    grade = max(grades.values(), key=GRADES.index)
    text = f"The fit is {grades['nrmse']} on linear axes (NRMSE {100 * shown['nrmse']:g} %{where})"
    if "log10_rms" in shown:
        text += f" and {grades['log10_rms']} on log axes (RMS miss of {shown['log10_rms']:.2g} decades)"
    if grade == "good":
        return Reason(grade, f"{text}.")
    if scatter:
        return Reason(grade, f"{text}. The card lies between curves that differ. {scatter}")
    return Reason(grade, f"{text}. {_cause(card, data, grades['nrmse'] == grade, contradictions)}")


def _gain_error(card: Card, data: Measurements) -> Iterator[Reason]:
    """A miss counts only as far as noise cannot explain it."""
    if slopes := Slopes.of(data):
        misses = np.sort(np.abs(slopes.significant_misses(data.sign * card.current(**data.bias))))
        sure = np.exp(misses[-1 - len(misses) // _BY_CHANCE])
        if grade := sum(sure > most for most in _GAIN_LIMITS):
            follows = (
                card.definition.strategy.follows_gain and LOSSES.get(card.provenance.get("loss", ""), Loss).is_guided
            )
            yield Reason(
                GRADES[grade],
                f"An output curve's slope in saturation is off by a factor of {card.errors.get('gain', sure):.2g}, "
                "and so is an amplifier's gain."
                + ("" if follows else " The default model and loss follow that slope."),
            )


def _capacitance_error(card: Card) -> Iterator[Reason]:
    error = card.errors.get("capacitance", 0.0)
    if grade := sum(error > most for most in _CAPACITANCE_LIMITS):
        yield Reason(
            GRADES[grade],
            f"The capacitance is off by {100 * error:.2g} %. Give C-V curves of this device at one low frequency, "
            "where little current flows.",
        )


def _size_error(card: Card) -> Iterator[Reason]:
    if (error := card.errors.get("nrmse_left_out", 0.0)) > _MOST_LEFT_OUT:
        yield Reason(
            "fair",
            f"A size that is left out of the fit is typically missed by {100 * error:.2g} %, so trust the card only at "
            "the measured sizes. Measure sizes between them, and several devices of each.",
        )


def _cause(card: Card, data: Measurements, on_linear_axes: bool, contradictions: Sequence[Reason]) -> str:
    """The measurement's own faults come first, as no model can mend them."""
    errors = card.errors
    if on_linear_axes:
        if (shifted := errors.get("nrmse_with_drift", np.inf)) < errors["nrmse"] / 2:
            return (
                f"With the threshold shifts the NRMSE is {100 * shifted:.2g} %, but the card describes the device at "
                "its mean threshold. For the card closest to the raw curves, leave out --drift."
            )
        if card.history:
            return f"That is the static card's. With the traps the NRMSE is {100 * errors['nrmse_with_history']:.2g} %."
        if np.sqrt(np.mean([curve.noise**2 for curve in traces(data)])) > _MOSTLY_NOISE * errors["rmse"]:
            return "Most of that is the measurement's noise. Integrate for longer."
        for reason in contradictions:
            if reason.grade != "good":
                return reason.text
    if card.provenance.get("fixed") or card.provenance.get("bounds"):
        return "Try it without --fix and --bound."
    if card.provenance.get("method") != "default" and not card.provenance.get("polish"):
        return "Add --polish, or try the default method."
    return card.definition.likely_cause(data, card.current(**data.bias), card.parameters)

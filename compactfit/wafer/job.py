"""What a worker does with one device. It reads the measurements and writes nothing."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..arrays import spread
from ..cards import Card
from ..errors import InputError
from ..export import card_files
from ..extraction import fit
from ..files import one_line
from ..measurements import Measurements
from ..models import Model
from ..reports.device_plots import device_plots
from ..reports.paper import PaperOptions, paper_files
from ..simulation import verify
from ..terminals import CONDITION_UNITS
from ..trust.merit import merit
from .devices import Device
from .groups import Curves
from .provenance import describe_provenance

RECORD_FORMAT = 2  # raised when a record gains content, so that the devices of an older folder are done again
_MOST_CURVES, _MOST_POINTS = 24, 500  # of a device, and of one curve, in its record
_OF_A_DEAD_DEVICE = ("on_current", "on_off_ratio", "gate_current", "rectification_ratio", "rectification_voltage")


class Done(NamedTuple):
    """A device's `row` of the summary, the `files` of its folder, and its `curves` for the page and the workbook."""

    row: dict[str, Any]
    files: Mapping[str, str | bytes]
    curves: Curves

    @classmethod
    def failed(cls, reason: str) -> "Done":
        return cls({"status": "failed", "reason": one_line(reason)}, {}, [])


@dataclass(frozen=True)
class Job:
    """The options of `batch` that bear on each device. Calling it reads, fits, checks and draws one."""

    model: Model | None
    reading: Mapping[str, Any]
    fitting: Mapping[str, Any]
    verify: bool
    force: bool
    paper: PaperOptions = PaperOptions()

    def __call__(self, device: Device) -> Done:
        try:
            data = device.read(self.reading)
            try:
                return self._fit(device, data)
            except Exception as error:
                if data.reading == "c":
                    raise
                # The lab's figures need no model.
                row = Done.failed(_explain(error, device)).row | _describe(device, data) | merit(data)[0]
                return Done(row, self._draw(data, None), _sample_curves(data))
        except Exception as error:  # one strange device must not cost the wafer
            return Done.failed(_explain(error, device))

    def _fit(self, device: Device, data: Measurements) -> Done:
        result = fit(data, self.model, workers=1, **self.fitting)
        if result.interrupted:
            raise KeyboardInterrupt
        card, verdict, data, measured = result.card, result.verdict, result.data, result.merit
        row: dict[str, Any] = {"status": "ok", "reason": "", "grade": verdict.grade, "verdict": verdict.reasons[0]}
        row |= _describe(device, data)
        if verdict.grade == "rejected":
            row |= {"status": "failed", "reason": f"The device looks dead. {verdict.reasons[0]}"}
            if not self.force:  # a threshold or a mobility would be that of noise or leakage
                row |= {name: measured[name] for name in _OF_A_DEAD_DEVICE if name in measured}
                return Done(row, {}, _sample_curves(data))
        row |= {"model": card.model, "polarity": card.polarity or ""}
        row |= {name: card.device[name] for name in CONDITION_UNITS if name in card.device}
        row |= {name: card.values[name] for name in card.definition.table}
        row |= {name: error for name, error in card.errors.items() if name not in ("loss", "relative_above")}
        row |= result.derived | measured
        if self.verify:
            check = verify(card, data, vacask=False).checks[0]
            row["check"] = check.status
            if check.status == "failed":
                row |= {"status": "failed", "reason": check.message}
        return Done(row, {**card_files(card), **self._draw(data, card)}, _sample_curves(data))

    def _draw(self, data: Measurements, card: Card | None) -> dict[str, str | bytes]:
        if not self.paper.format:
            return {}
        return paper_files(device_plots(data, card if self.paper.model_line else None), self.paper.format)


def _explain(error: Exception, device: Device) -> str:
    if isinstance(error, InputError):
        return str(error).replace(f"{device.root}{os.sep}", "")
    return f"compactfit could not handle it ({error!r}). Try `compactfit inspect` on it."


def _describe(device: Device, data: Measurements) -> dict[str, Any]:
    """Return the columns that need no card."""
    return {"kind": data.kind, "polarity": data.polarity or ""} | data.reference | describe_provenance(device, data)


def _sample_curves(data: Measurements) -> Curves:
    """Return the curves at the reference size and temperature, as measured.

    Of each, `forward` counts the points before the way back, and `sized` says whether W and L were given.
    `conditions` has the size, temperature and area, as far as they are known or assumed, and `floor` the noise floor.
    """
    data, sampled = data.at_reference(), []
    curves, backward = list(data.curves()), data.used["backward"].to_numpy()
    is_sized = all(name in data.facts or name in data.rows for name in data.terminals.sizes)
    conditions = data.reference | {name: data.facts[name] for name in ["area"] if name in data.facts}
    shared = {"sized": is_sized, "conditions": conditions, "floor": data.noise_floor}
    for curve in (curves[k] for k in spread(len(curves), _MOST_CURVES)):
        at = curve.at[spread(len(curve.at), _MOST_POINTS)]
        x, y = ([float(f"{v:.7g}") for v in column[at].tolist()] for column in (data.bias[curve.swept], data.current))
        level = float(f"{next(iter(curve.held.values()), 0.0):.4g}") + 0.0
        forward = len(at) - int(backward[at].sum())
        sampled.append({"swept": curve.swept, "held": level, "x": x, "y": y, "forward": forward, **shared})
    return sampled

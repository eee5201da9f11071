"""What a worker does with one device. It reads the measurements and writes nothing."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import spread
from ..cards import Card
from ..errors import InputError
from ..export import card_files
from ..extraction import fit
from ..files import one_line
from ..measurements import Measurements
from ..models import Model
from ..simulation import verify
from ..terminals import CONDITION_UNITS
from .devices import Device
from .provenance import describe_provenance

_SAME_CONDITION = 0.01  # relative; a measured temperature wanders a little


class Done(NamedTuple):
    row: dict[str, Any]
    files: dict[str, str]
    curves: list[dict[str, Any]]  # a sample of the measured points, for the page

    @classmethod
    def failed(cls, reason: str) -> "Done":
        return cls({"status": "failed", "reason": one_line(reason)}, {}, [])


@dataclass(frozen=True)
class Job:
    model: Model | None
    reading: Mapping[str, Any]
    fitting: Mapping[str, Any]
    verify: bool
    force: bool

    def __call__(self, device: Device) -> Done:
        try:
            return self._fit(device)
        except InputError as error:
            return Done.failed(str(error).replace(f"{device.root}{os.sep}", ""))
        except Exception as error:  # one strange device must not cost the wafer
            return Done.failed(f"compactfit could not handle it ({error!r}). Try `compactfit inspect` on it.")

    def _fit(self, device: Device) -> Done:
        data = device.read(self.reading)
        result = fit(data, self.model, workers=1, **self.fitting)
        if result.interrupted:
            raise KeyboardInterrupt
        card, verdict = result.card, result.verdict
        row: dict[str, Any] = {"status": "ok", "reason": "", "grade": verdict.grade, "verdict": verdict.reasons[0]}
        row |= describe_provenance(device, data)
        if verdict.grade == "rejected":
            row |= {"status": "failed", "reason": f"The device looks dead. {verdict.reasons[0]}"}
            if not self.force:
                return Done(row, {}, [])
        data = result.data
        row |= {"model": card.model, "polarity": card.polarity or ""}
        row |= {name: card.device[name] for name in CONDITION_UNITS if name in card.device}
        row |= {name: card.values[name] for name in card.definition.table}
        row |= {name: error for name, error in card.errors.items() if name not in ("loss", "relative_above")}
        row |= result.derived | result.merit
        if self.verify:
            check = verify(card, data, vacask=False).checks[0]
            row["check"] = check.status
            if check.status == "failed":
                row |= {"status": "failed", "reason": check.message}
        return Done(row, card_files(card), _sample_curves(data, card))


def _sample_curves(data: Measurements, card: Card) -> list[dict[str, Any]]:
    """Return a few rounded points of each curve at the card's own size and temperature."""
    curves = []
    for curve in data.curves():
        at = curve.at[spread(len(curve.at), 20)]
        conditions = [(data.bias[name][at[0]], card.device[name]) for name in data.conditions]
        if all(np.isclose(own, reference, rtol=_SAME_CONDITION, atol=0) for own, reference in conditions):
            x, y = ([float(f"{v:.4g}") for v in column[at]] for column in (data.bias[curve.swept], data.current))
            level = float(f"{next(iter(curve.held.values()), 0.0):.2g}")
            curves.append({"swept": curve.swept, "held": level + 0.0, "x": x, "y": y})
    return [curves[k] for k in spread(len(curves), 24)]

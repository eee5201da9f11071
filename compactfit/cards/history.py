"""A card's `history`: its traps, with the parameters that the device has while they are empty."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..arrays import Array
from ..errors import InputError
from ..measurements.analysis.timeline import RESTS, Timeline
from ..measurements.rows.curves import label_curves
from ..models import Bias, Model, Values
from ..models.transistors import traps
from . import validation
from .file import MEND


def check_history(history: Any, model: Model, sign: float) -> None:
    """Raise an `InputError` unless this is a valid `history` for a card of this model and polarity."""
    if not (isinstance(history, dict) and history.keys() == {"parameters", "traps", "point_time", "rests"}):
        raise InputError(f"its history has the wrong form. {MEND}")
    for title in ("parameters", "traps"):
        validation.check_numbers(history[title], f"history's {title}")
    validation.check_parameters(model, history["parameters"], sign)
    own, step = history["traps"], history["point_time"]
    is_valid = own.keys() == {p.name for p in traps.PARAMETERS} and history["rests"] in RESTS and model.supports_traps
    is_valid = is_valid and all(p.low <= own[p.name] <= p.high for p in traps.PARAMETERS)
    if not (is_valid and (step is None or validation.is_finite(step) and step > 0)):
        raise InputError(f"its history is damaged. {MEND}")


def replay_rows(
    model: Model, values: Values, history: Mapping[str, Any], rows: pd.DataFrame, bias: Bias, point_time: float | None
) -> tuple[Array, Array, Array]:
    """Return the current in A, the threshold in V and the time at each row, with physical signs."""
    if not history:
        raise InputError("This card has no traps. Fit it with --drift history, or leave out --history.")
    if point_time and not history["point_time"]:
        raise InputError("This card's traps count points, not seconds. Fit it with --point-time, or leave that out.")
    sign, rows = values["polarity"], rows if "sweep" in rows else label_curves(rows)
    p, bias = model.oriented(values, sign) | {"offset": sign * values["offset"]}, model.mirrored(bias, sign)
    timeline = Timeline.of(rows, sign, point_time or history["point_time"], history["rests"])
    shift = traps.shift(p, timeline)[0]
    return sign * model.current(p, **bias | {"vgs": bias["vgs"] - shift}), sign * (p["vt"] + shift), timeline.clock

"""Which rows a fit sees, and the note that says so for each that it does not."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, require_known
from ...units import parse_span
from ..analysis.conditions import SAME_VOLTAGE
from ..quantities import SI_UNITS

OTHER_BODY_BIAS = "have another body bias. A card is for one body bias"
_KEEP = " Keep them with --keep-flagged."
_REASONS = {
    "overflow": "hold the instrument's overflow code.",
    "compliance": "lie on a compliance plateau." + _KEEP,
    "status": "carry the instrument's letter for compliance, overflow or oscillation." + _KEEP,
    "spike": "are isolated and far from their neighbours." + _KEEP,
    "gate leakage": "have a gate current as large as the drain current." + _KEEP,
    "body bias": OTHER_BODY_BIAS + ", and uses the rows at Vbs = {vbs:g} V.",
    "direction": "belong to the other direction of the sweep.",
    "curve": "belong to curves that you chose to leave out.",
    "range": "lie outside the chosen range.",
}


def left_out(
    rows: pd.DataFrame,
    flags: Array,
    sweep: str,
    ranges: Mapping[str, str | tuple[float, float]],
    keep_flagged: bool,
    curves: Sequence[str],
    notes: list[str],
) -> Array:
    """The reason for leaving each row out, or ""."""
    require_known(sweep, ("both", "forward", "backward"), "sweep direction")
    reasons = flags.copy()
    if np.mean(flags == "gate leakage") > 0.8:
        notes.append("The gate current is as large as the drain current almost everywhere. Do not trust this device.")
        reasons[flags == "gate leakage"] = ""
    if keep_flagged:
        reasons[flags != "overflow"] = ""
    dual = rows["backward"].groupby(rows["sweep"]).transform("any").to_numpy()
    if sweep != "both":
        reasons[dual & (rows["backward"].to_numpy() != (sweep == "backward"))] = "direction"
    if sweep != "both" and not dual.any():
        notes.append(f"No curve is a dual sweep, so --sweep {sweep} changes nothing.")
    elif sweep == "both" and dual.any():
        notes.append(
            "Both directions of the dual sweeps are used. Choose one with --sweep forward or --sweep backward."
        )
    for name, span in ranges.items():
        require_known(
            name, [column for column in SI_UNITS if column in rows and column != "curve"], "column for --range"
        )
        low, high = parse_span(span, SI_UNITS[name], name)
        reasons[~rows[name].between(low, high).to_numpy()] = "range"
    for name in curves:
        require_known(str(name), rows["curve"].unique().tolist(), "curve")
        reasons[(rows["curve"] == str(name)).to_numpy()] = "curve"
    body = 0.0
    if "vbs" in rows and np.any(reasons == ""):  # last, so that a model with a body pin can take these rows back
        vbs = rows["vbs"].fillna(0.0).to_numpy()
        body = round(float(min(vbs[reasons == ""], key=abs)), 2) + 0.0
        reasons[(np.abs(vbs - body) > SAME_VOLTAGE) & (reasons == "")] = "body bias"
        if body and "body bias" not in reasons:
            notes.append(f"The rows that are used were measured at Vbs = {body:g} V.")
    counts = pd.Series(reasons).value_counts()
    for reason, words in _REASONS.items():
        if reason in counts:
            notes.append(f"Left out {counts[reason]} of {len(rows)} points that {words.format(vbs=body)}")
    if "" not in counts:
        raise InputError(
            f"No point is left to use: they all {_REASONS[counts.index[0]].format(vbs=body)} Check the options."
        )
    return reasons

"""Choose the rows that a fit uses, and note why each of the others is left out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...arrays import Array
from ...display import listing
from ...errors import InputError, require_known
from ...terminals import TRANSISTOR
from ...units import parse_span
from ..analysis.conditions import SAME_VOLTAGE
from ..quantities import LABELS, SI_UNITS

OTHER_BODY_BIAS = "have another body bias. A card is for one body bias"
_MOSTLY_LEAKY = 0.8  # of the rows; leaving out more than this for gate leakage would leave nothing worth a fit
_MOST_NAMED = 4  # files in a note, and curves for each
_KEEP = " Keep them with --keep-flagged."
_FAULTS = {
    "overflow": "hold the instrument's overflow code",
    "unmeasured": "are exactly zero where the curve is not, and so were never measured",
    "compliance": "lie on a compliance plateau",
    "status": "carry the instrument's letter for compliance, overflow or oscillation",
    "spike": "are isolated and far from their neighbours",
    "dead": "carry no current where the other readings show that the device conducts, as if a probe had lifted",
    "gate leakage": "have a gate current as large as the drain current",
}
_REASONS = {reason: words + "{place}." + ("" if reason == "overflow" else _KEEP) for reason, words in _FAULTS.items()}
_REASONS |= {
    "body bias": OTHER_BODY_BIAS + ", and uses the rows at Vbs = {vbs:g} V. With --terms +body, it fits them all.",
    "direction": "belong to the other direction of the sweep.",
    "curve": "belong to curves that you chose to leave out.",
    "range": "lie outside the chosen range.",
}


@dataclass(frozen=True)
class Selection:
    """The user's choice of rows, as in the arguments of `read`. It applies to I-V and C-V curves alike."""

    sweep: str = "both"
    ranges: Mapping[str, str | tuple[float, float]] = field(default_factory=dict)
    keep_flagged: bool = False
    leave_out: Sequence[str] = ()

    def check(self, tables: list[pd.DataFrame], notes: list[str]) -> None:
        """Refuse a column or curve that none of the device's tables has, and note what `sweep` does to them."""
        require_known(self.sweep, ("both", "forward", "backward"), "sweep direction")
        columns = [name for name in SI_UNITS if name not in LABELS and any(name in rows for rows in tables)]
        for name in self.ranges:
            require_known(name, columns, "column for --range")
        for name in self.leave_out:
            require_known(str(name), [curve for rows in tables for curve in rows["curve"].unique()], "curve")
        has_dual_sweep = any(self._is_dual(rows) for rows in tables)
        if self.sweep != "both" and not has_dual_sweep:
            notes.append(f"No curve is a dual sweep, so --sweep {self.sweep} changes nothing.")
        elif self.sweep == "both" and has_dual_sweep:
            advice = "Choose one with --sweep forward or --sweep backward."
            notes.append(f"Both directions of the dual sweeps are used. {advice}")

    def _is_dual(self, rows: pd.DataFrame) -> bool:
        """Return whether any sweep has a way back that was measured."""
        return bool(
            np.any(rows["left_out"][rows["backward"]] != "unmeasured") or (self.keep_flagged and rows["backward"].any())
        )

    def apply(self, rows: pd.DataFrame, notes: list[str], required: bool) -> pd.DataFrame:
        """Return the rows with the final reasons in `left_out`, which comes in holding the flags of bad readings.

        If the table is `required`, it is an error to leave out all of its rows.
        """
        reasons = self._find_reasons(rows, notes)
        body = 0.0
        if "vbs" in rows and np.any(reasons == ""):  # last, so that a model with a body pin can take these rows back
            vbs = rows["vbs"].fillna(0.0).to_numpy()
            body = round(float(min(vbs[reasons == ""], key=abs)), 2) + 0.0
            reasons[(np.abs(vbs - body) > SAME_VOLTAGE) & (reasons == "")] = "body bias"
            if body and "body bias" not in reasons:
                notes.append(f"The rows that are used were measured at Vbs = {body:g} V.")
        counts, points = pd.Series(reasons).value_counts(), "C-V points" if "c" in rows else "points"
        for reason, words in _REASONS.items():
            if reason in counts:
                place = _name_places(rows.loc[reasons == reason, ["file", "curve"]]) if reason in _FAULTS else ""
                why = words.format(vbs=body, place=place)
                notes.append(f"Left out {counts[reason]} of {len(rows)} {points} that {why}")
        if required and "" not in counts:
            commonest = _REASONS[counts.index[0]].format(vbs=body, place="")
            raise InputError(f"No point is left to use: they all {commonest} Check the options.")
        rows = rows.assign(left_out=reasons)
        # Zeros that fill a table are no readings, so they are not even listed.
        return rows[reasons != "unmeasured"].reset_index(drop=True) if "unmeasured" in counts else rows

    def _find_reasons(self, rows: pd.DataFrame, notes: list[str]) -> Array:
        """Return the reason for leaving each row out, or "", before a body bias is chosen."""
        reasons = rows["left_out"].to_numpy(dtype=object, copy=True)
        if np.mean(is_leaky := reasons == "gate leakage") > _MOSTLY_LEAKY:
            warning = "The gate current is as large as the drain current almost everywhere."
            notes.append(f"{warning} Do not trust this device.")
            reasons[is_leaky] = ""
        if self.keep_flagged:
            reasons[reasons != "overflow"] = ""
        is_unmeasured = reasons == "unmeasured"
        if self.sweep != "both":
            is_dual = rows["backward"].groupby(rows["sweep"]).transform("any").to_numpy()
            reasons[is_dual & (rows["backward"].to_numpy() != (self.sweep == "backward"))] = "direction"
        for name, span in self.ranges.items():
            low, high = parse_span(span, SI_UNITS[name], name)
            # A gate's C-V curve ties the drain to the source, so a range of Vds is not meant for it.
            if name in rows and not ("c" in rows and name == TRANSISTOR.drive):
                reasons[~rows[name].between(low, high).to_numpy()] = "range"
        if self.leave_out:
            reasons[rows["curve"].isin(map(str, self.leave_out)).to_numpy()] = "curve"
        reasons[is_unmeasured] = "unmeasured"
        return reasons


def _name_places(rows: pd.DataFrame) -> str:
    """Return the files and the curves of these rows, as the end of a sentence."""
    files = rows.drop_duplicates().groupby("file", sort=False)["curve"]
    places = [f"{file} ({listing([str(name) for name in curves], _MOST_NAMED)})" for file, curves in files]
    return f", in {listing(places, _MOST_NAMED)}"

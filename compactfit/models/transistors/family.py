"""What holds for every transistor model."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Array
from ...display import Findings, Reason
from ...measurements import Measurements
from ...terminals import TRANSISTOR
from ...units import engineering
from ..model import Model
from ..parameters import Bias, Values
from . import doubts
from .charges import CHARGES


class Transistor(Model):
    terminals = TRANSISTOR
    charges = CHARGES
    relative_share = 0.5

    def constants(self, device: Mapping[str, float], sign: float) -> dict[str, float]:
        return {"polarity": sign, "w": device["w"], "l": device["l"], "wref": device["w"], "lref": device["l"]}

    def meaningful(self, bias: Bias, measured: Array) -> Array:
        """A passive model gives no current against the voltage."""
        return measured * bias["vds"] > 0

    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        found = Findings()
        w, l = (engineering(data.reference[name], "m") for name in ("w", "l"))
        if unknown := [name for name in ("w", "l") if name not in data.rows]:
            found.notes.append(
                f"Assumed W = L = {w}, so k0 includes the real W/L{', and the charges are a guess' * charged}. "
                f"Give the size with {' and '.join('--' + name for name in unknown)}."
            )
        if np.ptp(data.bias["w"]) or np.ptp(data.bias["l"]):
            found.notes.append(f"The parameters and the figures from the data are those of W = {w}, L = {l}.")
        if "temperature" in data.rows and "temperature" not in data.facts:
            found.notes.append(
                "The transistor models ignore temperature, and the data hold several. Choose one with --range."
            )
        if guessed:
            found.warnings.append(
                f"The data have too few drain voltages to give {', '.join(guessed)}, so the card assumes values, "
                "and is a guess at other drain voltages. Add output curves."
            )
        return found

    def likely_cause(self, data: Measurements, predicted: Array, parameters: Values) -> str:
        return doubts.likely_cause(self.name, data, predicted)

    def doubts(self, values: Values, data: Measurements) -> Iterator[Reason]:
        return doubts.doubts(values, data)

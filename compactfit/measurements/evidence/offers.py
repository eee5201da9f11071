"""Refuse a file that could be read in several ways, and offer only the flags that read it as a plausible device."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...shell import quote
from ...terminals import TRANSISTOR
from ..options.layout import Layout
from ..quantities import terminals_of
from . import behaviour


@dataclass(frozen=True)
class Offer:
    """One way to read a file.

    Attributes:
        columns: The value of --columns.
        meaning: When it is the right one, as in "for a diode".
        bias: The held voltage that the user may have to give as well, or "".
        steps: The values that the file seems to give to that voltage.
        count: The number of curves, each of which needs a value.
    """

    columns: str
    meaning: str
    bias: str = ""
    steps: tuple[float, ...] = ()
    count: int = 1

    def __str__(self) -> str:
        flags = f"--columns {quote(self.columns)}"
        if self.steps:
            flags += f" --{self.bias} {','.join(f'{step:g}' for step in self.steps)}"
        elif self.bias:
            flags += f" with --{self.bias}" + (f" and its {self.count} values" if self.count > 1 else "")
        return f"{flags} {self.meaning}"


class UndecidedError(InputError):
    """A file that needs the user's word.

    Attributes:
        finding: Why it does.
        offers: The ways to read it, which are still untried.
        is_advised: Whether the finding already says what to do if none of them works.
    """

    def __init__(self, finding: str, offers: Sequence[Offer] = (), is_advised: bool = False) -> None:
        super().__init__(finding)
        self.finding, self.offers, self.is_advised = finding, offers, is_advised


def try_offers(error: UndecidedError, layout: Layout, read: Callable[[Layout], pd.DataFrame]) -> InputError:
    """Return the error for the user, with the offers under which `read` returns the rows of a plausible device."""

    def works(offer: Offer, biases: dict[str, Sequence[float]]) -> bool:
        columns = Layout.parse({"columns": offer.columns}).columns
        try:
            return is_plausible(read(replace(layout, columns=columns, biases={**layout.biases, **biases})))
        except InputError:
            return False

    good = []
    for offer in dict.fromkeys(error.offers):
        # A bias that only the user knows is tried with made-up values. The shape of a curve does not depend on them.
        steps = offer.steps or tuple(range(1, offer.count + 1))
        if not offer.steps and works(offer, {}):
            good.append(replace(offer, bias=""))
        elif offer.bias and works(offer, {offer.bias: steps}):
            good.append(offer)
    if good:
        return InputError(f"{error.finding} Give {', or '.join(map(str, good))}.")
    if error.is_advised:
        return InputError(error.finding)
    return InputError(
        f"{error.finding} No reading that was tried gives a diode's or a transistor's curves. "
        "If it holds some, name its columns in order with --columns, and give a held bias with --vgs or --vds."
    )


def is_plausible(rows: pd.DataFrame) -> bool:
    """Return whether the curve with the largest current has the shape that its swept voltage calls for."""
    if "c" in rows:
        return True
    terminals = terminals_of(rows)
    current = rows[terminals.current].to_numpy()
    on_curve = rows["sweep"].to_numpy() == rows["sweep"].iat[int(np.argmax(np.abs(current)))]
    swept = rows["swept"][on_curve].iat[0]
    shapes = {TRANSISTOR.gate: behaviour.could_be_transfer, TRANSISTOR.drive: behaviour.could_be_output}
    return shapes.get(swept, behaviour.could_be_diode)(rows[swept].to_numpy()[on_curve], current[on_curve])

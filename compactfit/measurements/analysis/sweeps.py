"""A transistor's curves as textbook methods want them: n-type, forward, sorted, each voltage once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array, means_at, median
from ...errors import InputError
from .. import Measurements

_FEWEST_POINTS = 4  # a slope and its change need this many voltages
_LINEAR, _SATURATED = 0.25, 0.4  # of the output curves' largest Vds; a transfer curve below or above is of that kind
_INTERPOLATED_LINEAR = 0.08  # of that Vds; where a missing linear transfer curve is read across the output curves
_CLEAR_OF_NOISE = 5  # times the noise floor; below it, noise makes steps that are steeper than any device


class Sweep(NamedTuple):
    """One curve of the equivalent n-type device.

    Attributes:
        held: The voltage that is not swept, in V.
        x: The swept voltage in V, ascending and without repeats.
        current: The mean drain current at each `x`, in A.
        at: The positions of the curve's rows in `Measurements.used`.
    """

    held: float
    x: Array
    current: Array
    at: Array


class Sweeps(NamedTuple):
    """A transistor's transfer curves and output curves, each sorted by the held voltage."""

    transfers: list[Sweep]
    outputs: list[Sweep]

    @classmethod
    def of(cls, data: Measurements) -> "Sweeps":
        """Sort the data's curves.

        A missing linear or saturation transfer curve is interpolated across the output curves, if there are enough of
        them.
        """
        vgs, vds, current = (data.sign * column for column in (data.bias["vgs"], data.bias["vds"], data.current))
        transfers: list[Sweep] = []
        outputs: list[Sweep] = []
        for curve in data.curves():
            x, held, found = (vgs, vds, transfers) if curve.swept == data.terminals.gate else (vds, vgs, outputs)
            at = curve.at[vds[curve.at] >= 0]
            if len(np.unique(x[at])) >= _FEWEST_POINTS and vds[at].max() > 0:
                found.append(Sweep(float(median(held[at])), *means_at(x[at], current[at]), curve.at))
        outputs.sort(key=lambda sweep: sweep.held)
        if len({output.held for output in outputs}) >= _FEWEST_POINTS:
            reach = min(output.x[-1] for output in outputs)
            lacks_linear = all(transfer.held > _LINEAR * reach for transfer in transfers)
            lacks_saturated = all(transfer.held < _SATURATED * reach for transfer in transfers)
            for drain, lacking in ((_INTERPOLATED_LINEAR * reach, lacks_linear), (reach, lacks_saturated)):
                if lacking:
                    across = [np.interp(drain, output.x, output.current) for output in outputs]
                    at = np.array([output.at[np.argmin(np.abs(vds[output.at] - drain))] for output in outputs])
                    transfers.append(Sweep(drain, *means_at(np.array([o.held for o in outputs]), np.array(across)), at))
        return cls(sorted(transfers, key=lambda sweep: sweep.held), outputs)


def steepest_swing(transfer: Sweep, noise_floor: float) -> float | None:
    """Return the least subthreshold swing in V per decade, over two steps and clear of the noise floor (A)."""
    below = np.flatnonzero(transfer.current <= _CLEAR_OF_NOISE * noise_floor)
    start = below[-1] + 1 if below.size else 0
    gate, decades = transfer.x[start:], np.log10(transfer.current[start:])
    steepest = np.max((decades[2:] - decades[:-2]) / (gate[2:] - gate[:-2]), initial=0.0)
    return float(1 / steepest) if steepest else None


def three_curves(data: Measurements) -> tuple[Measurements, Array]:
    """Return the curves that the OFET paper fits, and a mask of their rows in `data`.

    For each size, they are both transfer curves and the output curve at the highest gate voltage.
    """
    gate, drain = data.terminals.gate, data.terminals.drive
    if not gate:
        raise InputError("--three-curves is for transistors only. Leave it out.")
    chosen, curves = np.zeros(len(data.used), dtype=bool), []
    for at in data.groups():
        transfers, outputs = Sweeps.of(data.only(at))
        if len(transfers) < 2 or not outputs:
            raise InputError(
                "--three-curves needs a linear and a saturation transfer curve and an output curve, or output curves "
                "at four gate voltages. Add the missing files, or leave the option out."
            )
        for sweep, swept in ((transfers[0], gate), (transfers[-1], gate), (outputs[-1], drain)):
            chosen[at[sweep.at]] = True
            curves.append(data.used.iloc[at[sweep.at]].assign(swept=swept))
    rows = pd.concat(curve.assign(sweep=number) for number, curve in enumerate(curves))
    return replace(data, rows=rows), chosen

"""A transistor's curves as textbook methods want them: n-type, forward, sorted, each voltage once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array, means_at, median
from ...errors import InputError
from .. import Measurements


class Sweep(NamedTuple):
    held: float
    x: Array
    current: Array
    at: Array  # its rows in `Measurements.used`


class Sweeps(NamedTuple):
    """Each list is sorted by the held voltage."""

    transfers: list[Sweep]
    outputs: list[Sweep]

    @classmethod
    def of(cls, data: Measurements) -> "Sweeps":
        """A missing linear or saturation transfer curve is cut across the output curves, if there are enough."""
        vgs, vds, current = (data.sign * column for column in (data.bias["vgs"], data.bias["vds"], data.current))
        found: dict[str, list[Sweep]] = {"vgs": [], "vds": []}
        for curve in data.curves():
            x, held = (vgs, vds) if curve.swept == "vgs" else (vds, vgs)
            at = curve.at[vds[curve.at] >= 0]
            if len(np.unique(x[at])) >= 4 and vds[at].max() > 0:
                found[curve.swept].append(Sweep(float(median(held[at])), *means_at(x[at], current[at]), curve.at))
        transfers, outputs = (sorted(sweeps, key=lambda sweep: sweep.held) for sweeps in found.values())
        if len({output.held for output in outputs}) >= 4:
            reach = min(output.x[-1] for output in outputs)
            for drain, lacking in (
                (0.08 * reach, all(t.held > 0.25 * reach for t in transfers)),
                (reach, all(t.held < 0.4 * reach for t in transfers)),
            ):
                if lacking:
                    across = [np.interp(drain, output.x, output.current) for output in outputs]
                    at = np.array([output.at[np.argmin(np.abs(vds[output.at] - drain))] for output in outputs])
                    transfers.append(Sweep(drain, *means_at(np.array([o.held for o in outputs]), np.array(across)), at))
        return cls(sorted(transfers, key=lambda sweep: sweep.held), outputs)


def steepest_swing(transfer: Sweep, noise_floor: float) -> float | None:
    """The fewest volts for a decade of current, clear of the noise, over two steps."""
    below = np.flatnonzero(transfer.current <= 5 * noise_floor)
    start = below[-1] + 1 if below.size else 0
    gate, decades = transfer.x[start:], np.log10(transfer.current[start:])
    steepest = np.max((decades[2:] - decades[:-2]) / (gate[2:] - gate[:-2]), initial=0.0)
    return float(1 / steepest) if steepest else None


def three_curves(data: Measurements) -> tuple[Measurements, Array]:
    """What the OFET paper fits, for each size: both transfer curves, and the output curve at the highest gate.

    Returns those curves, and a mask of their rows in `data`.
    """
    if not data.terminals.gate:
        raise InputError("--three-curves is for transistors only. Leave it out.")
    chosen, curves = np.zeros(len(data.used), dtype=bool), []
    for at in data.groups():
        transfers, outputs = Sweeps.of(data.only(at))
        if len(transfers) < 2 or not outputs:
            raise InputError(
                "--three-curves needs a linear and a saturation transfer curve and an output curve, or output curves "
                "at four gate voltages. Add the missing files, or leave the option out."
            )
        for sweep, swept in ((transfers[0], "vgs"), (transfers[-1], "vgs"), (outputs[-1], "vds")):
            chosen[at[sweep.at]] = True
            curves.append(data.used.iloc[at[sweep.at]].assign(swept=swept))
    rows = pd.concat(curve.assign(sweep=number) for number, curve in enumerate(curves))
    return replace(data, rows=rows), chosen

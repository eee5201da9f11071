"""What speaks against a transistor's card, and why it may miss the data."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...display import Reason
from ...measurements import Measurements
from ...measurements.analysis.sweeps import Sweep, Sweeps
from ...measurements.measurements import ASSUMED
from ...units import K_OVER_Q
from ..parameters import Values
from .shared import swing_of

_MOBILITIES = (1e-7, 1000.0)  # cm²/Vs; the highest is above that of a silicon channel
_MOST_CURRENT = 5e3  # A for a metre of width
_UNITS = "Check the units of the current, W, L and Ci."


def doubts(values: Values, data: Measurements) -> Iterator[Reason]:
    size, bias = np.abs(data.current), data.bias
    if "w" in data.rows and (density := (size / bias["w"]).max()) > _MOST_CURRENT:
        yield Reason("poor", f"A current density of {density / 1e3:.2g} mA/µm is hardly possible. {_UNITS}")
    elif "w" in data.rows and "l" in data.rows and "ci" in data.facts:
        top = np.argmax(size * bias["l"] / bias["w"])
        gate, drain = data.sign * bias["vgs"], abs(bias["vds"][top])
        overdrive = max(gate[top] - data.sign * values.get("vt", 0.0), 0.1 * np.abs(gate).max(), 0.05)
        drive = min(drain, overdrive) * (overdrive - min(drain, overdrive) / 2)
        mobility = 1e4 * size[top] * bias["l"][top] / (bias["w"][top] * data.facts["ci"] * drive)
        if not _MOBILITIES[0] < mobility < _MOBILITIES[1]:
            yield Reason("poor", f"A mobility of {mobility:.2g} cm²/Vs is hardly that of a thin film. {_UNITS}")
    kelvin = float(data.used["temperature"].min()) if "temperature" in data.rows else ASSUMED["temperature"]
    limit = np.log(10) * K_OVER_Q * kelvin
    below = f"is below the thermal limit of {1e3 * limit:.0f} mV/decade at {kelvin:g} K"
    measured = min((_swing(sweep, data.noise_floor) for sweep in Sweeps.of(data).transfers), default=np.inf)
    if measured < 0.75 * limit:
        yield Reason(
            "poor",
            f"The measured swing of {1e3 * measured:.2g} mV/decade {below}. Check the unit of the gate voltage and "
            "the temperature, and whether the current jumps with the meter's range.",
        )
    elif "vss" in values and (swing := swing_of(values)) < 0.9 * limit:
        yield Reason(
            "fair",
            f"The card's swing of {1e3 * swing:.2g} mV/decade {below}, so do not trust it below threshold. "
            "Measure the turn-on in finer steps, or hold vss with --fix.",
        )


def _swing(transfer: Sweep, noise_floor: float) -> float:
    """Over three whole decades, which noise does not fake."""
    below = np.flatnonzero(transfer.current <= 10 * noise_floor)
    start = below[-1] + 1 if below.size else 0
    gate, decades = transfer.x[start:], np.log10(transfer.current[start:])
    decades = np.maximum.accumulate(decades)
    ends = np.searchsorted(decades, decades + 3)
    fits = np.flatnonzero(ends < len(gate))
    return float(np.min((gate[ends[fits]] - gate[fits]) / (decades[ends[fits]] - decades[fits]), initial=np.inf))


def likely_cause(name: str, data: Measurements, predicted: Array) -> str:
    size = np.abs(data.current)
    if np.cov(data.sign * data.bias["vgs"], size)[0, 1] < 0:
        return f"The gate turns the current off where it turns {data.polarity}-type on. Check the polarity."
    if "temperature" in data.conditions and name not in ("tft", "mlp"):
        return "The curves are of several temperatures, which only tft and mlp follow. Or choose one with --range."
    if name not in ("tft", "mlp"):
        return "The default model, tft, has more of what real devices do."
    counted = (size > 10 * data.noise_floor) & (data.current * data.bias["vds"] > 0)
    miss = np.log10(np.abs(predicted[counted]) / size[counted] + 1e-6) ** 2
    if miss.sum() and miss[size[counted] < 1e-3 * size.max()].sum() > 0.7 * miss.sum() and miss.mean() > 0.01:
        return (
            "The miss is mostly in the off state and the turn-on. If those do not matter, leave them out with --range."
        )
    network = " Try --model mlp." if name == "tft" else ""
    if np.ptp(data.bias["w"]) or np.ptp(data.bias["l"]):
        return f"The sizes do not scale as the model does. Fit each by itself.{network}"
    return f"The curves have a shape that the model lacks: see the residuals.{network}"

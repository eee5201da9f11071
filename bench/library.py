"""The library of a synthetic process: its statistics as ngspice draws them, and its time and memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests.processes import REFERENCE_AREA, SIZES, Scatter, complementary_devices, write_process
from tests.wafer.libraries import currents, planted_sigma

from .measuring import Row, command, under

_BETWEEN, _MISMATCH = Scatter(0.6, 0.12), Scatter(0.1, 0.02)
_SIZES = SIZES[:5]
_LOTS, _INSTANCES, _VOLTS = 300, 300, 8.0


def _batch(folder: Path, dies: int) -> tuple[float, float]:
    """Ten devices of 504 points on each die."""
    devices = complementary_devices(dies, _BETWEEN, _MISMATCH, _SIZES, seed=dies)
    cost = command("batch", write_process(folder, devices, points=84), "--out", folder / "out", "--workers", 2)
    if not (folder / "out/typical_p.json").exists():
        raise RuntimeError("The batch wrote no library of both polarities.")
    return cost


def _compare(measure: str, drawn: np.ndarray, planted: float, freedom: int) -> Row:
    """The sampling error is that of the measured devices and of the draws together."""
    found, error = np.log(drawn).std(ddof=1), planted * np.sqrt(1 / (2 * freedom) + 1 / (2 * drawn.size))
    target = f"{100 * planted:.3g} % ± {200 * error:.2g} (two standard errors)"
    return Row(measure, f"{100 * found:.3g} %", target, bool(abs(found - planted) < 2 * error))


def _statistics(out: Path, dies: int) -> Iterator[Row]:
    for polarity, volts in (("n", _VOLTS), ("p", -_VOLTS)):
        drawn = currents(out, "mc_lot", f"dut_{polarity} w=100u l=20u", volts, seeds=range(1, _LOTS + 1))
        planted = planted_sigma(_BETWEEN, volts, 100e-6, 20e-6, polarity)
        yield _compare(f"{polarity}-type, scatter between dies", drawn, planted, dies - 1)
        for w, l in ((100e-6, 50e-6), (20e-6, 10e-6)):
            drawn = currents(out, "mc_local", f"dut_{polarity} w={w} l={l}", volts, _INSTANCES)
            planted = planted_sigma(_MISMATCH, volts, w, l, polarity) * np.sqrt(REFERENCE_AREA / (w * l))
            measure = f"{polarity}-type, mismatch at {1e12 * w * l:.0f} µm²"
            yield _compare(measure, drawn, planted, (dies - 1) * (len(_SIZES) - 1))


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        time, memory = _batch(Path(scratch, "small"), 10)
        yield under("tft, 100 synthetic devices of 500 points to a library, two workers", time, 60, "s")
        longer, more = _batch(Path(scratch, "large"), 100)
        yield under("ten times the devices", longer / time, 10, "times as long")
        yield under(f"their peak memory, against {memory:.0f} MB", more / memory, 10, "times as much")
        yield from _statistics(Path(scratch, "large/out"), 100)

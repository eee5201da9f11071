"""The folders of synthetic transistors that `compactfit demo --folders` writes, for the manual's walks.

Each device is a `tft` card plus seeded noise, so the right answer of each walk is known.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..cards import Card

_HEADING = "# Synthetic data, written by compactfit demo\n"
_RELATIVE_NOISE, _NOISE_FLOOR = 0.005, 1e-12  # a share of the current, and A
_SQUARE_LAW = {"gamma": 0.0, "alpha_s": 1.0, "m": 6.0, "kappa": 1.0, "lambda": 0.004}
_CI = 3e-4  # F/m², which is 30 nF/cm²


class Treatment(NamedTuple):
    """One group of the annealing study: its mobility in m²/Vs, its Rc W in Ω m, and three voltages in V."""

    mobility: float
    rc_w: float
    vt: float
    vss: float
    hysteresis: float


TREATMENTS = {
    "as-made": Treatment(0.3e-4, 80.0, -4.0, 0.7, 1.2),
    "annealed": Treatment(0.6e-4, 20.0, -2.0, 0.4, 0.4),
}
_STUDY_WIDTH, _STUDY_LENGTHS = 1000, (20, 40, 80, 160)  # µm
_DEAD_DEVICE = ("as-made", 40, 2)

# The process: each polarity's mobility in m²/Vs and threshold in V.
_POLARITIES = {"n": (1e-4, 2.0), "p": (0.5e-4, -2.5)}
_DIES = ("A1", "A2", "A3", "B1", "B2", "B3")
_SITES = ((200, 10, 1), (200, 10, 2), (200, 20, 1), (400, 40, 1))  # W and L in µm, and a number
# Standard deviations of the threshold in V, and of the logarithm of the mobility.
_BETWEEN_DIES, _MISMATCH = np.array([0.2, 0.05]), np.array([0.05, 0.015])
_MISMATCH_AREA = 2000  # µm², at which that mismatch holds


def make_folders() -> dict[str, str]:
    """Return the text of each file of `annealing/` and `process/`, by its path."""
    return _make_annealing_study(np.random.default_rng(1)) | _make_process(np.random.default_rng(2))


def _make_annealing_study(rng: np.random.Generator) -> dict[str, str]:
    """Return a length series of p-type devices for each treatment, with dual sweeps and one dead device."""
    files = {}
    gate, drain = np.linspace(6, -20, 53), np.linspace(0, -20, 21)
    for (group, treatment), length, number in product(TREATMENTS.items(), _STUDY_LENGTHS, (1, 2)):
        k0, vt = _CI * treatment.mobility * rng.lognormal(0, 0.02), rng.normal(treatment.vt, 0.3)
        parameters = {"k0": k0, "vt": vt, "vss": treatment.vss, "r": treatment.rc_w / (_STUDY_WIDTH * 1e-6)}
        card = _make_card("p", parameters, _STUDY_WIDTH, length)
        scale = 0.0 if (group, length, number) == _DEAD_DEVICE else 1.0
        vgs, vds = _step(np.r_[gate, gate[::-1]], [-1, -20])
        # Charge that was trapped at the top of the sweep makes the device harder to turn on, on the way back.
        shift = np.tile(np.r_[0 * gate, treatment.hysteresis * np.tanh((gate[::-1] + 20) / 8)], 2)
        stem = f"annealing/{group}/W{_STUDY_WIDTH}um_L{length}um_{number}"
        files[f"{stem}_transfer.csv"] = _write_table(vgs, vds, scale * card.current(vgs=vgs + shift, vds=vds), rng)
        vds, vgs = _step(drain, [-8, -12, -16, -20])
        files[f"{stem}_output.csv"] = _write_table(vgs, vds, scale * card.current(vgs=vgs, vds=vds), rng)
    return files


def _make_process(rng: np.random.Generator) -> dict[str, str]:
    """Return dies with devices of both polarities, whose scatter is partly the die's and partly each device's own."""
    files = {}
    transfer_vgs, transfer_vds = _step(np.linspace(-3, 10, 27), [0.5, 10])
    output_vds, output_vgs = _step(np.linspace(0, 10, 21), [4, 6, 8, 10])
    for die, (polarity, (mobility, vt)) in product(_DIES, _POLARITIES.items()):
        of_the_die = rng.normal(0, _BETWEEN_DIES)
        for width, length, number in _SITES:
            shift, log_factor = of_the_die + rng.normal(0, _MISMATCH * np.sqrt(_MISMATCH_AREA / (width * length)))
            parameters = {"k0": _CI * mobility * np.exp(log_factor), "vt": vt + shift, "vss": 0.35}
            card = _make_card(polarity, parameters, width, length)
            vgs, vds = card.sign * np.r_[transfer_vgs, output_vgs], card.sign * np.r_[transfer_vds, output_vds]
            name = f"process/{die}/{polarity}_W{width}um_L{length}um_{number}.csv"
            files[name] = _write_table(vgs, vds, card.current(vgs=vgs, vds=vds), rng)
    return files


def _make_card(polarity: str, parameters: dict[str, float], width: float, length: float) -> Card:
    """Return a square-law device whose size is given in µm."""
    values = {name: float(value) for name, value in (_SQUARE_LAW | parameters).items()}
    return Card("tft", polarity, values, {"w": width * 1e-6, "l": length * 1e-6})


def _step(sweep: Array, steps: list[float]) -> tuple[Array, Array]:
    """Return the swept and the held voltage of each point, for one sweep at each of the `steps`."""
    return np.tile(sweep, len(steps)), np.repeat(steps, len(sweep))


def _write_table(vgs: Array, vds: Array, current: Array, rng: np.random.Generator) -> str:
    """Return the text of a file in which the current has a meter's noise."""
    noisy = rng.normal(current, np.hypot(_RELATIVE_NOISE * current, _NOISE_FLOOR))
    rows = (f"{gate + 0.0:g},{drain + 0.0:g},{amps:.4e}\n" for gate, drain, amps in zip(vgs, vds, noisy, strict=True))
    return _HEADING + "Vgs (V),Vds (V),Id (A)\n" + "".join(rows)

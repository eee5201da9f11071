"""A process as a designer gets it: for each polarity the typical card, its corners and its statistics."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..cards import Card
from ..cards.offsets import with_offsets
from ..display import Table
from .statistics import Statistics

CORNER_SIGMAS = 3.0
CORNER_SIDES = {"slow": -1, "typical": 0, "fast": 1}  # times the `corner_offsets`
# Each section's corner for an n-type device or a diode, and for a p-type one.
CORNER_SECTIONS = {
    "tt": ("typical", "typical"),
    "ss": ("slow", "slow"),
    "ff": ("fast", "fast"),
    "sf": ("slow", "fast"),
    "fs": ("fast", "slow"),
}
_NEAR_TURN_ON = 1 / 30  # The share of the on-current at which the corners also bracket the current.
_OPPOSED = -0.5  # At this correlation, a die in which both currents are high lies twice as far out as either.
_NUDGE = 1e-4  # V, and of ln(current)


@dataclass(frozen=True, eq=False)
class Process:
    """The devices of one polarity, or the diodes.

    Attributes:
        typical: The process card, which holds for every size. Its `device` has the reference size.
        statistics: The scatter between dies, and the mismatch.
        devices: A row for each device that counts: its name in the batch (`device`), `die`, `w` and `l` in m for a
            transistor, `area`, the number of its `size`, its `shift` in V and `log_scale` from the typical card, and
            the `nrmse` that then remains.
        size_table: The table "Each size" of the fit, or None if it has none.
        grade: The verdict on the typical card.
        reasons: The reasons for that grade, the worst first.
    """

    typical: Card
    statistics: Statistics
    devices: pd.DataFrame
    size_table: Table | None
    grade: str
    reasons: tuple[str, ...]

    @property
    def sizes(self) -> list[dict[str, float]]:
        """The measured sizes in m, as keywords of `Card.current`. A diode has one empty entry."""
        names = list(self.typical.terminals.sizes)
        return self.devices.drop_duplicates("size").sort_values(names)[names].to_dict("records") if names else [{}]

    @property
    def on_bias(self) -> dict[str, float]:
        """The voltages at the top of the measured sweeps, in V."""
        card = self.typical
        names = filter(None, (card.terminals.gate, card.terminals.drive))
        return {name: card.sign * max(card.sign * end for end in card.bias_range[name]) for name in names}

    @property
    def area(self) -> float:
        """The area of the typical card's device in m², or 1 for a diode of unknown area."""
        device = self.typical.device
        return device["w"] * device["l"] if self.typical.terminals.sizes else device.get("area", 1.0)

    @property
    def mismatch_sigma(self) -> Array:
        """The standard deviations of one device of that area, of the threshold in V and of ln(current)."""
        return self.statistics.mismatch_coefficients / np.sqrt(self.area)

    @cached_property
    def corner_offsets(self) -> Array:
        """The fast corner's shift in V and log scale. The slow corner has their negatives.

        They lie along the scatter between dies, where both the on-current and the current near the turn-on are
        `CORNER_SIGMAS` standard deviations high at the reference size.
        """
        card, between, swept = self.typical, self.statistics.between, next(iter(self.on_bias))
        off, on = sorted(card.bias_range[swept], key=lambda end: card.sign * end)
        sweep = np.linspace(off, on, 200)
        currents = card.sign * card.current(**self.on_bias | {swept: sweep})
        low = sweep[min(np.r_[-1, np.flatnonzero(currents < _NEAR_TURN_ON * currents[-1])][-1] + 1, len(sweep) - 1)]
        bias = self.on_bias | {swept: np.array([sweep[-1], low])}
        nudged = [with_offsets(card, *nudge).current(**bias) for nudge in _NUDGE * np.eye(2)]
        slopes = np.log(np.array(nudged) / card.current(**bias)) / _NUDGE  # a column for each of the two currents
        slopes = slopes / np.sqrt(np.diag(slopes.T @ between @ slopes).clip(1e-30))
        correlation = slopes[:, 0] @ between @ slopes[:, 1]
        # Two currents that go against each other cannot both be high in any die that is likely to be made.
        direction = slopes.sum(axis=1) / (1 + correlation) if correlation > _OPPOSED else slopes[:, 0]
        return CORNER_SIGMAS * between @ direction

    @cached_property
    def corners(self) -> dict[str, Card]:
        """The cards "typical", "slow" and "fast". They differ in threshold and current, and never in size."""
        cards = {"typical": self.typical}
        for corner in ("slow", "fast"):
            card = with_offsets(self.typical, *(CORNER_SIDES[corner] * self.corner_offsets).tolist())
            record = {"corner": corner, "devices": len(self.devices), "version": card.provenance.get("version")}
            cards[corner] = replace(card, errors={}, provenance=record)
        return cards

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON, which `from_dict` reads back."""
        statistics = {name: np.asarray(value).tolist() for name, value in asdict(self.statistics).items()}
        return {
            "typical": asdict(self.typical),
            "statistics": statistics,
            "devices": self.devices.to_dict("list"),
            "size_table": self.size_table and asdict(self.size_table),
            "grade": self.grade,
            "reasons": list(self.reasons),
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Process":
        statistics, table = saved["statistics"], saved["size_table"]
        arrays = {name: np.array(statistics[name], dtype=float).reshape(2, 2) for name in ("between", "mismatch")}
        return cls(
            Card(**saved["typical"]),
            Statistics(**statistics | arrays | {"freedom": tuple(statistics["freedom"])}),
            pd.DataFrame(saved["devices"]),
            Table(**table) if table else None,
            saved["grade"],
            tuple(saved["reasons"]),
        )


@dataclass(frozen=True, eq=False)
class Library:
    """All that corners.lib holds.

    Attributes:
        processes: By polarity, the commoner first. The key is "n", "p", or "" for diodes.
    """

    processes: dict[str, Process]

    @property
    def commoner(self) -> Process:
        """The process that the plain name, typical.json, slow.json and fast.json stand for."""
        return next(iter(self.processes.values()))

    def names(self, polarity: str) -> list[str]:
        """Return the subcircuits of this polarity: NAME_n or NAME_p if there are both, and NAME for the commoner."""
        name = self.commoner.typical.name
        names = [f"{name[:62]}_{polarity}"] if len(self.processes) > 1 else []
        return [*names, name] if self.processes[polarity] is self.commoner else names

    def section(self, section: str) -> dict[str, Card]:
        """Return the card of each subcircuit, by its name, in one of the `CORNER_SECTIONS`."""
        return {
            name: replace(process.corners[CORNER_SECTIONS[section][polarity == "p"]], name=name)
            for polarity, process in self.processes.items()
            for name in self.names(polarity)
        }

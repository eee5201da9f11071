"""The page's state for a folder: the devices that were found, the user's corrections, and the last batch."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from ..display import Findings
from ..files import csv_text
from ..shell import command_line
from ..wafer.finding.fields import OPTIONS
from .settings import FACTS, FITTING, LABELS, LAYOUT, Texts, flags_of, with_advice, with_text

RowKey = tuple[str, int]  # a path, and its count so far, since two rows may read different parts of one file
_OF_THE_FIT = (*FITTING, "model", "fix")
_OF_ONE_FILE = ("device", "temperature", *LAYOUT)


class Survey(NamedTuple):
    """What a device `holds` when it is read by its rows, what is `assumed` for it, or its `fault`."""

    holds: str = ""
    assumed: str = ""
    fault: str = ""


@dataclass(frozen=True, eq=False)
class Found:
    """The sample sheet that one way of `finding` gave, with a survey of each device, by its `fingerprint`."""

    finding: Texts
    rows: Sequence[Texts] = ()
    surveys: Mapping[str, Survey] = field(default_factory=dict)
    notes: Sequence[str] = ()
    refusal: str = ""


class Order(NamedTuple):
    """All that a batch depends on, besides the files of the folder `name`."""

    name: str
    sheet: str
    options: Texts

    @property
    def sheet_name(self) -> str:
        return f"{self.name}-samples.csv"

    @property
    def out(self) -> str:
        return f"{self.name}-fitted"

    @property
    def command(self) -> str:
        return command_line(["compactfit", "batch", self.sheet_name, *flags_of(self.options), "--out", self.out])


@dataclass(frozen=True, eq=False)
class Batch:
    """What an order gave.

    Attributes:
        notes: Those of the batch, headed by its yield.
        verdicts: Each device's grade, or "failed", and the reason.
        sections: What to show of the groups, by title.
        files: What can be downloaded, by name.
    """

    order: Order
    notes: Sequence[str] = ()
    verdicts: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    sections: Mapping[str, Findings] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    refusal: str = ""


def fingerprint(rows: Sequence[Texts]) -> str:
    """Return a text that changes with how a device's rows are read."""
    return repr(
        [sorted((key, text) for key, text in row.items() if key in ("path", *OPTIONS, *LABELS)) for row in rows]
    )


def sheet_of(rows: Sequence[Texts], folder: str) -> str:
    """Return the sample sheet that lies beside the `folder`."""
    table = pd.DataFrame([{"path": "", "device": "", **row} | {"path": f"{folder}/{row['path']}"} for row in rows])
    return csv_text(table.fillna(""))


@dataclass(frozen=True, eq=False)
class Folder:
    """What the user has chosen for a folder, and the last results.

    Attributes:
        name: The folder's own. Its copy lies in `place`.
        sheets: The sample sheets that lie in it.
        finding: The "sheet" that lists the devices and the "pattern" of the paths, where they are chosen.
        edits: The corrected cells of each row. They outlast another way of finding.
        options: The flags of the batch.
        search: The table shows the rows that hold this text, and `page` counts from 1.
    """

    name: str
    place: Path
    sheets: tuple[str, ...] = ()
    finding: Texts = field(default_factory=dict)
    found: Found | None = None
    edits: Mapping[RowKey, Texts] = field(default_factory=dict)
    surveys: Mapping[str, Survey] = field(default_factory=dict)
    options: Texts = field(default_factory=dict)
    batch: Batch | None = None
    search: str = ""
    page: int = 1

    @property
    def is_unsearched(self) -> bool:
        return self.found is None or self.found.finding != self.finding

    @cached_property
    def rows(self) -> dict[RowKey, Texts]:
        """The sample sheet as it is shown and used, without its empty cells."""
        rows: dict[RowKey, Texts] = {}
        counts: Counter[str] = Counter()
        for row in self.found.rows if self.found else ():
            counts[row["path"]] += 1
            key = row["path"], counts[row["path"]]
            rows[key] = {column: text for column, text in {**row, **self.edits.get(key, {})}.items() if text}
        return rows

    @cached_property
    def devices(self) -> dict[str, list[Texts]]:
        devices: dict[str, list[Texts]] = {}
        for row in self.rows.values():
            devices.setdefault(row.get("device", ""), []).append(row)
        return devices

    @cached_property
    def unsurveyed(self) -> list[list[Texts]]:
        """The rows of each device that has not been read as they now say."""
        return [rows for rows in self.devices.values() if fingerprint(rows) not in self.surveys]

    def survey(self, device: str) -> Survey | None:
        return self.surveys.get(fingerprint(self.devices.get(device, [])))

    @cached_property
    def matches(self) -> list[RowKey]:
        """The rows that hold the searched text, in a cell or in their device's last grade."""
        if not self.search:
            return list(self.rows)
        grades = {name: self._verdict(name)[:1] for name in self.devices}
        grades |= {name: ("failed",) for name in self.devices if (self.survey(name) or Survey()).fault}
        texts = {key: (*row.values(), *grades[row.get("device", "")]) for key, row in self.rows.items()}
        return [key for key, own in texts.items() if any(self.search.lower() in text.lower() for text in own)]

    @cached_property
    def order(self) -> Order:
        """What "Fit all" would ask for now."""
        return Order(self.name, sheet_of(list(self.rows.values()), self.name), self.options)

    @property
    def is_out_of_date(self) -> bool:
        return self.batch is not None and (self.batch.order != self.order or self.is_unsearched)

    @property
    def offer(self) -> Batch | None:
        """The batch whose files may be downloaded."""
        return self.batch if self.batch and not self.batch.refusal and not self.is_out_of_date else None

    def text(self, key: str) -> str:
        return {**self.finding, **self.options}.get(key, "")

    def set(self, key: str, text: str) -> Self:
        """Change a flag of the batch, or the way in which devices are found."""
        if key in _OF_THE_FIT:
            return replace(self, options=with_text(self.options, key, text))
        return replace(self, finding=with_text(self.finding, key, text))

    def edit(self, key: RowKey, column: str, text: str) -> Self:
        """Correct a cell. What belongs to a device changes in its other rows too, where they had the same value."""
        row = self.rows[key]

        def is_alike(other: Texts) -> bool:
            return all(other.get(name) == row.get(name) for name in ("device", column))

        alike = [key] if column in _OF_ONE_FILE else [other for other, own in self.rows.items() if is_alike(own)]
        return self._with_cells(column, dict.fromkeys(alike, text))

    def fill(self, column: str, text: str) -> Self:
        """Give all rows that the table shows, on any page, one value."""
        return self._with_cells(column, dict.fromkeys(self.matches, text))

    def follow(self, settings: Texts, message: str) -> Self:
        """Do what `message` advises, for the file that it names, or else for the devices that it was said of."""
        said = {name for name in self.devices if message in (*(self.survey(name) or ()), *self._verdict(name))}
        keys = [key for key, row in self.rows.items() if row.get("device", "") in said] or list(self.rows)
        named = [key for key in keys if re.search(rf"(?<![^\s(]){re.escape(key[0])}", message.replace("\\", "/"))]
        folder = self
        for column, value in settings.items():
            if column in _OF_THE_FIT:
                folder = folder.set(column, with_advice(folder.text(column), column, value))
                continue
            own = named if named and column in (*LAYOUT, *FACTS) else keys
            cells = {key: with_advice(folder.rows[key].get(column, ""), column, value) for key in own}
            folder = folder._with_cells(column, cells)
        return folder

    def _verdict(self, device: str) -> tuple[str, ...]:
        return self.batch.verdicts.get(device, ()) if self.batch else ()

    def _with_cells(self, column: str, cells: Mapping[RowKey, str]) -> Self:
        edits = {key: {**self.edits.get(key, {}), column: text.strip()} for key, text in cells.items()}
        return replace(self, edits={**self.edits, **edits})

    def with_found(self, found: Found) -> Self:
        return replace(self, found=found).with_surveys(found.surveys) if found.finding == self.finding else self

    def with_surveys(self, surveys: Mapping[str, Survey]) -> Self:
        return replace(self, surveys={**self.surveys, **surveys})

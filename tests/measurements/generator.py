"""Seeded synthetic lab files with known contents.

The files follow the habits of labs, not what the reader accepts. The truth is the numbers as they were printed.
"""

import csv
import io
import random
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd

from tests.measurements import experiments as words
from tests.measurements.habits import FACTS, Habits, Number

SIGNALS = ("vgs", "vds", "vbs", "v", "id", "i", "c")


@dataclass
class Sample:
    name: str
    content: bytes
    truth: pd.DataFrame  # SI units and kelvin, with a `curve` column
    complete: bool  # whether a careful person could read it with no help
    description: str


class Lab(Habits):
    """The file that a lab's habits make of its experiment."""

    # Tables. A column is (name, unit, the label of its curve, cells).

    def column(self, quantity, values, label=""):
        unit = self.units[quantity][0]
        if self.style == "cells" or (self.style == "none" and quantity not in FACTS):
            unit = ""
        return self.names[quantity], unit, label, [self.printed(quantity, value)[0] for value in values]

    def extra(self, what, x, y, start):
        run, count = self.run, np.arange(len(x))
        voltage, current = (y, x) if run.x == "i" else (x, y)
        name, wobble = self.names["i" if run.kind == "diode" else run.y], np.array([self.rng.gauss(0, 1) for _ in x])
        if what in ("ig", "is"):
            leak = 1e-12 * (x + wobble)
            return self.column(what, leak if what == "ig" else -y - leak)
        if what == "status":
            return "Status", "", "", ["OK" if self.whim < 0.5 else Number("0")] * len(x)
        if what == "index":
            return ["Index", "Point", "No."][int(self.whim * 3)], "", "", [Number(start + k + 1) for k in count]
        if what == "resistance" and run.x == "vgs":
            voltage = run.facts.get("vds") or next(value for value, _, own in run.curves if own is y)
        name, unit, values = {
            "time": ("Time" if self.whim < 0.7 else "t", "s", 0.125 * (start + count) + 0.002 * abs(wobble)),
            "abs": (f"|{name}|" if self.whim < 0.5 else f"abs({name})", "A", abs(current)),
            "sqrt": (f"sqrt({name})", "A^0.5", np.sqrt(abs(current))),
            "gm": ("gm", "S", np.gradient(y) / (x[1] - x[0])),
            "resistance": ("R" if self.whim < 0.5 else "Resistance", "Ohm", abs(voltage / current)),
            "deviation": (f"{name} std", "F" if run.y == "c" else "A", abs(0.003 * current * wobble)),
            "idle": ("CH4 Current", "A", 0 * x + 9.91e37),
            "frequency": ("Frequency", "Hz", 0 * x + 1e5),
            "loss": ("D", "", 0.02 + 0.001 * wobble),
        }[what]
        return name, "" if self.style == "none" else unit, "", [Number(self.format.format(v)) for v in values]

    def columns(self, curve, start=0):
        """One curve's columns, of which the first row is row `start` of its table."""
        run, (value, x, y) = self.run, curve
        label = self.label(value) if self.places.get(run.step) in ("headings", "row above", "row under") else ""
        both = self.layout == "paired" and self.places.get(run.step) != "headings" and self.whim < 0.5
        first = self.layout == "paired" and self.places.get(run.step) == "row above"
        columns = [self.column(run.x, x, label * (both or first)), self.column(run.y, y, label * (both or not first))]
        for quantity, held in [*run.facts.items(), (run.step, value)]:
            if (place := self.places.get(quantity)) in ("column", "first row"):
                *head, cells = self.column(quantity, [held])
                column = (*head, cells + (cells if place == "column" else [""]) * (len(x) - 1))
                columns.insert(len(columns) if quantity in FACTS else int(self.whim * 3), column)
        for what in self.extras:
            columns.insert(0 if what in ("index", "time") else len(columns), self.extra(what, x, y, start))
        if self.shuffled:
            random.Random(self.whim).shuffle(columns)
        return columns

    def table(self, columns):
        """Rows of headings, and rows of data."""
        place, style = self.places.get(self.run.step), self.style
        if style == "column":
            with_unit = ([c, ("Unit", "", "", [c[1] if cell else "" for cell in c[3]])] for c in columns)
            columns = [column for pair in with_unit for column in pair[: 2 if pair[0][1] else 1]]
        headings = []
        for name, unit, label, _ in columns:
            if unit and style not in ("row", "column"):
                name = (style if "{}" in style else "{}({})").format(name, unit)
            if label and place == "headings":
                forms = (
                    ["{1} {0}", "{0} {1}"] if self.run.step == "light" else ["{0} @ {1}", "{0} ({1})", "{0} {1}", "{1}"]
                )
                bare = self.layout == "wide" and "{}" in style and self.units[self.run.y][1] == 1 and self.run.y != "v"
                name = forms[int(self.whim * 100) % (len(forms) - (len(forms) == 4 and not bare))].format(name, label)
            headings.append(name.replace(" ", "_") if self.spaced else name)
        head, labels = [headings], [column[2] for column in columns]
        if style == "row":
            head.append([column[1] or "-" * self.spaced for column in columns])
        head = [labels] * (place == "row above") + head + [labels] * (place == "row under")
        return [] if self.lack == "headings" else head, [
            list(row) for row in zip(*(c[3] for c in columns), strict=True)
        ]

    def summary(self, data):
        rows = []
        for name, reduce in [("Min", np.min), ("Max", np.max), ("Mean", np.mean), ("StdDev", np.std)]:
            cells = [[float(c) for c in column if type(c) is Number] for column in list(zip(*data, strict=True))[1:]]
            rows.append([name, *(Number(f"{reduce(c):.6g}") if c else "-" * self.spaced for c in cells)])
        return rows

    def block(self, curve):
        head, data = self.table(self.columns(curve))
        between = self.places.get(self.run.step) == "between"
        return [self.statement(self.run.step, curve[0])] * between + head + data

    def body(self):
        curves = self.run.curves
        if self.layout == "blocks":
            gap = [[]] * self.rng.choice([0, 1, 1, 2])
            return [row for curve in curves for row in self.block(curve) + gap]
        if self.layout == "long":
            tables = [self.table(self.columns(curve, k * len(curve[1]))) for k, curve in enumerate(curves)]
            head, gap = tables[0][0], [[]] * self.pick("blank rows", {True: 1, False: 5})
            rows = [row for _, data in tables for row in data + gap]
            if self.style != "cells" and self.pick("summary", {True: 1, False: 9}):
                rows += self.summary([row for row in rows if row])
            if self.pick("comment in table", {True: 1, False: 19}):
                rows.insert(len(curves[0][1]) // 2, ["# range changed"])
            return head + rows
        groups = [self.columns(curve) for curve in curves]
        if self.layout == "wide":
            columns = [groups[0][0], *(group[1] for group in groups)]
        else:
            spacer = [("", "", "", [""] * len(curves[0][1]))] * self.pick("spacers", {True: 1, False: 3})
            columns = [column for group in groups for column in spacer + group][len(spacer) :]
        head, data = self.table(columns)
        return head + data

    def remarks(self):
        rng, (_, x, _) = self.rng, self.run.curves[0]
        if not self.pick("remarks", {True: 1, False: 1}):
            return []
        rows = [self.line(*remark) for remark in dict(rng.sample(words.REMARKS, rng.randint(1, 5))).items()]
        if self.run.x != "i" and self.lack != "headings" and rng.random() < 0.4:
            settings = {"start": x[0], "stop": x[len(x) // 2 if self.run.dual else -1], "step": x[1] - x[0]}
            name = rng.choice([self.names[self.run.x], "Sweep"])
            rows += [self.line(f"{name} {key}", Number(f"{round(v, 3):g}"), "V") for key, v in settings.items()]
        return rows + [[self.mark + rng.choice(words.COMMENTS)]] * (rng.random() < 0.3)

    def page(self, rows, remarks):
        """A table with the text around it."""
        if beside := self.stated("beside", self.statement):
            width = max(map(len, rows))
            start = next(k for k, row in enumerate(rows) if len(row) == width) + (self.whim < 0.5)
            for k, statement in enumerate(beside, start):
                rows[k] = rows[k] + [""] * (width + 1 - len(rows[k])) + [statement[0].lstrip("#% "), *statement[1:]]
        above, below = remarks + self.stated("above", self.statement), self.stated("below", self.statement)
        return above + [[]] * (bool(above) and self.whim < 0.6) + rows + [[]] * bool(below) + below

    # Files

    def workbook(self):
        run, remarks = self.run, self.remarks()
        if self.layout == "sheets":
            named = self.places.get(run.step) == "sheet name"
            sheets = {
                self.tag(run.step, curve[0]) if named else f"Sheet{k}": self.page(self.block(curve), remarks)
                for k, curve in enumerate(run.curves, 1)
            }
        else:
            (title,) = self.stated("sheet name", self.tag) or [self.rng.choice(["Sheet1", "Data", "Tabelle1", "Run3"])]
            sheets = {title: self.page(self.body(), remarks)}
        if info := self.stated("info sheet", self.statement):
            sheets[self.rng.choice(["Info", "Notes", "Parameters"])] = [self.line("Operator", "AK"), *info]
        book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append([float(cell) if type(cell) is Number else cell or None for cell in row])
        book.save(stream)
        return stream.getvalue()

    def text(self):
        rows = [[self.local(c) if type(c) is Number else c for c in r] for r in self.page(self.body(), self.remarks())]
        end, stream = self.rng.choice(["\n", "\r\n"]), io.StringIO()
        if self.spaced:
            width = self.rng.choice([0, 14])
            stream.writelines(" ".join(cell.ljust(width) for cell in row).rstrip() + end for row in rows)
        else:
            quoting = not self.mark and self.pick("quoted", {False: 19, True: 1})
            end = self.medium * self.pick("trailing delimiter", {False: 14, True: 1}) + end
            writer = csv.writer(stream, delimiter=self.medium, lineterminator="", quoting=int(quoting))
            for row in rows:
                writer.writerow(row)
                stream.write(end)
        return stream.getvalue().encode(self.pick("encoding", {"utf-8": 6, "utf-8-sig": 1, "cp1252": 2, "utf-16": 1}))

    def file_name(self):
        rng, parts = self.rng, [self.rng.choice(words.SAMPLES)]
        if self.lack == "bias" or rng.random() < 0.6:  # `Vd, Id` alone could be a diode's, and lack nothing
            parts.append(rng.choice(words.TITLES[self.run.kind]))
        suffixes = {"xlsx": ["xlsx"], ",": ["csv", "csv", "txt"], ";": ["csv"]}.get(self.medium, ["txt", "dat"])
        return rng.choice("___ ").join(parts + self.stated("file name", self.tag)) + "." + rng.choice(suffixes)

    def truth(self):
        run, rows = self.run, []
        for curve, (value, *signals) in enumerate(run.curves):
            held = run.facts | ({run.step: value} if run.step not in (None, "light") else {})
            for x, y in zip(*signals, strict=True):
                rows.append({"curve": curve, run.x: self.printed(run.x, x)[1], run.y: self.printed(run.y, y)[1]} | held)
        table = pd.DataFrame(rows)
        return table[[name for name in ("curve", *SIGNALS, *FACTS) if name in table]]

    def content(self):
        return self.workbook() if self.medium == "xlsx" else self.text()

    def sample(self):
        content = self.content()
        description = ", ".join(key if v is True else f"{key} {v!r}" for key, v in self.choices.items() if v)
        return Sample(self.file_name(), content, self.truth(), self.lack is None, description)

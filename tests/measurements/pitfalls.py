"""Synthetic labs whose files each hold one pitfall, on top of all the habits of `generator.Lab`."""

import random
import re

import numpy as np
import pandas as pd

from . import experiments as words
from . import writers
from .generator import Lab
from .habits import Number

TRANSISTORS = {"transfer": 3, "output": 2}


class Pitfall(Lab):
    """A lab that has no other flaw. `suits` says which experiments can hold its pitfall."""

    lacking_share = 0

    def experiment(self, kind):
        self.choices["pitfall"] = type(self).__name__
        while not self.suits(run := words.experiment(self.rng, kind)):
            pass
        return run

    def suits(self, run):
        return True

    def numbers(self, name, unit, values):
        return name, "" if self.style == "none" else unit, "", [Number(f"{value:.6g}") for value in values]


class SecondGate(Pitfall):
    kinds = {"transfer": 1}

    def suits(self, run):
        return run.step == "vds"

    def experiment(self, kind):
        run = super().experiment(kind)
        run.step, run.facts["vds"], stride = "vbs", run.curves[0][0], self.rng.choice([-5, -1, 2, 10])
        run.curves = [(k * stride, x, y) for k, (_, x, y) in enumerate(run.curves)]
        return run

    def draw_names(self):
        gates = [("Vtg", "Vbg"), ("V_TG", "V_BG"), ("Top gate voltage", "Back gate voltage"), ("Vbg", "Vtg")]
        self.gates = self.rng.choice([*gates, ("Vg", "Vbg"), ("Vgs", "Vbg")])
        return super().draw_names() | dict(zip(("vgs", "vbs"), self.gates, strict=True))

    def tag(self, quantity, value):
        return (
            f"V{'t' if self.gates[1] == 'Vtg' else 'b'}g={value}V"
            if quantity == "vbs"
            else super().tag(quantity, value)
        )


class Inverter(Pitfall):
    kinds = {"transfer": 1}

    def layouts(self):
        return {"long": 1}

    def columns(self, curve, start=0):
        x, name = curve[1], ["Vout", "V_out", "Output voltage", "Vo", "V3", "Uaus"][int(self.whim * 600) % 6]
        output = np.abs(x).max() / (1 + np.exp(12 * (x - x.mean()) / np.ptp(x)))
        return [*super().columns(curve, start), self.numbers(name, "V", output)]

    def truth(self):
        self.lack = "a single device"
        return pd.DataFrame({"curve": []})


class TwoMeters(Pitfall):
    """A transfer curve whose headings name neither the terminals nor the drain's voltage."""

    kinds = {"transfer": 1}

    def suits(self, run):
        return not run.step

    def draw_places(self):
        self.hidden, self.lack = {"vds"}, "terminals"
        return super().draw_places()

    def draw_extras(self):
        return ["ig"]

    def draw_names(self):
        meters = [("i_smu2", "i_smu"), ("I1", "I2"), ("CH1 Current", "CH2 Current"), ("Current", "Current")]
        names = dict(zip(("id", "ig"), self.rng.choice(meters), strict=True))
        return super().draw_names() | names | {"vgs": self.rng.choice(["V", "Voltage"])}


class BiasInName(Pitfall):
    """The held bias stands only in the file's name, behind a word."""

    kinds = TRANSISTORS

    def suits(self, run):
        return not run.step

    def draw_places(self):
        self.held = "vds" if self.run.x == "vgs" else "vgs"
        return super().draw_places() | {self.held: "file name"}

    def tag(self, quantity, value):
        if quantity != self.held:
            return super().tag(quantity, value)
        name = self.rng.choice([quantity.upper(), quantity.title(), "U" + quantity[1:].upper()])
        return f"{name}_{self.rng.choice(['gleich', 'equals', 'bei', 'fest', 'egal'])}_{value:.2f}V"


class LostPoint(BiasInName):
    kinds = {"transfer": 1}

    def suits(self, run):
        return not run.step and 0 < run.facts["vds"] < 1

    def tag(self, quantity, value):
        if quantity != self.held:
            return super().tag(quantity, value)
        self.lack, digits = "a decimal point", f"{value:g}".replace(".", self.rng.choice(["", "", "_"]))
        return self.rng.choice(["vd_{}v", "Vds{}V", "VD={}V", "Vd_{}V"]).format(digits)


class LabelLikeTemperature(Pitfall):
    def suits(self, run):
        return "temperature" not in (run.step, *run.facts)

    def file_name(self):
        place, number = self.rng.choice(["site_", "die_", "pad", "S3_"]), self.rng.randint(2, 9)
        return f"{place}{number}{self.rng.choice('KC')}_{super().file_name()}"


class Misspelt(Pitfall):
    def draw_names(self):
        names, rng = super().draw_names(), self.rng
        quantity = rng.choice([self.run.x, self.run.y])
        if word := re.search(r"[A-Za-z][a-z]{5,}", names[quantity]):
            text, k = names[quantity], rng.randrange(word.start() + 1, word.end() - 2)
            names[quantity] = text[:k] + rng.choice(["", text[k] * 2]) + text[k + 1 :]
        return names


class UnitsOnly(Pitfall):
    kinds = {"diode": 1}

    def suits(self, run):
        return not run.step

    def draw_extras(self):
        self.style = "{}({})"
        return []

    def column(self, quantity, values, label=""):
        name, unit, label, cells = super().column(quantity, values, label)
        return (unit, "", label, cells) if quantity in "vi" else (name, unit, label, cells)


class OddUnitRow(Pitfall):
    """An instrument's name before each heading, and units of which some are of no quantity that is read."""

    kinds = {"transfer": 1, "output": 1, "diode": 1}

    def layouts(self):
        return {"long": 1}

    def draw_extras(self):
        self.style = "row"
        return ["time", "resistance"]

    def extra(self, what, x, y, start):
        name, unit, *rest = super().extra(what, x, y, start)
        return name, ["V/A", "Ohm", "kOhm"][int(self.whim * 3)] if unit == "Ohm" else unit, *rest

    def column(self, quantity, values, label=""):
        name, *rest = super().column(quantity, values, label)
        return f"cryo_{name}" if quantity in (self.run.x, self.run.y) else name, *rest


class OwnColumn(Pitfall):
    """A column that varies by itself and is no voltage. It must not disturb the reading."""

    def layouts(self):
        return {"long": 1}

    def columns(self, curve, start=0):
        name, unit = [("Humidity", "%"), ("Pressure", "mbar"), ("B", "T")][int(self.whim * 300) % 3]
        return [*super().columns(curve, start), self.numbers(name, unit, 40 + np.sin(start + np.arange(len(curve[1]))))]


class DefaultNames(Pitfall):
    """EasyEXPERT, with the channels in any order and under the names V1, I1 and so on."""

    kinds = {"transfer": 1, "output": 1, "diode": 1}

    def experiment(self, kind):
        run = super().experiment(kind)
        run.facts = {name: value for name, value in run.facts.items() if name in ("vgs", "vds")}
        return run

    def suits(self, run):
        steps = np.diff([curve[0] for curve in run.curves]) if run.step in ("vgs", "vds") else [0]
        return run.x != "i" and run.step in (None, "vgs", "vds") and np.allclose(steps, steps[0])

    def content(self):
        run, rng = self.run, self.rng
        other = {"vgs": "vds", "vds": "vgs"}.get(run.x)
        order = rng.sample([run.x, "ground", other][: 3 if other else 2], 3 if other else 2)
        number = {terminal: k + 1 for k, terminal in enumerate(order)}
        functions = {run.x: "VAR1", run.step: "VAR2"}
        settings = {
            "Channel.VName": [f"V{k}" for k in number.values()],
            "Channel.IName": [f"I{k}" for k in number.values()],
            "Channel.Mode": [rng.choice(["V", "COMMON"]) if terminal == "ground" else "V" for terminal in order],
            "Channel.Func": [functions.get(terminal, "CONST") for terminal in order],
            "Measurement.Bias.Source": [run.facts.get(terminal, 0) for terminal in order],
        }
        if run.step:
            first, second = (curve[0] for curve in run.curves[:2])
            settings |= {"Measurement.Secondary.Start": [first], "Measurement.Secondary.Step": [second - first]}
        names = [f"V{number[run.x]}", f"I{number['vds' if other else 'v']}"]
        names += [f"I{number['vgs']}"] if other and rng.random() < 0.5 else []
        rows = [("SetupTitle", "Sweep"), *(("TestParameter", key, *cells) for key, cells in settings.items())]
        rows += [("Dimension1", *[len(run.curves[0][1])] * len(names)), ("DataName", *names)]
        for _, *signals in run.curves:
            for x, y in zip(*signals, strict=True):
                cells = self.printed(run.x, x)[1], self.printed(run.y, y)[1], rng.gauss(0, 1e-13)
                rows.append(("DataValue", *cells[: len(names)]))
        return writers.text(rows, ", ")


class ClariusSizes(Pitfall):
    """One sweep on several sizes, which the sheets' names give."""

    kinds = {"transfer": 1}

    def suits(self, run):
        return not run.step and set(run.facts) == {"vds"}

    def content(self):
        sizes = [[(200, 5), (200, 15), (200, 45)], [(10, 10), (50, 10)]]
        one, sheets, settings, tables = super().truth(), {}, [], []
        for k, (w, l) in enumerate(self.rng.choice(sizes)):
            name = self.rng.choice(["W={}um L={}um", "W{}um_L{}um"]).format(w, l)
            tables.append(one.assign(curve=k, id=one["id"] * w / l, w=w * 1e-6, l=l * 1e-6))
            sheets[name] = [("DrainI", "DrainV", "GateV"), *tables[-1][["id", "vds", "vgs"]].to_numpy().tolist()]
            settings += [[name], ["Test Name", "vgs-id"], ["Device Terminal", "Drain", "Source", "Gate"], []]
        self.all_sizes = pd.concat(tables)
        return writers.workbook(**sheets, Settings=settings)

    def truth(self):
        return self.all_sizes


PITFALLS = [SecondGate, Inverter, TwoMeters, BiasInName, LostPoint, LabelLikeTemperature, Misspelt, UnitsOnly]
PITFALLS += [OddUnitRow, OwnColumn, DefaultNames, ClariusSizes]


def generate(seed):
    """Return one file. Two in five hold a pitfall."""
    rng = random.Random(f"pitfall {seed}")
    return (rng.choice(PITFALLS) if rng.random() < 0.4 else Lab)(seed).sample()

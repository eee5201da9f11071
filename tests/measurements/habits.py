"""The habits of a seeded synthetic lab: its names, units and layout, and how it writes a number or a statement."""

import random

from tests.measurements import experiments as words

KINDS = {"transfer": 36, "output": 24, "diode": 32, "junction C-V": 4, "gate C-V": 4}
PREFIXES = {"": 1, "m": 1e-3, "µ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
FACTS = ("temperature", "w", "l")


class Number(str):
    """A printed number: a workbook stores it as a number, and a text file may give it a decimal comma."""


class Habits:
    """One lab's experiment and its habits, drawn once. `choices` records them."""

    kinds = KINDS
    lacking_share = 0.08

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.choices = {}
        self.lack = rng.choice(["bias", "headings", "temperature unit"]) if rng.random() < self.lacking_share else None
        kinds = {kind: KINDS[kind] for kind in ("transfer", "output")} if self.lack == "bias" else self.kinds
        self.run = run = self.experiment(self.pick("kind", kinds))
        self.choices |= {"swept": run.x, "stepped": run.step, "dual": run.dual, "lacks": self.lack}
        self.hidden = {"vgs", "vds"} - {run.x} if self.lack == "bias" else set()
        self.medium = self.pick("medium", {",": 35, "\t": 22, ";": 13, " ": 8, "xlsx": 22})
        self.spaced = self.medium == " "  # such a table can hold no empty cells, and no spaces within them
        self.comma = self.medium in ("\t", ";") and self.pick("decimal comma", {True: 2, False: 3})
        self.layout = self.pick("layout", self.layouts())
        styles = {"{} ({})": 6, "{}({})": 3, "{} [{}]": 3, "{}/{}": 2, "{} / {}": 1, "{}_{}": 2, "{} in {}": 0.5}
        styles |= {"none": 4, "row": 2, "column": 0.7 * (self.layout == "long"), "cells": 1}
        if self.spaced:
            styles = {"{}({})": 2, "{}[{}]": 2, "{}/{}": 1, "{}_{}": 1, "none": 2, "row": 1}
        self.style = "none" if self.lack == "headings" else self.pick("units", styles)
        self.format = rng.choice(["{:.6e}", "{:.4E}", "{:+.6E}", "{:.6g}", "{:.8g}"])
        self.equals = rng.choice([" = ", "=", ": ", "cells"])
        self.mark = "" if self.medium == "xlsx" else rng.choice(["", "", "", "# ", "# ", "% "])
        self.names, self.units = self.draw_names(), self.draw_units()
        self.places = self.draw_places()
        self.extras = self.draw_extras()
        self.shuffled = self.layout not in ("wide", "paired") and self.pick("shuffled", {False: 3, True: 1})
        self.whim = rng.random()  # settles the small habits, alike throughout the file

    def pick(self, what, weights):
        self.choices[what] = self.rng.choices(list(weights), list(weights.values()))[0]
        return self.choices[what]

    def experiment(self, kind):
        return words.experiment(self.rng, kind)

    def layouts(self):
        if not self.run.step or self.lack == "headings":
            return {"long": 1}
        if self.spaced:
            return {"long": 1, "blocks": 1}
        return {"long": 3, "blocks": 2, "wide": 3, "paired": 2, "sheets": 5 * (self.medium == "xlsx")}

    def draw_names(self):
        rng = self.rng
        names = dict(zip(("vgs", "vds", "id", "ig", "is"), rng.choice(words.TRANSISTOR_NAMES), strict=True))
        telling = words.CURRENT_SWEEP_NAMES if self.run.x == "i" else words.VOLTAGE_SWEEP_NAMES
        names |= zip("vi", rng.choice(words.DIODE_NAMES + telling), strict=True)
        names |= zip("wl", rng.choice(words.SIZE_NAMES), strict=True)
        return names | {quantity: rng.choice(options) for quantity, options in words.OTHER_NAMES.items()}

    def draw_units(self):
        """For each quantity: the unit as written, and the scale and offset that lead to SI."""
        rng, run = self.rng, self.run
        volt, amp = rng.choice([""] * 9 + ["m"]), rng.choice(["", "", "", "", "m", "µ", "u", "n"])
        farad, metre = rng.choice(["", "p", "p", "n"]), rng.choice("µµuum")
        if self.style == "none":
            volt = amp = farad = ""
        units = {}
        for quantities, prefix, base in [
            (["vgs", "vds", "vbs", "v"], volt, "V"),
            (["id", "i", "is"], amp, "A"),
            (["ig"], rng.choice([amp, "n"]) if amp else "", "A"),
            (["c"], farad, "F"),
            (["w", "l"], metre, "m"),
        ]:
            units |= dict.fromkeys(quantities, (prefix + base, PREFIXES[prefix], 0))
        temperature = run.curves[0][0] if run.step == "temperature" else run.facts.get("temperature", 0)
        units["temperature"] = (rng.choice(["°C", "°C", "C", "degC"]), 1, 273.15) if temperature % 1 else ("K", 1, 0)
        if self.lack == "temperature unit":
            zero = rng.choice([0, 273.15])
            units["temperature"] = ("", 1, zero)
            if run.step == "temperature":
                run.curves = [(zero + 20 + 30 * k, x, y) for k, (_, x, y) in enumerate(run.curves)]
            else:
                run.facts["temperature"] = zero + rng.choice([20, 25, 77, 85, 125])
        return units | {"light": ("", 1, 0)}

    def draw_places(self):
        """Where each held or stepped quantity is stated."""
        run, book, gaps = self.run, self.medium == "xlsx", not self.spaced and self.lack != "headings"
        tall = self.layout in ("long", "blocks", "sheets")
        places = {}
        for fact in run.facts:
            if fact == "l":
                places[fact] = places["w"]
            elif fact not in self.hidden:
                options = {"above": 5, "below": 1, "beside": gaps * (self.layout != "blocks"), "info sheet": book}
                options |= {"column": tall * (1 if fact == "w" else 4), "first row": tall * gaps}
                if self.units[fact][0]:  # a bare number in a name states nothing
                    free = book and self.layout != "sheets" and fact != "w" and "sheet name" not in places.values()
                    options |= {"file name": 2.5, "sheet name": 3 * free}
                places[fact] = self.pick(f"{fact} in", options)
        if run.step and run.step not in self.hidden:
            options = {
                "long": {"column": 3, "first row": gaps},
                "blocks": {"between": 4, "column": 1},
                "sheets": {"sheet name": 3 * (self.lack != "temperature unit"), "between": 1, "column": 1},
                "wide": {"headings": 3, "row above": 1, "row under": 1},
                "paired": {"headings": 2, "row above": 2, "row under": 1, "column": 1},
            }
            places[run.step] = self.pick(f"{run.step} in", options[self.layout])
        return places

    def draw_extras(self):
        if self.layout == "wide" or self.rng.random() < 0.35:
            return []
        options = {
            "id": ["ig", "ig", "ig", "is", "abs", "sqrt", "resistance"] + ["gm"] * (self.run.x == "vgs"),
            "c": ["frequency", "loss"],
        }.get(self.run.y, ["abs", "resistance"])
        if self.layout != "paired":
            options += ["index", "time", "time", "deviation", "status", "idle"]
        count = 1 if self.layout == "paired" else self.rng.randint(1, 4)
        self.choices["extras"] = list(dict.fromkeys(self.rng.choices(options, k=count)))
        return self.choices["extras"]

    # Numbers and statements

    def printed(self, quantity, value):
        """The cell for one value, and the value in SI that the cell states."""
        unit, scale, offset = self.units[quantity]
        if quantity == "light":
            return value, value
        in_cell = self.style == "cells" and unit
        if in_cell and quantity not in FACTS:
            prefix = next((p for p in ("", "m", "u", "n", "p", "f") if abs(value) >= PREFIXES[p]), "")
            unit, scale = prefix + unit[-1], PREFIXES[prefix]
        measured = quantity in ("id", "i", "ig", "is", "c", self.run.y) and not in_cell
        number = Number((self.format if measured else "{:.6g}").format(round((value - offset) / scale, 20) + 0.0))
        return f"{self.local(number)} {unit}" if in_cell else number, float(number) * scale + offset

    def local(self, number):
        return number.replace(".", ",") if self.comma else number

    def amount(self, quantity, value):
        unit, scale, offset = (self.units[quantity]) if quantity in FACTS else ("V", 1, 0)
        return Number(f"{(value - offset) / scale + 0.0:.6g}"), unit

    def line(self, name, *values):
        if self.equals == "cells":
            return [self.mark + name, *values]
        return [self.mark + name + self.equals + " ".join(self.local(v) if type(v) is Number else v for v in values)]

    def statement(self, quantity, value):
        if quantity == "light":
            return self.line(self.names[quantity], value)
        name, (number, unit) = self.names[quantity], self.amount(quantity, value)
        if not unit:
            return self.line(name, number)
        if "{}" in self.style and self.whim < 0.5:
            return self.line(self.style.format(name, unit), number)
        return self.line(name, number, unit) if self.whim < 0.75 else self.line(name, f"{self.local(number)} {unit}")

    def label(self, value):
        """What marks one curve among several side by side."""
        quantity = self.run.step
        if quantity == "light":
            return value.title()
        number, unit = self.amount(quantity, value)
        forms = ["{0}={1}{2}", "{0} = {1} {2}", "{0} {1} {2}"] + ["{1} {2}"] * (
            quantity == "temperature" and unit != ""
        )
        form = forms[int(self.whim * 1000) % len(forms)]
        return form.format(self.names[quantity], self.local(number), unit).strip()

    def tag(self, quantity, value):
        """A quantity as it is put in the name of a file or a sheet."""
        if quantity == "light":
            return value
        number, unit = self.amount(quantity, value)
        habit = random.Random(self.whim)
        if quantity == "temperature":
            return habit.choice(["", "", "T", "T="] if float(number) > 0 else ["T="]) + number + unit[-1]
        if quantity in FACTS:
            return quantity.upper() + habit.choice(["", "="]) + number + unit.replace("µ", "u")
        name = habit.choice([quantity[:2].title(), quantity.title(), quantity.upper()])
        if habit.random() < 0.3:
            return name + habit.choice(["", "_"]) + number.replace("-", "m").replace(".", "p") + unit
        return name + habit.choice(["", "=", "_"]) + number + unit

    def stated(self, place, write):
        return [write(fact, value) for fact, value in self.run.facts.items() if self.places.get(fact) == place]

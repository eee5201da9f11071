"""Seeded small circuits of the kinds that designers draw, and a judge for them.

Each runs with the cards and default options, and is judged by a run with tight ones. Where it fails, ngspice's built-in
devices show whether the circuit is hard for any model.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import compactfit as cf
from compactfit.simulation import ngspice
from tests.devices import DATA

# The first of these that runs is the reference. In very short steps, the first may ask for less than rounding leaves.
TIGHT = (
    ".options reltol=1e-6 vntol=1e-8 abstol=1e-14 itl1=1000 itl4=100 method=gear",
    ".options reltol=1e-5 itl1=1000 itl4=100 method=gear",
    ".options reltol=1e-4 itl1=1000 itl4=100 trtol=1",
)
SHORT_STEPS = ".options trtol=1"  # This changes the time step alone, and none of Newton's tolerances.
N_TYPE, P_TYPE = ("igzo/l10.csv", "igzo-contact/tidy.csv"), ("pentacene/tidy.csv", "dntt-output/tidy.csv")
DIODES = ("si-junction/tidy.csv", "gan-schottky/300k.csv", "gan-schottky/forward.csv")


def real_cards(models):
    """Lists of n-type, p-type and diode cards. Ci is assumed."""
    fitted = [
        [cf.fit(cf.read(DATA / file, ci="20nF/cm2"), model).card for file in files for model in models]
        for files in (N_TYPE, P_TYPE)
    ]
    return [*fitted, [cf.fit(cf.read(DATA / file)).card for file in DIODES]]


class Draft:
    """A circuit under way. It is drawn for the card `t`, as if that were n-type; `u` is of the other polarity."""

    def __init__(self, seed, cards):
        self.rng = rng = np.random.default_rng(seed)
        t, u, d = (kind[rng.integers(len(kind))] for kind in cards)
        t, u = (t, u) if rng.random() < 0.6 else (u, t)
        charges = [lambda c: c, lambda c: c | {"cov": 3e-6 * c["ci"]}, lambda c: {}][rng.choice(3, p=[0.6, 0.3, 0.1])]
        self.cards = {name: replace(c, name=name, charges=charges(c.charges)) for name, c in (("t", t), ("u", u))}
        self.cards["d"] = replace(d, name="d", charges={"cj": self.around(1e-11)} if rng.random() < 0.5 else {})
        self.vdd = t.sign * max(map(abs, t.bias_range["vgs"])) * rng.uniform(0.5, 1.3)
        self.on = abs(t.current(vgs=self.vdd, vds=self.vdd)) + 1e-9
        self.gate = t.device["w"] * t.device["l"] * 2e-4
        self.period = self.around(200 * self.gate * abs(self.vdd) / self.on)
        self.lines, self.analysis = [f"Vdd vdd 0 {self.vdd}"], ".op"

    def around(self, value, factor=5):
        return value * factor ** self.rng.uniform(-1, 1)

    def add(self, *lines):
        self.lines += lines

    def device(self, name, *pins):
        sizes = self.cards[name].terminals.sizes
        size = (f"{key}={self.around(self.cards[name].device[key], 3 if key == 'w' else 1.5)}" for key in sizes)
        self.add(" ".join([f"X{len(self.lines)}", *pins, name, *size, *["m=3"] * (self.rng.random() < 0.1)]))

    def load(self, node, chance=0.5):
        if self.rng.random() < chance:
            self.add(f"C{len(self.lines)} {node} 0 {self.around(2 * self.gate)}")

    def pull_up(self, node):
        self.add(f"R{len(self.lines)} vdd {node} {self.around(10 * abs(self.vdd) / self.on)}")

    def clock(self, node, phases, low=0.0, high=1.0):
        """High in the `phases` of eight."""
        edge, levels = self.around(0.01), [self.vdd * (high if k in phases else low) for k in range(8)]
        points = (f"{(k + edge) * self.period} {x} {(k + 1) * self.period} {x}" for k, x in enumerate(levels))
        self.add(f"V{node} {node} 0 pwl(0 {levels[0]} {' '.join(points)})")
        self.transient()

    def transient(self, more=""):
        self.analysis = f".tran {self.period / 30} {8 * self.period} {more}"

    def inverter(self, given, out):
        self.device("t", out, given, "0")
        self.device("u", out, given, "vdd")


def stack(c):
    nodes = ["out", *(f"n{k}" for k in range(c.rng.integers(1, 4))), "0"]
    c.pull_up("out")
    for k, (upper, lower) in enumerate(zip(nodes, nodes[1:], strict=False)):
        c.add(f"Vg{k} g{k} 0 {c.vdd * c.rng.choice([-0.7, 0, 0.3, 1])}")
        c.device("t", upper, f"g{k}", lower)
    if c.rng.random() < 0.5:
        c.analysis = f".dc Vg0 {-c.vdd} {c.vdd} {c.vdd / 20}"


def gate(c):
    low, is_nand = c.rng.choice([0, -0.5]), c.rng.random() < 0.7
    c.clock("a", (1, 3, 5, 6), low)
    c.clock("b", (2, 3, 6, 7), low)
    c.device("t", "out", "a", "mid" if is_nand else "0")
    c.device("t", "mid" if is_nand else "out", "b", "0")
    c.load("out", 0.8)
    if c.rng.random() < 0.5:
        c.pull_up("out")
    else:
        c.device("u", "out", "a", "vdd" if is_nand else "top")
        c.device("u", "out" if is_nand else "top", "b", "vdd")


def pass_gate(c):
    c.clock("select", (1, 4, 6), -0.5, 1.3)
    c.clock("data", (0, 1, 2, 6), 0.05, 0.6)
    c.device("t", "data", "select", "store")
    c.load("store", 0.8)
    c.device("t", "out", "store", "0")
    c.pull_up("out")


def latch(c):
    c.clock("ck", (0, 1, 4, 5), -0.3, 1.3)
    c.clock("cb", (2, 3, 6, 7), -0.3, 1.3)
    c.clock("in", (3, 4, 5, 6))
    c.device("t", "in", "ck", "held")
    c.inverter("held", "qb")
    c.inverter("qb", "q")
    c.device("t", "q", "cb", "held")
    c.load("held")
    c.load("q")


def mirror(c):
    c.add(f"Iref 0 bias {np.sign(c.vdd) * c.around(0.02 * c.on, 30)}")
    if c.rng.random() < 0.5:
        c.device("t", "bias", "bias", "0")
        c.device("t", "out", "bias", "0")
    else:
        for pins in (("bias", "bias", "low"), ("low", "low", "0"), ("out", "bias", "mid"), ("mid", "low", "0")):
            c.device("t", *pins)
    c.pull_up("out")


def pair(c):
    c.add(f"Itail tail 0 {np.sign(c.vdd) * c.around(0.02 * c.on)}", f"Vp p 0 {c.vdd / 2}", "Vn n 0 0")
    for side, out in (("p", "left"), ("n", "right")):
        c.device("t", out, side, "tail")
        c.device("u", out, "left", "vdd")
    c.analysis = f".dc Vn {0.3 * c.vdd} {0.7 * c.vdd} {c.vdd / 50}"


def floating(c):
    c.clock("kick", (2, 3, 6), 0, 0.3)
    c.add(f"Ck kick store {c.around(3 * c.gate)}", f".ic v(store)={c.vdd * c.rng.uniform(0, 0.8)} v(vdd)={c.vdd}")
    c.add(f"Rleak store 0 {1e3 * c.period / c.gate}")
    c.device("t", "out", "store", "0")
    c.pull_up("out")
    c.transient(c.rng.choice(["uic", ""]))


def bridge(c):
    c.period = c.around(1e-4, 30)
    c.add(f"Vin ina inb sin(0 {c.vdd} {0.4 / c.period})", f"R1 out 0 {(ohms := c.around(1e4, 30))}")
    c.add(f"Cout out 0 {c.around(10 * c.period / ohms)}")
    for pins in (("ina", "out"), ("inb", "out"), ("0", "ina"), ("0", "inb")):
        c.device("d", *pins)
    c.transient()


def pump(c):
    c.clock("even", (1, 3, 5, 7))
    c.clock("odd", (0, 2, 4, 6))
    nodes, of_diodes = ["vdd", "n1", "n2", "n3", "out"], c.rng.random() < 0.5
    for k, (before, after) in enumerate(zip(nodes, nodes[1:], strict=False)):
        c.device(*(("d", *(before, after)[:: int(np.sign(c.vdd))]) if of_diodes else ("t", before, before, after)))
        c.add(f"Cp{k} {after} {('even', 'odd')[k % 2] if after != 'out' else 0} {c.around(20 * c.gate, 2)}")
    c.add(f"Rout out 0 {c.period / c.gate}")


def string(c):
    nodes = ["top", *(f"n{k}" for k in range(c.rng.integers(1, 5))), "0"]
    for pins in zip(nodes, nodes[1:], strict=False):
        c.device("d", *pins)
    if c.rng.random() < 0.5:
        c.add(f"Iin 0 top {c.around(1e-6, 1e4)}")
    else:
        c.add(f"Rin vdd top {c.around(1e3, 100)}")
        c.analysis = f".dc Vdd {-c.vdd} {c.vdd} {c.vdd / 20}"


KINDS = (stack, gate, pass_gate, latch, mirror, pair, floating, bridge, pump, string)


def built_in(card):
    """Level 1 or the plain diode, of about the card's size."""
    if card.kind == "diode":
        p = card.values
        model = f"d(is={p['is']} n={p['n']} rs={p['rs']} cjo={p.get('cj', 0)})"
        return f".subckt d a c params: m=1\nD1 a c own m={{m}}\n.model own {model}\n.ends\n"
    top, vt = card.sign * max(map(abs, card.bias_range["vgs"])), card.values.get("vt", 0)
    kp = 2 * abs(card.current(vgs=top, vds=top)) / (top - vt) ** 2 * card.device["l"] / card.device["w"]
    oxide = f"tox={3.453e-11 / card.charges['ci']} cgso={card.charges.get('cov', 0)}" if card.charges else ""
    return (
        f".subckt {card.name} d g s params: w={card.device['w']} l={card.device['l']} m=1\n"
        f"M1 d g s s own w={{w}} l={{l}} m={{m}}\n"
        f".model own {card.polarity}mos(level=1 vto={vt} kp={kp} lambda=0.002 is=0 {oxide})\n.ends\n"
    )


class Trial(NamedTuple):
    """A circuit and its `outcome`, which is one of these:

    right     It agrees with the tight run.
    coarse    It does only with shorter time steps, so the error is that of ngspice's integration.
    wrong     It does not.
    unjudged  No tight run came to an end.
    failed    It did not come to an end.
    hard      Nor did it with built-in devices.
    """

    kind: str
    outcome: str
    deck: str


def trials(seeds, cards):
    return [_trial(seed, cards) for seed in seeds]


def _trial(seed, cards):
    draft, draw = Draft(seed, cards), KINDS[seed % len(KINDS)]
    draw(draft)
    used = [card for name, card in draft.cards.items() if any(name in line.split()[3:5] for line in draft.lines)]
    ours, theirs = ("".join(map(write, used)) for write in (cf.Card.export, built_in))
    return Trial(draw.__name__, _outcome(draft, ours, theirs), _deck(draft, ours))


def _deck(draft, devices):
    return "\n".join(["network", devices, *draft.lines, draft.analysis, ".end\n"])


def _outcome(draft, ours, theirs):
    def run(*libraries):
        """The vectors of each run, or None where it failed."""
        runs = ngspice.run([_deck(draft, devices) for devices in libraries], {}, time_limit=60)
        return [None if isinstance(vectors, Exception) else vectors for vectors in runs]

    found, reference = run(ours, ours + TIGHT[0])
    if not found:
        return "failed" if run(theirs)[0] else "hard"
    for options in TIGHT[1:]:
        reference = reference or run(ours + options)[0]
    if not reference:
        return "unjudged"
    if _agree(draft, found, reference):
        return "right"
    [finer] = run(ours + SHORT_STEPS)
    return "coarse" if finer and _agree(draft, finer, reference) else "wrong"


def _agree(draft, run, reference):
    """Whether all nodes are within 3 % of the supply; in a transient run, near the end of each phase."""
    ends = draft.period * (np.arange(8) + 0.95)
    for node in (name for name in run if name.isalnum() and name not in ("time", "ina", "inb")):
        found, wanted = (np.interp(ends, v["time"], v[node]) if "time" in v else v[node] for v in (run, reference))
        if np.abs(found - wanted).max() > 0.03 * max(abs(draft.vdd), np.abs(wanted).max()):
            return False
    return True

"""A model with a body pin takes its own two files and one registry line, in a copy of the source.

It is fitted to synthetic data, exported, and run in ngspice. The expected currents come from `closed_form` here.
"""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from compactfit.simulation import ngspice
from tests.devices import ROOT

MODEL = """
from ...terminals import TRANSISTOR
from ..parameters import Parameter, Range
from ..strategy import Strategy
from .family import Transistor
from .shared import K0, VT, Scales, softplus

KB = Parameter("kb", 0.0, "", "the body's pull on the channel, over the gate's", low=0, high=1)


def current(p, vgs, vds, vbs, w, l):
    at_source = vgs - p["vt"] + p["kb"] * vbs
    at_drain = at_source - (1 + p["kb"]) * vds
    return p["k0"] * w / l / 2 * (softplus(at_source, 0.5) ** 2 - softplus(at_drain, 0.5) ** 2)


def ranges(bias, measured):
    scales = Scales.of(bias, measured)
    factor = scales.current / scales.aspect / scales.span**2
    return {"vt": scales.channel_ranges()["vt"], "k0": Range.log(factor / 100, 100 * factor), "kb": Range(0, 1)}


PINS = TRANSISTOR.with_pin("b", "body", "vbs")
BODY = Transistor("body", (K0, VT, KB), current, Strategy(ranges), "A toy", terminals=PINS)
"""
MODULE = """`include "disciplines.vams"

module body(d, g, s, b);
    inout b;
    electrical b;
    `include "transistor.inc"

    parameter real k0 = 1e-9;
    parameter real vt = 0;
    parameter real kb = 0;
    real at_source, at_drain;

    `include "softplus.inc"

    analog begin
        at_source = vgs - polarity * vt + kb * polarity * V(b, s);
        at_drain = at_source - (1 + kb) * vds;
        mirrored = k0 * w / l / 2 * (pow(softplus(at_source, 0.5), 2) - pow(softplus(at_drain, 0.5), 2));
        at_rest = k0 * w / l * (1 + kb) * softplus(at_source, 0.5);
    end
    `include "charges.inc"
    `include "drain.inc"
endmodule
"""
USE = """
import json, pathlib, compactfit as cf
data = cf.read("device.csv")
card = cf.fit(data, "body").card
card.save("card.json")
exports = {name: card.export(name) for name in ("ngspice", "ltspice", "xyce", "osdi", "xschem", "asy", "kicad")}
verified = cf.verify(card, data, circuits=True)
# With drain and body swapped, or with no body effect, the files must fail their checks.
pathlib.Path("dut.lib").write_text(exports["ngspice"].replace("dut d g s b", "dut b g s d"))
pathlib.Path("dut.va").write_text(card.export("veriloga").replace("kb * polarity * V(b, s)", "0"))
spoiled = cf.verify("card.json").simulators
print(json.dumps({
    "parameters": card.parameters, "exports": exports, "benches": verified.circuits.files,
    "checks": verified.to_dict()["checks"], "spoiled": [(check.status, check.message) for check in spoiled],
}))
"""
K0, VT, KB, ASPECT = 2e-8, 1.5, 0.3, 10


def closed_form(sign, vgs, vds, vbs):
    at_source = sign * vgs - VT + KB * sign * vbs
    source, drain = (0.5 * np.logaddexp(0, x / 0.5) for x in (at_source, at_source - (1 + KB) * sign * vds))
    return sign * K0 * ASPECT / 2 * (source**2 - drain**2)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """What a p-type device gives, as its body voltage must be mirrored too."""
    folder = tmp_path_factory.mktemp("fourth_pin")
    for name in ("compactfit", "veriloga", "netlists"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "compactfit/models/transistors/toy.py").write_text(MODEL)
    (folder / "veriloga/body.va").write_text(MODULE)
    registry = folder / "compactfit/models/__init__.py"
    registry.write_text(registry.read_text().replace("    },\n)", '        "body": "transistors.toy:BODY",\n    },\n)'))
    vbs, vgs, vds = (x.ravel() for x in np.meshgrid([0, 2, 4], [-4, -7, -10], np.linspace(0, -10, 11), indexing="ij"))
    columns = {"vgs": vgs, "vds": vds, "vbs": vbs, "id": closed_form(-1, vgs, vds, vbs), "w": 1e-4, "l": 1e-5}
    pd.DataFrame(columns).to_csv(folder / "device.csv", index=False)
    return json.loads(subprocess.check_output([sys.executable, "-c", USE], cwd=folder, text=True))


def test_the_fit_finds_the_body_effect(found):
    assert found["parameters"] == pytest.approx({"k0": K0, "vt": -VT, "kb": KB}, rel=1e-5)


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize(("vgs", "vds", "vbs"), [(-8, -1, 3), (-5, -9, 1), (-6, 0.5, -0.7)])
def test_ngspice_gives_the_closed_form_at_a_body_bias(found, vgs, vds, vbs):
    sources = f"Vs s 0 2\nVd d s {vds}\nVg g s {vgs}\nVb b s {vbs}"
    deck = f"body\n.include dut.lib\n{sources}\nX1 d g s b dut\n.options reltol=1e-7 gmin=1e-20\n.op\n.end\n"
    [vectors] = ngspice.run([deck], {"dut.lib": found["exports"]["ngspice"]})
    assert -vectors["vd#branch"][0] == pytest.approx(closed_form(-1, vgs, vds, vbs), rel=1e-4)
    assert closed_form(-1, vgs, vds, 0) != pytest.approx(closed_form(-1, vgs, vds, vbs), rel=0.02)


@pytest.mark.needs("ngspice", "verilogae", "vacask")
def test_every_check_and_circuit_passes_and_notices_a_wrong_body(found):
    assert [check for check in found["checks"] if check["status"] != "passed"] == []
    assert {"ngspice", "verilogae", "vacask", "symmetry", "ring in vacask"} <= {c["name"] for c in found["checks"]}
    assert "X1 out a mid mid dut\nX2 mid b 0 0 dut" in found["benches"]["gate.cir"]
    assert [status for status, _ in found["spoiled"]] == ["failed"] * 3
    assert all("vbs = 4 V" in message for _, message in found["spoiled"][1:])


def test_every_export_has_the_pin(found):
    exports = found["exports"]
    assert all(".subckt dut d g s b " in exports[name] for name in ("ngspice", "ltspice", "xyce", "osdi"))
    assert "N1 d g s b cf_model" in exports["osdi"] and "1=d 2=g 3=s 4=b" in exports["kicad"]
    assert re.findall(r"name=(\w) dir", exports["xschem"]) == re.findall(r"PinName (\w)", exports["asy"]) == [*"dgsb"]
    assert len(set(re.findall(r"(?m)^PIN \S+ \S+", exports["asy"]))) == 4

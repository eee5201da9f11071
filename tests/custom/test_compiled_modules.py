"""Small modules with the features of published ones: includes, macros, four pins, internal nodes and `$limit`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import compactfit as cf
from compactfit.custom.device import compile_device
from compactfit.models import MODELS
from compactfit.simulation import vacask
from compactfit.simulation.agreement import grid
from tests.devices import charged, random_card

pytestmark = pytest.mark.needs("vacask")

THERMAL = 8.617333262e-5  # V/K
JUNCTION = """`include "disciplines.vams"
module junction(a, c);
    inout a, c;
    electrical a, c, inner;
    parameter real isat = 1e-12 from (0:1e-3], n = 1 from [0.5:4], rs = 0 from [0:1e4];
    real vj;
    integer k;
    analog begin
        vj = $limit(V(inner, c), "pnjlim", 0.025, 0.7);
        // fault
        I(inner, c) <+ isat * (exp(vj / (n * 8.617333262e-5 * $temperature)) - 1);
        if (rs > 0) I(a, inner) <+ V(a, inner) / rs; else V(a, inner) <+ 0;
    end
endmodule
"""
MACROS = """`define MPRcc(name, value, unit, low, high) (* units = unit *) parameter real name = value from [low:high];
`define IPRoz(name, value) (* type = "instance" *) parameter real name = value from (0:inf);
`define SOFT(x) (0.05 * ln(1 + exp((x) / 0.05)))
"""
# Its gate comes first, and it has many more parameters than act on these data.
MOSFET = """`include "disciplines.vams"
`include "parts/macros.inc"
module mosfet(g, d, s, b);
    inout g, d, s, b;
    electrical g, d, s, b;
    `IPRoz(W, 1e-6)
    `IPRoz(L, 1e-6)
    parameter integer TYPE = 1 from [-1:1] exclude 0;
    `MPRcc(VTO, 0.5, "V", -5, 5)
    `MPRcc(KP, 1e-4, "A/V^2", 0, 1)
    `MPRcc(GAMMA, 0.3, "", 0, 2)
    `MPRcc(THETA, 0.01, "1/V", 0, 2)
    // spare
    real vt, from_source, from_drain;
    analog begin
        vt = VTO + GAMMA * TYPE * (V(s, b) + V(d, b)) / 20;
        from_source = `SOFT(TYPE * V(g, s) - vt);
        from_drain = `SOFT(TYPE * V(g, d) - vt);
        I(d, s) <+ TYPE * KP * W / L * (pow(from_source, 2) - pow(from_drain, 2)) / 2
            / (1 + THETA * (from_source + from_drain));
    end
endmodule
"""
PLANTED = {"VTO": 0.8, "KP": 3e-5, "GAMMA": 1.1, "THETA": 0.15}


def junction_curve(kelvin, isat=1e-9, n=1.5, rs=20.0):
    v, slope = np.linspace(0.05, 1.2, 40), n * THERMAL * kelvin
    i = slope / rs * lambertw(isat * rs / slope * np.exp((v + isat * rs) / slope)).real - isat
    return pd.DataFrame({"v": v, "i": i, "temperature": kelvin})


def mosfet_curves(sign):
    swept = np.linspace(0, 3, 16)
    biases = [{"vgs": swept, "vds": vds, "vbs": vbs} for vds in (0.1, 3.0) for vbs in (0.0, -1.0, -2.0)]
    biases += [{"vgs": vgs, "vds": swept, "vbs": 0.0} for vgs in (1.5, 2.0, 2.5, 3.0)]
    rows = pd.concat([pd.DataFrame(bias).assign(curve=f"c{k}") for k, bias in enumerate(biases)], ignore_index=True)
    overdrive = rows["vgs"] - PLANTED["VTO"] - PLANTED["GAMMA"] * (rows["vds"] - 2 * rows["vbs"]) / 20
    source, drain = (0.05 * np.logaddexp(0, x / 0.05) for x in (overdrive, overdrive - rows["vds"]))
    rows["id"] = PLANTED["KP"] * 5 * (source**2 - drain**2) / 2 / (1 + PLANTED["THETA"] * (source + drain))
    rows[["vgs", "vds", "vbs", "id"]] *= sign
    return rows.assign(w=1e-5, l=2e-6)


@pytest.mark.slow
def test_a_diode_with_an_internal_node_is_fitted_at_the_temperature_of_its_data(tmp_path):
    """At 300 K, these data would give n = 2."""
    (tmp_path / "junction.va").write_text(JUNCTION)
    card = cf.fit(cf.read(junction_curve(400.0)), tmp_path / "junction.va").card
    assert card.parameters == pytest.approx({"isat": 1e-9, "n": 1.5, "rs": 20.0}, rel=1e-4)
    colder = junction_curve(250.0)
    np.testing.assert_allclose(card.predict(colder), colder["i"], rtol=1e-3)
    assert cf.verify(card)["vacask"].status == "passed"


SUBTHRESHOLD = """`include "disciplines.vams"
module weak(d, g, s);
    inout d, g, s;
    electrical d, g, s;
    parameter real k = 1e-8 from (0:1e-3], vt = 0 from [-2:2], n = 1 from [1:3];
    (* retrieve *) real ids;
    real slope;
    analog begin
        slope = 2 * n * 8.617333262e-5 * $temperature;
        ids = k * (pow(ln(1 + exp((V(g, s) - vt) / slope)), 2) - pow(ln(1 + exp((V(g, d) - vt) / slope)), 2));
        I(d, s) <+ ids;
    end
endmodule
"""


def weak_current(kelvin, vgs, vds):
    source, drain = (np.logaddexp(0, (x - 0.6) / (2 * 1.5 * THERMAL * kelvin)) for x in (vgs, vgs - vds))
    return 1e-7 * (source**2 - drain**2)


def test_a_transistor_is_fitted_at_400_k_and_a_card_of_an_earlier_release_stays_at_300_k(tmp_path):
    (tmp_path / "weak.va").write_text(SUBTHRESHOLD)
    vgs, vds = np.tile(np.linspace(0, 1.5, 31), 2), np.repeat([0.1, 1.5], 31)
    table = pd.DataFrame({"vgs": vgs, "vds": vds, "id": weak_current(400, vgs, vds)})
    card = cf.fit(cf.read(table, temperature=400), tmp_path / "weak.va").card
    assert card.parameters == pytest.approx({"k": 1e-7, "vt": 0.6, "n": 1.5}, rel=1e-4)
    np.testing.assert_allclose(card.current(vgs=vgs, vds=vds), table["id"], rtol=1e-3)
    assert cf.verify(card)["vacask"].status == "passed"

    saved = card.to_dict()
    saved["source"] = {key: saved["source"][key] for key in ("kind", "parameters", "polarity", "veriloga")}
    del saved["bias_range"]["temperature"], saved["covers"]
    (tmp_path / "old.json").write_text(json.dumps(saved))
    old = cf.Card.load(tmp_path / "old.json")
    np.testing.assert_allclose(old.current(vgs=vgs, vds=vds), weak_current(300, vgs, vds), rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("sign", "spare"), [(1, 0), (-1, 80)])
def test_four_pins_includes_and_macros_are_fitted_whole_or_in_rounds(run, sign, spare):
    Path("parts").mkdir()
    Path("parts/macros.inc").write_text(MACROS)
    unused = "\n".join(f'`MPRcc(SPARE{k}, 1, "", 0, 2)' for k in range(spare))
    Path("mosfet.va").write_text(MOSFET.replace("// spare", unused))
    mosfet_curves(sign).to_csv("device.csv", index=False)
    ran = run("fit", "device.csv", "--model", "mosfet.va", "--json")
    answer = json.loads(ran.out)
    assert ran.status == 0 and answer["parameters"] == pytest.approx(PLANTED, rel=2e-3)
    assert ("What moved" in Path("out/report.html").read_text()) == bool(spare)
    assert ".subckt dut d g s b" in Path("out/dut.lib").read_text()
    Path("parts/macros.inc").unlink()  # The card and its files stand alone.
    verification = cf.verify("out/card.json")
    assert verification["vacask"].status == verification["verilogae"].status == "passed"


@pytest.mark.slow
def test_a_parameter_that_another_one_hides_at_the_defaults_is_found(tmp_path):
    """`bend` shapes the drop across `rs`, which is zero at first."""
    spare = "".join(f"parameter real spare{k} = 1;\n" for k in range(80))
    text = JUNCTION.replace("real vj;", f"parameter real bend = 1 from [0:30];\n{spare}real vj;")
    (tmp_path / "hiding.va").write_text(
        text.replace("V(a, inner) / rs", "V(a, inner) / rs * (1 + bend * abs(V(a, inner)))")
    )
    drop = np.geomspace(1e-7, 0.3, 60)
    i = drop / 20 * (1 + 8 * drop)
    table = pd.DataFrame({"v": drop + 1.5 * THERMAL * 300 * np.log1p(i / 1e-11), "i": i})
    result = cf.fit(cf.read(table, temperature=300), tmp_path / "hiding.va")
    assert result.parameters == pytest.approx({"isat": 1e-11, "n": 1.5, "rs": 20.0, "bend": 8.0}, rel=1e-2)
    assert any("pass 2" in note for note in result.notes)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("k = V(a, c) / 100; vj = vj + 7 / k;", "crashed"),
        pytest.param("for (k = 0; vj < 100; k = k + 1) vj = sin(vj + k);", "took over 2 s", marks=pytest.mark.slow),
    ],
    ids=["crash", "endless loop"],
)
def test_a_crash_or_an_endless_loop_ends_a_fit_with_one_error(run, monkeypatch, fault, words):
    monkeypatch.setattr("compactfit.compiled.isolation.TIME_LIMIT", 2)
    Path("faulty.va").write_text(JUNCTION.replace("// fault", fault))
    junction_curve(300.0).to_csv("diode.csv", index=False)
    ran = run("fit", "diode.csv", "--model", "faulty.va")
    assert ran.status == 2 and words in ran.err and "Traceback" not in ran.err and not Path("out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("model", "polarity"), [*zip(MODELS, "np" * len(MODELS), strict=False)])
def test_the_evaluator_agrees_with_vacask_on_our_own_verilog_a(model, polarity):
    card = charged(random_card(model, 3, polarity))
    text, bias = card.export("veriloga"), grid(card)
    expected = vacask.currents(card, text, bias)
    assert np.abs(expected).max() > 1e-9
    np.testing.assert_allclose(compile_device(text).current({}, bias)[0], expected, rtol=1e-6, atol=1e-13)

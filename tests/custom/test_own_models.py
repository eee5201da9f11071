import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.custom.device import RetrievedDevice
from compactfit.models import MODELS
from tests.devices import random_card, synthetic, synthetic_table

SQUARE_LAW = """`include "disciplines.vams"
`define MPRoz(name, value) parameter real name = value from (0:inf);
module mine(D, G, S);  // parameter real KP = 7;
    inout D, G, S;
    electrical D, G, S;
    branch (D, S) channel;
    `MPRoz(KP, 2e-8)
    parameter real VTO = 1 from [-10:10], W = 1e-4, L = 1e-5;
    parameter integer FINGERS = 1;
    (* retrieve *) real id;
    analog begin
        id = FINGERS * KP * W / L * (pow(max(V(G, S) - VTO, 0), 2) - pow(max(V(G, S) - VTO - V(channel), 0), 2)) / 2;
        I(channel) <+ id;
    end
endmodule
"""


def square_law(polarity):
    return random_card("marinov", 0, polarity, k0=3e-9, vt=2.0, gamma=0.0, vss=1e-4, **{"lambda": 0.0})


@pytest.mark.needs("vacask")
@pytest.mark.parametrize("polarity", "np")
def test_a_users_module_is_fitted_exported_and_run(run, polarity):
    Path("mine.va").write_text(SQUARE_LAW)
    card = square_law(polarity)
    pd.concat([synthetic_table(card, 15), synthetic_table(card, 15, l=1e-4)]).to_csv("device.csv", index=False)
    ran = run("fit", "device.csv", "--model", "mine.va", "--json")
    answer = json.loads(ran.out)
    assert ran.status == 0 and answer["parameters"] == pytest.approx({"KP": 3e-9, "VTO": 2.0}, rel=1e-5)
    assert [check["status"] for check in answer["verification"]["checks"][:2]] == ["passed", "passed"]
    Path("mine.va").unlink()  # the card stands alone
    bias = {"vgs": 20 * card.sign, "vds": 5 * card.sign, "w": 1e-3, "l": 5e-5}
    assert cf.Card.load("out/card.json").current(**bias) == pytest.approx(card.current(**bias), rel=1e-5)
    assert "only as Verilog-A" in run("export", "out/card.json", "--format", "ltspice").err


@pytest.mark.needs("vacask")
def test_an_exported_module_can_be_fitted_again(tmp_path):
    (tmp_path / "start.va").write_text(random_card("marinov", 1, "p").export("veriloga"))
    truth = random_card("marinov", 2, "p")
    assert cf.fit(synthetic(truth, points=15), tmp_path / "start.va").parameters == pytest.approx(
        truth.parameters, rel=1e-4
    )


@pytest.mark.needs("vacask")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SQUARE_LAW.replace("analog begin", "analog begin ("), "does not compile: mine.va, line 11: unexpected"),
        (SQUARE_LAW.replace("I(channel) <+ id", "I(channel) <+ V(channel)"), "none of its real parameters"),
        (SQUARE_LAW.replace("D,", "C,").replace("G,", "B,").replace(" S", " E"), "bipolar"),
        (SQUARE_LAW.replace("analog begin", "analog begin $finish;"), "gives no current"),
        (SQUARE_LAW.replace("analog begin", 'analog begin $system("ls");'), "could run a command"),
        ("", "holds no modules"),
        (None, "Cannot open"),
    ],
    ids=range(7),
)
def test_other_modules_are_refused(tmp_path, text, words):
    if text is not None:
        (tmp_path / "mine.va").write_text(text)
    with pytest.raises(cf.InputError, match=words):
        cf.fit(synthetic(square_law("n")), tmp_path / "mine.va")


@pytest.mark.needs("ngspice", "verilogae", "vacask")
def test_a_python_model_gets_a_card_like_any_other(tmp_path):
    @cf.register_model(k=(1e-12, 1e-6), vt=(-10, 10))
    def square(vgs, vds, w, l, k, vt):
        return k * w / l * (np.maximum(vgs - vt, 0) ** 2 - np.maximum(vgs - vt - vds, 0) ** 2) / 2

    result = cf.fit(cf.read(synthetic_table(square_law("p"), 15), ci=1e-4), "square")
    assert result.parameters == pytest.approx({"k": 3e-9, "vt": -2.0}, rel=1e-5)
    result.card.save(tmp_path / "card.json")
    del MODELS["square"]
    assert [check.status for check in cf.verify(tmp_path / "card.json").simulators] == ["passed"] * 3


@pytest.mark.needs("ngspice", "verilogae", "vacask")
def test_a_python_diode_too():
    @cf.register_model(slope=(1e-6, 1), von=(0, 2))
    def knee(v, temperature, slope, von):
        return slope * 300 / temperature * (np.logaddexp(0, 20 * (v - von)) - np.logaddexp(0, -20 * von))

    card = cf.fit(synthetic(random_card("diode", 0), points=10), knee, cj="5pF").card
    assert [check.status for check in cf.verify(card).simulators] == ["passed"] * 3


@pytest.mark.needs("ngspice", "verilogae", "vacask")
def test_a_formulas_parameter_is_never_taken_for_one_of_the_charges():
    def card_of(function, name):
        source = cf.register_model(**{name: (0, 5)})(function).source
        del MODELS[function.__name__]
        return cf.Card("own", "n", {name: 2.0}, {"w": 1e-4, "l": 1e-4}, source=source)

    rising = {"covb": 1e-10, "vov": 5.0, "wov": 1.0}
    with pytest.raises(cf.InputError, match="both have a parameter vov"):
        replace(card_of(lambda vgs, vds, vov: 1e-6 * vov * vds, "vov"), charges=rising)
    with_qvt = card_of(lambda vgs, vds, qvt: 1e-6 * qvt * vds, "qvt")  # This name is free while there are no charges.
    with pytest.raises(cf.InputError, match="both have a parameter qvt"):
        replace(with_qvt, charges={"ci": 1e-4})
    with pytest.raises(cf.InputError, match="use the name covb"):
        card_of(lambda vgs, vds, covb: 1e-6 * covb * vds, "covb")
    card = replace(card_of(lambda vgs, vds, risen: 1e-6 * risen * vds, "risen"), charges=rising)
    assert [check.status for check in cf.verify(card, native=False).simulators] == ["passed"] * 3


@pytest.mark.needs("verilogae")
def test_verilogae_takes_parameters_whose_default_is_zero():
    device = RetrievedDevice(SQUARE_LAW.replace("FINGERS = 1", "FINGERS = 0").replace("VTO = 1", "VTO = 0"))
    current = device.current({"FINGERS": 2.0, "VTO": 0.5}, {"vgs": np.array([5.0, 6.0]), "vds": np.array([1.0, 1.0])})
    assert current[0] == pytest.approx(2 * 2e-8 * 10 * np.array([4.0, 5.0]))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda vgs, vds, k: k * max(vgs, 0), "cannot take an array"),
        (lambda vgs, vds, k: k * np.arctan(vgs), "np.arctan"),
        (lambda vgs, vds, k: k * np.where(vds == 0, 1.0, vgs), "== or !="),
        (lambda vgs, vds, k: 0.0 if vds == 0 else k * vgs, "cannot take an array"),
        (lambda vgs, vds, k: 1.0, "no expression"),
        (lambda vgs, vds, k, vt: k * vgs, "vt needs to be both"),
    ],
)
def test_other_functions_are_refused(function, words):
    with pytest.raises(cf.InputError, match=words):
        cf.register_model(k=(0, 1))(function)


def test_a_traced_formula_gives_the_functions_own_current():
    """A softplus far below its knee, and comparisons that count as numbers, must survive the graph's rewriting."""

    def awkward(v, k):
        return k * np.logaddexp(10 * v, 0) * (1.0 * (v > -9) + 1.0 * (v > -3) - 0.5 * (v > 1))

    source = cf.register_model(k=(0, 2))(awkward).source
    del MODELS["awkward"]
    card = cf.Card("awkward", None, {"k": 1.0}, {"temperature": 300.0}, source=json.loads(json.dumps(source)))
    v = np.linspace(-5, 5, 21)
    np.testing.assert_allclose(card.current(v=v), awkward(v, 1.0), rtol=1e-12)


@pytest.mark.parametrize("formula", [["load", "vgs"], ["add", "vgs", "1)\n.control"], ["add", "vgs"]])
def test_a_cards_formula_is_data_and_never_code(formula):
    source = {"kind": "transistor", "parameters": [], "formula": formula}
    with pytest.raises(cf.InputError, match="source of its model is damaged"):
        cf.Card("own", "n", {}, {"w": 1.0, "l": 1.0}, source=source)


def test_a_formula_that_is_endless_in_effect_is_refused():
    def doubling(v, k):
        for _ in range(60):
            v = v + v
        return k * v

    with pytest.raises(cf.InputError, match="too large"):
        cf.register_model(k=(0, 1))(doubling)
    deep = "vgs"
    for _ in range(900):
        deep = ["square", deep]
    with pytest.raises(cf.InputError, match="too large|damaged"):
        cf.Card("own", "n", {}, {"w": 1.0, "l": 1.0}, source={"kind": "transistor", "parameters": [], "formula": deep})


@pytest.mark.needs("vacask")
def test_verilog_a_gets_limits_of_time_and_size(tmp_path, monkeypatch):
    monkeypatch.setattr("compactfit.compiled.openvaf.TIME_LIMIT", 1)
    data, file = synthetic(square_law("n")), tmp_path / "mine.va"
    macros = "".join(f"`define M{k} (`M{k - 1} + `M{k - 1})\n" for k in range(1, 21))
    file.write_text("`define M0 sin(V(G, S))\n" + macros + SQUARE_LAW.replace("FINGERS *", "`M20 *"))
    with pytest.raises(cf.InputError, match="within 1 s|characters"):
        cf.fit(data, file)
    for k in range(40):
        (tmp_path / f"{k}.va").write_text(f'`include "{k + 1}.va"\n' * 2 + "// padding\n" * 2000)
    with pytest.raises(cf.InputError, match="characters"):
        cf.fit(data, tmp_path / "0.va")
    monkeypatch.undo()
    file.write_text(SQUARE_LAW)
    assert cf.fit(data, file).errors["nrmse"] < 1e-6

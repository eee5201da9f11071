"""`--terms +body`: the fit, and the card in every implementation."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.simulation import ngspice, verilogae
from compactfit.simulation.quality import quality_checks
from tests.devices import ROOT, charged, random_card
from tests.extraction.body_bias import left_out_error, silicon_devices

EVERY_LAW = {"vbref": -1.0, "kb1": 0.5, "kb2": 0.4, "kb3": 1.0, "vbsat": 8.0, "bk0": -0.2, "bvss": -0.15}
EVERY_LAW |= {"balpha": 0.1, "bsigma": 0.5, "kbl": -0.3, "kbw": 0.2}


def body_card(model, seed, polarity, **changes):
    card = random_card(model, seed, polarity)
    laws = EVERY_LAW | changes
    parameters = card.parameters | laws | {"vbref": card.sign * laws["vbref"]}
    return replace(card, parameters=parameters, bias_range=card.bias_range | {"vbs": [-10.0, 10.0]})


def square_law(sign, biases, threshold, l=1e-5):
    """Synthetic curves of a soft square law whose threshold is this function of the body bias."""
    curves = [{"vgs": np.linspace(-2, 10, 37), "vds": vds} for vds in (0.5, 10.0)]
    curves += [{"vgs": vgs, "vds": np.linspace(0, 10, 21)} for vgs in (6.0, 10.0)]
    table = pd.concat([pd.DataFrame(curve | {"vbs": float(vbs)}) for vbs in biases for curve in curves])
    source, drain = (
        0.2 * np.logaddexp(0, (table["vgs"] - threshold(table["vbs"]) - v) / 0.2) for v in (0, table["vds"])
    )
    return (sign * table.assign(id=1e-7 * 1e-4 / l * (source**2 - drain**2))).assign(w=1e-4, l=l)


def miss(card, table):
    return np.sqrt(np.mean((card.predict(table) - table["id"]) ** 2)) / table["id"].std()


def second_gate(vbs):
    return 2 - 0.3 * vbs


def textbook_body(vbs):
    return 1 + 0.9 * (np.sqrt(0.7 - vbs) - np.sqrt(0.7))


@pytest.mark.parametrize(
    ("sign", "biases", "unseen", "threshold"),
    [
        (1, (-6, 0, 6), (-3, 3, 8), second_gate),
        (-1, (4, 8), (6,), second_gate),
        (-1, (0, -2, -6), (-1, -4), textbook_body),
        (1, (0, -3), (-1.5,), textbook_body),
    ],
)
def test_a_bias_that_was_not_measured_is_predicted(sign, biases, unseen, threshold):
    result = cf.fit(cf.read(square_law(sign, biases, threshold)), terms="+body")
    assert miss(result.card, square_law(sign, unseen, threshold)) < 0.02
    assert result.card.covers["vbs"] == [min(sign * np.array(biases)), max(sign * np.array(biases))]
    assert any("two body biases" in note for note in result.notes) == (len(biases) == 2)
    assert [check.message for check in quality_checks(result.card) if check.status != "passed"] == []


def test_the_body_effect_follows_the_length():
    def at_length(l, biases):
        return square_law(1, biases, lambda vbs: 2 - 0.3 * (l / 1e-5) ** 0.4 * vbs, l)

    card = cf.fit(cf.read(pd.concat([at_length(l, (-5, 0, 5)) for l in (3e-6, 1e-5, 4e-5)])), terms="+body").card
    assert card.parameters["kbl"] == pytest.approx(-0.4, abs=0.02) and miss(card, at_length(2e-5, (-3, 3))) < 0.02


def test_a_network_gets_the_pin_through_its_core():
    data = cf.read(square_law(-1, (-6, 0, 6), second_gate))
    card = cf.fit(data, "mlp", terms="+body", controls={"rounds": 2, "hidden": "4"}).card
    assert miss(card, square_law(-1, (3,), second_gate)) < 0.02


def test_without_the_term_there_are_three_pins_and_a_note():
    data = cf.read(square_law(1, (0, 6), second_gate))
    card = cf.fit(data, terms="-body").card
    assert [*card.terminals.pins] == [*"dgs"] and any("--terms +body" in note for note in data.notes)
    with pytest.raises(cf.InputError, match="vbs"):
        card.current(vgs=5, vds=1, vbs=1)


def test_one_body_bias_needs_the_law_to_be_given():
    data = cf.read(square_law(1, (0,), second_gate))
    with pytest.raises(cf.InputError, match="cannot give the body or second gate"):
        cf.fit(data, terms="+body")
    assert miss(cf.fit(data, fix={"kb2": 0.3}).card, square_law(1, (-4, 4), second_gate)) < 0.02


@pytest.mark.needs("data")
@pytest.mark.parametrize(
    ("device", "vbs"), [("W10u0_L0u12_S540_1", -0.6), ("W02u0_L10u0_S543_1", -0.3), ("sky130-nmos", -0.9)]
)
def test_a_silicon_body_bias_that_is_left_out_is_predicted(device, vbs):
    assert left_out_error(cf.read(silicon_devices()[device]), vbs) < 0.02


def test_a_stepped_second_gate_fits():
    path = ROOT / "tests/measurements/cases/transistor-files/second-gate-stepped/double_gate.csv"
    result = cf.fit(cf.read(path), terms="+body")
    assert len(result.data.used) == 63 and result.errors["nrmse"] < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_laws_are_safe_at_any_bias(seed):
    card = body_card("tft", seed, "np"[seed % 2], kb2=[0.0, 0.4, 5.0][seed])
    assert [check.message for check in quality_checks(card) if check.status != "passed"] == []
    vgs, vds, vbs = np.meshgrid([-20, 3, 20], [-9, 0.01, 4], [-1e4, -50, -0.8, 0.8, 0.9, 50, 1e4])
    current = card.current(vgs=vgs, vds=vds, vbs=vbs)
    assert (current * vds > 0).all() and np.isfinite(current).all()
    np.testing.assert_allclose(card.current(vgs=vgs - vds, vds=-vds, vbs=vbs - vds), -current, rtol=1e-9)


@pytest.mark.needs("ngspice", "verilogae")
@pytest.mark.parametrize(("model", "polarity"), [("tft", "p"), ("mlp", "n")])
@pytest.mark.slow
def test_the_implementations_agree_with_every_term_on(model, polarity):
    card = charged(body_card(model, 1, polarity))
    vgs, vds, vbs = (x.ravel() for x in np.meshgrid([-20, 2, 9, 30], [-25, -0.1, 0.02, 3, 30], [-15, -1, 0.9, 12]))
    bias = card.bias(vgs=vgs, vds=vds, vbs=vbs, w=3e-4, l=2e-5, temperature=350)
    for simulator, format in ((ngspice, "ngspice"), (verilogae, "veriloga")):
        simulated = simulator.currents(card, card.export(format), bias)
        np.testing.assert_allclose(simulated, card.current(**bias), rtol=1e-6)


def test_the_module_holds_the_same_table():
    card = body_card("tft", 0, "n")
    module = card.export("veriloga")
    assert "(d, g, s, b);" in module
    for p in map(card.definition.table.get, EVERY_LAW):
        assert f'units="{p.unit}", desc="{p.description}" *) parameter real {p.name} =' in module


@pytest.mark.needs("ngspice")
@pytest.mark.slow
def test_the_commands_carry_the_pin(run, tmp_path):
    square_law(-1, (-6, 0, 6), second_gate).to_csv("device.csv", index=False)
    fitted = json.loads(run("fit", "device.csv", "--terms", "+body", "--circuits", "--json").out)
    assert [check for check in fitted["verification"]["checks"] if check["status"] == "failed"] == []
    assert "Vbs = -6 V" in (tmp_path / "out/report.html").read_text() and "another body bias" not in str(fitted)
    table = pd.read_csv(io.StringIO(run("predict", "out/card.json", "device.csv").out))
    assert (table["model"] - table["id"]).std() < 0.02 * table["id"].std()


@pytest.mark.needs("ngspice")
@pytest.mark.slow
def test_a_batch_gives_corners_with_the_pin(tmp_path):
    (tmp_path / "wafer").mkdir()
    for k in range(5):
        table = square_law(1, (-6, 0, 6), lambda vbs, k=k: second_gate(vbs) + 0.1 * (k - 2))
        table.to_csv(tmp_path / f"wafer/d{k}.csv", index=False)
    cf.batch(tmp_path / "wafer", out=tmp_path / "out", terms="+body", workers=1)
    deck = "body\n.lib corners.lib tt\nVd d 0 10\nVg g 0 10\nVb b 0 4\nX1 d g 0 b dut\n.op\n.end\n"
    [vectors] = ngspice.run([deck], {"corners.lib": (tmp_path / "out/corners.lib").read_text()})
    assert -vectors["vd#branch"][0] == pytest.approx(1e-6 * (10 - second_gate(4)) ** 2, rel=0.03)

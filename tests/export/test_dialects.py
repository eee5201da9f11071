import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySpice.Spice.Netlist import Circuit

import compactfit as cf
from compactfit.export import osdi
from compactfit.models import MODELS
from compactfit.simulation import ngspice
from compactfit.simulation.agreement import grid
from tests.devices import charged, random_card, with_size_laws


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("format", "mode"), [("ltspice", "ltpsa"), ("xyce", "psa"), ("ngspice", "ltpsa")])
@pytest.mark.slow
def test_a_dialect_gives_the_cards_currents_in_ngspices_compatibility_mode(model, format, mode):
    card = charged(random_card(model, 0))
    text, bias = card.export(format), grid(card)
    code = "".join(line for line in text.splitlines() if not line.startswith("*"))
    assert format == "ngspice" or not any(word in code for word in ("?", "temper", "^", "**", "log("))
    np.testing.assert_allclose(ngspice.currents(card, text, bias, mode), card.current(**bias), rtol=1e-6, atol=1e-13)


@pytest.mark.parametrize("model", MODELS)
def test_a_dialect_holds_only_what_its_manual_lists(model):
    card = charged(random_card(model, 0))
    functions = {"v", "if", "abs", "sqrt", "exp", "ln", "pow", "tanh", "min", "max", "uramp", "d"}
    for format in ("ltspice", "xyce"):
        code = re.sub(r"(?m)^\*.*\n", "", card.export(format))
        assert set(re.findall(r"(\w+)\(", code)) <= functions
        assert re.findall(r"(?m)^\.model \S+ (\w+)", code) == ["d"]
        assert all(re.fullmatch(r"R\d+ \w+ 0 [\d.]+( tc=\S+)?", line) for line in re.findall(r"(?m)^R.*", code))
        assert format == "xyce" or not re.search(r"\btemp\b", code)


@pytest.mark.parametrize("model", MODELS)
def test_inner_nodes_say_what_they_hold(model):
    nodes = set(re.findall(r"cf_\w*", charged(random_card(model, 0)).export()))
    assert all(re.match(r"cf_[a-z]{2}", node) for node in nodes)
    assert model != "tft" or nodes >= {"cf_vds", "cf_overdrive", "cf_drive", "cf_gs_charge"}


@pytest.mark.parametrize("terms", [{}, {"kappa": 0.5, "lambda": 0.01}])
def test_laws_in_the_size_add_no_work_to_an_iteration(terms):
    """They belong in `.param` lines. What ngspice evaluates again and again is the text of the B sources."""
    plain = random_card("tft", 0, optional=False, **terms)
    lawless, lawful = (re.findall(r"(?m)^B.*", card.export(noise=False)) for card in (plain, with_size_laws(plain)))
    assert len("".join(lawful)) < 1.1 * len("".join(lawless))


def test_no_noise_is_for_a_subcircuit(run):
    random_card("tft", 0).save("card.json")
    assert "_noise" in run("export", "card.json", "--format", "ltspice").out
    assert "_noise" not in run("export", "card.json", "--format", "ltspice", "--no-noise").out
    ran = run("export", "card.json", "--format", "veriloga", "--no-noise")
    assert ran.status == 2 and "Leave it out" in ran.err


@pytest.mark.needs("ngspice")
@pytest.mark.slow
def test_several_cards_share_a_pyspice_circuit():
    cards = [
        replace(charged(random_card(model, k, kind)), name=f"card{k}")
        for k, (model, kind) in enumerate([("tft", "n"), ("tft", "p"), ("marinov", "p"), ("mlp", "n")])
    ]
    circuit = Circuit("several")
    for k, card in enumerate(cards):
        circuit.V(k, f"top{k}", 0, 20 * card.sign)
        card.add_to(circuit, f"a{k}", f"top{k}", f"top{k}", 0)
        card.add_to(circuit, f"b{k}", f"top{k}", f"top{k}", 0, w="2mm")
    [v] = ngspice.run([f"{circuit}.op\n.end\n"], {})
    held = {"w": [1e-3, 2e-3], "temperature": 300.15}
    expected = [card.current(vgs=20 * card.sign, vds=20 * card.sign, **held).sum() for card in cards]
    assert [-v[f"v{k}#branch"][0] for k in range(4)] == pytest.approx(expected, rel=1e-3)
    with pytest.raises(cf.InputError, match="another card called card0"):
        replace(cards[1], name="card0").add_to(circuit)


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=pytest.mark.needs("osdi"))])
def test_pyspices_own_simulator_runs(tmp_path, compiled):
    (card := charged(random_card("tft", 0))).save(tmp_path / "card.json")
    script = f"""
import compactfit as cf
from PySpice.Spice.Netlist import Circuit
circuit = Circuit("mirror")
circuit.I(1, circuit.gnd, "bias", 1e-6)
cf.Card.load("card.json").add_to(circuit, 1, "bias", "bias", circuit.gnd, w="2mm", delvto="-100mV", compiled={compiled})
print(circuit.simulator().operating_point()["bias"][0].value)
"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert ran.stderr == ""
    bias = float(ran.stdout)
    assert card.current(vgs=bias + 0.1, vds=bias, w=2e-3) == pytest.approx(1e-6, rel=2e-3)


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_xyces_rule_for_m_puts_devices_in_parallel(model):
    """Xyce multiplies capacitors, conductances and current-type B sources, and neither I nor V-type B sources."""
    card = charged(random_card(model, 0))
    text = card.export("xyce")
    assert not re.search(r"^[VIEFHL]|^B.* V=", text, re.M)
    fourfold = re.sub(r"^([BCG].*[ =])\{?([^ {}]+?)\}?$", r"\1{4*(\2)}", text, flags=re.M)
    bias = "V1 n 0 0.8 ac 1\nX1 n 0 dut" if card.kind == "diode" else "V1 n 0 9 ac 1\nX1 n n 0 dut"
    for analysis in (".op", ".ac lin 1 1e5 1e5"):
        decks = [f"m\n{lib}{bias}\n.options reltol=1e-7\n{analysis}\n.end\n" for lib in (text, fourfold)]
        one, four = (v["v1#branch"][0] for v in ngspice.run(decks, {}, "psa"))
        assert four == pytest.approx(4 * one, rel=1e-4)


@pytest.mark.needs("adms")
@pytest.mark.parametrize("model", MODELS)
def test_adms_parses_the_verilog_a(model, tmp_path):
    text = charged(random_card(model, 0)).export("veriloga")
    (tmp_path / "dut.va").write_text(text)
    ran = subprocess.run(["admsXml", "dut.va"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0 and "fatal" not in ran.stdout + ran.stderr and "real m " not in text


@pytest.mark.needs("vacask")
def test_osdi_is_compiled_beside_its_library(run):
    random_card("tft", 0).save("card.json")
    ran = run("export", "card.json", "--format", "osdi", "--out", "pdk/fast.lib")
    assert ran.status == 0 and "pre_osdi pdk/dut.osdi" in ran.err
    assert b"OSDI_DESCRIPTORS" in Path("pdk/dut.osdi").read_bytes()
    assert random_card("tft", 0).export().splitlines()[6] in Path("pdk/fast.lib").read_text()


@pytest.mark.needs("osdi")
@pytest.mark.parametrize("model", MODELS)
def test_verify_runs_the_compiled_model(model):
    assert cf.verify(charged(random_card(model, 0)), native=False)["osdi"].status == "passed"


@pytest.mark.needs("osdi")
@pytest.mark.parametrize(("model", "polarity"), [("tft", "n"), ("mlp", "p"), ("estrada", "p"), ("contact", "n")])
def test_a_compiled_card_states_its_operating_point(model, polarity):
    card = charged(random_card(model, 0, polarity, optional=False))
    gate, drain, names = 20 * card.sign, 9 * card.sign, ("ids", "gm", "gds", "vth", "cgg")
    device = f"{card.export('osdi')}Vd d 0 {drain} ac %d\nVg g 0 {gate} ac %d\nX1 d g 0 dut delvto=0.5\n"
    saved = " ".join(f"@n.x1.n1[{name}]" for name in names)
    runs = [(0, 0, f".save all {saved}\n.op"), (0, 1, ".ac lin 1 1 1"), (1, 0, ".ac lin 1 1 1")]
    decks = [f"op\n{device % (d, g)}.options reltol=1e-7\n{what}\n.end\n" for d, g, what in runs]
    op, by_gate, by_drain = ngspice.run(decks, {"dut.osdi": osdi.binary(card)})
    expected = [-op["vd#branch"][0], -by_gate["vd#branch"][0].real, -by_drain["vd#branch"][0].real]
    expected += [card.values["vt"] + 0.5, -by_gate["vg#branch"][0].imag / (2 * np.pi)]
    np.testing.assert_allclose([op[f"@n.x1.n1[{name}]"][0] for name in names], expected, rtol=1e-3)


@pytest.mark.needs("osdi")
def test_a_compiled_diode_works_without_its_inner_pins():
    """An earlier release's library leaves them out."""
    card = random_card("diode", 0)
    library = re.sub(r"(N1 a c) .* cf_model", r"\1 cf_model", card.export("osdi"))
    bias = grid(card)
    simulated = ngspice.currents(card, library, bias, compiled=osdi.binary(card))
    np.testing.assert_allclose(simulated, card.current(**bias), rtol=1e-6, atol=1e-13)


@pytest.mark.needs("ngspice")
@pytest.mark.slow
def test_the_native_diode_is_right_or_refused(tmp_path):
    with pytest.raises(cf.InputError, match="would raise IS"):
        random_card("diode", 0, **{"is": 1e-32}).export("native")
    (card := random_card("diode", 0, n=1.5)).save(tmp_path / "card.json")
    assert cf.verify(card)["native"].status == "passed"
    (tmp_path / "dut.model").write_text(card.export("native").replace("N=1.5", "N=1.51"))
    assert cf.verify(tmp_path / "card.json")["native"].status == "failed"


def test_spectre_gets_its_verilog_a_too(run):
    random_card("tft", 0).save("card.json")
    assert run("export", "card.json", "--format", "spectre", "--name", "ntft", "--out", "pdk/ntft.scs").status == 0
    assert 'simulator lang=spectre\nahdl_include "ntft.va"' in Path("pdk/ntft.scs").read_text()
    assert "module ntft(d, g, s);" in Path("pdk/ntft.va").read_text()


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("model", MODELS)
def test_m_puts_devices_in_parallel(model):
    card = charged(random_card(model, 0))
    volts, gate = (0.8, "") if card.kind == "diode" else (9, "{0} ")
    ends = [f"V{k} n{k} 0 {volts} ac 1\nX{k} n{k} {gate.format(f'n{k}')}0 dut m={k}\n" for k in (1, 4)]
    runs = [
        f"m\n{card.export()}{''.join(ends)}.options reltol=1e-7\n{what}\n.end\n"
        for what in (".op", ".ac lin 1 1e5 1e5")
    ]
    for v in ngspice.run(runs, {}):
        assert v["v4#branch"][0] == pytest.approx(4 * v["v1#branch"][0], rel=1e-5)

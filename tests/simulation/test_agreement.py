import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import compactfit as cf
from compactfit.errors import SimulationFailed
from compactfit.models import MODELS
from compactfit.simulation import ngspice
from compactfit.simulation.native import native_check
from tests.devices import charged, random_card, synthetic, with_size_laws

pytestmark = pytest.mark.needs("ngspice")
KINDS = [(name, polarity) for name, m in MODELS.items() for polarity in ("np" if m.kind == "transistor" else "n")]


@pytest.mark.needs("verilogae", "vacask")
@pytest.mark.parametrize(("model", "polarity"), KINDS)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_python_verilog_a_and_ngspice_agree_in_all_quadrants(model, polarity, seed):
    card = random_card(model, seed + 10 * (polarity == "p"), polarity, optional=not seed)
    verification = cf.verify(charged(card) if seed else card, native=False)
    for simulator in ("ngspice", "verilogae", "vacask"):
        assert verification[simulator].status == "passed", verification
        assert verification[simulator].deviation < 1e-6


def saved(card, folder):
    card.save(folder / "card.json")
    (folder / "dut.lib").write_text(card.export("ngspice"))
    (folder / "dut.va").write_text(card.export("veriloga"))
    return folder / "card.json"


@pytest.mark.needs("verilogae")
@pytest.mark.parametrize(
    ("file", "failing"), [("card.json", {"ngspice", "verilogae"}), ("dut.lib", {"ngspice"}), ("dut.va", {"verilogae"})]
)
def test_a_small_edit_to_any_file_fails(tmp_path, file, failing):
    card = random_card("marinov", 0, k0=1e-9)
    path = saved(card, tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace("1e-09", "1.00001e-09"))
    verification = cf.verify(path, synthetic(card), vacask=False)
    assert not verification
    assert {check.name for check in verification.checks if check.status == "failed"} == failing


@pytest.mark.needs("verilogae")
def test_broken_files_fail_with_the_simulators_words(tmp_path, capfd):
    path = saved(random_card("estrada", 0), tmp_path)
    (tmp_path / "dut.lib").write_text(".subckt dut d g s\nB1 d s I=nonsense(1)\n.ends\n")
    (tmp_path / "dut.va").write_text("module dut(;\n")
    verification = cf.verify(path)
    assert "did not run" in verification["ngspice"].message
    assert "does not compile: line 1" in verification["verilogae"].message
    assert capfd.readouterr().err == ""
    assert cf.verify(random_card("estrada", 0))  # the library survived


def test_the_time_limit_ends_a_run():
    endless = "slow\nV1 a 0 sin(0 1 1g)\nR1 a 0 1\n.save v(a)\n.tran 1p 1\n.end\n"
    [outcome] = ngspice.run([endless], {}, time_limit=1)
    assert isinstance(outcome, SimulationFailed) and "within 1 s" in str(outcome)


def test_a_script_needs_no_main_guard(tmp_path):
    path = saved(random_card("diode", 0), tmp_path)
    (tmp_path / "script.py").write_text(f"import compactfit\nprint(compactfit.verify({json.dumps(str(path))}).ok)\n")
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "True\n"


def test_the_native_diode_follows_richardsons_law():
    card = random_card("diode", 0, optional=False, n=2.2, phib=0.7, **{"is": 1e-9})
    netlists = [
        f"native\n{card.export('native')}.options reltol=1e-9 gmin=1e-30 abstol=1e-20\n.temp {kelvin - 273.15}\n"
        "V1 a 0 0\nD1 a 0 dut\n.dc V1 0.1 1.5 0.1\n.end\n"
        for kelvin in (260, 300, 380)
    ]
    for kelvin, vectors in zip((260, 300, 380), ngspice.run(netlists, {}), strict=True):
        np.testing.assert_allclose(-vectors["v1#branch"], card.current(v=vectors["a"], temperature=kelvin), rtol=2e-5)


@pytest.mark.needs("verilogae")
def test_verilogae_leaves_the_users_cache_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cf.verify(random_card("diode", 0))["verilogae"].status == "passed"
    assert not list(tmp_path.iterdir())


def test_an_edit_to_the_charges_fails(tmp_path):
    path = saved(charged(random_card("marinov", 0)), tmp_path)
    path.write_text(path.read_text().replace("5e-10", "6e-10"))
    assert "cov = 6e-10" in cf.verify(path, vacask=False)["charges"].message


@pytest.mark.parametrize("seed", range(4))
def test_a_leaky_diode_settles_at_zero_volts(seed):
    saturation = 10 ** np.random.default_rng(seed).uniform(-4.5, -2)
    card = random_card("diode", seed, optional=False, **{"is": saturation})
    bias = {"v": np.tile([-0.04, 0.0, 0.3, 0.0], 20), "temperature": np.full(80, 300.0)}
    assert ngspice.currents(card, card.export(), bias) == pytest.approx(card.current(**bias), rel=1e-6, abs=1e-15)


@pytest.mark.parametrize("seed", range(3))
def test_a_plain_diode_passes_its_native_check_in_reverse_too(seed):
    card = random_card("diode", seed, optional=False, **{"is": 1e-9})
    assert native_check(card, card.export("native"), "dut.model").status == "passed"


@pytest.mark.needs("verilogae")
def test_a_zener_agrees_at_its_breakdown_voltage_forwards():
    card = random_card("diode", 0, optional=False, rs=3.0, pk=0.8, ik=0.01, ibv=5e-4, bv=17.0)
    checks = cf.verify(replace(card, bias_range={"v": [-17.5, 1.5]}), vacask=False)
    assert card.current(v=17.5) > 1e10 and not checks.failed


@pytest.mark.needs("verilogae", "vacask")
@pytest.mark.parametrize(("model", "polarity"), [("tft", "p"), ("mlp", "n")])
@pytest.mark.slow
def test_they_agree_with_every_law_in_the_size_on(model, polarity):
    verification = cf.verify(with_size_laws(random_card(model, 0, polarity)), native=False)
    assert verification, verification
    assert max(verification[simulator].deviation for simulator in ("ngspice", "verilogae", "vacask")) < 1e-6

"""BSIM4 and PSP by name, fitted to synthetic devices that ngspice's own models give."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import compactfit as cf
from compactfit.custom.model_card import model_cards
from compactfit.problem.losses import nrmse
from tests.custom.mosfets import PROCESSES, errors_by_size, measure, simulate
from tests.devices import DATA

pytestmark = pytest.mark.needs("ngspice", "vacask")

SIZES = ((10, 0.35), (10, 1), (10, 10), (1, 0.35), (1, 10))
FOUNDRY, ONE_SIZE = PROCESSES["p 1.2 V"], ((2, 0.2),)
NEW_SILICON = FOUNDRY._replace(card=FOUNDRY.card.replace("vth0=-0.38 u0=0.009", "vth0=-0.43 u0=0.0081"))


@cache
def fitted(model, process):
    return cf.fit(cf.read(measure(PROCESSES[process], SIZES, body=True)), model)


def table_of(result, title):
    return next(table for table in result.tables if table.title == title)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "process"), [("bsim4", "n 3.3 V"), ("bsim4", "p 3.3 V"), ("psp103", "p 3.3 V")])
def test_several_sizes_with_body_bias_are_fitted_and_others_predicted(model, process):
    result = fitted(model, process)
    assert (result.card.polarity, result.card.terminals.pins) == (process[0], result.data.terminals.pins)
    assert errors_by_size(result.card, measure(PROCESSES[process], SIZES, body=True)).mean() < 0.025
    assert errors_by_size(result.card, measure(PROCESSES[process], ((10, 0.6), (3, 3)), body=True)).max() < 0.05
    assert result.verdict.grade in ("good", "fair") and "vbs" in result.card.bias_range


@pytest.mark.slow
@pytest.mark.parametrize("process", ["n 3.3 V", "p 3.3 V"])
def test_the_bsim4_card_gives_the_fitted_currents_in_ngspice_and_runs_the_circuits(process):
    card = fitted("bsim4", process).card
    rows = measure(PROCESSES[process], SIZES, body=True)[::7]
    for format, instance in (("ngspice", "X{k}"), ("native", "M{k}")):
        found = simulate(card.export(format), instance + " d{k} g{k} 0 b{k} dut w={w} l={l}", rows)
        np.testing.assert_allclose(found, card.predict(rows), rtol=1e-3, atol=1e-13)
    assert "level=54" in card.export("native") and ".subckt" not in card.export("native")
    verification = cf.verify(card, circuits=True)
    assert not [check for check in verification.checks if check.status == "failed"]
    assert verification["ngspice"].status == verification["vacask"].status == "passed"
    assert [check.status for check in verification.checks if "ring" in check.name] == ["passed"]


@pytest.mark.slow
def test_the_psp_card_is_checked_in_vacask_and_a_changed_one_fails(tmp_path):
    card = fitted("psp103", "p 3.3 V").card
    verification = cf.verify(card)
    assert verification.ok and verification["vacask"].status == verification["symmetry"].status == "passed"
    card.save(tmp_path / "card.json")
    changed = replace(card, parameters=card.parameters | {"uo": 1.001 * card.parameters["uo"]})
    (tmp_path / "dut.lib").write_text(changed.export("ngspice"))
    assert cf.verify(tmp_path / "card.json")["vacask"].status == "failed"


@pytest.mark.slow
@pytest.mark.needs("osdi")
def test_the_psp_card_runs_in_an_ngspice_that_loads_it():
    verification = cf.verify(fitted("psp103", "p 3.3 V").card, circuits=True)
    assert verification.ok and verification["osdi"].status == "passed"
    assert [check.status for check in verification.checks if "ring" in check.name] == ["passed"]


@pytest.mark.slow
@pytest.mark.needs("data")
@pytest.mark.parametrize("model", ["bsim4", "psp103"])
def test_curves_of_a_real_transistor_are_predicted(model):
    data = cf.read(sorted((DATA / "sky130-nmos/raw").iterdir()))
    is_unseen = data.rows["sweep"].isin(data.rows["sweep"].unique()[::3])
    card = cf.fit(replace(data, rows=data.rows[~is_unseen]), model).card
    assert nrmse(card.predict(data.rows[is_unseen]), data.rows["id"][is_unseen].to_numpy()) < 0.02


@pytest.mark.slow
def test_the_report_lists_what_moved_and_what_was_left_out(run):
    measure(NEW_SILICON, ONE_SIZE).to_csv("device.csv", index=False)
    ran = run("fit", "device.csv", "--model", "bsim4", "--json")
    answer, page = json.loads(ran.out), Path("out/report.html").read_text()
    assert ran.status == 0 and answer["errors"]["nrmse_held_out"] < 0.02
    assert all(words in page for words in ("What moved", "Rounds", "were judged on 2 of the 8 curves", "licence"))
    assert ".subckt dut d g s params" in Path("out/dut.lib").read_text()  # The data have no body bias.
    result = cf.fit(cf.read("device.csv"), "bsim4")
    assert result.parameters == answer["parameters"]  # The same seed gives the same card.
    moved = {name: value for name, _, _, value, *_ in table_of(result, "What moved").rows}
    assert moved == result.parameters and 6 <= len(moved) <= 30


@pytest.fixture
def foundry_card(tmp_path):
    """A library with another device, and with a value that a parameter gives."""
    own = FOUNDRY.model("pch").replace("rdsw=420", "\n+ rdsw={2*half}")
    (path := tmp_path / "foundry.lib").write_text(f".param half=210\n{PROCESSES['n 3.3 V'].model('nch')}{own}")
    return path


@pytest.mark.slow
def test_free_moves_just_those_parameters_of_the_start_and_gives_their_intervals(foundry_card):
    result = cf.fit(cf.read(measure(NEW_SILICON, ONE_SIZE)), start=foundry_card, free="VTH0,u0")
    planted = {"vth0": -0.43, "u0": 0.0081}
    assert result.card.model == "bsim4" and result.parameters == pytest.approx(planted, rel=3e-3)
    for name, value in planted.items():
        interval = result.uncertainty[name]
        assert interval.low < value < interval.high and interval.high - interval.low < 0.03 * abs(value)
    assert [row[2] for row in table_of(result, "What moved").rows] == [-0.38, 0.009]
    [written], [expected] = model_cards(result.card.export("native")), model_cards(NEW_SILICON.model())
    assert written.kind == "pmos" and written.values == pytest.approx(expected.values, rel=3e-3)


@pytest.mark.slow
def test_a_card_is_retargeted_and_keeps_what_one_size_cannot_tell(foundry_card):
    card = cf.fit(cf.read(measure(NEW_SILICON, ONE_SIZE)), start=foundry_card).card
    assert errors_by_size(card, measure(NEW_SILICON, ((10, 0.1), (0.5, 0.5), (10, 10)))).max() < 0.02


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "bsim4", "free": "vth00"}, "vth0"),
        ({"model": "bsim4", "free": "u0", "fix": {"U0": 0.01}}, "both fixed and free"),
        ({"model": "bsim4", "start": "absent.lib"}, "Cannot open absent.lib"),
        ({"model": "psp103", "start": FOUNDRY.model()}, "not one of psp103"),
        ({"start": FOUNDRY._replace(sign=1).model()}, "other polarity"),
        ({"start": FOUNDRY.model("a") + FOUNDRY.model("b")}, "has 2 cards"),
        ({"start": FOUNDRY.model().replace("420", "{unknown}")}, "rdsw = .unknown. in own is no number"),
        ({"start": PROCESSES["p 3.3 V"].model()}, "not one of BSIM4 or PSP"),
    ],
    ids=range(8),
)
def test_a_start_or_a_parameter_that_cannot_be_used_is_refused(tmp_path, options, words):
    if options.get("start", "").startswith(".model"):
        (tmp_path / "start.lib").write_text(options["start"])
        options = options | {"start": tmp_path / "start.lib"}
    with pytest.raises(cf.InputError, match=words):
        cf.fit(cf.read(measure(NEW_SILICON, ONE_SIZE)), **options)


@pytest.mark.slow
def test_a_batch_retargets_a_card_to_each_device(tmp_path, foundry_card):
    (folder := tmp_path / "wafer").mkdir()
    thresholds = [-0.35, -0.40, -0.44]
    for k, threshold in enumerate(thresholds):
        process = FOUNDRY._replace(card=FOUNDRY.card.replace("-0.38", str(threshold)))
        measure(process, ONE_SIZE).to_csv(folder / f"d{k}.csv", index=False)
    summary = cf.batch(folder, out=tmp_path / "out", start=foundry_card, free="vth0", workers=1, verify=True)
    np.testing.assert_allclose(summary["vth0"], thresholds, atol=1e-3)
    assert list(summary["grade"]) == ["good"] * 3 and "level=54" in (tmp_path / "out/d0/dut.lib").read_text()


@pytest.mark.slow
def test_data_that_no_mosfet_gives_are_not_graded_good():
    table = measure(NEW_SILICON, ONE_SIZE)
    rippled = table.assign(id=table["id"] * (1 + 0.4 * np.sin(12 * table["vgs"])))
    assert cf.fit(cf.read(rippled), "bsim4").verdict.grade in ("poor", "rejected")

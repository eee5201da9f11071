import io
import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.export import osdi
from compactfit.measurements.sequences import read_sequence
from compactfit.problem.losses import nrmse
from compactfit.simulation import ngspice, vacask
from tests.devices import random_card, real, synthetic_table

TRAPS = {"a1": 0.08, "tau1": 1.2, "a2": 0.2, "tau2": 15.0, "mix": 0.3}
STEP = 0.1  # s
QUICK = ("--no-verify", "--no-report", "--json")


def planted(card, table, rests=True):
    """Synthetic, by a plain loop over the rows."""
    pools, shifts, vt = np.zeros(2), [], card.sign * card.parameters["vt"]
    for k, (vgs, vds) in enumerate(card.sign * table[["vgs", "vds"]].to_numpy()):
        pools *= not (rests and k == (table["curve"] < "c2").sum())
        drive = (1 - TRAPS["mix"]) * max(vgs - vt, 0) + TRAPS["mix"] * max(vgs - vds - vt, 0)
        pools += (drive - pools) * (1 - np.exp(-STEP / np.array([TRAPS["tau1"], TRAPS["tau2"]])))
        shifts.append(card.sign * pools @ [TRAPS["a1"], TRAPS["a2"]])
    noise = 1 + 0.002 * np.random.default_rng(0).standard_normal(len(table))
    return table.assign(id=card.current(vgs=table["vgs"] - shifts, vds=table["vds"]) * noise)


def drifting(polarity="n", rests=True, timed=False):
    card = random_card("tft", 3, polarity, optional=False, goff=1e-12)
    table = planted(card, synthetic_table(card), rests)
    return table.assign(time=STEP * np.arange(len(table))) if timed else table


@cache
def remembering(polarity):
    return cf.fit(cf.read(drifting(polarity, False, True), ci=1e-4), drift="history").card


@pytest.mark.parametrize(
    ("polarity", "rests", "timed"), [("n", True, False), ("p", False, False), ("p", True, True), ("n", False, True)]
)
@pytest.mark.slow
def test_planted_traps_are_recovered(polarity, rests, timed):
    data = cf.read(drifting(polarity, rests, timed))
    result = cf.fit(data, drift="history", point_time=None if timed else "100ms")
    assert result.card.history["traps"] == pytest.approx(TRAPS | {"offset": 0}, rel=0.1)
    assert result.errors["nrmse_with_history"] < 0.004 < 0.02 < result.errors["nrmse"]
    assert result.parameters == cf.fit(data).parameters


@pytest.mark.parametrize("noise", [0, 0.003, 0.03])
def test_data_without_drift_get_no_traps(noise):
    result = cf.fit(cf.read(synthetic_table(random_card("contact", 1), noise=noise)), drift="history")
    assert not result.card.history and result.errors["nrmse_with_history"] == result.errors["nrmse"]


@pytest.mark.needs("data")
@pytest.mark.parametrize(("file", "limit"), [("igzo/l10.csv", 0.025), ("igzo-contact/tidy.csv", 0.021)])
@pytest.mark.slow
def test_traps_explain_real_drift_and_predict_a_curve(file, limit):
    data = real(file)
    assert cf.fit(data, drift="history").errors["nrmse_with_history"] < limit
    unseen = data.rows["curve"] == "output_5"
    card = cf.fit(replace(data, rows=data.rows.assign(left_out=np.where(unseen, "test", ""))), drift="history").card
    measured, static = data.rows["id"][unseen], card.current(**card.bias_in(data.rows))
    assert nrmse(card.replay(data.rows)[unseen], measured) < nrmse(static[unseen], measured)


@pytest.mark.needs("data")
def test_a_loop_is_followed_both_ways():
    data = real("p3ht/tidy.csv")
    result = cf.fit(data, drift="history")
    miss = np.abs(result.card.replay(data.rows) - data.rows["id"]) / data.rows["id"].abs().max()
    assert miss.groupby(data.rows["backward"]).max().max() < 0.02
    assert {"Threshold against time", "Transfer, with the traps"} <= {chart.title for chart in result.charts}
    assert "try --drift history" in cf.fit(data).verdict.reasons[0]


@pytest.mark.parametrize("model", ["tft", "estrada", "marinov", "contact", "mlp", "mlp-peng"])
def test_every_model_gives_advice_on_curves_that_drift_apart(model):
    controls = {"mlp": {"rounds": 1, "hidden": (3,)}, "mlp-peng": {"pso": False, "iterations": 300, "hidden": (6,)}}
    result = cf.fit(cf.read(drifting()), model, controls=controls.get(model))
    assert "--drift " in " ".join(result.warnings)


@pytest.mark.parametrize("muddle", ["shuffled", "traced"])
def test_rows_that_cannot_be_in_time_order_are_named(muddle):
    table = drifting().sample(frac=0.6, random_state=0)
    table = table.sort_index() if muddle == "traced" else table.sort_values("curve", kind="stable")
    result = cf.fit(cf.read(table), drift="history", point_time=1)
    assert "cannot be in time order" in " ".join(result.verdict.reasons) and "traps" not in result.card.export()


@pytest.mark.slow
def test_predict_replays_files_and_plans(run):
    table = drifting()
    table[:100].to_csv("transfer.csv", index=False)
    table[100:].to_csv("output.csv", index=False)
    answer = json.loads(
        run("fit", "transfer.csv", "output.csv", "--drift", "history", "--point-time", STEP, *QUICK).out
    )

    def replayed(*files):
        return pd.read_csv(io.StringIO(run("predict", "out/card.json", *files, "--history").out))

    found = replayed("transfer.csv", "output.csv")
    assert nrmse(found["model"], found["id"]) == pytest.approx(answer["errors"]["nrmse_with_history"], rel=1e-3)
    twice = replayed("output.csv", "output.csv")["model"].to_numpy()
    assert len(twice) == 400 and twice[-1] < 0.99 * twice[199]
    plan = pd.DataFrame({"time": STEP * np.arange(500), "vgs": 25.0, "vds": 1.0})
    plan.to_csv("plan.csv", index=False)
    expected = planted(random_card("tft", 3, optional=False), plan.assign(curve="c0"), rests=False)["id"]
    np.testing.assert_allclose(replayed("plan.csv")["model"], expected, rtol=0.02)


@pytest.mark.slow
def test_what_cannot_have_traps_is_refused(run):
    drifting().to_csv("a.csv", index=False)
    assert "Use --model tft" in run("fit", "a.csv", "--drift", "history", "--model", "mlp").err
    assert "Add --drift history" in run("fit", "a.csv", "--point-time", "1s").err
    run("fit", "a.csv", *QUICK)
    assert "has no traps" in run("predict", "out/card.json", "a.csv", "--history").err
    with pytest.raises(cf.InputError, match="history is damaged"):
        replace(remembering("n"), history=remembering("n").history | {"point_time": -1})


@pytest.mark.parametrize("polarity", "np")
@pytest.mark.parametrize(
    "simulator", [pytest.param(name, marks=pytest.mark.needs(name)) for name in ("ngspice", "vacask", "osdi")]
)
@pytest.mark.slow
def test_the_exported_traps_follow_python(polarity, simulator):
    """20 s of stress, and then a weaker bias with source and drain swapped."""
    card = remembering(polarity)
    time = np.arange(1, 8001) * 0.005
    gate, drain = (card.sign * np.where(time <= 20, a, b) for a, b in ((28, 12), (10, -3)))
    if simulator == "vacask":
        pulses = [
            f'v{pin} ({pin} 0) vsource type="pulse" val0={x[0]} val1={x[-1]} delay=20 rise=1m fall=1m width=100'
            for pin, x in (("g", gate), ("d", drain))
        ]
        deck = vacask.deck(["model m dut", "x (d g 0) m traps=1", *pulses], "", "tran step=0.02 stop=40 maxstep=0.02")
        [v] = vacask.run(card.export("veriloga"), [deck])
    else:
        pulses = "".join(f"V{pin} {pin} 0 pwl(20 {x[0]} 20.001 {x[-1]})\n" for pin, x in (("g", gate), ("d", drain)))
        deck = f"stress\n{card.export(simulator)}{pulses}X1 d g 0 dut traps=1\n.tran 0.02 40\n.end\n"
        [v] = ngspice.run([deck], {"dut.osdi": osdi.binary(card)} if simulator == "osdi" else {})
    simulated = -np.interp(time, v["time"], v.get("vd#branch", v.get("vd:flow(br)")))
    expected, settled = card.replay(pd.DataFrame({"time": time, "vgs": gate, "vds": drain})), np.abs(time - 20) > 0.1
    assert abs(expected[3999] / expected[20]) < 0.8
    np.testing.assert_allclose(simulated[settled][20:], expected[settled][20:], rtol=0.01)


@pytest.mark.needs("ngspice", "verilogae", "vacask")
@pytest.mark.slow
def test_with_its_traps_off_the_export_is_the_static_card(tmp_path):
    remembering("p").save(tmp_path / "card.json")
    assert cf.Card.load(tmp_path / "card.json") == remembering("p")
    assert cf.verify(remembering("p"), circuits=True)


@pytest.mark.parametrize(
    "text",
    [
        "time,vgs,vds\n1,-10,-5\n2.5,-20,-5\n",
        "Time ; Vgs ; Vds;\n1;-10;-5;\n;;;\n2,5;-20;-5;\n",
        "time\tvgs\tvds\tremark\n1\t-10\t-5\tfirst\n2.5\t-20\t-5\t\n",
    ],
)
def test_a_plan_is_read_as_a_spreadsheet_saves_it(text, tmp_path):
    (file := tmp_path / "plan.csv").write_text(text)
    assert read_sequence([file]).rows[["time", "vgs", "vds"]].to_numpy().tolist() == [[1, -10, -5], [2.5, -20, -5]]

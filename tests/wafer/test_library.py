import re
import shutil

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.units import parse_quantity
from compactfit.wafer import variability
from compactfit.wafer.outliers import find_outliers
from compactfit.wafer.statistics import split_scatter
from tests.devices import DATA, write_wafer
from tests.processes import (
    REFERENCE_AREA,
    Scatter,
    complementary_devices,
    planted_devices,
    true_current,
    write_process,
)
from tests.wafer.libraries import SECTIONS, currents, planted_sigma, simulate

pytestmark = pytest.mark.needs("ngspice")

BETWEEN, MISMATCH, DIES = Scatter(0.6, 0.12), Scatter(0.1, 0.02), 10
SIZES = [(100e-6, 20e-6), (100e-6, 10e-6), (20e-6, 10e-6)]
SIGNS = {"n": 1, "p": -1}


def sampling_error(*freedoms):
    """Three standard errors of a standard deviation, as a share of it."""
    return 3 * np.sqrt(sum(1 / (2 * freedom) for freedom in freedoms))


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    """A synthetic process of both polarities with one weak device: its planted devices, its summary and its folder."""
    folder, devices = tmp_path_factory.mktemp("process"), complementary_devices(DIES, BETWEEN, MISMATCH, SIZES)
    weak = devices[:1].assign(device="weak", mulu0=devices["mulu0"][0] * 0.7)
    sheet = write_process(folder / "wafer", pd.concat([devices, weak]), points=20)
    return devices, cf.batch(sheet, "tft", folder / "out", workers=1), folder / "out"


@pytest.mark.slow
def test_an_outlier_is_judged_by_its_own_size_and_die(process):
    assert process[1].query("outlier != ''")["device"].tolist() == ["weak"]


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.slow
@pytest.mark.slow
def test_monte_carlo_gives_the_planted_scatter(process, polarity):
    (devices, _, out), volts = process, SIGNS[polarity] * 8
    for w, l in (SIZES[0], SIZES[2]):
        planted = planted_sigma(MISMATCH, volts, w, l, polarity) * np.sqrt(REFERENCE_AREA / (w * l))
        drawn = np.log(currents(out, "mc_local", f"dut_{polarity} w={w} l={l}", volts, 100))
        assert drawn.std() == pytest.approx(planted, rel=sampling_error(100, 2 * (DIES - 1)))
    # Ten dies say little of the planted value, so the run is held against the dies that were drawn.
    dies = devices.query("polarity == @polarity and w * l > 1.5e-9")
    measured = np.log(np.abs(true_current(volts, volts, *SIZES[0], polarity, dies["delvto"], dies["mulu0"])))
    drawn = np.log(currents(out, "mc", f"dut_{polarity} w=100u l=20u", volts, 2, range(1, 61)))
    assert drawn[:, 0].std() == pytest.approx(measured.std(), rel=sampling_error(60))
    assert 0 < np.diff(drawn).std() < 0.4 * drawn.std()


@pytest.mark.slow
def test_a_lot_is_drawn_once_and_parallel_devices_match_better(process):
    out = process[2]
    lots = currents(out, "mc_lot", "dut", 20, 2, seeds=(1, 2))
    assert np.ptp(lots, axis=1).max() < 1e-9 * lots.mean() and abs(lots[0, 0] / lots[1, 0] - 1) > 1e-4
    one, many = (currents(out, "mc_local", f"dut m={m} mulu0=2", 20, 20) for m in (1, 16))
    assert np.log(many).std() == pytest.approx(np.log(one).std() / 4, rel=0.05)
    assert many.mean() == pytest.approx(32 * currents(out, "tt", "dut", 20).item(), rel=0.01)


@pytest.mark.parametrize("polarity", ["n", "p"])
@pytest.mark.slow
def test_the_native_twin_has_the_same_corners_and_draws(process, polarity):
    out, instance, volts = process[2], f"dut_{polarity} w=50u l=15u", SIGNS[polarity] * 15
    assert not re.search(r"(?m)^[BG]", (out / "corners_native.lib").read_text())
    exact, native = (
        np.array([currents(out, section, instance, volts, 3, file=file)[0] for section in ("tt", "ss", "fs", "mc")])
        for file in ("corners.lib", "corners_native.lib")
    )
    np.testing.assert_allclose(native[0], exact[0], rtol=0.04)
    np.testing.assert_allclose(native / native[0], exact / exact[0], rtol=0.02)


@pytest.mark.slow
def test_corners_move_the_process_and_never_the_size(process):
    devices, _, out = process
    cards = {name: cf.Card.load(out / f"{name}.json") for name in ("slow", "typical", "fast", "typical_n", "typical_p")}
    assert cards["slow"].device == cards["fast"].device == cards["typical"].device
    assert [(card.name, card.polarity) for card in cards.values()][2:] == [("dut", "n"), ("dut_n", "n"), ("dut_p", "p")]
    for k, (polarity, sign) in enumerate(SIGNS.items()):
        on = {name: currents(out, name, f"dut_{polarity} w=100u l=20u", sign * 20).item() for name in SECTIONS[:5]}
        assert on["sf"] == on["sf"[k] * 2] and on["fs"] == on["fs"[k] * 2]
        dies = devices.query("polarity == @polarity and w * l > 1.5e-9")
        level = np.log(np.abs(true_current(sign * 20, sign * 20, *SIZES[0], polarity, dies["delvto"], dies["mulu0"])))
        expected = level.mean() + 3 * level.std() * np.array([-1, 0, 1])
        assert np.log([on["ss"], on["tt"], on["ff"]]) == pytest.approx(expected, abs=0.06)
    assert currents(out, "ss", "dut", 20).item() == pytest.approx(cards["slow"].current(vgs=20, vds=20), rel=1e-3)


@pytest.mark.parametrize("section", SECTIONS)
@pytest.mark.slow
def test_a_mirror_and_an_inverter_run_in_every_section(process, section):
    mirror = ["Iin vdd g 2u", "X1 g g 0 dut w=100u l=20u", "X2 o g 0 dut w=100u l=20u m=2", "Vout o 0 8"]
    inverters = [f"Xn{k} y{k} {x} 0 dut_n\nXp{k} y{k} {x} vdd dut_p" for k, x in enumerate(("0", "vdd"))]
    [v] = simulate(process[2], section, ["Vdd vdd 0 20", *mirror, *inverters])
    assert -v["vout#branch"][0] == pytest.approx(4e-6, rel=0.2) and v["y0"][0] > 19.5 and v["y1"][0] < 0.5


@pytest.mark.slow
def test_a_rerun_does_not_fit_the_process_again(process, tmp_path, monkeypatch):
    out, sheet = shutil.copytree(process[2], tmp_path / "out"), process[2].parent / "wafer/samples.csv"
    monkeypatch.setattr(variability, "fit_process", lambda *_: 1 / 0)
    summary = cf.batch(sheet, "tft", out, workers=1)
    assert summary.attrs["notes"] == process[1].attrs["notes"] and not list(out.glob("replaced-*"))

    # A damaged record asks for the fit, whose failure costs the library alone.
    (out / "process.record").write_text((out / "process.record").read_text().replace("0.1", "0.2"))
    summary = cf.batch(sheet, "tft", out, workers=1)
    assert any("No card describes all n-type devices" in note for note in summary.attrs["notes"])
    assert (summary["status"] == "ok").all() and not (out / "corners.lib").exists()


def offsets_of(devices):
    sizes = devices.groupby(["w", "l"]).ngroup()
    columns = {"shift": devices["delvto"], "log_scale": np.log(devices["mulu0"]), "area": devices["w"] * devices["l"]}
    return devices.assign(**columns, size=sizes, nrmse=0.01)


def test_the_split_is_unbiased_with_uneven_dies_and_a_card_that_misses_each_size():
    found = []
    for seed in range(150):
        table = offsets_of(planted_devices(6, MISMATCH, MISMATCH, seed=seed).sample(25, random_state=seed))
        statistics = split_scatter(table.assign(shift=table["shift"] + table["size"]))
        found.append([np.diag(statistics.between), np.diag(statistics.mismatch) / REFERENCE_AREA])
    np.testing.assert_allclose(np.sqrt(np.mean(found, axis=0)), [MISMATCH, MISMATCH], rtol=0.12)


def test_gaussian_scatter_has_hardly_any_outliers():
    tables = [offsets_of(planted_devices(3 + seed % 9, BETWEEN, MISMATCH, seed=seed)) for seed in range(40)]
    assert np.mean([bool(reason) for table in tables for reason in find_outliers(table, 28.0)]) < 0.005


def test_among_four_devices_only_a_gross_outlier_is_one():
    tables = [offsets_of(planted_devices(4, BETWEEN, MISMATCH, SIZES[:1], seed)) for seed in range(50)]
    assert np.mean([bool(reason) for table in tables for reason in find_outliers(table, 28.0)]) < 0.02
    weak = tables[0].assign(log_scale=tables[0]["log_scale"] - np.log([50, 1, 1, 1]))
    assert [*map(bool, find_outliers(weak, 28.0))] == [True, False, False, False]


@pytest.mark.slow
def test_without_dies_every_section_holds_the_whole_scatter_and_a_note_says_so(tmp_path):
    folder = write_wafer(tmp_path / "wafer", 20)
    measured = np.log([-pd.read_csv(file).iloc[-1, -1] for file in sorted(folder.iterdir())])
    pd.read_csv(folder / "d00000.csv").eval("id = id / 50").to_csv(folder / "weak.csv", index=False)
    summary = cf.batch(folder, "marinov", tmp_path / "out", workers=1)
    assert summary.query("outlier != ''")["device"].tolist() == ["weak"]
    assert any("cannot be told from mismatch" in note for note in summary.attrs["notes"])
    drawn = np.log(currents(tmp_path / "out", "mc", "dut", -30, 200))
    assert drawn.mean() == pytest.approx(measured.mean(), abs=0.06)
    assert drawn.std() == pytest.approx(measured.std(ddof=1), rel=sampling_error(200))


@pytest.mark.slow
def test_diodes_scatter_by_area_in_their_junction_and_their_resistance(tmp_path):
    """Synthetic, from the diode equation solved for V. The junction scatters far more than the resistance."""
    rng, i, rows = np.random.default_rng(0), np.geomspace(1e-8, 1e-2, 60), []
    for die, lot in enumerate(rng.standard_normal((8, 2)) * [0.8, 0.1]):
        for k, area in enumerate((1, 1, 1, 9)):
            saturation, conductance = area * np.exp(lot + rng.standard_normal(2) * [0.15, 0.02] / np.sqrt(area))
            v = 1.4 * 0.025852 * np.log1p(area * i / (1e-10 * saturation)) + area * i * 100 / conductance
            pd.DataFrame({"v": v, "i": area * i}).to_csv(tmp_path / f"d{die}{k}.csv", index=False)
            low, high = (np.interp(volts, v, np.log(i)) for volts in (0.35, 1.3))
            rows.append((f"d{die}{k}.csv", f"d{die}{k}", f"die{die}", area * 1e-8, low, high))
    sheet = pd.DataFrame(rows, columns=["path", "device", "die", "area", "low", "high"])
    sheet.to_csv(tmp_path / "samples.csv", index=False)
    summary, out = cf.batch(tmp_path / "samples.csv", out=tmp_path / "out", workers=1), tmp_path / "out"
    assert not summary["outlier"].any() and cf.Card.load(out / "typical.json").device["area"] == 1e-8
    for column, volts in (("low", 0.35), ("high", 1.3)):
        lots = np.log(currents(out, "mc_lot", "dut", volts, seeds=range(1, 61), pins=2))
        assert lots.std() == pytest.approx(sheet.groupby("die")[column].mean().std(), rel=sampling_error(60))
        assert np.log(currents(out, "tt", "dut", volts, pins=2)) == pytest.approx(sheet[column].mean(), abs=0.03)
    for area in (1, 9):
        drawn = np.log(currents(out, "mc_local", f"dut area={area}", 0.35, 100, pins=2))
        assert drawn.std() == pytest.approx(0.15 / np.sqrt(area), rel=sampling_error(100, 16))


@pytest.mark.needs("data")
@pytest.mark.slow
def test_real_mismatch_is_near_the_scatter_within_one_die(tmp_path):
    cf.batch(DATA / "igzo-dies", out=tmp_path, workers=1)
    within = np.log([cf.read(file).current.max() for file in (DATA / "igzo-dies/A1").glob("W10_L10_*")]).std(ddof=1)
    assert np.log(currents(tmp_path, "mc_local", "dut w=10u l=10u", 20, 100)).std() == pytest.approx(within, rel=0.4)
    assert np.log(currents(tmp_path, "mc_lot", "dut w=10u l=10u", 20, seeds=range(1, 21))).std() > 6 * within
    # The fast corner conducts at 0 V and never saturates in a mirror, so both drains are held alike.
    mirror = ["Vdd vdd 0 20", "Iin vdd g 5u", "X1 g g 0 dut", "X2 o g 0 dut", "Vout o copy 0", "E1 copy 0 g 0 1"]
    for section in SECTIONS:
        assert -simulate(tmp_path, section, mirror)[0]["vout#branch"][0] == pytest.approx(5e-6, rel=0.3)


@pytest.mark.slow
def test_the_datasheet_says_how_to_place_the_devices_and_what_ngspice_gives(process):
    out = process[2]
    page = (out / "datasheet.html").read_text(encoding="utf-8")
    for title in ("Valid sizes and biases", "The fit at each size", "Transconductance efficiency", "Intrinsic gain"):
        assert page.count(f">{title}") == 2
    assert re.search(r"\.lib corners.lib tt\nX1 drain gate source dut_n w=\S+ l=\S+\nX2 drain gate source dut_p ", page)
    supply = float(re.search(r"Id at Vds = (\S+) V", page)[1])
    for section, corner in (("ss", "slow"), ("tt", "typical"), ("ff", "fast")):
        shown = re.search(rf"<td>100 µm</td><td>20 µm</td><td>{corner}</td><td>([^<]+)</td>", page)[1]
        simulated = currents(out, section, "dut_n w=100u l=20u", supply, 1).item()
        assert parse_quantity(shown, "A", "") == pytest.approx(simulated, rel=0.01)

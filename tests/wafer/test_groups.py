import shutil
import statistics
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import linregress

import compactfit as cf
from compactfit.wafer.groups import assign_groups
from compactfit.wafer.transfer_length import describe_series, find_series
from tests.devices import ROOT, write_wafer
from tests.wafer.planted import CI, length_series, planted_table

# Mobility, threshold, swing and hysteresis. The second name must stay text wherever it goes.
PLANTED = {"plain": (1e-3, 4.0, 0.5, 1.0), "=1+$x$<b>": (4e-4, 7.0, 0.6, 2.0)}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, out = tmp_path_factory.mktemp("planted"), tmp_path_factory.mktemp("out")
    for g, (mobility, threshold, swing, shift) in enumerate(PLANTED.values()):
        for k, length in enumerate((2e-5, 5e-5, 1e-4)):
            table = planted_table(mobility, threshold, length, swing, shift, noise=0.002, seed=3 * g + k)
            table.to_csv(folder / f"{g}-{k}.csv", index=False)
    sheet = pd.DataFrame({"path": sorted(file.name for file in folder.iterdir()), "group": np.repeat(list(PLANTED), 3)})
    sheet.assign(device=sheet["path"].str[:3]).to_csv(folder / "samples.csv", index=False)
    cf.batch(folder / "samples.csv", "marinov", out, reading={"ci": CI}, workers=1, figures="svg", model_line=False)
    return out


@pytest.mark.parametrize("group", PLANTED)
@pytest.mark.slow
def test_planted_figures_come_back(out, group):
    mobility, threshold, swing, shift = PLANTED[group]
    table = pd.read_csv(out / "groups.csv")
    assert list(table) == ["group", "figure", "count", "mean", "std", "median"] and set(table["count"]) == {3}
    found = table[table["group"].str.lstrip("'") == group].set_index("figure")["median"]
    expected = {"hysteresis": shift, "gate_current": 2e-14}
    for way, vt in (("", threshold), ("_backward", threshold + shift)):
        on = mobility * CI * 20 * (30 - vt) ** 2 / 2
        own = {"swing": swing, "on_off_ratio": on / 1e-13, "trap_density": CI / 1.602e-19 * (swing / 0.05953 - 1)}
        own |= {"mobility_linear": mobility, "mobility_saturation": mobility}
        own |= {"threshold_linear": vt, "threshold_saturation": vt}
        own |= {"reliability_linear": 1 - vt / 30, "reliability_saturation": (1 - vt / 30) ** 2}
        expected |= {name + way: value for name, value in own.items()}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.03, abs=0)


@pytest.mark.slow
def test_the_workbook_has_the_labs_units_and_keeps_text(out):
    book, summary = openpyxl.load_workbook(out / "summary.xlsx"), pd.read_csv(out / "summary.csv")
    assert book.sheetnames == ["Devices", "Groups", "Curves", "TLM"]
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    devices, groups = ({c[0]: c[1:] for c in book[name].iter_cols(values_only=True)} for name in ("Devices", "Groups"))
    assert devices["L"][:4] == ("µm", *map(pytest.approx, (20, 50, 100))) and groups["group"][1:] == tuple(PLANTED)
    assert devices["linear mobility, peak"][:2] == ("cm²/Vs", pytest.approx(10, rel=0.03))
    deviation = 1e4 * statistics.stdev(summary["mobility_linear"][:3])
    assert groups["linear mobility, peak: std"][:2] == ("cm²/Vs", pytest.approx(deviation))
    gate, current = list(book["Curves"].iter_cols(max_col=2, values_only=True))
    measured = planted_table(*PLANTED["plain"][:2], 2e-5, *PLANTED["plain"][2:], noise=0.002)[:322]
    assert gate[:2] == ("Vgs", "V") and current[:3] == ("Id", "A", "0-0, Vds = 0.1 V")
    np.testing.assert_allclose(np.transpose([gate[3:], current[3:]]), measured[["vgs", "id"]], rtol=1e-6)


@pytest.mark.slow
def test_the_page_opens_with_the_figures(out):
    page = (out / "variability.html").read_text()
    places = [page.index(text) for text in ("cm²/Vs", "<h2>Curves by group", "<h2>Yield", "<h2>The model")]
    assert places == sorted(places) and "<b>" not in page


@pytest.mark.slow
def test_each_figure_is_a_column_wide_with_text_and_its_numbers(out):
    pictures = list(out.rglob("figures/*.svg"))
    assert {"box", "overlay", "tlm", "transfer"} <= {picture.stem.partition("-")[0] for picture in pictures}
    for picture in pictures:
        root, numbers = ElementTree.parse(picture).getroot(), pd.read_csv(picture.with_suffix(".csv"))
        assert float(root.get("width").removesuffix("pt")) * 25.4 / 72 == pytest.approx(85, abs=0.5)
        assert numbers.columns[-1] in set(root.itertext()) and len(numbers) and "model" not in set(numbers["series"])
    assert "=1+$x$<b>" in set(ElementTree.parse(out / "figures/box-hysteresis.svg").getroot().itertext())
    tangent = pd.read_csv(out / "0-1/figures/transfer-saturation.csv").query("series == 'tangent'")
    gate, root = tangent["Gate voltage (V)"].to_numpy(), tangent["√|Drain current| (√mA)"].to_numpy() * 1e-3**0.5
    row = pd.read_csv(out / "summary.csv").iloc[1]
    assert (gate[0], root[0]) == pytest.approx((row["threshold_saturation"], 0))
    assert 2 * (root[1] / np.ptp(gate)) ** 2 / (20 * CI) == pytest.approx(row["mobility_saturation"])


@pytest.mark.slow
def test_a_failed_fit_keeps_its_figures_and_every_run_has_the_same_columns(out, tmp_path):
    (folder := tmp_path / "wafer").mkdir()
    planted_table(1e-3, 4.0).to_csv(folder / "one.csv", index=False)
    with pytest.raises(cf.InputError, match="No device could be fitted"):
        cf.batch(folder, "tft", tmp_path / "failed", reading={"ci": CI}, workers=1, fix={"nonsense": 1})
    failed = pd.read_csv(tmp_path / "failed/summary.csv")
    assert failed["status"][0] == "failed" and failed["mobility_linear"][0] == pytest.approx(1e-3, rel=0.03)
    assert "mobility_linear" in set(pd.read_csv(tmp_path / "failed/groups.csv")["figure"])
    other = cf.batch(write_wafer(tmp_path / "other", 1), "estrada", tmp_path / "out", workers=1)
    assert list(failed) == list(other) == list(pd.read_csv(out / "summary.csv"))


def test_a_released_folder_gains_the_figures(tmp_path):
    out = shutil.copytree(ROOT / "tests/released/batch", tmp_path / "out")
    runs = [cf.batch(ROOT / "tests/released/wafer", "marinov", out, workers=1) for _ in range(2)]
    assert runs[1].attrs["fitted"] == 0 and runs[1]["reliability_linear"].count() == 3
    assert openpyxl.load_workbook(out / "summary.xlsx")["Curves"].max_column == 3 * (2 + 6)


def test_polarities_are_not_averaged_and_dead_devices_do_not_count():
    summary = pd.DataFrame(
        {"group": list("aaab"), "polarity": list("npnn"), "grade": ["good", None, "rejected", "poor"]}
    )
    groups = assign_groups(summary.assign(on_current=1.0, kind="transistor"))
    assert {name: list(rows.index) for name, rows in groups.items()} == {"a, n-type": [0], "a, p-type": [1], "b": [3]}


@pytest.mark.parametrize("gamma", [0, 0.5])
def test_the_contact_resistance_of_like_devices(gamma):
    series = find_series(*length_series(0, scatter=0, gamma=gamma))["all"]
    np.testing.assert_allclose(series.contact[-2:], 1.0, rtol=0.03)
    if not gamma:
        np.testing.assert_allclose(series.sheet, 1 / (1e-3 * CI * series.overdrives), rtol=0.03)
    line = linregress(series.lengths, series.resistances[:, 0])
    assert (series.contact[0], series.stderr[0]) == pytest.approx((line.intercept, line.intercept_stderr))


@pytest.mark.slow
def test_the_contact_resistance_is_within_its_interval():
    found = [find_series(*length_series(seed))["all"] for seed in range(10)]
    assert sum(np.all(np.abs(series.contact - 1.0) <= series.margin) for series in found) >= 9


def test_a_contact_resistance_within_its_error_is_called_so():
    warned = [describe_series(find_series(*length_series(1, rc_w))).warnings for rc_w in (0.0, 5.0)]
    assert "no larger than its standard error" in warned[0][0] and not warned[1]

"""What columns and names are taken to mean, and what is said of the rest. Synthetic files, but for the IGZO ones."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from tests.devices import DATA

from .writers import text

V = np.linspace(0, 0.7, 21)
DIODE = 1e-12 * np.expm1(V / 0.035)
GATE = np.linspace(-2, 10, 25)
GATES, STEPS = np.tile(GATE, 3), np.repeat([0.0, 2.0, 4.0], 25)
OUTPUT = 5 / (1 + np.exp(GATE - 4))


def channel(gate):
    return 1e-7 * np.logaddexp(0, 3 * (gate - 2)) ** 2 + 1e-12


def table(headings, *columns):
    return text([[headings], *np.column_stack(np.broadcast_arrays(*columns)).tolist()])


def test_each_unused_column_is_sorted(read):
    current = channel(GATE)
    extras = current, 5 / current, np.gradient(current, GATE), GATE - 2, 1e5, 40 + np.sin(GATE)
    notes = " ".join(read(table("Vg,Vd,Id,abs(Id),R,gm,Vov,Freq,RH", GATE, 5, current, *extras)).notes)
    assert "abs(Id), R, gm, Vov, which follow from the others" in notes
    assert "Freq, which is constant" in notes and "RH, which varies by itself" in notes


@pytest.mark.parametrize("names", ["Vtg,Vbg", "Vbg,Vtg", "Vg1,Vg2", "Vgs,Vbg", "Vg,Vside", "Vg (V),V3 (V)"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_stepped_voltage_is_the_fourth_terminal(read, names, order):
    headings = ",".join(names.split(",")[::order]) + ",Vd,Id"
    found = read(table(headings, *(GATES, STEPS)[::order], 1, channel(GATES + STEPS / 3))).table
    np.testing.assert_allclose(found[["vgs", "vbs"]], np.c_[GATES, STEPS])


def test_a_second_gate_in_a_heading_or_a_name(read):
    wide = table("Vtg,Id (Vbg=0V),Id (Vbg=2V)", GATE, channel(GATE), channel(GATE + 1))
    assert read(wide, vds=1).table["vbs"].unique().tolist() == [0, 2]
    assert read(table("Vtg,Id", GATE, channel(GATE)), "Vbg_5V_Vd1V.csv").table["vbs"].unique().tolist() == [5]


def test_sweeps_of_different_gates_are_not_one_device(tmp_path):
    for name, headings in (("a.csv", "Vtg,Vbg,Vd,Id"), ("b.csv", "Vbg,Vtg,Vd,Id")):
        (tmp_path / name).write_bytes(table(headings, GATE, 0, 1, channel(GATE)))
    with pytest.raises(cf.InputError, match="top one in .*a.csv"):
        cf.read(sorted(tmp_path.iterdir()))


@pytest.mark.parametrize(
    "content",
    [
        table("Vin,Vout", GATE, OUTPUT),
        table("Vin (V),Vout (V),Idd (A)", GATE, OUTPUT, channel(GATE)),
        table("Vg,Vdd,Idd,Vo", GATE, 5, channel(GATE), OUTPUT),
        table("Vg,Vd,Id,V2 (V)", GATE, 5, channel(GATE), OUTPUT),
    ],
    ids=["no current", "no terminals", "Vo", "V2"],
)
def test_a_circuit_is_refused_by_that_name(read, content):
    with pytest.raises(cf.InputError, match="circuit, such as an inverter"):
        read(content)


def test_the_users_columns_overrule_a_circuit(read):
    data = read(table("Vg,Vd,Id,V2 (V)", GATE, 5, channel(GATE), OUTPUT), columns="vg,vd,id")
    assert len(data.table) == len(GATE) and "V2 (V), which varies by itself" in " ".join(data.notes)


@pytest.mark.parametrize(
    "content",
    [
        table("uA,mV", 1e6 * DIODE, 1e3 * V),
        table("Volatge,Curent", V, DIODE),
        table("Voltage_mV_set,Current_uA_meas", 1e3 * V, 1e6 * DIODE),
        table("Set voltage,Output voltage,Current", V, 1.001 * V, DIODE),
        table("V,I1,I2", V, DIODE, -DIODE),
    ],
    ids=["units alone", "misspelt", "units inside", "a meter's output", "both ends"],
)
def test_one_token_does_not_undo_a_diode(read, content):
    np.testing.assert_allclose(read(content).table[["v", "i"]], np.c_[V, DIODE])


@pytest.mark.parametrize("headings", ["V up,I up,V dwn,I dwn", "V (V),I (A),V_reverse (V),I_revxx (A)"])
def test_a_pair_with_an_unknown_word_is_a_curve(read, headings):
    found = read(table(headings, V, DIODE, V[::-1], 1.1 * DIODE[::-1])).table
    np.testing.assert_allclose(found["v"], np.r_[V, V[::-1]])


def test_a_stepped_voltage_beside_v_and_i_is_offered_as_the_gate(read):
    with pytest.raises(cf.InputError, match="Give --columns vgs=Vx,vds=V,id=I if Vx is the gate.$"):
        read(table("V,I,Vx", GATES + 2, 1e-6 * (1 + STEPS) * np.tanh(GATES + 2), STEPS))


def test_the_smaller_of_two_meters_is_no_second_curve(read):
    np.testing.assert_allclose(
        read(table("Vg,I1,I2", GATE, 1e-12 * GATE, channel(GATE)), vds=1).table["id"], channel(GATE)
    )


@pytest.mark.parametrize(
    ("names", "scale", "temperatures"),
    [
        (["site_6K"], 1, None),
        (["site_6K", "site_9K"], 1, None),
        (["A_5K", "A_6K"], 1, None),
        (["die_3C"], 1, None),
        (["site_6K"], 0.1, [6]),  # 8 mV a decade
        (["A_T=6K"], 1, [6]),
        (["A_6K", "A_300K"], 1, [6, 300]),
        (["A_10K", "A_40K"], 1, [10, 40]),
    ],
)
def test_a_doubtful_temperature_needs_more_evidence(tmp_path, names, scale, temperatures):
    files = [tmp_path / f"{name}.csv" for name in names]
    for k, file in enumerate(files, 1):
        file.write_bytes(table("V,I", scale * V, k * DIODE))
    found = cf.read(files).table
    assert (found["temperature"].unique().tolist() if "temperature" in found else None) == temperatures


@pytest.mark.parametrize("name", ["Vd05V", "vds_01v", "Vd_0_5V"])
def test_a_bias_that_may_have_lost_its_point_is_refused(read, name):
    with pytest.raises(cf.InputError, match="decimal point.*--vds"):
        read(table("Vg,Id", GATE, channel(GATE)), f"{name}.csv")


def test_noise_gets_no_offer(read):
    with pytest.raises(cf.InputError, match="No reading that was tried"):
        read(table("", V, np.random.default_rng(0).normal(0, 1e-12, len(V))))


@pytest.mark.skipif(not DATA.exists(), reason="needs the real measurements")
@pytest.mark.parametrize("sweep", ["input", "output"])
def test_the_one_offer_for_a_raw_igzo_file_reads_it_right(run, sweep):
    file = DATA / f"igzo/raw/B1_10_10_1_{sweep}.dat"
    [flags] = re.findall(r"--columns \S+ --v\w+ \S+", message := run("inspect", file).err)
    assert "diode" not in message
    options = dict(zip(*[iter(shlex.split(flags.replace("--", "")))] * 2, strict=True))
    found = cf.read(file, **options).table.round({"vgs": 3, "vds": 3})
    both = found.merge(pd.read_csv(DATA / "igzo/l10.csv").round({"vgs": 3, "vds": 3}), on=["vgs", "vds"])
    assert np.isclose(both["id_x"], both["id_y"], rtol=1e-6, atol=0).sum() >= len(found)


@pytest.mark.parametrize("cell", ["(%g)", "%g-"])
def test_a_column_in_an_accountants_spelling_is_named(read, cell):
    with pytest.raises(cf.InputError, match="line 2, column 2: .* is not a number"):
        read(text([("V", "I", "Time"), *((v, cell % (v + 1), 1.5) for v in V.tolist())]))


@pytest.mark.parametrize(
    "content", ["w = " + "[" * 5000 + "]" * 5000, "ranges" + ".a" * 1500 + " = 1"], ids=["lists", "keys"]
)
def test_a_deeply_nested_device_file_is_refused(read, content):
    with pytest.raises(cf.InputError, match="nested too deeply"):
        read(content.encode(), "device.toml")

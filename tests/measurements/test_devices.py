"""Several synthetic devices in one table: by a column, by a device file, or joined after reading."""

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.measurements import join_devices
from compactfit.measurements.analysis.timeline import Timeline


def transfers(scale=1.0, **columns):
    vgs, vds = np.tile(np.linspace(0, 10, 21), 2), np.repeat([1.0, 5.0], 21)
    current = scale * 1e-6 * (np.logaddexp(0, vgs - 2) ** 2 - np.logaddexp(0, vgs - vds - 2) ** 2)
    return pd.DataFrame({"vgs": vgs, "vds": vds, "id": current, "w": 1e-5, "l": 5e-6} | columns)


def spans(data):
    return {name: (at[0], len(at)) for name, at in data.devices().items()}


@pytest.mark.parametrize("names", [("A1", "B 2"), (1, 2), ("007", "7"), ("1V", "2V")])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_column_tells_devices_apart_even_with_equal_readings(names, is_first):
    table = pd.concat([transfers(device=name) for name in names])
    data = cf.read(table[["device", *table.columns[:-1]]] if is_first else table)
    first, second = map(str, names)
    for found in (data, cf.read(data.table)):
        assert spans(found) == {first: (0, 42), second: (42, 42)}
        assert [curve.name for curve in found.curves()] == [f"{n}_transfer_{k}" for n in names for k in (1, 2)]
    assert len(data.groups()) == 2 and set(data.at_reference().table["device"]) == {first}
    assert np.flatnonzero(np.isinf(Timeline.of(data.rows, 1.0, None, "never").pause)).tolist() == [42]


def test_a_device_file_names_each_files_device(tmp_path):
    for name, scale in (("a", 1.0), ("b", 1.1)):
        transfers(scale).to_csv(tmp_path / f"{name}.csv", index=False)
    file = tmp_path / "all.toml"
    file.write_text('device = "A"\n[[file]]\npath = "a.csv"\n[[file]]\npath = "b.csv"\ndevice = 2\n')
    assert spans(cf.read(file, leave_out="2_transfer_1")) == {"A": (0, 42), "2": (42, 21)}
    file.write_text('[[file]]\npath = "a.csv"\ndevice = 1\n[[file]]\npath = "b.csv"\ndevice = 2\n')
    with pytest.raises(cf.InputError, match="does not say which device"):
        cf.read(file, transfers(1.2))


def test_each_size_is_a_device():
    assert list(cf.read(pd.concat([transfers(), transfers(l=1.3e-7)])).devices()) == ["W10um_L5um", "W10um_L0.13um"]
    named_alike = pd.concat([transfers(device="A"), transfers(l=1e-6, device="A")])
    assert list(cf.read(named_alike).devices()) == ["A_W10um_L5um", "A_W10um_L1um"]


def test_currents_under_the_heading_device_stay_currents():
    volts = np.linspace(0, 0.5, 26)
    data = cf.read(pd.DataFrame({"V": volts, "Device": 1e-9 * np.expm1(volts / 0.03)}))
    assert "device" not in data.table and data.current[-1] == pytest.approx(1e-9 * np.expm1(0.5 / 0.03))


def test_joining_gives_what_reading_together_does():
    tables = {"A": transfers(), "B": transfers(2.0, l=2e-6)}
    joined = join_devices({name: cf.read(table, ci=1e-4) for name, table in tables.items()})
    together = cf.read(pd.concat([table.assign(device=name) for name, table in tables.items()]))
    pd.testing.assert_frame_equal(joined.table, together.table, check_dtype=False)
    assert joined.facts == {"ci": 1e-4, "w": 1e-5} and joined.rows["sweep"].unique().tolist() == [0, 1, 2, 3]


def test_unlike_devices_are_not_joined():
    table = transfers()
    mirrored = table.assign(**{name: -table[name] for name in ("vgs", "vds", "id")})
    with pytest.raises(cf.InputError, match="not of one kind"):
        join_devices({"n": cf.read(table), "p": cf.read(mirrored)})
    with pytest.raises(cf.InputError, match="B has no l"):
        join_devices({"A": cf.read(table), "B": cf.read(table.drop(columns="l"))})


def test_files_that_differ_in_ci_are_refused_unless_one_value_is_given(tmp_path):
    for name, scale in (("a", 1), ("b", 2)):
        transfers(scale).to_csv(tmp_path / f"{name}.csv", index=False)
    listing = tmp_path / "device.toml"
    listing.write_text('files = [{ path = "a.csv", ci = "10nF/cm2" }, { path = "b.csv", ci = "20nF/cm2" }]')
    with pytest.raises(cf.InputError, match=r"b.csv has ci = 0.0002 F/m2, but an earlier file has 0.0001"):
        cf.read(listing)
    assert cf.read(listing, ci="15nF/cm2").facts["ci"] == 1.5e-4


def test_the_refusal_of_several_areas_states_the_smallest():
    v = np.tile(np.linspace(0, 0.5, 11), 2)
    table = pd.DataFrame({"v": v, "i": 1e-9 * np.expm1(v / 0.05), "area (mm2)": np.repeat([1, 4], 11)})
    with pytest.raises(cf.InputError, match="from 0.01 cm2 up"):
        cf.read(table)

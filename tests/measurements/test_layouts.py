import io
import re
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import compactfit as cf
from compactfit.measurements.tables import loading
from tests.devices import ROOT
from tests.measurements import writers
from tests.measurements.writers import LAYOUTS, TIDY, text, workbook


def assert_same_table(data):
    np.testing.assert_allclose(data.used[list(TIDY)], TIDY, rtol=1e-12, atol=1e-30)
    assert len(list(data.curves("vds"))) == 3


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_card(read, layout):
    data = read(LAYOUTS[layout], w="1mm", l="50um")
    assert_same_table(data)
    assert cf.fit(data, "marinov").parameters == pytest.approx(writers.CARD.parameters, rel=1e-5, abs=0)


@given(
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    unit=st.sampled_from([("A", 1), ("mA", 1e3), ("µA", 1e6), ("nA", 1e9)]),
    order=st.permutations(range(3)),
    blanks=st.lists(st.integers(0, 39), max_size=3),
)
@pytest.mark.slow
def test_any_dialect(read, dialect, encoding, newline, unit, order, blanks):
    rows = [[row[k] for k in order] for row in writers.long("Vg", "Vd", f"Id({unit[0]})", scale=unit[1])]
    for at in blanks:
        rows.insert(at, [])
    assert_same_table(read(text(rows, dialect[0], encoding, dialect[1], newline)))


@pytest.mark.parametrize("layout", ["tidy", "origin", "easyexpert both", "mdm", "keithley xlsx"])
@given(
    at=st.floats(0, 1),
    length=st.sampled_from([0, 1, 30, 10_000]),
    junk=st.sampled_from([b"", b'"', b"x", b"\n", b",,"]),
)
def test_damage_is_read_or_refused_but_never_crashes(read, layout, at, length, junk):
    content = LAYOUTS[layout]
    at = int(at * len(content))
    with suppress(cf.InputError):
        assert np.isfinite(read(content[:at] + junk + content[at + length :]).current).all()


def test_a_workbook_with_a_damaged_directory_is_refused(read):
    content = LAYOUTS["keithley xlsx"]
    with pytest.raises(cf.InputError, match="Save it again"):
        read(content[:-4] + b"\xff" + content[-3:])  # the directory's offset now lies beyond the file


def test_a_workbook_without_sheets_is_refused(read):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(LAYOUTS["keithley xlsx"])) as whole, zipfile.ZipFile(stream, "w") as emptied:
        for name in whole.namelist():
            emptied.writestr(name, re.sub(rb"<sheet [^>]*>", b"", whole.read(name)))
    with pytest.raises(cf.InputError, match="without sheets"):
        read(stream.getvalue())


def test_an_mdm_file_that_ends_in_its_first_row_is_refused(read):
    content = LAYOUTS["mdm"]
    with pytest.raises(cf.InputError, match="no rows"):
        read(content[: content.index(b"\n", content.index(b"#")) + 6])


def test_channels_without_names_are_told_by_their_functions(read):
    content = text(writers.easyexpert(names=("V3", "V1", "V2", "I1")), ", ")
    assert_same_table(read(content))
    assert_same_table(read(content, columns="vgs=V2,vds=V1,id=I1"))


def test_a_bare_table_works_from_flags(read):
    with pytest.raises(cf.InputError, match="--columns"):
        read(text(writers.wide()))
    assert_same_table(read(text(writers.wide()), columns="vds,id", vgs="-10:-30:-10"))


def test_an_mdm_header_gives_size_and_temperature(read):
    values = b' ICCAP_VALUES\n  TEMP "-40"\n  MAIN.W "1.000m"\n  MAIN.L "50u"\n  MAIN.M "2"\nEND_HEADER'
    facts = read(LAYOUTS["mdm"].replace(b"END_HEADER", values)).facts
    assert facts == pytest.approx({"w": 2e-3, "l": 5e-5, "temperature": 233.15})


def test_a_repeated_keithley_run_is_read_on_request(read):
    again = [row if k == 0 else [1.01 * row[0], *row[1:]] for k, row in enumerate(writers.keithley())]
    content = workbook(Data=writers.keithley(), Settings=writers.KEITHLEY_SETTINGS, Append1=again)
    assert "--runs all" in " ".join(read(content).notes)
    assert len(read(content, runs="all")) > len(read(content))


def test_files_past_the_limits_are_refused(read, monkeypatch):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "xl/worksheets/sheet1.xml", '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>' + " " * 200_000
        )
    with pytest.raises(cf.InputError, match="cells, empty ones included"):
        read(stream.getvalue())
    monkeypatch.setattr(loading, "MAX_BYTES", 100_000)
    with pytest.raises(cf.InputError, match="bytes once unpacked"):
        read(stream.getvalue())
    with pytest.raises(cf.InputError, match="over the limit"):
        read(100 * LAYOUTS["tidy"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("w = 1mm", "need quotes"),
        ('w = "1mm"', "lists no file"),
        ('[[file]]\npath = "gone.csv"', "No file matches"),
        ('[[file]]\npath = "a.csv"\ncolums = "v,i"', "Did you mean 'columns'"),
        ("[[file]]\nskip = 1", "has no path"),
        ('sweep = 3\nfiles = ["a.csv"]', "Cannot read sweep"),
    ],
)
def test_a_bad_device_file(tmp_path, content, words):
    (tmp_path / "device.toml").write_text(content)
    with pytest.raises(cf.InputError, match=f"device.toml.*{words}"):
        cf.read(tmp_path / "device.toml")


def test_flags_overrule_a_device_file(tmp_path):
    (tmp_path / "a.csv").write_bytes(LAYOUTS["tidy"])
    (tmp_path / "device.toml").write_text('files = ["*.csv"]\nw = "1mm"\nl = "5um"\nranges.vgs = [-25, 0]')
    data = cf.read(tmp_path / "device.toml", l="9um")
    assert (data.facts, len(data.used)) == ({"w": 1e-3, "l": 9e-6}, 26)
    assert [entry["name"] for entry in data.inputs] == ["device.toml", "a.csv"]


@pytest.mark.parametrize("example", re.findall(r"```text\n(.*?)```", (ROOT / "docs/files.md").read_text(), re.S))
def test_the_examples_of_the_manual(read, example):
    assert read(example.encode()).table["id"].iat[0] in (pytest.approx(-3.1e-7), 2.1e-6)


@pytest.mark.parametrize("cell", ["", "NaN", "#REF"])
def test_a_first_row_that_lacks_its_voltage_is_no_row_of_steps(read, cell):
    rows = writers.wide(("Vd", *writers.STEPS))
    rows[1] = (cell, *rows[2][1:])
    assert sorted(set(read(text(rows)).table["vgs"])) == sorted(writers.GATES)


def test_a_row_of_bare_steps_and_a_row_of_totals(read):
    assert_same_table(read(text([*writers.wide(("Vd", "Id", "Id", "Id"), ("", *writers.GATES)), ("Total", 1, 2, 3)])))


@pytest.mark.parametrize("names", [("", ""), ("run 1", "run 1"), ("transfer", "output"), ("first", "")])
def test_curves_that_share_a_name_are_told_apart_by_their_voltages(names, tmp_path):
    """The transfer curves lie further apart in Vds than they are long."""
    gate, drain = np.linspace(-2, 5, 15), np.linspace(0, 10, 11)
    curves = [pd.DataFrame({"curve": names[0], "vgs": gate, "vds": vds}) for vds in (0.5, 10.0)]
    curves += [pd.DataFrame({"curve": names[1], "vgs": vgs, "vds": drain}) for vgs in (3.0, 4.0, 5.0)]
    table = pd.concat(curves)
    table["id"] = 1e-7 * np.logaddexp(0, 3 * table["vgs"]) ** 2 * np.tanh(table["vds"] / 2)
    table.to_csv(tmp_path / "device.csv", index=False)
    found = [(curve.swept, len(curve.at), *curve.held.values()) for curve in cf.read(tmp_path / "device.csv").curves()]
    assert found == [("vgs", 15, 0.5), ("vgs", 15, 10.0), ("vds", 11, 3.0), ("vds", 11, 4.0), ("vds", 11, 5.0)]

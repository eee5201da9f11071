"""Nothing is dropped in silence, and limits hold before memory is spent."""

import io
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

import compactfit as cf

ROWS = [("V", "I"), (0.4, 1e-6), (0.5, 1e-5), (0.6, 1e-4), (0.7, 1e-3)]
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
import compactfit
try:
    compactfit.read(sys.argv[1])
except compactfit.InputError as error:
    print(error)
"""


def book():
    made = openpyxl.Workbook()
    for row in ROWS:
        made.active.append(row)
    return made


def far_xlsx(path):
    made = book()
    made.active["AU1048576"] = 1
    made.save(path)


def far_ods(path):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    rows = f'<table:table-row>{cell * 40}</table:table-row><table:table-row table:number-rows-repeated="1000008"/>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml", f'<table:table table:name="a">{rows}<table:table-row>{cell}</table:table-row></table:table>'
        )


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
@pytest.mark.parametrize(("write", "row"), [(far_xlsx, "1,048,576"), (far_ods, "1,000,010")])
def test_a_stray_far_cell_is_refused_under_a_memory_cap(tmp_path, write, row):
    write(tmp_path / "far")
    ran = subprocess.run([sys.executable, "-c", CAPPED, tmp_path / "far"], capture_output=True, text=True, check=True)
    assert f"reaches to row {row}" in ran.stdout


def test_running_out_of_memory_is_called_that(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise pd.errors.ParserError("Error tokenizing data. C error: out of memory")

    (tmp_path / "d.csv").write_text("V,I\n0.4,1e-6\n0.5,1e-5\n")
    monkeypatch.setattr(pd, "read_csv", exhausted)
    with pytest.raises(cf.InputError, match="not enough memory"):
        cf.read(tmp_path / "d.csv")


def test_a_hidden_sheet_is_noted(tmp_path):
    made, stream = book(), io.BytesIO()
    hidden = made.create_sheet("old")
    hidden.sheet_state = "hidden"
    for row in [ROWS[0], *((v, 2 * i) for v, i in ROWS[1:])]:
        hidden.append(row)
    made.save(stream)
    (tmp_path / "d.xlsx").write_bytes(stream.getvalue())
    data = cf.read(tmp_path / "d.xlsx")
    assert len(data.table) == 8 and "sheet old is hidden" in " ".join(data.notes)


def test_a_first_cell_that_is_nearly_a_number_is_refused(tmp_path):
    (tmp_path / "d.csv").write_text("V,I\n~0.4,1e-6\n0.5,1e-5\n0.6,1e-4\n0.7,1e-3\n")
    with pytest.raises(cf.InputError, match=r"line 2, column 1: '~0\.4' is not a number"):
        cf.read(tmp_path / "d.csv")


def test_a_first_row_that_begins_with_a_word_is_noted(read):
    data = read(b"volts,amps\nca. 0.33,2e-6\n0.35,3e-6\n0.4,1e-5\n0.45,5e-5\n0.5,2e-4\n")
    assert len(data.table) == 4 and "line 2: passed over 'ca. 0.33" in " ".join(data.notes)


def test_a_damaged_first_row_is_no_row_of_biases(read):
    rows = "".join(f"{vg},{1e-6 * vg**2},-8e-14,{vg}\n" for vg in range(1, 7))
    data = read(f"Vd = 10 V\nTime,DrainI,GateI,GateV\nca. 0,1e-11,-8e-14,0\n{rows}".encode())
    assert set(data.table["vds"]) == {10} and "line 3: passed over" in " ".join(data.notes)

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

import compactfit as cf
from compactfit.wafer.finding import contents, find_devices
from tests.devices import DATA
from tests.wafer.layouts import curve_text, score

CASES = Path(__file__).parent / "cases"


def write(folder, files):
    """Write synthetic curves. Each file is given by its kind, or by all arguments of `curve_text`."""
    for name, what in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(curve_text(what) if isinstance(what, str) else curve_text(*what))
    return folder


def divided(folder, **options):
    found = find_devices(folder, **options)
    return {device.name: len(device.entries) for device in found.devices}, found.doubts


def partition(sheet):
    return {frozenset(paths) for _, paths in sheet.groupby("device")["path"]}


@pytest.mark.parametrize("case", ["sizes-in-folders", "paired-by-name", "stray-files", "die-names"])
def test_the_sheet_of_each_case_is_the_expected_one(run, case):
    ran = run("inspect", CASES / case / "data", "--csv")
    sheet, expected = pd.read_csv(io.StringIO(ran.out)), pd.read_csv(CASES / case / "expected.csv")
    assert ran.status == 0 and "Warning" not in ran.err and partition(sheet) == partition(expected)
    for name in expected.columns[2:]:
        pd.testing.assert_series_equal(*(table.set_index("path")[name].sort_index() for table in (sheet, expected)))


def test_no_generated_layout_is_silently_divided_wrongly():
    verdicts = list(score(range(25)).values())
    assert not [verdict for verdict in verdicts if verdict.startswith("silent")]
    assert sum(verdict.startswith("right") for verdict in verdicts) >= 20


@pytest.mark.parametrize(
    ("files", "expected", "is_doubted"),
    [
        ({"a_IV.csv": "diode", "zener_5V.csv": "diode", "zener_12V.csv": "diode"}, "a_IV zener_12V zener_5V", False),
        ({"x-1_y2.csv": "diode", "x1_y2.csv": "diode"}, "x-1_y2 x1_y2", False),
        ({"a.csv": "diode", "a.txt": ("diode", 2)}, "a.csv a.txt", True),
        ({"a.csv": "diode", "a.txt": "diode"}, "a", False),
        ({"run1.csv": "diode", "run2.csv": "diode"}, "run1 run2", True),
        ({"a_250K.csv": "diode", "a_300K.csv": "diode"}, "a", False),
        ({"a_100C.csv": "diode", "a_150C.csv": "diode"}, "a_100C a_150C", True),
        ({f"{c}C/a_{k}K.csv": "diode" for c in (100, 150) for k in (250, 300)}, "100C 150C", False),
        ({"a/one.csv": "transfer", "a/deep/two.csv": "output"}, "a", False),
        ({"a/transfer.csv": "transfer", "a/transfer_2.csv": "transfer", "a/output.csv": "output"}, "a", True),
        ({"a/1.csv": "transfer", "a/2.csv": ("transfer", 1.2)}, "a/1 a/2", True),
        ({"a/dev1_transfer.csv": "transfer", "a/dev2_output.csv": "output"}, "a/dev1_transfer a/dev2_output", True),
        ({"Transfer/d1.csv": "transfer", "Output/d1.csv": "output", "Transfer/d2.csv": "transfer"}, "d1 d2", False),
    ],
)
def test_what_is_joined_and_what_is_doubted(tmp_path, files, expected, is_doubted):
    devices, doubts = divided(write(tmp_path, files))
    assert sorted(devices) == expected.split() and bool(doubts) == is_doubted


@pytest.mark.parametrize(
    "names",
    [
        ("W10um_L5um_dev1", "W10um_L20um_dev1"),
        ("W10_L5_dev1", "W20_L5_dev1"),
        ("n_dev1", "p_dev1"),
        ("nmos_W10um_dev1", "PMOS_W10um_dev1"),
        ("A1_dev1", "B2_dev1"),
        ("chip3_dev1", "chip4_dev1"),
        ("lot/n-type", "lot/p-type"),
    ],
)
def test_devices_that_their_names_tell_apart_are_not_taken_for_repeats(tmp_path, names):
    files = {f"{name}.csv": ("transfer", scale) for scale, name in enumerate(names, 1)}
    assert divided(write(tmp_path, files)) == (dict.fromkeys(sorted(names), 1), [])


@pytest.mark.parametrize("names", [("left_dev1", "right_dev1"), ("run1", "run2")])
@pytest.mark.parametrize(("sign", "length", "is_doubted"), [(1, 1e-5, True), (-1, 1e-5, False), (1, 2e-5, False)])
def test_nor_are_those_that_their_readings_tell_apart(tmp_path, names, sign, length, is_doubted):
    first = pd.DataFrame({"vgs": range(10), "vds": 5, "id": [1e-7 * (1 + k) ** 2 for k in range(10)]})
    first.assign(l=1e-5).to_csv(tmp_path / f"{names[0]}.csv", index=False)
    (sign * first).assign(l=length).to_csv(tmp_path / f"{names[1]}.csv", index=False)
    devices, doubts = divided(tmp_path)
    assert len(devices) == 2 and bool(doubts) == is_doubted


def test_a_doubt_names_each_set_that_may_be_one_device(tmp_path):
    names = ["n_dev1", "n_dev1_after", "p_dev1", "p_dev1_after", "p_dev2"]
    _, [doubt] = divided(write(tmp_path, {f"{name}.csv": "transfer" for name in names}))
    assert doubt.endswith("measured again: n_dev1, n_dev1_after; p_dev1, p_dev1_after.")


@pytest.mark.needs("data")
def test_real_dies_get_their_sizes_and_their_folders(run):
    ran = run("inspect", DATA / "igzo-dies", "--csv")
    sheet = pd.read_csv(io.StringIO(ran.out))
    named = sheet["path"].str.extract(r"(?P<die>\w+)/W(?P<w>\d+)_L(?P<l>\d+)")
    assert sheet["device"].nunique() == 13 and sheet["die"].tolist() == named["die"].tolist()
    assert (sheet[["w", "l"]] * 1e6).round().equals(named[["w", "l"]].astype(float))
    assert "may be one that was measured again: A1/W10_L10_1" in ran.err


@pytest.mark.needs("data")
@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("si-nmos-sizes", [2] * 12),
        ("si-nmos-temperature", [8]),
        ("si-junction", [4]),
        ("igzo", [2] * 3),
        ("pentacene", [5]),
    ],
)
def test_real_raw_folders(name, files):
    devices, doubts = divided(DATA / name / "raw")
    assert list(devices.values()) == files and not doubts


@pytest.mark.parametrize("names", [("{}_transfer", "{}_output"), ("{}/first", "{}/second"), ("{} new", "{} output")])
def test_most_files_of_a_large_folder_are_not_read(tmp_path, monkeypatch, names):
    kinds = dict(zip(names, ("transfer", "output"), strict=True))
    write(tmp_path, {name.format(f"die{k // 50}/dev{k}") + ".csv": kinds[name] for k in range(200) for name in names})
    read, real = [], contents.read_unjoined
    monkeypatch.setattr(contents, "read_unjoined", lambda path, layout: read.append(path) or real(path, layout))
    assert len(find_devices(tmp_path).devices) == 200 and len(read) <= 50


@pytest.mark.needs("symlinks")
def test_results_links_and_damaged_files(run, tmp_path):
    folder = write(tmp_path / "lab", {"a/iv.csv": "diode", "b.csv": "diode"})
    (folder / "a/aborted.csv").touch(), (folder / "c.csv").write_text("V,I\n"), (folder / "a/loop").symlink_to(folder)
    cf.batch(folder, out=folder / "old/fitted", workers=1)
    (folder / "sheet.csv").write_text(run("inspect", folder, "--csv").out)
    summary = cf.batch(folder, workers=1)
    assert summary[["device", "status"]].values.tolist() == [["a", "ok"], ["b", "ok"], ["c", "failed"]]
    notes = " ".join(summary.attrs["notes"])
    assert all(said in notes for said in ("results: old/fitted", "a/aborted.csv", "in place of the folder: sheet.csv"))


def test_what_was_inferred_or_assumed_shows_in_the_terminal_and_the_summary(run, tmp_path):
    files = {"W200um_L10um/a.csv": "transfer", "plain.csv": "transfer", "L5um/W40um_L20um.csv": "transfer"}
    ran = run("batch", write(tmp_path / "lab", files), "--model", "marinov", "--workers", 1)
    summary = pd.read_csv("out/summary.csv", keep_default_na=False).set_index("device")
    assert summary[["w", "l"]].values.tolist() == [[4e-5, 2e-5], [2e-4, 1e-5], [1e-4, 1e-4]]
    assert summary["assumed"].tolist() == ["", "", "W = L = 100 µm"] and "for plain: W = L = 100 µm" in ran.err
    for device, phrase in [
        ("W200um_L10um", "l = 1e-05 m was taken from its folder's name"),
        ("L5um", "l = 2e-05 m was taken from the file's name"),
        ("L5um", "l is not the one in the folder's name"),
    ]:
        assert phrase in summary["inferred"][device] and f"for {device}: {phrase}" in ran.err


def test_a_folder_gives_a_temperature_only_if_it_is_the_measurements(tmp_path):
    cold = find_devices(write(tmp_path / "cold", {"250K/a.csv": "diode", "300K/a.csv": ("diode", 9)}))
    assert sorted(set(cold.devices[0].read({}).table["temperature"])) == [250, 300]
    baked = find_devices(write(tmp_path / "baked", {"100C/a.csv": "diode", "150C/a.csv": "diode"}))
    assert ["temperature" in one.read({}).facts for one in baked.devices] == [False, False] and "100C" in baked.notes[0]


def test_a_pattern_gives_the_fields(tmp_path):
    paths = ["wet/W200/L2p5", "dry/W1mm/L10"]
    folder = write(tmp_path / "lab", {f"{path}/{kind}.csv": kind for path in paths for kind in ("transfer", "output")})
    write(folder, {"other.csv": "transfer"})
    summary = cf.batch(folder, "marinov", tmp_path / "out", pattern="{group}/W{w:um}/L{l:um}/*", workers=1)
    assert summary[["group", "w", "l"]].values.tolist() == [["dry", 1e-3, 1e-5], ["wet", 2e-4, 2.5e-6]]
    assert "other.csv" in summary.attrs["doubts"][0] and summary["inferred"].str.contains("by the pattern").all()


def test_a_pattern_keeps_like_names_of_different_dies_apart(tmp_path):
    write(tmp_path, {f"{die}-a-{t}.csv": "diode" for die in "PQ" for t in (25, 85)})
    assert divided(tmp_path, pattern="{die}-{device}-{temperature:C}")[0] == {"P/a": 2, "Q/a": 2}
    assert divided(tmp_path, pattern="{die}-a-{temperature:C}")[0] == {"P-a": 2, "Q-a": 2}


@pytest.mark.parametrize(
    ("pattern", "said"),
    [("{w:kg}", "no unit of w"), ("{group", "Cannot read"), ("x/{die}", "No file matches"), ("W{w}um/**", "no unit")],
)
def test_a_bad_pattern_is_one_error(run, pattern, said):
    ran = run("inspect", CASES / "sizes-in-folders/data", "--pattern", pattern)
    assert ran.status == 2 and said in ran.err


@pytest.fixture
def lab(tmp_path):
    return Path(shutil.copytree(CASES / "sizes-in-folders/data", tmp_path / "lab"))


@pytest.mark.slow
def test_a_corrected_sheet_refits_only_what_it_changes(run, lab):
    sheet = pd.read_csv(io.StringIO(run("inspect", lab, "--csv").out))

    def batch():
        sheet.to_csv(lab / "samples.csv", index=False)
        return cf.batch(lab / "samples.csv", "marinov", workers=1)

    assert batch().attrs["fitted"] == 4
    sheet = sheet.assign(group=["a"] * 4 + ["b"] * 4, die="7", dose="-1,5", status="new", **{"=x": "=1+1"})
    summary = batch()
    assert summary.attrs["fitted"] == 0 and summary["group"].tolist() == ["a", "a", "b", "b"]
    saved = pd.read_csv("out/summary.csv").iloc[0]
    assert saved[["die", "dose", "status", "sheet_status", "'=x"]].tolist() == [7, -1.5, "ok", "new", "'=1+1"]
    sheet.loc[:1, "l"] = 12e-6
    summary = batch()
    assert summary.attrs["fitted"] == 1 and summary["l"].tolist() == [12e-6, 40e-6, 10e-6, 40e-6]


def described(sheet):
    devices = find_devices(sheet).devices
    return [(one.name, one.labels["group"], len(one.entries), one.entries[0].options) for one in devices]


EXPECTED = [("7", "-5 °C", 2, {"w": 2e-4, "l": 1.25e-5, "vds": [0.5]})]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("path,device,group,w,l,vds\nW200um/L10um/*.csv,7,'-5 °C,0.0002,12.5um,0.5\n", "utf-8"),
        ("Path;Device;Group;w;l;vds\r\nW200um\\L10um\\*;7;'-5 °C;2,00E-04;0,0000125;0,5\r\n;;;;;\r\n", "utf-8-sig"),
        ('sep=;\npath;device;group;W (µm);Length [um];Vds (V)\nW200um/L10um;="7";-5 °C;200;12,5;0,5\n', "cp1252"),
        ("Lot 3\n\ndevice\tpath\tgroup\tw_mm\tl\tvds\n7\tW200um/L10um/*\t-5 °C\t0.2\t12,5 µm\t500mV\n", "utf-16"),
    ],
)
def test_a_sheet_that_went_through_a_spreadsheet(lab, text, encoding):
    (lab / "samples.csv").write_bytes(text.encode(encoding))
    assert described(lab / "samples.csv") == EXPECTED


def test_a_workbook_beside_its_folder(lab):
    import xlsxwriter

    with xlsxwriter.Workbook(lab.parent / "samples.xlsx") as book:
        book.add_worksheet("About").write(0, 0, "Lot 3")
        page = book.add_worksheet()
        page.write_row(0, 0, ["path", "device", "group", "w", "l", "vds"])
        page.write_row(1, 0, ["W200um/L10um/*", 7, "-5 °C", 2e-4, "12.5um", 0.5])
    assert described(lab.parent / "samples.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("none.csv,a", "line 2: no file"),
        ("W200um/L10um,", "line 2: It has no device"),
        ("W200um/L10um,a,200", "line 2: w = 200 has no unit"),
        ('W200um/L10um,a,"1,000um"', "line 2: w = 1,000um may be in thousands"),
        ("W200um/L10um,a,1,5um,x", "line 2: It has more cells"),
        ("W200um/L10um,a,,x\nW200um/L40um,a,,y", "line 3: the device a has group = y"),
        ("W200um/L10um,a\nW200um/*,b", "line 3: output.csv is in an earlier row"),
    ],
)
def test_a_bad_sheet_is_one_error_that_names_the_line(run, lab, rows, said):
    (lab / "samples.csv").write_text(f"path,device,w,group\n{rows}\n")
    ran = run("batch", lab / "samples.csv")
    assert ran.status == 2 and said in ran.err and not Path("out").exists()


def test_a_sheet_says_what_files_without_headings_do_not(run, tmp_path):
    rows = [line.split(",") for line in curve_text("transfer").splitlines()[1:]]
    Path("bare.txt").write_text("".join(f"{vg} {float(current) * 1e6}\n" for vg, _, current in rows))
    Path("s.csv").write_text('path,device,columns,units,vds,ranges\nbare.txt,a,"vgs,id",id=uA,10,vgs=0:12\n')
    Path("again.csv").write_text(run("inspect", "s.csv", "--csv").out)
    data = find_devices(Path("again.csv")).devices[0].read({})
    assert data.current == pytest.approx([float(row[2]) for row in rows[3:]]) and set(data.bias["vds"]) == {10}


def test_accents_and_unusual_spaces_survive_a_sheet(run, tmp_path):
    write(tmp_path, {"Müller 输出/a.csv": "transfer", "Müller 输出/b.csv": "output"})
    first, second = run("inspect", tmp_path, "--csv").out.rsplit(",Müller ", 1)
    Path("samples.csv").write_text(f"{first},Mu\u0308ller\u00a0{second}", encoding="utf-8")
    assert first.startswith("\ufeff") and divided(Path("samples.csv"))[0] == {"Müller 输出": 2}

"""What is dropped stays in the page's folder, and within its limits."""

import io
import stat
import zipfile

import pytest

from compactfit import InputError, system
from compactfit.app import dropping
from compactfit.app.dropping import unpack, write_all


def zipped(*members, method=zipfile.ZIP_DEFLATED):
    """A zip of names, each with a byte of content, or of pairs of a name and its content."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for member in members:
            archive.writestr(*(member if isinstance(member, tuple) else (member, b"1")))
    return [("wafer.zip", packed.getvalue())]


@pytest.mark.parametrize(
    ("uploads", "folder", "names"),
    [
        ([("a.csv", b"1"), ("b.xlsx", b"PK\3\4")], "", ["a.csv", "b.xlsx"]),
        ([("lot/A1/a.csv", b"1"), ("lot/.DS_Store", b"")], "lot", ["A1/a.csv"]),
        ([("A1/a.csv", b"1"), ("B2/a.csv", b"1")], "devices", ["A1/a.csv", "B2/a.csv"]),
        (zipped("a.csv", "B2/b.csv"), "wafer", ["a.csv", "B2/b.csv"]),
        (zipped("lot/", "lot/a.csv", "__MACOSX/lot/._a.csv"), "lot", ["a.csv"]),
        (zipped("lot\\", "lot\\A1\\a.csv", "./lot/b.csv"), "lot", ["A1/a.csv", "b.csv"]),
    ],
)
def test_files_keep_their_paths_within_the_folder(uploads, folder, names):
    drop = unpack(uploads)
    assert (drop.folder, list(drop.files)) == (folder, names)


@pytest.mark.parametrize("path", ["../x", "a/../../x", "a\\..\\..\\x", "/x", "\\\\host\\x", "C:\\x", "a/" * 30 + "x"])
def test_a_path_that_leads_out_is_refused(path):
    for uploads in (zipped("a.csv", path), [(path, b"1")]):
        with pytest.raises(InputError, match="leads out"):
            unpack(uploads)


def test_a_link_in_a_zip_is_not_followed(tmp_path):
    (outside := tmp_path / "outside").mkdir()
    link = zipfile.ZipInfo("link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(InputError, match="Cannot take link/x"):
        write_all(unpack(zipped((link, str(outside)), "link/x")).files, tmp_path / "page")
    assert not (tmp_path / "page/link").is_symlink() and not list(outside.iterdir())


def test_names_that_windows_cannot_keep_are_changed_there_with_a_note(monkeypatch):
    uploads = zipped("NUL.csv", "com1/a.csv", "C:a.csv", "b.csv:stream", ".. /c.csv", "console.csv")
    monkeypatch.setattr(system, "NAME", system.WINDOWS)
    drop = unpack(uploads)
    assert list(drop.files) == ["_NUL.csv", "_com1/a.csv", "C_a.csv", "b.csv_stream", ".._/c.csv", "console.csv"]
    assert len(drop.notes) == 5


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: zipped(*(f"{k}.csv" for k in range(dropping.MOST_FILES + 1))), "more than 5,000 files"),
        (lambda: [(f"lot/{k}.csv", b"1") for k in range(dropping.MOST_FILES + 1)], "5,000 files"),
        (lambda: zipped("a.csv", method=zipfile.ZIP_BZIP2), "unusual way"),
        (lambda: [("wafer.zip", b"PK\3\4 and no more")], "damaged"),
        (lambda: zipped("a.csv", "a.csv"), "Two files"),
        (lambda: zipped("empty/"), "no file"),
        (lambda: [("data.txt", b'files = ["other.csv"]')], "device file"),
        (lambda: zipped(("A1/d.toml", 'files = ["../../other.csv"]'), "b.csv"), "outside the folder"),
        (lambda: zipped(("d.toml", "[[file]]\npath = '/data/*.csv'")), "outside the folder"),
    ],
)
def test_bad_drops_get_one_error(make, words):
    with pytest.raises(InputError, match=words):
        unpack(make())


def test_zips_cannot_swell_beyond_the_limit(monkeypatch):
    monkeypatch.setattr(dropping, "MOST_UNPACKED_BYTES", 2_000_000)
    [(_, content)] = zipped(("a.csv", bytes(1_500_000)))
    assert len(unpack([("one.zip", content)]).files["a.csv"]) == 1_500_000
    with pytest.raises(InputError, match="or 2 MB"):
        unpack([("one.zip", content), ("two.zip", content)])
    understated = content.replace((1_500_000).to_bytes(4, "little"), (100).to_bytes(4, "little"))
    with pytest.raises(InputError, match="damaged"):
        unpack([("one.zip", understated)])

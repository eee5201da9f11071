"""A command's files appear all together or not at all, on each system."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import compactfit as cf
from compactfit import files, system
from tests.cli.test_keeping import QUICK, diode


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.fixture
def hold(monkeypatch):
    """Return a context in which a file is open as in Excel: truly on Windows, and elsewhere by refusing as it does."""

    @contextmanager
    def holding(held):
        def refusing(change):
            def attempt(*paths):
                if not stream.closed and Path(held) in map(Path, paths):
                    raise PermissionError(13, "Access is denied")
                change(*paths)

            return attempt

        with open(held, "rb") as stream, monkeypatch.context() as patch:
            patch.setattr(files, "_PAUSES", (0,))
            if sys.platform != "win32":
                patch.setattr(system, "NAME", system.WINDOWS)
                patch.setattr(os, "replace", refusing(os.replace))
                patch.setattr(os, "unlink", refusing(os.unlink))
            yield stream

    return holding


@pytest.mark.parametrize("held", ["card.json", "dut.lib", "dut.va"])
def test_a_file_that_is_open_leaves_the_whole_earlier_result(run, hold, held):
    run("fit", diode("a.csv"), *QUICK)
    before = snapshot("out")
    with hold(f"out/{held}"):
        ran = run("fit", diode("b.csv", 1.6), *QUICK)
    assert ran.status == 2 and f"{held}: it is open in another program" in ran.err and "Close it" in ran.err
    assert snapshot("out") == before
    assert run("fit", "b.csv", *QUICK).status == 0 and snapshot("out") != before


@pytest.mark.parametrize("held", ["outdated", "last"])
def test_a_withdrawn_file_goes_only_with_the_others(tmp_path, hold, held):
    files.publish(tmp_path, {"outdated": "1", "last": "1"})
    before = snapshot(tmp_path)
    with hold(tmp_path / held), pytest.raises(cf.InputError, match="Close it"):
        files.publish(tmp_path, {"figures/new": "2", "last": "2"}, withdrawn=["outdated"])
    assert snapshot(tmp_path) == before


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, hold, monkeypatch):
    (path := tmp_path / "card.json").write_text("old")
    with hold(path) as scanner:
        monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda seconds: scanner.close()))
        files.write_files({path: "new"})
    assert snapshot(tmp_path) == {path: b"new"}


def test_a_batch_does_not_begin_while_its_summary_is_open(run, hold):
    diode("s/a.csv"), diode("s/b.csv")
    run("batch", "s", "--workers", "1")
    before = snapshot("out")
    diode("s/a.csv", 1.6)
    with hold("out/summary.csv"):
        ran = run("batch", "s", "--workers", "1")
    assert ran.status == 2 and "summary.csv: it is open" in ran.err and snapshot("out") == before


@pytest.mark.parametrize("option", [("--name", "CON"), ("--name", "com1"), ("--out", "out/aux.1"), ("--out", "out/a?")])
def test_a_name_that_windows_forbids_is_refused_before_anything_is_written(run, monkeypatch, option):
    monkeypatch.setattr(system, "NAME", system.WINDOWS)
    ran = run("fit", diode("a.csv"), *option, *QUICK)
    assert ran.status == 2 and "Windows does not allow" in ran.err and not Path("out").exists()


def test_a_batch_suits_windows_and_excel_wherever_it_runs(run):
    names = ["NUL", "aux.1", "console", "Диод"]
    pd.DataFrame({"path": [diode(f"{k}.csv") for k in range(4)], "device": names}).to_csv("sheet.csv", index=False)
    assert run("batch", "sheet.csv", "--workers", "1").status == 0
    folders = {path.parent.name.partition("-")[0] for path in Path("out").glob("*/card.json")}
    assert folders == {"_NUL", "_aux.1", "console", "Диод"}
    assert Path("out/summary.csv").read_bytes().startswith(b"\xef\xbb\xbfdevice,")
    assert set(pd.read_csv("out/summary.csv")["device"]) == set(names)


@pytest.mark.parametrize("path", [r"run\out.csv", r"run\test.csv", r"C:\Users\me\a.csv"])
@pytest.mark.parametrize("form", ['[[file]]\npath = "{}"\n', 'files = ["{}"]'])
def test_a_backslash_between_double_quotes_gets_the_right_advice(run, path, form):
    diode("run/out.csv"), diode("run/test.csv")
    Path("device.toml").write_text(form.format(path))
    assert "Use single quotes" in run("inspect", "device.toml").err


@pytest.mark.parametrize("path", [r"'run\test.csv'", r"'run\t*.csv'", r'"run\\test.csv"'])
def test_a_device_file_from_windows_reads_everywhere(run, path):
    diode("run/test.csv")
    Path("device.toml").write_text(f"files = [{path}]")
    assert "21 points" in run("inspect", "device.toml").out

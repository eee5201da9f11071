"""No command loses a file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

QUICK = ("--no-verify", "--no-report")


def diode(path, n=1.3):
    v = np.linspace(0.1, 0.6, 21)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"v": v, "i": 1e-11 * np.expm1(v / (n * 0.02585))}).to_csv(path, index=False)
    return path


def test_the_same_fit_again_keeps_nothing(run):
    for _ in range(2):
        assert run("fit", diode("a.csv")).status == 0
    assert not list(Path("out").glob("replaced-*"))


@pytest.mark.slow
def test_the_demo_of_one_walk_after_that_of_another_keeps_nothing(run):
    assert run("demo").status == run("demo", "--folders").status == 0
    assert not list(Path("demo").glob("replaced-*"))


def test_an_edited_library_and_another_devices_card_are_kept(run):
    run("fit", diode("a.csv"), *QUICK)
    first = Path("out/card.json").read_bytes()
    Path("out/dut.lib").write_text("* mine")
    ran = run("fit", "a.csv", *QUICK)
    assert ran.status == 0 and f"Kept the earlier dut.lib in {Path('out/replaced-1')}" in ran.err
    assert run("fit", diode("b.csv", 1.6), *QUICK).status == 0
    assert Path("out/replaced-1/dut.lib").read_text() == "* mine"
    assert Path("out/replaced-2/card.json").read_bytes() == first != Path("out/card.json").read_bytes()


def test_an_input_is_never_written_over(run):
    run("fit", diode("a.csv"), *QUICK)
    for source, arguments in (
        ("out/card.json", ("export", "out/card.json", "--format", "ngspice", "--out", "out/card.json")),
        ("out/card.json", ("export", "out/card.json", "--format", "ngspice", "--out", "out/../out/card.json")),
        (diode("d.lib"), ("fit", "d.lib", "--name", "d", "--out", ".", *QUICK)),
        (diode("d.png"), ("inspect", "d.png", "--plot", "d.png")),
    ):
        before, ran = Path(source).read_bytes(), run(*arguments)
        assert ran.status == 2 and "would destroy an input" in ran.err and Path(source).read_bytes() == before


@pytest.mark.needs("symlinks")
def test_nor_is_one_that_was_read_through_a_link(run):
    run("fit", diode("a.csv"), *QUICK)
    Path("link.json").symlink_to("out/card.json")
    assert "would destroy an input" in run("export", "link.json", "--format", "ngspice", "--out", "out/card.json").err


def test_a_users_own_model_is_never_written_over(run):
    pytest.importorskip("verilogae")
    source = """`include "disciplines.vams"
module mine(a, c);
  inout a, c; electrical a, c;
  parameter real js = 1e-11 from [1e-15:1e-6];
  parameter real n = 1.5 from [1:3];
  (*retrieve*) real id;
  analog begin id = js * (exp(V(a, c) / (n * 0.02585)) - 1); I(a, c) <+ id; end
endmodule
"""
    Path("mine.va").write_text(source)
    ran = run("fit", diode("a.csv"), "--model", "mine.va", "--name", "mine", "--out", ".", *QUICK)
    assert "would destroy an input" in ran.err and Path("mine.va").read_text() == source


@pytest.mark.parametrize(
    ("mine", "arguments"),
    [
        ("x.lib", ("export", "out/card.json", "--format", "ngspice", "--out", "x.lib")),
        ("x.png", ("inspect", "s/a.csv", "--plot", "x.png")),
        ("summary.csv", ("batch", "s", "--out", ".", "--workers", "1")),
        pytest.param(
            "circuits.html", ("verify", "out/card.json", "--circuits", "--out", "."), marks=pytest.mark.needs("ngspice")
        ),
        ("compare.html", ("compare", "s/a.csv", "--method", "default", "--seeds", "1", "--workers", "1", "--out", ".")),
        ("synthetic-ofet.csv", ("demo", "--out", ".")),
    ],
)
def test_a_users_file_in_the_way_is_kept(run, mine, arguments):
    run("fit", diode("s/a.csv"), *QUICK)
    Path(mine).write_text("mine")
    ran = run(*arguments)
    assert ran.status == 0 and f"Kept the earlier {mine}" in ran.err
    assert Path("replaced-1", mine).read_text() == "mine"


def test_a_batch_keeps_an_edited_card_but_not_its_own(run):
    diode("s/a.csv"), diode("s/b.csv")
    run("batch", "s", "--workers", "1")
    Path("out/a/dut.lib").write_text("* mine")
    run("batch", "s", "--workers", "1", "--seed", "1")
    assert [path.as_posix() for path in Path("out").glob("*/replaced-*/*")] == ["out/a/replaced-1/dut.lib"]


def test_a_batch_names_what_it_passes_over(run):
    diode("s/a/one.csv"), diode("s/readme_device.csv"), Path("s/README.txt").write_text("about")
    for _ in range(2):
        ran = run("batch", "s", "--out", "s/a/fit", "--workers", "1")
        summary = pd.read_csv("s/a/fit/summary.csv")
        assert summary[["device", "status"]].values.tolist() == [["a", "ok"], ["readme_device", "ok"]]
        assert "Passed over as no measurements: README.txt" in ran.err

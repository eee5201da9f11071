"""Nothing in a file beside a card is run."""

from pathlib import Path

import pytest

import compactfit as cf


@pytest.fixture
def folder(run):
    rows = "".join(f"{k / 20},{1e-12 * (2.718 ** (k / 20 / 0.04) - 1)}\n" for k in range(2, 15))
    Path("d.csv").write_text("V,I\n" + rows)
    assert run("fit", "d.csv", "--no-verify", "--no-report").status == 0
    return Path("out").absolute()


@pytest.mark.parametrize(
    "lines",
    [
        ".control\nshell touch {}\n.endc",
        " \t.CONTROL\nshell touch {}\n.endc",
        ".con\n+trol\nshell touch {}\n.endc",
        "*#shell touch {}",
        "  *# shell touch {}",
        ";#shell touch {}",
        "* remark\r.control\rshell touch {}\r.endc",
        "R9 1 2 1 \\\\\n.control",
        ".inc other.lib",
        ".lib other.lib tt",
        "+ .include other.lib",
        '.model m filesource (file="other")',
    ],
)
@pytest.mark.parametrize("flags", [(), ("--circuits",)])
def test_a_library_with_a_command_is_refused(run, folder, lines, flags):
    library, witness = folder / "dut.lib", folder / "ran"
    library.write_bytes(library.read_bytes() + lines.format(witness).encode() + b"\n")
    ran = run("verify", folder / "card.json", *flags)
    assert ran.status == 2 and "dut.lib, line" in ran.err and not witness.exists()


@pytest.mark.parametrize("line", ['`include "other.va"', 'analog $fopen("other");'])
def test_a_module_that_reaches_out_is_refused(folder, line):
    (folder / "dut.va").write_text((folder / "dut.va").read_text() + line)
    with pytest.raises(cf.InputError, match=r"dut\.va, line"):
        cf.verify(folder / "card.json")


@pytest.mark.needs("ngspice")
def test_an_edit_that_is_part_of_the_device_is_simulated(folder):
    library = folder / "dut.lib"
    library.write_bytes(library.read_bytes().replace(b".ends", b"* no .control here\r\nRleak a c\r\n+ 1k\r\n.ends"))
    assert cf.verify(folder / "card.json", vacask=False)["ngspice"].status == "failed"

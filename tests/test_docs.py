"""The manual's examples run as they are written, and print what it shows. `make docs` checks its anchors.

A page's fenced blocks are followed in order. `sh` and `python` blocks run, one with a `title` is saved under that name,
and an `output` block must match what the block before it printed. A picture's title is the file that the page's
commands write, and with REDRAW=1 that file replaces the picture.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from compactfit.wafer.synthetic import TREATMENTS
from tests.devices import DATA, ROOT, write_wafer

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.M | re.S)
NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"
TOLERANCE = 0.06  # of a shown number; the least is the rounding of two digits


def is_printed(line, printed):
    """Whether a shown line was printed. Its numbers may differ slightly, and ... stands for any text."""
    parts = re.split(rf"({NUMBER}|\.\.\.)", line.strip())
    wildcards = {"...": ".*"}
    pattern = "".join(
        wildcards.get(part, f"({NUMBER})") if k % 2 else r"\s+".join(map(re.escape, re.split(r"\s+", part)))
        for k, part in enumerate(parts)
    )
    shown = [float(part) for part in parts[1::2] if part != "..."]
    return any(
        [float(number) for number in found.groups()] == pytest.approx(shown, rel=TOLERANCE, abs=0)
        for found in re.finditer(pattern, printed)
    )


def run_ngspice(*arguments):
    return subprocess.run(["ngspice", *arguments], capture_output=True, text=True, check=True, timeout=120).stdout


@pytest.fixture
def follow(run, capfd):
    """Do what a page says, in an empty folder."""

    def run_line(line):
        command, _, target = line.partition(" > ")
        program, *arguments = shlex.split(command, comments=True)
        if program == "ngspice":
            return run_ngspice(*arguments)
        if target:
            Path(target).write_text("")  # as a shell does, before the command starts
        ran = run(*arguments)
        assert ran.status == 0, (line, ran.err)
        if target:
            Path(target).write_text(ran.out)
        return ran.err + ran.out

    def follow_page(name):
        text, names, printed = (page := ROOT / name).read_text(), {}, None
        for language, title, code in BLOCK.findall(text):
            if title:
                Path(title).write_text(code)
            elif language == "python":
                exec(code, names)
                printed = capfd.readouterr().out
            elif language == "sh":
                printed = "".join(map(run_line, re.findall(r"^(?:compactfit|ngspice) .*", code, re.M)))
            elif language == "output":
                assert not [line for line in code.splitlines() if not is_printed(line, printed)], printed
        assert printed is not None
        for picture, written in re.findall(r'!\[.*\]\((\S+) "(.*)"\)', text):
            assert Path(written).is_file()
            if os.environ.get("REDRAW"):
                shutil.copy(written, page.parent / picture)

    return follow_page


def test_shown_output_must_match():
    printed = "Verdict: good\n  vt   -3.968  0.031  V  threshold"
    assert all(is_printed(line, printed) for line in ("Verdict: good", "vt -3.9 0.031 V ...", "..."))
    assert not any(is_printed(line, printed) for line in ("Verdict: fair", "vt 3.968", "vt -3.5 0.031 V ..."))


@pytest.mark.slow
@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("page", ["walk", "schottky"])
def test_a_walk_with_one_device(page, follow):
    follow(f"docs/{page}.md")


@pytest.mark.slow
@pytest.mark.needs("ngspice")
def test_the_walk_to_a_paper_finds_what_was_planted(follow):
    follow("docs/walk-paper.md")
    means = pd.read_csv("paper/groups.csv").set_index(["group", "figure"])["mean"]
    contacts = pd.read_csv("paper/tlm.csv").groupby("group").last()
    for group, planted in TREATMENTS.items():
        assert means[group, "mobility_saturation"] == pytest.approx(planted.mobility, rel=0.06)
        assert means[group, "threshold_saturation"] == pytest.approx(planted.vt, abs=0.3)
        assert contacts["rc_w"][group] == pytest.approx(planted.rc_w, abs=contacts["rc_w_stderr"][group])


@pytest.mark.slow
@pytest.mark.needs("ngspice", "ngspice program")
def test_the_walk_to_a_circuit_gives_one_period_with_both_libraries(follow):
    follow("docs/walk-library.md")
    Path("exact.cir").write_text(Path("ring.cir").read_text().replace("corners_native.lib", "corners.lib"))
    native, exact = (re.search(r"period\s*=\s*(\S+)", run_ngspice("-b", deck)) for deck in ("ring.cir", "exact.cir"))
    assert float(native[1]) == pytest.approx(float(exact[1]), rel=0.01)


@pytest.mark.slow
@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("page", ["methods", "trust", "python", "batch"])
def test_the_examples_run(page, follow, tmp_path):
    shutil.copytree(ROOT / "compactfit/examples", "demo")
    write_wafer(tmp_path / "wafer", 4)
    follow(f"docs/{page}.md")


@pytest.mark.slow
@pytest.mark.needs("ngspice", "data")
def test_the_readme_shows_what_a_real_workbook_gives(follow):
    shutil.copy(next(DATA.glob("dntt-output/raw/*.xls")), "dntt.xls")
    write_wafer(Path("wafer"), 4)
    follow("README.md")


@pytest.mark.needs("ngspice")
def test_the_notebook_runs(tmp_path):
    """In a process of its own, as it loads libngspice."""
    cells = json.loads((ROOT / "docs/example.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    subprocess.run([sys.executable, "-c", code + "\nresult._repr_html_()"], cwd=tmp_path, check=True, timeout=60)
    assert (tmp_path / "card.json").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#: ]+)[)# ]", page.read_text()))
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()

"""The manual's examples run as they are written, and its links lead somewhere."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.devices import ROOT, write_wafer

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("page", ["README.md", "docs/walk.md", "docs/schottky.md", "docs/python.md", "docs/batch.md"])
def test_the_examples_run(page, run, tmp_path):
    shutil.copytree(ROOT / "compactfit/examples", "demo")
    write_wafer(tmp_path / "wafer", 4)
    names, count = {}, 0
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^compactfit (.*)", code, re.M) if language == "sh" else ():
            command, _, target = line.partition(" > ")
            ran = run(*shlex.split(command, comments=True))
            assert ran.status == 0, (line, ran.err)
            if target:
                (tmp_path / target).write_text(ran.out)
        count += 1
    assert count


@pytest.mark.needs("ngspice")
def test_the_notebook_runs(tmp_path):
    """In a process of its own, as it loads libngspice."""
    cells = json.loads((ROOT / "docs/example.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    subprocess.run([sys.executable, "-c", code + "\nresult._repr_html_()"], cwd=tmp_path, check=True, timeout=60)
    assert (tmp_path / "card.json").is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()))
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()

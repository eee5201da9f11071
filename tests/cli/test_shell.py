"""Commands that are shown, names that are typed, and output that is redirected, on each system."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from compactfit import shell, system


def write_diode(name, rows):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("v,i\n" + "".join(f"{0.1 + k / 50},{1e-9 * 2**k}\n" for k in range(rows)))


def count_rows(ran):
    assert ran.status == 0, ran.err
    return len(ran.out.splitlines()) - 1


@pytest.mark.parametrize(
    ("name", "variable", "words", "typed"),
    [
        (system.LINUX, "SHELL", ["a b.csv", "v,i", r"c\d"], r"'a b.csv' v,i 'c\d'"),
        (system.MACOS, "SHELL", ["dev[1].csv"], "'dev[1].csv'"),
        (system.WINDOWS, "SHELL", [r"c\d"], r"'c\d'"),
        (system.WINDOWS, "PROMPT", [r"C:\run\µ.csv", "v,i", ",v,i", "a b", ""], r'C:\run\µ.csv v,i ",v,i" "a b" ""'),
        (
            system.WINDOWS,
            "PROMPT",
            ["R&D", "id=I(A)", "it's", "$1", "a b\\"],
            r'''"R&D" "id=I(A)" "it's" "$1" "a b\\"''',
        ),
        (system.WINDOWS, "PSMODULEPATH", ["a b", "{group}/*", "it's $1"], """"a b" "{group}/*" 'it''s $1\'"""),
    ],
)
def test_a_command_is_quoted_for_the_users_shell(monkeypatch, name, variable, words, typed):
    monkeypatch.setattr(system, "NAME", name)
    monkeypatch.setattr(os, "environ", {variable: "set"})
    assert shell.command_line(words) == typed


def test_the_real_shell_gives_the_words_back():
    words = ["a b.csv", "R&D", "id=I (A),vds=2", "it's", "{group}/*", "x>y|z", "C:\\my runs\\", ""]
    command = shell.command_line([sys.executable, "-c", "import sys; print(sys.argv[1:])", *words])
    assert subprocess.check_output(command, shell=True, text=True).strip() == str(words)


def test_only_names_that_do_not_exist_are_expanded(run, monkeypatch):
    write_diode("dev[1].csv", 11), write_diode("dev1.csv", 12), write_diode("dev2.csv", 13)
    write_diode("run[a]/x.csv", 14)
    assert count_rows(run("inspect", "dev[1].csv", "--csv")) == 11
    assert count_rows(run("inspect", "dev?.csv", "--csv")) == 25
    assert count_rows(run("inspect", "run[a]/*.csv", "--csv")) == 14
    assert "Cannot open dev[2].csv" in run("inspect", "dev[2].csv").err
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(Path("run[a]").absolute()))
    assert count_rows(run("inspect", "~/x.csv", "--csv")) == 14


def test_a_process_keeps_its_arguments_and_writes_utf8_whatever_the_code_page(tmp_path):
    rows = "".join(f"Диод,{0.1 + k / 50},{1e-9 * 2**k}\n" for k in range(11))
    (tmp_path / "dev[1].csv").write_text(f"curve,v,i\n{rows}", encoding="utf-8")
    write_diode(tmp_path / "dev1.csv", 12)
    # Linux has no code pages, so the stream is given one.
    start = "import sys; sys.stdout.reconfigure(encoding='cp1252'); import compactfit.__main__"
    printed = subprocess.check_output([sys.executable, "-c", start, "inspect", "dev[1].csv"], cwd=tmp_path).decode()
    assert "11 points" in printed and "Диод" in printed

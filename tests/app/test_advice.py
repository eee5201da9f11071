"""No message on the page advises a flag that the page lacks."""

import re

import pytest

from compactfit.app.advice import Advice, split_advice
from compactfit.app.settings import SETTINGS, flag_of
from tests.devices import ROOT


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Keep them with --keep-flagged.", [{"keep_flagged": "yes"}]),
        ("Choose one way with --sweep forward or backward.", [{"sweep": "forward"}, {"sweep": "backward"}]),
        ("Read it with --runs all, or alone with --sheet 'Run 2'.", [{"runs": "all"}, {"sheet": "Run 2"}]),
        ("If swapped, give --wiring backwards.", [{"wiring": "backwards"}]),
        ("Pass over the lines with --skip, and name the columns with --columns.", ["skip", "columns"]),
        ("Give --columns vgs,id,id --vds 0.1,-5.1 for transfer curves.", [{"columns": "vgs,id,id", "vds": "0.1,-5.1"}]),
        ('Give --columns "vgs=V (V),id=2" with --vds for that.', [{"columns": "vgs=V (V),id=2"}, "vds"]),
        ("Name the columns in order, as in --columns vds,id.", ["columns"]),
        ("Name it with --columns id=HEADING.", ["columns"]),
        ("Give --unit id=mA or id=uA.", [{"units": "id=mA"}, {"units": "id=uA"}]),
        ("Hold it there with --fix rs=1e-06.", [{"fix": "rs=1e-06"}]),
        ("Choose with --range vds=-2.5:0.", [{"ranges": "vds=-2.5:0"}]),
        ("Try --model mlp-peng. With --terms +body, it fits.", [{"model": "mlp-peng"}, {"terms": "+body"}]),
        ("The file a--w.csv, or `compactfit inspect DIR --csv`.", []),
    ],
)
def test_a_flag_becomes_a_button_or_leads_to_its_control(message, expected):
    assert [piece.settings or piece.key for piece in split_advice(message) if isinstance(piece, Advice)] == expected


def test_a_flag_of_the_command_line_is_called_so():
    assert "".join(split_advice("Add --polish to it.")) == "Add --polish (on the command line) to it."


def test_the_page_has_every_flag_that_reading_and_the_verdict_advise():
    sources = [file for name in ("measurements", "trust") for file in (ROOT / "compactfit" / name).rglob("*.py")]
    advised = {flag for file in sources for flag in re.findall(r"--[a-z][a-z-]*", file.read_text(encoding="utf-8"))}
    # These are named only in answer to --method or to themselves, which the page does not give.
    assert advised - set(map(flag_of, SETTINGS)) == {"--polish", "--resample", "--three-curves"}

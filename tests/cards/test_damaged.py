"""A damaged card is refused with a clear error, or works. It never ends in a traceback."""

import json
from itertools import product

import numpy as np
import pytest

import compactfit as cf
from tests.devices import ROOT

WRONG = [None, 0, 1e308, "x", [], {}]


def places(node):
    """Each container in a JSON document, with each of its keys."""
    for key in node if isinstance(node, dict) else range(min(len(node), 3)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


@np.errstate(all="ignore")
def outcome(file):
    try:
        card = cf.Card.load(file)
        card.export("veriloga")
        card.export("ngspice")
        card.current(**dict.fromkeys(card.terminals.voltages, 1.0))
    except cf.InputError:
        return "refused"
    return "works"


@pytest.mark.parametrize("kind", ["formula", "veriloga"])
@pytest.mark.slow
def test_any_damage_to_a_source_is_a_clear_error(kind, tmp_path):
    saved = (ROOT / f"tests/released/cards/card-format-1-{kind}.json").read_text()
    for place, wrong in product(range(1 + len(list(places(json.loads(saved)["source"])))), WRONG):
        document = json.loads(saved)
        node, key = [(document, "source"), *places(document["source"])][place]
        node[key] = wrong
        (tmp_path / "card.json").write_text(json.dumps(document))
        assert outcome(tmp_path / "card.json") in ("refused", "works")
    document["source"] = json.loads(saved)["source"] | {kind: "x"}
    (tmp_path / "card.json").write_text(json.dumps(document))
    with pytest.raises(cf.InputError, match="source of its model is damaged"):
        cf.Card.load(tmp_path / "card.json")

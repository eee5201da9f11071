"""What is released keeps working.

Each release wrote its own files, from synthetic data: 527cc6e those beside this one, and a later release those in
the folder that is named after it. They are never written again.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from tests.released import interface

HERE = Path(__file__).parent
RELEASES = {"527cc6e": HERE, "082ebfd": HERE / "082ebfd"}
INTERFACES = {release: json.loads((folder / "interface.json").read_text()) for release, folder in RELEASES.items()}
CURRENTS = {release: json.loads((folder / "currents.json").read_text()) for release, folder in RELEASES.items()}


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("part", ["flags", "arguments"])
def test_flags_and_arguments_stay_and_new_ones_are_optional(part, release):
    today = getattr(interface, part)()
    for name, released in INTERFACES[release][part].items():
        assert {key: today[name].get(key) for key in released} == released, name
        added = [described for key, described in today[name].items() if key not in released]
        assert not any(described[1] if part == "flags" else described[2] == "required" for described in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_the_public_names_and_their_attributes_stay(release):
    data = cf.read(HERE / "device/device.toml")
    result = cf.fit(data, "marinov")
    objects = {"compactfit": cf, "Measurements": data, "FitResult": result, "Card": result.card}
    objects |= {"Uncertainty": result.uncertainty["vt"], "verify": cf.verify(result.card, vacask=False)}
    objects |= {"Check": objects["verify"]["gm"], "Verdict": result.verdict}
    attributes = INTERFACES[release]["attributes"]
    assert not [(o, n) for o, names in attributes.items() for n in names if not hasattr(objects[o], n)]
    assert issubclass(cf.InputError, ValueError)


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize(("release", "command"), [(r, command) for r in RELEASES for command in INTERFACES[r]["json"]])
def test_the_keys_of_json_and_the_columns_of_the_summary_stay(run, release, command):
    for folder in (HERE / "device", HERE / "wafer", HERE / "082ebfd/data", RELEASES[release] / "cards"):
        shutil.copytree(folder, folder.name)
    assert not set(INTERFACES[release]["json"][command]) - interface.printed_keys(run, command)


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(r, n, marks=pytest.mark.needs(*["verilogae"] * ("veriloga" in n)))
        for r in RELEASES
        for n in CURRENTS[r]
    ],
)
def test_a_saved_card_opens_whole_and_gives_its_currents(release, name):
    path, saved = RELEASES[release] / "cards" / name, CURRENTS[release][name]
    card = cf.Card.load(path)
    assert card.to_dict() == json.loads(path.read_text())
    np.testing.assert_allclose(card.current(**saved["bias"]), saved["current"], rtol=1e-9, atol=1e-30)
    if "replay" in saved:
        np.testing.assert_allclose(card.replay(pd.DataFrame(saved["bias"])), saved["replay"], rtol=1e-9)
    if "capacitance" in saved:
        swept, volts = next(iter(saved["bias"].items()))
        np.testing.assert_allclose(card.capacitance(**{swept: volts}), saved["capacitance"], rtol=1e-9)
    assert "endmodule" in card.export("veriloga")


def test_a_device_file_gives_its_table():
    data, expected = cf.read(HERE / "device/device.toml"), pd.read_csv(HERE / "device/table.csv")
    numbers = list(expected.drop(columns="curve"))
    np.testing.assert_allclose(data.table[numbers], expected[numbers], rtol=1e-12)
    assert data.facts == pytest.approx({"w": 1e-3, "l": 5e-5, "ci": 1.15e-4, "temperature": 298.15})
    assert (data.polarity, len(data.used)) == ("p", np.sum(expected["vgs"] <= 5))


def test_a_saved_batch_opens_and_is_carried_on(tmp_path):
    out = shutil.copytree(HERE / "batch", tmp_path / "out")
    saved = pd.read_csv(out / "summary.csv")
    for file in [*out.glob("*.json"), *out.glob("*/card.json")]:
        assert cf.Card.load(file).to_dict() == json.loads(file.read_text())
    summary = cf.batch(HERE / "wafer", "marinov", out, workers=1)
    assert summary[["device", "status"]].to_numpy().tolist() == saved[["device", "status"]].to_numpy().tolist()
    np.testing.assert_allclose(summary[["k0", "vt"]], saved[["k0", "vt"]], rtol=0.05)
    assert {p.relative_to(out) for p in out.rglob("*")} >= {
        p.relative_to(HERE / "batch") for p in (HERE / "batch").rglob("*")
    }


def test_the_version_and_the_help_stay(run):
    assert run("--version").out == f"compactfit {cf.__version__}\n" and "Usage:" in run("fit", "-h").out

"""The schematic symbols."""

import re
import subprocess
from pathlib import Path

import pytest
from kiutils.symbol import SymbolLib

from compactfit.simulation import ngspice
from tests.devices import random_card


@pytest.mark.needs("xschem", "ngspice")
@pytest.mark.parametrize(
    ("model", "places", "setting", "bias"),
    [
        ("tft", {"top": (20, -30), "gate": (-20, 0), "0": (20, 30)}, "W=3m", {"vgs": 12, "vds": 0.8, "w": 3e-3}),
        ("diode", {"top": (0, -30), "0": (0, 30)}, "AREA=1", {"v": 0.8}),
    ],
)
def test_xschem_netlists_a_symbol_and_ngspice_runs_it(run, model, places, setting, bias):
    (card := random_card(model, 0)).save("card.json")
    assert run("export", "card.json", "--format", "xschem", "--out", "dut.sym").status == 0
    here, size = Path.cwd(), " L=50u" * (model == "tft")
    parts = ["G {}", "V {}", "S {}", "E {}"]
    for k, x0 in enumerate((0, 200)):
        parts.append(f"C {{{here}/dut.sym}} {x0} 0 0 0 {{name=x{k} {setting}{size}}}")
        parts += [
            f"C {{devices/lab_pin.sym}} {x0 + x} {y} 0 0 {{name=l{k}{y + 30} lab={n}}}" for n, (x, y) in places.items()
        ]
    Path("top.sch").write_text("\n".join(parts) + "\n")
    Path("rc").write_text(f"set netlist_dir {here}\nset XSCHEM_LIBRARY_PATH {here}:/usr/share/xschem/xschem_library\n")
    command = ["xschem", "--rcfile", "rc", "-x", "-r", "-q", "-n", "-s", "top.sch"]
    subprocess.run(
        command, env={"HOME": here, "PWD": here, "PATH": "/usr/bin:/bin"}, stdin=subprocess.DEVNULL, timeout=30
    )
    netlist = re.sub(r"(?m)^\.end$", "", Path("top.spice").read_text())
    is_old = "V2." in subprocess.run(["xschem", "-v"], capture_output=True, text=True).stdout
    netlist += ".include dut.lib\n" * is_old
    deck = f"top\n{netlist}V1 top 0 0.8\nV2 gate 0 12\n.temp 26.85\n.options reltol=1e-6\n.op\n.end\n"
    [found] = ngspice.run([deck], {"dut.lib": Path("dut.lib").read_text()})
    assert -found["v1#branch"][0] == pytest.approx(2 * card.current(**bias), rel=1e-4)


SCHEMATIC = """(kicad_sch (version 20230121) (generator eeschema) (uuid 00000000-0000-0000-0000-000000000001)
(paper "A4")
(lib_symbols {symbol})
{labels}
(symbol (lib_id "own:dut") (at 100.33 100.33 0) (unit 1) (uuid 00000000-0000-0000-0000-000000000002) {fields}
  (instances (project "top" (path "/00000000-0000-0000-0000-000000000001" (reference "X1") (unit 1))))))
"""


@pytest.mark.needs("kicad", "ngspice")
@pytest.mark.parametrize(
    ("model", "format", "nets", "edit", "bias", "tolerance"),
    [
        ("tft", "ngspice", ("top", "gate", "0"), ('"1000u"', '"3m"'), {"vgs": 20, "vds": 8, "w": 3e-3}, 1e-4),
        ("marinov", "native", ("top", "gate", "0"), ('"1000u"', '"3m"'), {"vgs": 20, "vds": 8, "w": 3e-3}, 0.03),
        ("diode", "ngspice", ("top", "0"), ("", ""), {"v": 8}, 1e-4),
    ],
)
def test_kicad_netlists_a_symbol_and_ngspice_runs_it(run, model, format, nets, edit, bias, tolerance):
    (card := random_card(model, 0)).save("card.json")
    assert run("export", "card.json", "--format", "kicad", "--out", "own.kicad_sym").status == 0
    Path("dut.lib").write_text(card.export(format))
    symbol = Path("own.kicad_sym").read_text().partition("\n")[2].rstrip()[:-1].replace('"dut" (pin', '"own:dut" (pin')
    places = re.findall(r"\(pin passive line \(at (\S+) (\S+)", symbol)
    labels = [
        f'(global_label "{net}" (shape passive) (at {100.33 + float(x):.2f} {100.33 - float(y):.2f} 0))'
        for net, (x, y) in zip(nets, places, strict=True)
    ]
    fields = "\n".join(re.findall(r"\(property .*", symbol)).replace(*edit).replace('"X"', '"X1"')
    Path("top.kicad_sch").write_text(SCHEMATIC.format(symbol=symbol, labels="\n".join(labels), fields=fields))
    Path("top.kicad_pro").write_text("{}")
    command = ["kicad-cli", "sch", "export", "netlist", "--format", "spice", "-o", "top.cir", "top.kicad_sch"]
    subprocess.run(command, env={"HOME": Path.cwd(), "PATH": "/usr/bin:/bin"}, check=True, timeout=60)
    netlist = re.sub(r"(?m)^\.end$", "", Path("top.cir").read_text())
    deck = f"top\n{netlist}V1 top 0 8\nV2 gate 0 20\n.temp 26.85\n.options reltol=1e-6\n.op\n.end\n"
    [found] = ngspice.run([deck], {"dut.lib": Path("dut.lib").read_text()}, "kiltpsa")
    assert -found["v1#branch"][0] == pytest.approx(card.current(**bias), rel=tolerance)


def test_an_independent_reader_parses_the_kicad_symbol(tmp_path):
    card = random_card("tft", 0)
    (tmp_path / "dut.kicad_sym").write_text(card.export("kicad"))
    [symbol] = SymbolLib.from_file(tmp_path / "dut.kicad_sym").symbols
    fields = {field.key: field.value for field in symbol.properties}
    assert [(pin.number, pin.name) for pin in symbol.units[0].pins] == [("1", "d"), ("2", "g"), ("3", "s")]
    assert (fields["W"], fields["L"], fields["Sim.Params"]) == ("1000u", "50u", "w=${W} l=${L}")
    assert (fields["Sim.Pins"], fields["Sim.Library"], fields["Sim.Name"]) == ("1=d 2=g 3=s", "dut.lib", "dut")


def test_the_ltspice_symbol_has_the_subcircuits_pin_order(run):
    random_card("tft", 0).save("card.json")
    assert run("export", "card.json", "--format", "asy", "--out", "dut.asy").status == 0
    text = Path("dut.asy").read_text()
    library = Path(re.search(r"ModelFile (.*)", text)[1]).read_text()
    pins = dict(re.findall(r"PinName (\w)\nPINATTR SpiceOrder (\d)", text))
    assert f".subckt dut {' '.join(sorted(pins, key=pins.get))} " in library and "SpiceLine w=1000u l=50u" in text
    assert not re.search(r"(?m)^(LINE|PIN) .*\.", text), "LTspice takes whole numbers only"

import numpy as np
import pandas as pd
import pytest

import compactfit as cf
from compactfit.simulation import ngspice
from compactfit.wafer.monte_carlo import Mixture, monte_carlo
from compactfit.wafer.population import Population
from tests.devices import random_card, write_wafer

pytestmark = pytest.mark.needs("ngspice")


def on_currents(library, section, count, volts, name="corners.lib", seed=1, more=""):
    """Of `count` instances in ngspice; a transistor's gate is tied to its drain."""
    gate = "top " * (" d g s" in library)
    lines = [f"V{k} top n{k} 0\nX{k} n{k} {gate}0 dut {more}" for k in range(count)]
    netlist = "\n".join(["draws", section, f".options seed={seed}", f"Vtop top 0 {volts}", *lines, ".op", ".end\n"])
    [v] = ngspice.run([netlist], {name: library})
    return np.abs([v[f"v{k}#branch"][0] for k in range(count)])


@pytest.mark.parametrize(("model", "volts"), [("tft", -30), ("diode", 1.5)])
def test_the_library_reproduces_the_population(tmp_path, model, volts):
    folder = write_wafer(tmp_path / "wafer", 40, model="diode" if model == "diode" else "marinov")
    tables = [pd.read_csv(file) for file in sorted(folder.iterdir())]
    measured = np.abs([table.iloc[-1, -1] for table in tables])
    tables[0].assign(**{tables[0].columns[-1]: tables[0].iloc[:, -1] / 50}).to_csv(folder / "weak.csv", index=False)
    summary = cf.batch(folder, model, tmp_path / "out", workers=1)
    assert summary["device"][summary["outlier"] != ""].tolist() == ["weak"]
    library = (tmp_path / "out/corners.lib").read_text()
    drawn = on_currents(library, ".lib corners.lib mc", 400, volts)
    assert drawn.mean() == pytest.approx(measured.mean(), rel=0.05)
    assert drawn.std() == pytest.approx(measured.std(), rel=0.15)
    assert np.ptp(on_currents(library, ".lib corners.lib mc_lot", 5, volts)) < 1e-9 * measured.mean()
    lots = [on_currents(library, ".lib corners.lib mc_lot", 1, volts, seed=seed)[0] for seed in (1, 2)]
    assert abs(lots[0] / lots[1] - 1) > 1e-4
    grouped = on_currents(library, ".lib corners.lib mc", 100, volts, more="m=16")
    assert grouped.std() / 16 == pytest.approx(measured.std() / 4, rel=0.3)
    slow, typical, fast = (
        on_currents(library, f".lib corners.lib {corner}", 1, volts)[0] for corner in ("ss", "tt", "ff")
    )
    assert typical == pytest.approx(np.median(measured), rel=0.1)
    assert min(np.mean((slow <= currents) & (currents <= fast)) for currents in (measured, drawn)) >= 0.95
    assert (tmp_path / "out/variability.html").stat().st_size < 2e6


def test_draws_stay_on_a_curved_valley_and_physical():
    """k0 makes up for gamma and vt, so the on-current hardly varies. One Gaussian would miss that."""
    cards = []
    for seed in range(60):
        vt, gamma, scatter = np.random.default_rng(seed).uniform([-15, 0, 0.95], [20, 3, 1.05])
        unit = random_card("estrada", 0, vt=vt, gamma=gamma, k0=1.0, r=0.0).current(vgs=30, vds=30)
        cards.append(random_card("estrada", 0, vt=vt, gamma=gamma, k0=1e-5 * scatter / unit, r=0.0))
    population = Population.of(cards, len(cards))
    library = monte_carlo(population, Mixture.of(population), population.corners()["typical"])
    drawn = on_currents(library, ".include corners.lib", 300, 30)
    assert (drawn.mean(), drawn.std()) == pytest.approx((1e-5, 1e-6 / np.sqrt(12)), rel=0.15)

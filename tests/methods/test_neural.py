import json
from functools import cache

import numpy as np
import pytest

import compactfit as cf
from compactfit.methods.neural.held_out import held_out
from compactfit.methods.papers.peng import squared_error
from compactfit.models.network import Network
from tests.devices import NEURAL_TARGETS, random_card, real, relative_error, synthetic, synthetic_table

QUICK = {"mlp": {"rounds": 2, "hidden": "5,4,3"}, "mlp-peng": {"iterations": 300, "swarm_iterations": 5}}


@cache
def trained(device):
    return cf.fit(real(f"{device}/train.csv"), "mlp")


def differences(function, x, step=1e-6):
    return np.array([(function(x + step * unit) - function(x - step * unit)) / (2 * step) for unit in np.eye(len(x))])


def test_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    network, x, target = Network.random("abc", (15, 20), {}, rng), rng.normal(size=(7, 3)), rng.normal(size=7)
    assert len(network.weights) == 401
    by_weight = differences(lambda weights: network.with_weights(weights)(x), network.weights)
    np.testing.assert_allclose(network.jacobian(x), by_weight.T, atol=1e-8)
    of_loss = differences(lambda weights: np.mean((network.with_weights(weights)(x) - target) ** 2), network.weights)
    np.testing.assert_allclose(squared_error(network, x, target)[1], of_loss, atol=1e-8)


@pytest.mark.parametrize("polarity", "np")
def test_pengs_chain_rule_gives_gm_and_gd(polarity):
    card = random_card("mlp-peng", 0, polarity)
    bias = card.sign * np.array([14.0, 6.0])
    expected = differences(lambda v: card.current(vgs=v[0], vds=v[1]), bias)
    np.testing.assert_allclose(card.conductances(vgs=bias[0], vds=bias[1]), expected, rtol=1e-6)


@pytest.mark.needs("data")
@pytest.mark.parametrize("device", NEURAL_TARGETS)
@pytest.mark.slow
def test_mlp_predicts_what_it_never_saw(device):
    least, _, limit = NEURAL_TARGETS[device]
    assert relative_error(trained(device).card.current, real(f"{device}/test.csv"), least) < limit


@pytest.mark.needs("data")
@pytest.mark.slow
def test_mlp_follows_clean_data_closely():
    least, limit, _ = NEURAL_TARGETS["si-nmos"]
    assert relative_error(trained("si-nmos").card.current, real("si-nmos/train.csv"), least) < limit


@pytest.mark.needs("ngspice")
@pytest.mark.parametrize("model", QUICK)
def test_a_p_type_network_goes_from_the_command_to_ngspice(run, tmp_path, model):
    synthetic_table(random_card("estrada", 0, "p"), 25, noise=0.005, floor=1e-12).to_csv("device.csv", index=False)
    controls = ",".join(f"{name}={value}" for name, value in QUICK[model].items())
    ran = run("fit", "device.csv", "--model", model, "--set", controls, "--json")
    answer = json.loads(ran.out)
    assert ran.status == 0 and answer["verification"]["ok"] and "100 %" in ran.err
    assert answer["errors"]["nrmse"] < (0.03 if model == "mlp" else 0.5) and answer["errors"]["mre_held_out"] > 0
    assert cf.Card.load("out/card.json").layers.hidden == ((5, 4, 3) if model == "mlp" else (15, 20))
    assert "gds (S)" in (tmp_path / "out/report.html").read_text()
    assert ("Known limit" in (tmp_path / "out/dut.lib").read_text()) == (model == "mlp-peng")


def test_whole_inner_curves_are_held_out():
    data = synthetic(random_card("marinov", 0))
    for seed in range(5):
        rows = data.used[held_out(data, np.random.default_rng(seed))]
        assert len(rows) == 50 and set(rows["vgs"]) in ({18.0}, {24.0})


@pytest.mark.parametrize(("monotone", "falls"), [("auto", True), ("on", False)])
@pytest.mark.slow
def test_gds_goes_negative_only_where_the_data_do(monotone, falls):
    table = synthetic_table(random_card("marinov", 0), 30)
    table["id"] /= 1 + (table["vds"] / 30) ** 4
    result = cf.fit(cf.read(table), "mlp", controls={"monotone": monotone, "rounds": 4})
    assert (result.card.conductances(vgs=24, vds=np.linspace(1, 30, 100))[1].min() < 0) == falls
    assert any("falls as Vds grows" in warning for warning in result.warnings) == falls


@pytest.mark.parametrize(
    "damage", [{"layers": []}, {"inputs": ["gate"]}, {"scales": {}}, {"layers": [{"weights": "x", "biases": 1}]}]
)
def test_a_damaged_network_is_refused(tmp_path, damage):
    saved = random_card("mlp", 0).to_dict()
    (tmp_path / "card.json").write_text(json.dumps(saved | {"network": saved["network"] | damage}))
    with pytest.raises(cf.InputError, match="its network"):
        cf.Card.load(tmp_path / "card.json")

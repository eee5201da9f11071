"""The models against their equations in 60-digit arithmetic."""

import mpmath as mp
import numpy as np
import pytest

from compactfit.models.diodes.elements import TERMS_OFF
from tests.devices import random_card

mp.mp.dps = 60
K_OVER_Q = mp.mpf("1.380649e-23") / mp.mpf("1.602176634e-19")


def softplus(x, width):
    return width * mp.log1p(mp.exp(x / width))


def estrada(p, vgs, vds):
    u = vgs - p["vt"]
    if u <= 0:
        return 0
    g = p["w"] / p["l"] * p["k0"] * u ** (1 + p["gamma"])
    knee = (1 + (vds / (p["alpha_s"] * u)) ** p["m"]) ** (1 / p["m"])
    return g / (1 + p["r"] * g) * vds * (1 + p["lambda"] * vds) / knee


def marinov(p, vgs, vds):
    power, u = p["gamma"] + 2, vgs - p["vt"]
    ends = softplus(u, p["vss"]) ** power - softplus(u - vds, p["vss"]) ** power
    return p["w"] / p["l"] * p["k0"] * ends / power * (1 + p["lambda"] * vds)


def bisect(rising, low, high):
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > 0 else (middle, high)
    return low


def exact(card):
    return {name: mp.mpf(value) for name, value in card.values.items()}


@pytest.mark.parametrize("equation", [estrada, marinov])
@pytest.mark.parametrize("seed", range(3))
def test_transistors(equation, seed):
    card = random_card(equation.__name__, seed)
    for vgs, vds in np.random.default_rng(seed).uniform([-5, 0.01], [40, 40], (12, 2)):
        expected = float(equation(exact(card), mp.mpf(vgs), mp.mpf(vds)))
        assert card.current(vgs=vgs, vds=vds) == pytest.approx(expected, rel=1e-10, abs=1e-30)


@pytest.mark.parametrize("model", ["diode", "photodiode"])
@pytest.mark.parametrize("kelvin", [220, 300, 400])
def test_diodes(model, kelvin):
    card = random_card(model, kelvin)
    p, rise = {name: mp.mpf(x) for name, x in TERMS_OFF.items()} | exact(card), kelvin - 300
    thermal = K_OVER_Q * 300 * mp.hypot(kelvin, p["t0"]) / mp.hypot(300, p["t0"])

    def emitted(vj, size, n, energy):
        warmed = (mp.mpf(kelvin) / 300) ** 2 * mp.exp(energy * (1 / (K_OVER_Q * 300) - 1 / thermal))
        return size * warmed * mp.expm1(vj / (n * thermal))

    def broken(vj):
        depth = -(vj + p["bv"] + p["tcbv"] * rise) / (p["vb"] * mp.exp(p["tcvb"] * rise))
        return p["ibv"] * mp.exp(p["tcib"] * rise) * mp.log1p(mp.exp(depth)) ** p["mb"]

    def junction(vj):
        both = emitted(vj, p["is"], p["n"] + p["tcn"] * rise, p["phib"]) + emitted(vj, p["is2"], p["n2"], p["e2"])
        leak = vj / p["rsh"] * mp.exp(p["tcl"] * rise) * (1 + (vj / p["vl"]) ** 2) ** (p["ml"] / 2)
        return both + leak - broken(vj) + broken(0) - p["iph"]

    def drop(i):
        return i * p["rs"] * mp.exp(p["tcrs"] * rise) * (1 + (max(i, 0) / p["ik"]) ** 2) ** (-p["pk"] / 2)

    for v in (-50, -1, 0.001, 0.2, 0.7, 3, 200):
        vj = bisect(lambda vj, v=v: vj + drop(junction(vj)) - v, mp.mpf(-60), mp.mpf(10))
        assert card.current(v=v, temperature=kelvin) == pytest.approx(float(junction(vj)), rel=1e-9, abs=0)

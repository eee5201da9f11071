"""The part of BSIM3 version 3.3 that a native transistor uses, in NumPy and as the settings of a `.model` line.

With the equations here, an export needs no simulator. The tests hold them equal to ngspice's. All that belongs to bulk
silicon or to a short channel is switched off, and the rest is written in electrical terms, for an n-type device:

    name      unit    meaning                                                      BSIM3's parameter
    beta      A/V^2   gain factor                                                  wint
    vth       V       threshold                                                    vth0
    turn      V       width of the turn-on, 2 n kT/q                               cit
    lag       1       logarithm of the factor that delays the turn-on              voff
    growth    1/V     rise of the mobility with the overdrive                      dwg
    theta     1/V     its fall with the overdrive                                  ua
    drop      1/V     series resistance times beta                                 rdsw
    easing    1/V     slope of that resistance with the overdrive, over its value  prwg
    esat      V       saturation field times the length                            vsat
    delta     V       rounding of the knee                                         delta
    a2        1       softness of saturation                                       a2
    clm, dibl 1       two Early voltages                                           pclm, pdiblc2
    slope     1/V     rise of the current beyond saturation                        pscbe2
    onset     V       drain voltage beyond saturation from which it rises          pscbe1
    sigma     1       fall of the threshold with the drain voltage                 eta0
    body      1       fall of the threshold with the body's voltage                k2
    ute, kt1  1, V    power of the temperature in the mobility, and slope of vth   ute, kt1
    leak      V       off conductance over beta                                    a resistor
    barrier   V^2     saturation current of the contacts' diodes over beta         diodes, if there are any
    opening   V       their n kT/q
"""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array
from ...models.parameters import Values

NOMINAL_KELVIN = 300.15  # SPICE's default temperature
THERMAL_VOLTAGE = 8.617087e-5 * NOMINAL_KELVIN  # V, with BSIM3's own value of k/q
# Each device is this many times too wide, and its multiplier makes up for that. The simulator's gmin lies across each
# junction to the body, and shrinks with the multiplier until no current flows there.
OVERSIZE = 1e6
OPTIONAL = ("body", "ute", "kt1")  # These are zero unless the card has a body, or follows the temperature.

# Only products of these count, so they are the same for every card. The size enters as lint and wint, on top of a drawn
# size that is next to nothing, and a deck's `.option scale` then cannot change it.
_OXIDE, _LENGTH, _MOBILITY, _DEPTH = 1e-7, 1e-3, 1e-4, 1e-7  # m, m, m²/Vs, m
_COX = 3.453133e-11 / _OXIDE  # F/m²
_LITL = (3 * _DEPTH * _OXIDE) ** 0.5  # m
_DEPLETION_OVER_COX = 3.7485796  # at the default doping and the nominal temperature
_NOFF = 0.1  # the least that BSIM3 takes without a warning
_CHARGE_ROUNDING = 0.02  # V
_BISECTIONS = 8

GEOMETRY = "w=1e-9 l=1e-9 ad=1e-12 as=1e-12"  # Without areas, BSIM3 has a body diode whatever its js.
_SWITCHED_OFF = "k1 k3 nlx dvt0 dsub etab cdsc nfactor a0 keta ub uc pdiblc1 wr kt2 ua1 ub1 uc1 at js cj cjsw cf"
_COMMON = {"level": 49, "version": "3.3.0", "tnom": 27, "tox": _OXIDE, "lint": -_LENGTH / 2, "vbm": -1e5}
_COMMON |= dict.fromkeys([*_SWITCHED_OFF.split(), "cgso", "cgdo", "cgbo"], 0)


def _channel(p: Values, vgs: Array, vds: Array, warmth: Array) -> Array:
    """Return BSIM3's drain current in A, for vds >= 0 at `warmth` times the nominal temperature."""
    turn, mobility = p["turn"] * warmth, warmth ** p["ute"]
    unlagged = np.log(p["turn"] / (THERMAL_VOLTAGE * _DEPLETION_OVER_COX))
    x = (vgs - p["vth"] - p["kt1"] * (warmth - 1) + p["sigma"] * vds) / turn
    overdrive = turn * np.logaddexp(0, x) / (1 + np.exp(np.minimum(unlagged + (p["lag"] - unlagged) / warmth - x, 200)))
    padded = overdrive + 2 * THERMAL_VOLTAGE * warmth

    # Both of these factors level off where a straight line would reach zero.
    x = p["theta"] * overdrive
    degradation = np.where(x >= -0.8, 1 + x, (0.6 + x) / (7 + 10 * np.minimum(x, -0.8))) / mobility
    x = p["easing"] * overdrive
    drop = p["drop"] * np.where(x >= -0.9, 1 + x, (0.8 + x) / (17 + 20 * np.minimum(x, -0.9)))

    widening, esat, softness = 1 + p["growth"] * overdrive, p["esat"] * degradation, 2 / p["a2"] - 1
    series = widening * p["esat"] / 2 * drop
    a, b, c = 2 * series + softness - 1, padded * (softness + 3 * series) + esat, padded * (esat + 2 * padded * series)
    vdsat = 2 * c / (b + np.sqrt(b * b - 2 * a * c))
    inside = _rounded_minimum(vds, vdsat, p["delta"])
    beyond = np.maximum(vds - inside, 1e-30)

    early = (esat + vdsat + series * overdrive * (2 - vdsat / padded)) / (softness + series)
    early = early + 1 / (p["clm"] / ((1 + overdrive / esat) * beyond) + p["dibl"] * (padded + vdsat) / padded**2)
    conductance = widening / degradation * overdrive * (1 - inside / (2 * padded)) / (1 + inside / esat)
    rise = (1 + beyond / early) * (1 + p["slope"] * beyond * np.exp(-np.minimum(p["onset"] / beyond, 34)))
    return p["beta"] * conductance * inside / (1 + conductance * drop) * rise


def _rounded_minimum(vds: Array, vdsat: Array, rounding: Array | float) -> Array:
    total = vdsat + vds + rounding
    return 2 * vdsat * vds / (total + np.sqrt(total * total - 4 * vdsat * vds))


def current(p: Values, vgs: Array, vds: Array, vbs: Array, temperature: Array) -> Array:
    """Return the current in A of the channel, its contacts and its leak, for vds >= 0 in V and a temperature in K.

    A contact is two diodes in antiparallel. The voltage across it is found by bisection, and one last interpolation.
    """
    warmth, leak = temperature / NOMINAL_KELVIN, p["leak"] * p["beta"] * vds

    def channel(lost: Array | float) -> Array:
        return _channel(p, vgs - lost + p["body"] * (vbs - lost), np.maximum(vds - 2 * lost, 0.0), warmth)

    if "barrier" not in p:
        return channel(0.0) + leak
    scale, opening = 2 * p["barrier"] * p["beta"], p["opening"] * warmth

    def surplus(lost: Array) -> Array:
        return channel(lost) - scale * np.sinh(lost / opening)

    over = channel(0.0)
    low, width = 0 * over, np.minimum(vds / 2, opening * np.arcsinh(over / scale))
    under = np.minimum(surplus(width), 0.0)
    for _ in range(_BISECTIONS):
        width = width / 2
        middle = surplus(low + width)
        low, over, under = np.where(middle > 0, (low + width, middle, under), (low, over, middle))
    return scale * np.sinh((low + width * over / (over - under + 1e-300)) / opening) + leak


def gate_charge(vgs: Array, vds: Array, threshold: float, turn: float) -> Array:
    """Return the gate's charge of a device of `charge_settings`, over its full capacitance, in V."""
    overdrive = turn * np.logaddexp(0, (vgs - threshold) / turn)
    inside = _rounded_minimum(vds, overdrive, _CHARGE_ROUNDING)
    return overdrive - inside / 2 + inside**2 / (12 * (overdrive - inside / 2 + 1e-20))


def channel_settings(sign: float, margin: float) -> Mapping[str, object]:
    """Return the settings of the device that carries the current, as expressions in the `.param` p_NAME.

    Args:
        sign: 1 for n-type, and -1 for p-type.
        margin: The reverse bias in V that the subcircuit adds to the body.
    """
    width = f"p_beta*{OVERSIZE * _LENGTH / (_MOBILITY * _COX):.10g}"
    return _COMMON | {
        "xpart": -1,  # no charge
        "mobmod": 2,
        "u0": _MOBILITY,
        "xj": _DEPTH,
        "wint": f"{{-0.5*{width}}}",
        "vth0": f"{{p_shift{sign:+g}*(p_vth-p_body*{margin:g})}}",
        "cit": f"{{{_COX:.10g}*(p_turn/{2 * THERMAL_VOLTAGE:.10g}-1)}}",
        "voff": f"{{p_turn/2*(p_lag-ln(p_turn/{THERMAL_VOLTAGE * _DEPLETION_OVER_COX:.10g}))}}",
        "dwg": f"{{-0.5*p_growth*{width}}}",
        "ua": f"{{p_theta*{_OXIDE:g}}}",
        "rdsw": f"{{p_drop/p_beta/{OVERSIZE:g}}}",
        "prwg": "{p_easing}",
        "vsat": f"{{p_esat*{_MOBILITY / (2 * _LENGTH):g}}}",
        "delta": "{p_delta}",
        "a2": "{p_a2}",
        "pclm": f"{{p_clm*{_LENGTH / _LITL:.10g}}}",
        "pdiblc2": "{p_dibl}",
        "pscbe1": f"{{p_onset/{_LITL:.10g}}}",
        "pscbe2": f"{{p_slope*{_LENGTH:g}}}",
        "eta0": "{p_sigma/3}",
        "k2": "{p_body}",
        "ute": "{p_ute}",
        "kt1": "{p_kt1}",
        "kf": f"{{kf*{_LENGTH**2 * _COX:.10g}*pow({OVERSIZE:g},1-af)}}",
        "af": "{af}",
    }


def charge_settings(farads: str, threshold: str, turn: float) -> Mapping[str, object]:
    """Return the settings of a device with no current, whose capacitance rises from nothing to `farads`.

    `farads` and the `threshold` in V are expressions. `turn` is the width of the rise in V, at the nominal temperature.
    """
    return _COMMON | {
        "capmod": 2,
        "xpart": 0,  # Ward and Dutton's partition
        "u0": 1e-40,
        **dict.fromkeys(("k2", "ua", "eta0", "ute", "kt1", "clc"), 0),
        "wint": f"{{-0.5*{farads}*{OVERSIZE / (_COX * _LENGTH):.10g}}}",
        "vth0": f"{{{threshold}}}",
        "noff": _NOFF,
        "cit": _COX * max(turn / (_NOFF * THERMAL_VOLTAGE) - 1, 0.0),
    }

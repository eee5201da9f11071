"""The recipe for PSP 103.4, with the parameters of its global model, which scale with the size."""

import math

from ...models import Range
from .outline import OXIDE, Outline
from .recipe import Knob, Recipe, around, factor, from_zero, given, linear, stage

_SOFTEST_KNEE = 2.1  # PSP clips axo / (1 + axl / L) at 2, and a descent sticks at that kink. The ranges stay above it.
_DOPING = 2e23  # 1/m³, where the oxide is 3 nm thick. A process with a thicker one has less.


def _settings(device: Outline) -> dict[str, float]:
    """Leakage is switched on, but stays zero until its own parameters are freed."""
    overlap = {"toxovo": device.oxide, "lov": min(0.1 * device.shortest, 5e-8)}
    return {"tr": device.celsius, "swgidl": 1, "swigate": 1, "swnud": 1} | overlap


def _flat_band(device: Outline, doping: float) -> float:
    """Return the flat-band voltage in V that gives the threshold, by the textbook's formula."""
    bending = 2 * 0.02585 * math.log(doping / 1.45e16) + 0.08
    charge = math.sqrt(2 * 1.602e-19 * 3 * OXIDE * doping * bending)
    return device.threshold - bending - charge * device.oxide / OXIDE


def _knobs(device: Outline) -> list[Knob]:
    volts, doping = max(device.supply / 2, 1.0), max(_DOPING * min(3e-9 / device.oxide, 1.0), 1e21)
    # PSP's laws are in 1 µm over the size. These make the ranges suit the smallest device.
    length, width = device.shortest / 1e-6, min(device.narrowest / 1e-6, 2.0)
    short, softening = min(length, 1.0), min(0.4, 2.5 * length)
    return [
        *stage(None, "", given(factor("toxo", device.oxide, 3, "m", "thickness of the oxide"))),
        *stage(
            0,
            "",
            given(around("vfbo", _flat_band(device, doping), 0.6 * volts, "V", "flat-band voltage")),
            given(factor("uo", device.mobility, 6, "m2/Vs", "mobility at a low field")),
            from_zero("mueo", 0.5, 0.3, 5.0, "m/V", "its fall with the field"),
            given(factor("nsubo", doping, 10, "1/m3", "doping of the substrate")),
            from_zero("cto", 0.0, 0.1, volts**2, "", "interface states, which slow the turn-on"),
            given(from_zero("thesatl", 0.1 / volts, 0.1, 3.0, "1/V", "velocity saturation")),
        ),
        *stage(
            1,
            "",
            linear("themuo", 1.5, 0.3, 4.0, "", "exponent of the mobility's fall"),
            from_zero("cso", 0.0, 0.3, 10.0, "", "Coulomb scattering"),
            linear("fetao", 1.0, 0.0, 4.0, "", "share of the inversion charge in the field"),
            around("dphibo", 0.0, 0.3, "V", "offset of the bulk potential"),
            from_zero("rsw1", 50.0, 100.0, 3e3 * volts**4, "ohm", "series resistance of 1 µm of width"),
            linear("rsgo", 0.0, -0.5, 2.0, "1/V", "its change with the gate voltage"),
            linear("thesatgo", 0.0, -0.5, 2.0, "1/V", "change of the velocity saturation with the gate voltage"),
            Knob("axo", 18.0, Range.log(_SOFTEST_KNEE * (1 + softening / length), 108.0), "", "sharpness of the knee"),
            from_zero("alpl", 5e-4, 2e-3, 0.3, "", "channel-length modulation"),
            from_zero("alp1l1", 0.0, 2e-3, 0.5, "V", "its rise above threshold"),
            from_zero("alp2l1", 0.0, 2e-3, 0.5, "1/V", "its rise below threshold"),
            factor("vpo", 0.05, 20, "V", "its voltage"),
            from_zero("cfl", 0.0, 0.01 * length**2, 0.3 * length**2, "", "DIBL"),
            linear("cfdo", 0.0, 0.0, 3.0, "1/V", "its change with the drain voltage"),
            linear("pscel", 0.0, 0.0, 0.5 * length**2, "", "rise of the swing in short channels"),
            linear("pscedo", 0.0, 0.0, 2.0, "1/V", "its change with the drain voltage"),
            from_zero("agidlw", 0.0, 1e-10, 1e-2, "A/V3", "gate-induced drain leakage"),
            from_zero("igovw", 0.0, 1e-2, 1e6, "A", "tunnelling from the gate to the overlaps"),
            given(factor("bgidlo", 4.0 * volts, 10, "V", "its field")),
        ),
        *stage(
            1,
            "body",
            linear("xcoro", 0.0, 0.0, 0.5, "1/V", "change of the mobility with the body"),
            linear("thesatbo", 0.0, -0.5, 1.0, "1/V", "change of the velocity saturation with the body"),
            linear("rsbo", 0.0, -0.5, 1.0, "1/V", "change of the series resistance with the body"),
            linear("cfbo", 0.0, 0.0, 1.0, "1/V", "change of DIBL with the body"),
            linear("pscebo", 0.0, 0.0, 1.0, "1/V", "change of pscel with the body"),
            linear("gfacnudo", 1.0, 0.1, 2.0, "", "change of the body effect from uneven doping"),
            linear("cgidlo", 0.0, -0.5, 0.5, "", "change of the leakage with the body"),
        ),
        *stage(
            1,
            "l",
            around("lap", 0.0, 0.35e-6 * short, "m", "shortening of the channel at each end"),
            around("vfbl", 0.0, 0.2 * length, "V", "change of vfbo with 1/L"),
            around("dphibl", 0.0, 0.4 * length**0.5, "V", "change of dphibo with the length"),
            given(linear("dphiblexp", 0.5, 0.1, 2.0, "", "its exponent")),
            given(factor("npck", 3 * doping, 10, "1/m3", "doping of the pocket implants")),
            given(factor("lpck", 2e-7 * short, 10, "m", "their length")),
            around("fol1", 0.0, 0.5 * length, "", "roll-off of the doping"),
            around("fol2", 0.0, 0.5 * length**2, "", "the roll-off's square"),
            linear("fbet1", 0.0, -0.8, 2.0, "", "loss of mobility near the ends"),
            given(factor("lp1", 1e-6 * short, 10, "m", "its length")),
            linear("fbet2", 0.0, -0.5, 1.0, "", "a second such loss"),
            given(factor("lp2", 1e-5 * short, 10, "m", "its length")),
            around("ctl", 0.0, 0.5 * length, "", "change of cto with 1/L"),
            around("csl", 0.0, 2 * length, "", "change of cso with 1/L"),
            linear("cflexp", 2.0, 0.3, 3.0, "", "exponent of cfl in the length"),
            linear("thesato", 0.0, 0.0, 0.5, "1/V", "velocity saturation of a long channel"),
            linear("thesatlexp", 1.0, 0.4, 1.6, "", "exponent of thesatl in the length"),
            given(linear("axl", softening, 0.0, softening, "", "softening of the knee in short channels")),
            linear("alplexp", 1.0, 0.2, 2.0, "", "exponent of alpl in the length"),
            linear("alp1lexp", 0.5, 0.0, 1.5, "", "exponent of alp1l1 in the length"),
            from_zero("alp1l2", 0.0, 0.1, 10.0, "", "levelling off of alp1l1 in short channels"),
            linear("alp2lexp", 0.5, 0.0, 1.5, "", "exponent of alp2l1 in the length"),
        ),
        *stage(1, "l body", around("gfacnudl", 0.0, 0.5 * length, "", "change of gfacnudo with 1/L")),
        *stage(
            1,
            "w",
            around("wot", 0.0, 0.2e-6 * min(width, 1.0), "m", "narrowing of the channel at each side"),
            around("vfbw", 0.0, 0.1 * width, "V", "change of vfbo with 1/W"),
            around("dphibw", 0.0, 0.1 * width, "V", "change of dphibo with 1/W"),
            around("nsubw", 0.0, 0.1 * width, "", "change of nsubo with the width"),
            around("betw1", 0.0, 0.3 * width, "", "change of the gain with 1/W"),
            around("betw2", 0.0, 0.05 * width, "", "its change with ln(W)/W"),
            around("muew", 0.0, 0.3 * width, "", "change of mueo with 1/W"),
            around("ctw", 0.0, 0.5 * width, "", "change of cto with 1/W"),
            around("csw", 0.0, 0.5 * width, "", "change of cso with 1/W"),
            around("thesatw", 0.0, 0.3 * width, "", "change of the velocity saturation with 1/W"),
            around("rsw2", 0.0, 0.5 * width, "", "change of rsw1 with 1/W"),
            around("cfw", 0.0, 0.3 * width, "", "change of cfl with 1/W"),
        ),
        *stage(
            1,
            "l w",
            around("dphiblw", 0.0, 0.1 * length * width, "V", "change of dphibo with 1/(W L)"),
            around("fbet1w", 0.0, 0.5 * width, "", "change of fbet1 with 1/W"),
            around("npckw", 0.0, 0.1 * width, "", "change of npck with the width"),
        ),
        *stage(
            0,
            "temperature",
            around("stvfbo", 5e-4, 2e-3 * volts, "V/K", "change of vfbo with the temperature"),
            around("stbeto", 1.0, 2.0, "", "exponent of the gain in 1/T"),
        ),
        *stage(
            1,
            "temperature",
            around("stmueo", 0.0, 3.0, "", "exponent of mueo in 1/T"),
            around("stthemuo", 1.5, 3.0, "", "exponent of themuo in 1/T"),
            around("stcso", 0.0, 4.0, "", "exponent of cso in 1/T"),
            around("strso", 1.0, 3.0, "", "exponent of the series resistance in 1/T"),
            around("stthesato", 1.0, 3.0, "", "exponent of the velocity saturation in 1/T"),
            around("stbgidlo", 0.0, 5e-3, "V/K", "change of bgidlo with the temperature"),
        ),
    ]


PSP103 = Recipe(
    "PSP 103.4, the standard MOSFET model that solves for the surface potential",
    "psp103v4",
    "psp103va",
    _knobs,
    _settings,
    lambda sign: f"delvto={{{sign:g}*delvto}} factuo={{mulu0}}",
)

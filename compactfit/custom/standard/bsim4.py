"""The recipe for BSIM4.8, in the version that was converted from ngspice's own level 54."""

from .outline import Outline
from .recipe import Knob, Recipe, around, factor, from_zero, given, linear, stage


def _settings(device: Outline) -> dict[str, float]:
    return {"tnom": device.celsius}


def _knobs(device: Outline) -> list[Knob]:
    volts, oxide, sign = max(device.supply / 2, 1.0), device.oxide, device.sign
    per_field = oxide / device.supply  # The gate's field is about its inverse.
    length, width = min(device.shortest, 1e-6), min(device.narrowest, 1e-6)
    # A binning term is divided by the size, in micrometres unless a card says otherwise.
    unit = 1e6 if device.card.get("binunit", 1) == 1 else 1.0
    by_length, by_width = unit * device.shortest, unit * device.narrowest
    mobility = device.card.get("u0", device.mobility)
    return [
        *stage(None, "", given(factor("toxe", oxide, 3, "m", "electrical thickness of the oxide"))),
        *stage(
            0,
            "",
            given(around("vth0", sign * device.threshold, 0.6 * volts, "V", "threshold of a long channel")),
            given(factor("u0", device.mobility, 6, "m2/Vs", "mobility at a low field")),
            given(linear("ua", 0.1 * per_field, -1.5 * per_field, 3 * per_field, "m/V", "its fall with the field")),
            from_zero("nfactor", 1.0, 1.0, 8 * volts**2, "", "subthreshold swing"),
            given(around("voff", -0.08, 0.25 * volts, "V", "offset of the subthreshold current")),
            factor("vsat", 8e4, 8, "m/s", "saturation velocity"),
        ),
        *stage(0, "body", given(linear("k1", 0.4, 0.0, 1.5, "V^0.5", "body effect"))),
        *stage(
            1,
            "",
            given(linear("ub", 0.1 * per_field**2, -(per_field**2), 3 * per_field**2, "m2/V2", "the fall's square")),
            given(from_zero("rdsw", 100.0, 100.0, 3e3 * volts**4, "ohm um", "series resistance times the width")),
            given(linear("prwg", 0.0, 0.0, 2.0, "1/V", "its fall with the gate voltage")),
            linear("a0", 1.0, 0.0, 4.0, "", "bulk charge"),
            linear("ags", 0.0, -0.5, 2.0, "1/V", "its change with the gate voltage"),
            from_zero("delta", 0.01, 0.01, 0.2 * volts**2, "V", "smoothness of the knee"),
            around("minv", 0.0, 3.0, "", "moderate inversion"),
            factor("pclm", 1.3, 30, "", "channel-length modulation"),
            given(from_zero("pdiblc1", 0.05, 0.05, 2.0, "", "output conductance from DIBL, short channels")),
            given(from_zero("pdiblc2", 0.002, 0.002, 0.2, "", "output conductance from DIBL, all lengths")),
            linear("pvag", 0.0, 0.0, 5.0, "", "rise of the Early voltage with the gate"),
            from_zero("eta0", 0.08, 0.05, 2.0, "", "DIBL"),
            given(linear("dsub", 0.4, 0.0, 1.2, "", "its fall with the length")),
            around("cit", 0.0, 3e-3, "F/m2", "capacitance of interface traps"),
            from_zero("agidl", 0.0, 1e-12, 1e-7, "A/V", "gate-induced drain leakage"),
            given(factor("bgidl", 6e8, 6, "V/m", "its field")),
            given(linear("egidl", 0.3, -0.5, 1.5, "V", "its onset")),
        ),
        *stage(
            1,
            "body",
            given(around("k2", 0.0, 0.2, "", "body effect, second order")),
            given(around("uc", 0.0, 0.3 * per_field, "m/V2", "change of the mobility with the body")),
            given(around("keta", 0.0, 0.15, "1/V", "change of the bulk charge with the body")),
            given(linear("etab", 0.0, -0.2, 0.0, "1/V", "change of DIBL with the body")),
            around("prwb", 0.0, 0.5, "1/V^0.5", "change of the series resistance with the body"),
            given(factor("ndep", 3e17, 8, "1/cm3", "doping of the channel")),
        ),
        *stage(
            1,
            "l",
            around("lint", 0.0, 0.3 * length, "m", "shortening of the channel at each end"),
            given(from_zero("lpe0", 0.0, length, 10 * length, "m", "rise of the threshold from pocket implants")),
            given(from_zero("dvt0", 0.5, 1.0, 20.0, "", "roll-off of the threshold")),
            factor("dvt1", 0.53, 4, "", "its decay with the length"),
            from_zero("dvtp0", 0.0, length, 1e-5, "m", "drain-induced shift of the threshold from pockets"),
            linear("dvtp1", 0.0, 0.0, 2.0, "1/V", "its change with the drain voltage"),
            around("voffl", 0.0, 0.1 * length, "V m", "change of voff with the length"),
            linear("up", 0.0, -1.0, 0.8, "", "loss of mobility in short channels"),
            given(factor("lp", 3 * length, 10, "m", "its length")),
            linear("drout", 0.56, 0.0, 1.5, "", "fall of pdiblc1 with the length"),
            around("lvth0", 0.0, 0.2 * by_length, "", "change of vth0 with 1/L"),
            around("lu0", 0.0, 0.7 * mobility * by_length, "", "change of u0 with 1/L"),
            around("lua", 0.0, per_field * by_length, "", "change of ua with 1/L"),
            around("lub", 0.0, per_field**2 * by_length, "", "change of ub with 1/L"),
            around("lnfactor", 0.0, by_length, "", "change of nfactor with 1/L"),
            around("lags", 0.0, 2 * by_length, "", "change of ags with 1/L"),
        ),
        *stage(
            1,
            "l body",
            around("lpeb", 0.0, 0.8 * length, "m", "change of the body effect from pocket implants"),
            around("lk2", 0.0, 0.1 * by_length, "", "change of k2 with 1/L"),
            around("luc", 0.0, 0.3 * per_field * by_length, "", "change of uc with 1/L"),
            around("lketa", 0.0, 0.15 * by_length, "", "change of keta with 1/L"),
        ),
        *stage(
            1,
            "w",
            around("wint", 0.0, 0.2 * width, "m", "narrowing of the channel at each side"),
            given(around("k3", 0.0, 60.0, "", "rise of the threshold in narrow channels")),
            around("wvth0", 0.0, 0.1 * by_width, "", "change of vth0 with 1/W"),
            around("wu0", 0.0, 0.3 * mobility * by_width, "", "change of u0 with 1/W"),
            around("wua", 0.0, 0.3 * per_field * by_width, "", "change of ua with 1/W"),
            around("wvoff", 0.0, 0.05 * by_width, "", "change of voff with 1/W"),
            around("wvsat", 0.0, 3e4 * by_width, "", "change of vsat with 1/W"),
        ),
        *stage(1, "w body", around("wk2", 0.0, 0.05 * by_width, "", "change of k2 with 1/W")),
        *stage(
            1,
            "l w",
            around("pvth0", 0.0, 0.1 * by_length * by_width, "", "change of vth0 with 1/(W L)"),
            around("pu0", 0.0, 0.3 * mobility * by_length * by_width, "", "change of u0 with 1/(W L)"),
        ),
        *stage(
            0,
            "temperature",
            around("kt1", -0.11, 0.6 * volts, "V", "change of the threshold with the temperature"),
            around("ute", -1.5, 2.0, "", "exponent of the mobility in the temperature"),
        ),
        *stage(
            1,
            "temperature",
            given(around("ua1", 0.0, 2 * per_field, "m/V", "change of ua with the temperature")),
            given(around("ub1", 0.0, 2 * per_field**2, "m2/V2", "change of ub with the temperature")),
            given(around("uc1", 0.0, 0.3 * per_field, "m/V2", "change of uc with the temperature")),
            around("kt2", 0.022, 0.1, "", "change of the body effect with the temperature"),
            around("at", 3.3e4, 1e5, "m/s", "fall of vsat with the temperature"),
            around("prt", 0.0, 300.0, "ohm um", "rise of rdsw with the temperature"),
            around("tvoff", 0.0, 5e-3, "1/K", "change of voff with the temperature"),
            around("tnfactor", 0.0, 2.0, "", "change of nfactor with the temperature"),
        ),
        *stage(
            2,
            "",
            linear("cdscd", 0.0, 0.0, 0.02, "F/Vm2", "change of the swing with the drain voltage"),
            from_zero("pdits", 0.0, 0.01, 10.0, "1/V", "output conductance from pocket implants"),
            linear("pditsd", 0.0, 0.0, 2.0, "1/V", "its fall with the drain voltage"),
            factor("pscbe1", 4.24e8, 5, "V/m", "field of the substrate current's body effect"),
            given(from_zero("pscbe2", 1e-8, 1e-8, 1e-4, "m/V", "its strength")),
            linear("a2", 1.0, 0.3, 1.0, "", "non-saturation"),
        ),
    ]


_KINK = "BSIM4 is referred to the source, and so has a kink at Vds = 0. PSP has none"
BSIM4 = Recipe(
    "BSIM4.8, the standard MOSFET model that is ngspice's level 54",
    "spice/bsim4v8",
    "sp_bsim4v8",
    _knobs,
    _settings,
    lambda sign: "delvto={delvto} mulu0={mulu0}",
    "level=54 version=4.8",
    {"symmetry": _KINK},
)

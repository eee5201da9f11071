    electrical x, through;  // x settles the junction's voltage, and `through` holds the current of one area

    (* units="K", desc="temperature at which is, n and rs hold" *) parameter real tnom = 300 from (0:inf);
    (* units="A", desc="saturation current" *) parameter real is = 1e-12 from [1e-250:inf);
    (* units="", desc="ideality factor" *) parameter real n = 1 from [0.01:inf);
    (* units="ohm", desc="series resistance" *) parameter real rs = 1 from [0:inf);
    (* units="ohm", desc="shunt resistance" *) parameter real rsh = 1e30 from [1e-6:inf);
    (* units="eV", desc="barrier height; 0 holds the card at its own temperature" *) parameter real phib = 0 from [0:inf);
    (* units="1/K", desc="slope of n with temperature" *) parameter real tcn = 0;
    (* units="1/K", desc="slope of ln(rs) with temperature" *) parameter real tcrs = 0;
    (* units="K", desc="temperature below which the fitted laws level off" *) parameter real tlow = 0 from [0:inf);
    (* units="K", desc="temperature above which they level off; 0 for no levelling" *) parameter real thigh = 0 from [0:inf);

    (* retrieve *) real ids;
    (* retrieve *) real imbalance;
    real r_series, i_dark, i_leak, i_light, shot, g_shunt, kelvin, thermal, ln_warming, activation;
    real rise;  // above tnom, as the fitted laws see it

    `include "level_off.inc"

    analog begin : dark_junction
        real k_over_q, ln_is, slope, bend, exponent, forward;
        k_over_q = 1.380649e-23 / 1.602176634e-19;
        kelvin = phib > 0 ? $temperature : tnom;
        rise = phib > 0 ? level_off(kelvin, tlow, thigh) - tnom : 0;
        thermal = k_over_q * tnom * hypot(kelvin, tunnelling) / hypot(tnom, tunnelling);
        ln_warming = 2 * ln(kelvin / tnom);
        activation = 1 / (k_over_q * tnom) - 1 / thermal;
        ln_is = max(ln(is) + ln_warming + phib * activation, -600);
        slope = max(n + tcn * rise, 0.01) * thermal;
        g_shunt = 1 / rsh;
        r_series = rs * exp(tcrs * rise);

        // Beyond the bend the voltage grows as the logarithm of V(x), so the current is a line that Newton's method
        // needs no limiting for. With V(x) = 0 the junction has the pins' voltage, as initial conditions need.
        bend = max(ln(1e-3 * slope) - ln_is, 1);
        exponent = (V(a, c) - V(x)) / slope;
        if (exponent > bend) exponent = bend + ln(1 + exponent - bend);
        across = slope * exponent;
        forward = exp(ln_is + exponent);
        i_dark = forward - exp(ln_is);
        i_leak = across / rsh;
        shot = forward + exp(ln_is);
        i_light = 0;
    end

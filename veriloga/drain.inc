
    // Thermal noise is that of the conductance at Vds = 0, and falls to two thirds of it in saturation.
    analog begin : drain_current
        real chord, open, noisy;
        ids = polarity * mulu0 * mirrored;
        chord = (abs(mirrored) + 1e-4 * at_rest) / (abs(vds) + 1e-4);
        open = min(chord / (at_rest + 1e-30), 1);
        noisy = mulu0 * (2 * at_rest + chord * open * open * open) / 3;
        I(d, s) <+ ids + $simparam("gmin", 1e-12) * V(d, s);
        I(g, s) <+ ddt(charge_gs);
        I(g, d) <+ ddt(charge_gd);
        gm = ddx(ids, V(g));
        gds = ddx(ids, V(d));
        cgg = ddx(charge_gs + charge_gd, V(g));
        I(d, s) <+ white_noise(4 * 1.380649e-23 * $temperature * noisy, "channel");
        I(d, s) <+ flicker_noise(kf > 0 ? kf * pow(abs(ids), af) : 0, 1, "flicker");
    end

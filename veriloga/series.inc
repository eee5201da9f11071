
    analog begin : series_resistance
        real heat;
        heat = 4 * 1.380649e-23 * $temperature;
        ids = i_dark + i_leak - i_light;
        imbalance = V(a, c) - across - r_series * ids;
        I(through) <+ V(through) - ids - ddt(stored);
        I(through) <+ white_noise((2 * 1.602176634e-19 * (shot + i_light) + heat * g_shunt) / area, "shot");
        I(through) <+ flicker_noise(kf > 0 ? kf * pow(abs(ids), af) / area : 0, 1, "flicker");
        I(x) <+ V(a, c) - across - r_series * V(through);
        I(x) <+ white_noise(heat * r_series / area, "series");
        I(a, c) <+ area * V(through) + $simparam("gmin", 1e-12) * V(a, c);
    end

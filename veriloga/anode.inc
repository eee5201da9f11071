
    // For a junction that has the pins' voltage.
    analog begin
        I(a, c) <+ area * ids + ddt(area * stored) + $simparam("gmin", 1e-12) * V(a, c);
        I(a, c) <+ white_noise(2 * 1.602176634e-19 * area * abs(ids), "shot");
        I(a, c) <+ flicker_noise(kf > 0 ? kf * area * pow(abs(ids), af) : 0, 1, "flicker");
    end


    (* units="F", desc="junction capacitance at zero bias" *) parameter real cj = 0 from [0:inf);
    (* units="V", desc="built-in voltage" *) parameter real vj = 0.7 from [0.01:inf);
    (* units="", desc="grading exponent" *) parameter real mj = 0.5 from [0:0.9];

    // From half the built-in voltage on, the capacitance is a straight line, as in SPICE.
    analog begin : depletion
        real under, over;
        under = vj / (1 - mj) * (1 - pow(1 - min(across, vj / 2) / vj, 1 - mj));
        over = max(across - vj / 2, 0);
        stored = cj * (under + pow(2, mj) * over * (1 + mj * over / vj));
    end

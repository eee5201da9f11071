
    (* units="F/m", desc="overlap capacitance per width, on each side" *) parameter real cov = 0 from [0:inf);

    analog begin
        charge_gs = charge_gs + cov * w * V(g, s);
        charge_gd = charge_gd + cov * w * V(g, d);
    end


    // `threshold` is that of the n-type mirror image, and `vgs` has lost delvto and the traps' shift.
    (* units="V", desc="threshold voltage" *) real vth;

    analog begin
        vth = V(g, s) - polarity * (vgs - threshold);
    end

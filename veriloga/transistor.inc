    inout d, g, s;
    electrical d, g, s;

    (* desc="1 for n-type, -1 for p-type" *) parameter real polarity = 1 from [-1:1] exclude 0;
    (* type="instance", units="m", desc="channel width" *) parameter real w = 1e-4 from [1e-12:inf);
    (* type="instance", units="m", desc="channel length" *) parameter real l = 1e-4 from [1e-12:inf);
    (* type="instance", units="V", desc="added to the threshold" *) parameter real delvto = 0;
    (* type="instance", units="", desc="multiplies the current" *) parameter real mulu0 = 1 from [0:inf);
    `include "noise.inc"

    (* retrieve *) real ids;
    real vgs, vds;  // of the n-type mirror image
    real mirrored, at_rest;  // its current, and its conductance at Vds = 0
    real least_share;  // of w l ci, from the gate to each end

    analog begin
        least_share = 0.002;
        vgs = polarity * (V(g, s) - delvto);
        vds = polarity * V(d, s);
    end
    `include "history.inc"

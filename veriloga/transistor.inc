    inout d, g, s;
    electrical d, g, s;

    (* desc="1 for n-type, -1 for p-type" *) parameter real polarity = 1 from [-1:1] exclude 0;
    (* type="instance", units="m", desc="channel width" *) parameter real w = 1e-4 from [1e-12:inf);
    (* type="instance", units="m", desc="channel length" *) parameter real l = 1e-4 from [1e-12:inf);
    (* type="instance", units="V", desc="added to the threshold" *) parameter real delvto = 0;
    (* type="instance", units="", desc="multiplies the current" *) parameter real mulu0 = 1 from [0:inf);
    `include "noise.inc"

    // The outputs of an operating point.
    (* retrieve, units="A", desc="current into the drain" *) real ids;
    (* units="S", desc="transconductance" *) real gm;
    (* units="S", desc="output conductance" *) real gds;
    (* units="F", desc="gate capacitance" *) real cgg;

    real vgs, vds;  // of the n-type mirror image
    real mirrored, at_rest;  // its current, and its conductance at Vds = 0
    real charge_gs, charge_gd;  // the gate's charge against each end
    real least_share;  // of w l ci, from the gate to each end

    analog begin
        least_share = 0.002;
        charge_gs = 1e-18 * V(g, s);  // a node with no capacitance at all can stall a transient run
        charge_gd = 1e-18 * V(g, d);
        vgs = polarity * (V(g, s) - delvto);
        vds = polarity * V(d, s);
    end
    `include "history.inc"

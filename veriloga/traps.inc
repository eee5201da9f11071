
    electrical fast, slow;  // each holds the drive that its pool of traps has followed so far

    (* type="instance", units="", desc="1 switches the traps on" *) parameter real traps = 0 from [0:1];
    (* units="", desc="threshold shift over the drive, once the fast traps are full" *) parameter real a1 = 0 from [-2:2];
    (* units="s", desc="time constant of the fast traps" *) parameter real tau1 = 1 from [1e-15:inf);
    (* units="", desc="threshold shift over the drive, once the slow traps are full" *) parameter real a2 = 0 from [-2:2];
    (* units="s", desc="time constant of the slow traps" *) parameter real tau2 = 1 from [1e-15:inf);
    (* units="", desc="share of the drain's end in the drive" *) parameter real mix = 0 from [0:1];

    // The pools are empty until a transient run begins.
    analog begin : trapping
        real at_source, at_drain, stress;
        at_source = max(vgs - min(vds, 0) - polarity * vt, 0);
        at_drain = max(vgs - max(vds, 0) - polarity * vt, 0);
        stress = $abstime > 0 ? traps * ((1 - mix) * at_source + mix * at_drain) : 0;
        I(fast) <+ V(fast) + ddt(tau1 * V(fast)) - stress;
        I(slow) <+ V(slow) + ddt(tau2 * V(slow)) - stress;
        vgs = vgs - a1 * V(fast) - a2 * V(slow);
    end


    (* units="1/K", desc="slope of ln(1 / rsh) with temperature" *) parameter real tcl = 0;
    (* units="", desc="exponent of the leakage beyond ohmic" *) parameter real ml = 0 from [-0.95:8];
    (* units="V", desc="voltage at which the leakage bends" *) parameter real vl = 1 from [1e-4:inf);
    (* units="A", desc="saturation current of the second exponential" *) parameter real is2 = 0 from [0:inf);
    (* units="", desc="its ideality factor" *) parameter real n2 = 2 from [0.01:inf);
    (* units="eV", desc="its activation energy" *) parameter real e2 = 0;
    (* units="", desc="exponent with which rs falls" *) parameter real pk = 0 from [0:0.9];
    (* units="A", desc="current from which rs falls" *) parameter real ik = 1 from [1e-18:inf);
    (* units="A", desc="scale of the breakdown current" *) parameter real ibv = 0 from [0:inf);
    (* units="V", desc="knee of the breakdown" *) parameter real bv = 10 from [0:inf);
    (* units="V", desc="width of that knee" *) parameter real vb = 0.1 from [1e-5:inf);
    (* units="", desc="exponent of the current beyond it" *) parameter real mb = 1 from [1:8];
    (* units="V/K", desc="slope of bv with temperature" *) parameter real tcbv = 0;
    (* units="1/K", desc="slope of ln(vb) with temperature" *) parameter real tcvb = 0;
    (* units="1/K", desc="slope of ln(ibv) with temperature" *) parameter real tcib = 0;

    // Each default switches its term off.
    analog begin : optional_terms
        real extra, knee, width;
        g_shunt = exp(tcl * rise) / rsh;
        i_leak = across * g_shunt * pow(1 + across * across / (vl * vl), ml / 2);

        extra = 0;
        if (is2 > 0)
            extra = exp(max(ln(is2) + ln_warming + e2 * activation, -600)) * (exp(min(across / (n2 * thermal), 200)) - 1);
        if (ibv > 0) begin
            knee = bv + tcbv * rise;
            width = vb * exp(tcvb * rise);
            extra = extra + ibv * exp(tcib * rise)
                * (pow(softplus(-knee, width) / width, mb) - pow(softplus(-across - knee, width) / width, mb));
        end
        i_dark = i_dark + extra;
        shot = shot + abs(extra + i_leak - across * g_shunt);
        if (pk > 0 && i_dark + i_leak > 0) r_series = r_series * pow(1 + pow((i_dark + i_leak) / ik, 2), -pk / 2);
    end

    (* type="instance", units="A^(2-af)", desc="flicker noise: kf I^af / f" *) parameter real kf = 0 from [0:inf);
    (* type="instance", units="", desc="exponent in the flicker noise" *) parameter real af = 1 from [0.1:4];

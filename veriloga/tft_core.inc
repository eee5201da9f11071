    (* units="m", desc="width of the measured device" *) parameter real wref = 1e-4 from [1e-12:inf);
    (* units="m", desc="length of the measured device" *) parameter real lref = 1e-4 from [1e-12:inf);
    (* units="A/V^(2+gamma)", desc="current factor" *) parameter real k0 = 1e-9 from [0:inf);
    (* units="V", desc="threshold voltage" *) parameter real vt = 0;
    (* units="", desc="mobility exponent" *) parameter real gamma = 0.5 from [-0.9:10];
    (* units="V", desc="subthreshold slope voltage" *) parameter real vss = 1 from [1e-4:inf);
    (* units="", desc="saturation voltage over overdrive" *) parameter real alpha_s = 0.6 from [1e-3:inf);
    (* units="", desc="sharpness of the knee" *) parameter real mknee = 2.5 from [0.5:100];
    (* units="1/V", desc="channel-length modulation" *) parameter real lambda = 0 from [0:inf);
    (* units="ohm", desc="source plus drain resistance at the measured width" *) parameter real r = 0 from [0:inf);
    (* units="1/W", desc="rise of the current with the power, at the measured width" *) parameter real heat = 0 from [0:inf);
    (* units="", desc="fall of the threshold with the drain voltage" *) parameter real sigma = 0 from [0:1];
    (* units="", desc="contact barrier's resistance over the channel's" *) parameter real eta = 0 from [0:inf);
    (* units="V", desc="drain voltage that opens the contact barrier" *) parameter real vc = 1 from [1e-3:inf);
    (* units="S", desc="off conductance at the measured size" *) parameter real goff = 0 from [0:inf);
    (* units="V", desc="lead of the subthreshold hump" *) parameter real vhump = 0 from [0:inf);
    (* units="V", desc="shift of vt at half the measured length" *) parameter real vtl = 0;
    (* units="V", desc="shift of vt at half the measured width" *) parameter real vtw = 0;

    real drain, drive, overdrive, channel, resting, leak;

    `include "softplus.inc"

    // `channel`, `resting` and `leak` are conductances. Nothing here changes when source and drain swap.
    analog begin : core
        real shortness, narrowness, rounding, threshold, bare, contact, cold;
        shortness = lref / l;
        narrowness = wref / w;
        rounding = vss / (2 + gamma);
        threshold = polarity * (vt + vtl * (shortness - 1) + vtw * (narrowness - 1));

        drain = sqrt(vds * vds + 4 * rounding * rounding);
        drive = vgs + softplus(-vds, rounding) - threshold + sigma * shortness * drain;
        overdrive = 0.9 * softplus(drive, vss) + 0.1 * softplus(drive + vhump, vss);

        bare = w / l * k0 * pow(overdrive, 1 + gamma);
        contact = r * narrowness * bare + eta * shortness / (1 + drain * drain / (vc * vc));
        cold = bare / (1 + contact) * exp(-softplus(ln(drain / alpha_s) - ln(overdrive), 1 / mknee));
        cold = cold * (1 + lambda * shortness * drain);
        channel = cold * (4 - 9 / (3 + heat * narrowness * cold * drain * drain));
        // At Vds = 0 the rounded drain voltage still counts in the subthreshold region.
        resting = bare / (1 + r * narrowness * bare + eta * shortness);
        resting = resting * exp(-softplus(ln(2 * rounding / alpha_s) - ln(overdrive), 1 / mknee));
        leak = goff * shortness / narrowness;
    end

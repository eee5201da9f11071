
    inout b;
    electrical b;
    (* units="V", desc="body bias at which the parameters hold" *) parameter real vbref = 0;
    (* units="V^0.5", desc="rise of vt with the root of the reverse body bias" *) parameter real kb1 = 0 from [0:inf);
    (* units="", desc="rise of vt with the reverse body bias" *) parameter real kb2 = 0 from [0:inf);
    (* units="V", desc="rise of vt that levels off with the reverse body bias" *) parameter real kb3 = 0 from [0:inf);
    (* units="V", desc="body bias, from vbref, at which it levels off" *) parameter real vbsat = 1 from [0.001:inf);
    (* units="", desc="rise of ln(k0) with the reverse body bias" *) parameter real bk0 = 0 from [-1:1];
    (* units="", desc="rise of ln(vss) with the reverse body bias" *) parameter real bvss = 0 from [-1:1];
    (* units="", desc="rise of ln(alpha_s) with the reverse body bias" *) parameter real balpha = 0 from [-1:1];
    (* units="", desc="rise of ln(sigma) with the reverse body bias" *) parameter real bsigma = 0 from [-3:3];
    (* units="", desc="power of 1/L in kb1, kb2 and kb3" *) parameter real kbl = 0;
    (* units="", desc="power of 1/W in kb1, kb2 and kb3" *) parameter real kbw = 0;

    // The body's reverse bias counts from the lower of source and drain, so that the two can swap.
    analog begin : body_effect
        real strength, reverse, reference, root_rise, bounded;
        strength = pow(lref / level_off(l, llow, lhigh), kbl) * pow(wref / level_off(w, wlow, whigh), kbw);
        reverse = -polarity * V(b, s) - softplus(-vds, vss_t / (2 + gamma_t) / (1 + strength * (kb1 + kb2 + kb3 / vbsat)));
        reference = -polarity * vbref;
        root_rise = sqrt(softplus(0.8 + reverse, 0.1) + 0.01) - sqrt(softplus(0.8 + reference, 0.1) + 0.01);
        bounded = tanh((reverse - reference) / vbsat);
        vt_t = vt_t + polarity * strength * (kb1 * root_rise + kb2 * (reverse - reference) + kb3 * bounded);
        k0_t = k0_t * exp(bk0 * bounded);
        alpha_t = alpha_t * exp(balpha * bounded);
        sigma_t = sigma_t * exp(bsigma * bounded);
        widening = exp(bvss * bounded);
    end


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
    (* units="", desc="flatness of saturation; 1 is the square law's" *) parameter real kappa = 0 from [0:1];
    (* units="", desc="fall of the threshold with the drain voltage" *) parameter real sigma = 0 from [0:1];
    (* units="", desc="contact barrier's resistance over the channel's" *) parameter real eta = 0 from [0:inf);
    (* units="V", desc="drain voltage that opens the contact barrier" *) parameter real vc = 1 from [1e-3:inf);
    (* units="S", desc="off conductance at the measured size" *) parameter real goff = 0 from [0:inf);
    (* units="V", desc="lead of the subthreshold hump" *) parameter real vhump = 0 from [0:inf);
    (* units="1/V", desc="inverse of the drain voltage at which the kink is half-way" *) parameter real kink = 0 from [0:inf);
    (* units="K", desc="temperature at which the parameters hold" *) parameter real tnom = 300 from (0:inf);
    (* units="eV", desc="activation energy of k0" *) parameter real ea = 0 from [-5:5];
    (* units="", desc="power of the temperature in k0" *) parameter real xk0 = 0 from [-20:20];
    (* units="V/K", desc="slope of vt with temperature" *) parameter real tcvt = 0;
    (* units="", desc="rise of gamma at half the temperature" *) parameter real tgamma = 0;
    (* units="", desc="power of the temperature in vss" *) parameter real xvss = 0 from [-10:10];
    (* units="", desc="power of the temperature in alpha_s" *) parameter real xalpha = 0 from [-10:10];
    (* units="eV", desc="activation energy of goff" *) parameter real eoff = 0 from [-5:5];
    (* units="K", desc="temperature below which the fitted laws level off" *) parameter real tlow = 0 from [0:inf);
    (* units="K", desc="temperature above which they level off; 0 for no levelling" *) parameter real thigh = 0 from [0:inf);
    (* units="m", desc="length below which the fitted laws level off" *) parameter real llow = 0 from [0:inf);
    (* units="m", desc="length above which they level off; 0 for no levelling" *) parameter real lhigh = 0 from [0:inf);
    (* units="m", desc="width below which the fitted laws level off" *) parameter real wlow = 0 from [0:inf);
    (* units="m", desc="width above which they level off; 0 for no levelling" *) parameter real whigh = 0 from [0:inf);

    real k0_t, vt_t, gamma_t, vss_t, alpha_t, goff_t;  // at the simulator's temperature, and at this size
    real widening;  // of the turn-on, by a body's bias
    real threshold, drain, drive, overdrive, channel, resting, leak;

    `include "softplus.inc"
    `include "level_off.inc"

    analog begin : warmth
        real kelvin, ratio, per_ev;
        kelvin = level_off($temperature, tlow, thigh);
        ratio = kelvin / tnom;
        per_ev = (1 / tnom - 1 / kelvin) * 1.602176634e-19 / 1.380649e-23;
        k0_t = k0 * exp(ea * per_ev) * pow(ratio, xk0);
        vt_t = vt + tcvt * (kelvin - tnom);
        gamma_t = min(max(gamma + tgamma * (1 / ratio - 1), -0.9), 10);
        vss_t = vss * pow(ratio, xvss);
        alpha_t = alpha_s * pow(ratio, xalpha);
        widening = 1;
        goff_t = goff * exp(eoff * per_ev);
    end

    `include "size_laws.inc"
    `include "extension.inc"

    // `channel`, `resting` and `leak` are conductances. Nothing here changes when source and drain swap.
    analog begin : core
        real shortness, narrowness, rounding, raised, bare, contact, knee, cold;
        shortness = lref / l;
        narrowness = wref / w;
        rounding = vss_t / (2 + gamma_t);

        drain = sqrt(vds * vds + 4 * rounding * rounding);
        threshold = polarity * vt_t - sigma_t * shortness * drain;
        drive = vgs + softplus(-vds, rounding) - threshold;
        overdrive = 0.9 * softplus(drive, vss_t * widening) + 0.1 * softplus(drive + vhump, vss_t * widening);
        raised = overdrive * (1.6 - 0.6 / (1 + pow(kink * drain * drain / (drain + alpha_t * overdrive), 8)));

        bare = w / l * k0_t * pow(raised, 1 + gamma_t);
        contact = r_t * narrowness * bare + eta_t * shortness / (1 + drain * drain / (vc * vc));
        knee = exp(-softplus(ln(drain / alpha_t) - ln(raised), 1 / m_t));
        cold = bare / (1 + contact) * knee * (1 - kappa_t / 2 * knee * drain / (alpha_t * raised));
        cold = cold * (1 + lambda_t * shortness * drain);
        channel = cold * (4 - 9 / (3 + heat * narrowness * cold * drain * drain));
        // At Vds = 0 the rounded drain voltage still counts in the subthreshold region.
        bare = w / l * k0_t * pow(overdrive, 1 + gamma_t);
        knee = exp(-softplus(ln(2 * rounding / alpha_t) - ln(overdrive), 1 / m_t));
        resting = bare / (1 + r_t * narrowness * bare + eta_t * shortness);
        resting = resting * knee * (1 - kappa_t * knee * rounding / (alpha_t * overdrive));
        leak = goff_t * shortness / narrowness;
    end

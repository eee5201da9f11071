    (* units="m", desc="length offset: the current goes as 1 / (L - dl)" *) parameter real dl = 0;
    (* units="m", desc="width offset: the current goes as W - dw" *) parameter real dw = 0;
    (* units="", desc="rise of ln(k0) at half the measured length" *) parameter real k0_l = 0;
    (* units="V", desc="rise of vt at half the measured length" *) parameter real vtl = 0;
    (* units="", desc="rise of ln(1 + gamma) at half the measured length" *) parameter real gamma_l = 0;
    (* units="", desc="rise of ln(vss) at half the measured length" *) parameter real vss_l = 0;
    (* units="", desc="rise of ln(alpha_s) at half the measured length" *) parameter real alpha_s_l = 0;
    (* units="", desc="rise of ln(m) at half the measured length" *) parameter real m_l = 0;
    (* units="", desc="rise of ln(r) at half the measured length" *) parameter real r_l = 0;
    (* units="", desc="rise of ln(lambda) at half the measured length" *) parameter real lambda_l = 0;
    (* units="", desc="rise of ln(sigma) at half the measured length" *) parameter real sigma_l = 0;
    (* units="", desc="rise of logit(kappa) at half the measured length" *) parameter real kappa_l = 0;
    (* units="", desc="slope of ln(k0) with ln(L)" *) parameter real k0_lnl = 0;
    (* units="V", desc="slope of vt with ln(L)" *) parameter real vt_lnl = 0;
    (* units="", desc="slope of ln(1 + gamma) with ln(L)" *) parameter real gamma_lnl = 0;
    (* units="", desc="slope of ln(vss) with ln(L)" *) parameter real vss_lnl = 0;
    (* units="", desc="slope of ln(alpha_s) with ln(L)" *) parameter real alpha_s_lnl = 0;
    (* units="", desc="slope of ln(m) with ln(L)" *) parameter real m_lnl = 0;
    (* units="", desc="slope of ln(r) with ln(L)" *) parameter real r_lnl = 0;
    (* units="", desc="slope of ln(lambda) with ln(L)" *) parameter real lambda_lnl = 0;
    (* units="", desc="slope of ln(sigma) with ln(L)" *) parameter real sigma_lnl = 0;
    (* units="", desc="slope of ln(eta) with ln(L)" *) parameter real eta_lnl = 0;
    (* units="", desc="slope of ln(goff) with ln(L)" *) parameter real goff_lnl = 0;
    (* units="", desc="slope of logit(kappa) with ln(L)" *) parameter real kappa_lnl = 0;
    (* units="V", desc="rise of vt at half the measured width" *) parameter real vtw = 0;
    (* units="", desc="rise of ln(1 + gamma) at half the measured width" *) parameter real gamma_w = 0;
    (* units="", desc="rise of ln(vss) at half the measured width" *) parameter real vss_w = 0;
    (* units="", desc="rise of ln(alpha_s) at half the measured width" *) parameter real alpha_s_w = 0;
    (* units="", desc="rise of ln(lambda) at half the measured width" *) parameter real lambda_w = 0;

    real m_t, r_t, lambda_t, sigma_t, eta_t, kappa_t;  // at this size, before the scalings with 1/W and 1/L

    analog begin : size_laws
        real length, width, per_l, ln_l, per_w;
        length = level_off(l, llow, lhigh);
        width = level_off(w, wlow, whigh);
        per_l = lref / length - 1;
        ln_l = ln(length / lref);
        per_w = wref / width - 1;
        k0_t = k0_t * max(1 - dl / lref, 0.05) / max(1 - dl / length, 0.05);
        k0_t = k0_t * exp(k0_l * per_l + k0_lnl * ln_l);
        k0_t = k0_t * max(1 - dw / width, 0.05) / max(1 - dw / wref, 0.05);
        vt_t = vt_t + vtl * per_l + vt_lnl * ln_l + vtw * per_w;
        gamma_t = (1 + gamma_t) * exp(gamma_l * per_l + gamma_lnl * ln_l + gamma_w * per_w) - 1;
        vss_t = vss_t * exp(vss_l * per_l + vss_lnl * ln_l + vss_w * per_w);
        alpha_t = alpha_t * exp(alpha_s_l * per_l + alpha_s_lnl * ln_l + alpha_s_w * per_w);
        m_t = mknee * exp(m_l * per_l + m_lnl * ln_l);
        r_t = r * exp(r_l * per_l + r_lnl * ln_l);
        lambda_t = lambda * exp(lambda_l * per_l + lambda_lnl * ln_l + lambda_w * per_w);
        sigma_t = sigma * exp(sigma_l * per_l + sigma_lnl * ln_l);
        eta_t = eta * exp(eta_lnl * ln_l);
        goff_t = goff_t * exp(goff_lnl * ln_l);
        kappa_t = kappa / (kappa + (1 - kappa) * exp(-kappa_l * per_l - kappa_lnl * ln_l));
    end

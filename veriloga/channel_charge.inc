
    // The channel's charge, shared between source and drain as Ward and Dutton do.
    (* units="F/m^2", desc="gate capacitance per area" *) parameter real ci = 0 from [0:inf);
    (* units="V", desc="threshold of the charge" *) parameter real qvt = vt;
    (* units="", desc="mobility exponent in the charge" *) parameter real qgamma = gamma from [-0.9:10];
    (* units="V", desc="width of the charge's turn-on" *) parameter real qvss = vss from [1e-4:inf);

    analog function real end_overdrive;
        input x, width;
        real x, width;
        begin
            end_overdrive = x > 30 * width ? x : width * ln(1 + exp(max(x / width, -60)));
        end
    endfunction

    // One end's charge over the mean overdrive. x is that end's lead over the mean, and the closed form is 0/0 at 0.
    analog function real end_share;
        input x, p;
        real x, p, near, far;
        begin
            near = pow(1 + x, p);
            far = pow(1 - x, p);
            if (abs(x) < 1e-3) end_share = 0.5 + x / 6 + (p - 1) * x * x / 6;
            else end_share = p * ((1 + x) * near * ((p + 1) * near - (2 * p + 1) * far) + p * (1 - x) * far * far)
                / ((2 * p + 1) * (p + 1) * (near - far) * (near - far));
        end
    endfunction

    analog begin : channel_charge
        real q_source, q_drain, q_tilt, q_mean, q_least;
        q_source = end_overdrive(vgs - polarity * qvt, qvss);
        q_drain = end_overdrive(vgs - vds - polarity * qvt, qvss);
        q_tilt = (q_source - q_drain) / (q_source + q_drain + 1e-6);
        q_mean = polarity * w * l * ci * (q_source + q_drain) / 2;
        // A node between devices that are off must keep some capacitance, or a transient run stalls.
        q_least = least_share * w * l * ci;
        charge_gs = charge_gs + q_mean * end_share(q_tilt, 2 + qgamma) + q_least * V(g, s);
        charge_gd = charge_gd + q_mean * end_share(-q_tilt, 2 + qgamma) + q_least * V(g, d);
    end

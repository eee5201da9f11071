
    (* units="F/m", desc="what the overlap gains towards the on state" *) parameter real covb = 0 from [0:inf);
    (* units="V", desc="middle of that rise" *) parameter real vov = 0;
    (* units="V", desc="its width" *) parameter real wov = 1 from [1e-4:inf);

    analog function real risen;
        input z;
        real z;
        begin
            risen = z > 30 ? z : ln(1 + exp(max(z, -60)));
        end
    endfunction

    analog begin
        charge_gs = charge_gs + polarity * covb * w * wov * risen(polarity * (V(g, s) - vov) / wov);
        charge_gd = charge_gd + polarity * covb * w * wov * risen(polarity * (V(g, d) - vov) / wov);
    end

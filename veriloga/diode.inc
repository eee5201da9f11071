    inout a, c;
    electrical a, c;

    (* type="instance", units="", desc="multiplies the device" *) parameter real area = 1 from [1e-12:inf);
    `include "noise.inc"

    real across;  // the junction's voltage
    real stored;  // its charge
    real tunnelling;  // K

    analog begin
        stored = 0;
        tunnelling = 0;
    end

"""What a column can be."""

# vg, vd, vs, vb, va and vk are measured from ground; vgs, vds, vbs and v from the source or cathode.
VOLTAGES = ("vgs", "vds", "vbs", "v", "vg", "vd", "vs", "vb", "va", "vk")
CURRENTS = ("id", "i", "j", "is", "ik")  # the best witness of the device's current comes first
READINGS = (*CURRENTS, "c")
TERMINAL_OF = {"vgs": "vg", "vds": "vd", "vbs": "vb"}
GATE, DRAIN = {"vgs", "vg"}, {"vds", "vd"}
SI_UNITS = (
    dict.fromkeys(VOLTAGES, "V")
    | dict.fromkeys((*CURRENTS, "ig"), "A")
    | {"j": "A/m2", "c": "F", "time": "s", "temperature": "K", "w": "m", "l": "m", "area": "m2", "curve": ""}
)
OVERFLOW = 1e20  # instruments write 9.91e37 or 7e22 for a reading that failed

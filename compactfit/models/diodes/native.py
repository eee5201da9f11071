"""The diode as SPICE's built-in one."""

from ...errors import InputError
from ...units import ZERO_CELSIUS
from ..parameters import Values

_LEAST_IS = 1e-28
_LEAST_RS = 1e-6  # ohm; the current through less is lost in ngspice's rounding


def native(p: Values, parameters: Values) -> tuple[dict[str, float], list[str]]:
    """SPICE divides EG and XTI by N, so Richardson's law needs EG = n phib and XTI = 2 n."""
    if p["is"] < _LEAST_IS:
        raise InputError(
            f"ngspice would raise IS = {p['is']:.3g} A to {_LEAST_IS:g} A without a word, so this diode has no native "
            "card. Use --format ngspice."
        )
    settings = {
        "IS": p["is"],
        "N": p["n"],
        "RS": p["rs"] * (p["rs"] > _LEAST_RS),
        "TNOM": round(p["tnom"] - ZERO_CELSIUS, 9),
    }
    if "cj" in p:
        settings |= {"CJO": p["cj"], "VJ": p.get("vj", 0.7), "M": p.get("mj", 0.5), "FC": 0.5}
    if p["phib"]:
        settings |= {"EG": p["n"] * p["phib"], "XTI": 2 * p["n"]}
        remarks = ["N and RS keep their values at TNOM. The subcircuit export also follows their drift."]
    else:
        remarks = ["The barrier height is not known, so simulate at TNOM only."]
    if "rsh" in parameters or "iph" in parameters:
        remarks.append("The built-in diode has no shunt and no photocurrent. The subcircuit export has both.")
    return settings, remarks

"""The figures that were measured, beside those that the card's parameters state."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..display import Reason
from ..measurements import Measurements

# The textbook formulas are for the square law, and a sound device with another exponent differs from them by up to
# about this factor in mobility and swing, and by this share of the gate's sweep in threshold.
_EXPECTED_FACTOR, _EXPECTED_SHIFT = 5.0, 0.75
_UNPHYSICAL_FACTOR = 30.0  # Beyond it, the card's division between channel and contacts is not to be believed.


def counterpart(figure: str) -> str:
    """Return the card's figure that stands beside a measured one, such as "mobility" for "mobility_linear_top"."""
    return figure.partition("_")[0]


def gaps(measured: Mapping[str, float], stated: Mapping[str, float], data: Measurements) -> Iterator[Reason]:
    """Yield a reason for each of the card's figures that is far from every measured one of its kind."""
    for kind, value in stated.items():
        if not (own := np.array([x for name, x in measured.items() if counterpart(name) == kind])).size:
            continue
        if kind == "threshold":
            nearest = own[np.argmin(np.abs(own - value))]
            if abs(value - nearest) > _EXPECTED_SHIFT * np.ptp(data.bias[str(data.terminals.gate)]):
                yield Reason(
                    "good",
                    f"The card's threshold of {value:.3g} V is far from the measured {nearest:.3g} V, and only shapes "
                    "the curve. Quote the measured one. A sweep further into the off state would bring them together.",
                )
        elif value > 0 and own.max() > 0:
            ratio = min(value / own[own > 0], key=lambda ratio: abs(np.log(ratio)))
            if (factor := max(ratio, 1 / ratio)) > _EXPECTED_FACTOR:
                cause = (
                    "it puts the difference down to the contacts" if kind == "mobility" else "the data hardly show it"
                )
                yield Reason(
                    "fair" if kind == "mobility" and factor > _UNPHYSICAL_FACTOR else "good",
                    f"The card's {kind} is {factor:.0f} times {'above' if ratio > 1 else 'below'} the measured one, as "
                    f"{cause}. Quote the measured {kind}.",
                )

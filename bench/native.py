"""How closely a transistor's native export follows real devices, and how long it takes to make."""

from collections.abc import Iterator

import compactfit as cf
from compactfit.export.native.misses import stated_misses
from tests.devices import DATA, OUTPUT_TFTS, native_errors

from .measuring import Row, timed, under

NEEDS_DATA = True


def run() -> Iterator[Row]:
    for file in OUTPUT_TFTS:
        data = cf.read(DATA / file, ci="20nF/cm2")  # an assumed Ci, so that every card has charges
        card = cf.fit(data).card
        yield under(f"{file}: time to export", timed(card.export, "native")[0], 10, "s")
        (nrmse, decades), (cards_nrmse, cards_decades) = native_errors(card, data)
        yield under(f"{file}: NRMSE, over the card's {100 * cards_nrmse:.1f}", 100 * (nrmse - cards_nrmse), 1, "points")
        yield under(f"{file}: below threshold, over its {cards_decades:.2f}", decades - cards_decades, 0.2, "decades")
        yield under(f"{file}: ring", 100 * cf.verify(card, circuits=True)["native ring"].deviation, 10, "%")
    card = cf.fit(cf.read(sorted((DATA / "si-nmos-sizes/raw").iterdir()))).card
    seconds, text = timed(card.export, "native")
    yield under("si-nmos-sizes: time to export", seconds, 10, "s")
    yield Row("si-nmos-sizes: worst size against the card", str(stated_misses(text)[1]))

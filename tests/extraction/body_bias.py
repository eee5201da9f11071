"""Real silicon transistors with one body bias left out of the fit, for a test and a benchmark."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

import compactfit as cf
from tests.devices import DATA


def silicon_devices():
    """The files of each device, by its name."""
    files = defaultdict(list)
    for folder in ("si-nmos-sizes", "si-nmos", "sky130-nmos"):
        for file in sorted((DATA / folder / "raw").glob("*.mdm")):
            files[file.name.split("~")[1] if "~" in file.name else folder].append(file)
    return files


def left_out_error(data, vbs, model="tft"):
    """The NRMSE at this body bias, on the scale of its own curves, of a card that was fitted to the others."""
    is_unseen = np.isclose(data.rows["vbs"], vbs)
    card = cf.fit(replace(data, rows=data.rows[~is_unseen]), model, terms="+body").card
    unseen = data.rows[is_unseen & data.rows["left_out"].isin(["", "body bias"])]
    return float(np.sqrt(np.mean((card.predict(unseen) - unseen["id"]) ** 2)) / np.std(unseen["id"]))

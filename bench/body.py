"""How well `--terms +body` predicts a body bias that is left out of the fit, on real silicon transistors."""

from collections.abc import Iterator

import numpy as np

import compactfit as cf
from tests.extraction.body_bias import left_out_error, silicon_devices

from .measuring import Row, under

NEEDS_DATA = True


def run() -> Iterator[Row]:
    between, beyond = [], []
    for files in silicon_devices().values():
        data = cf.read(files)
        first, *inner, last = (100 * left_out_error(data, vbs) for vbs in np.unique(data.rows["vbs"]))
        between += inner
        beyond += [first, last]
    yield Row(f"{len(between)} biases between two fitted ones: median NRMSE", f"{np.median(between):.2g} %")
    yield under("the worst of those", max(between), 2, "%")
    yield Row(f"{len(beyond)} biases beyond the fitted ones: median NRMSE", f"{np.median(beyond):.2g} %")
    yield under("the worst of those", max(beyond), 2, "%")

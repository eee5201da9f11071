"""What the worker process does with an OSDI file. `evaluator.py` calls these functions through `isolation.py`."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .library import Declared, Library
from .nodes import Network

_load = cache(Library)


class Interface(NamedTuple):
    """What a module shows from outside.

    Attributes:
        name: The module's name.
        ports: The names of its ports, in order.
        thermal: Those of its nodes that are temperatures.
        parameters: Its numeric parameters by name.
    """

    name: str
    ports: list[str]
    thermal: list[str]
    parameters: dict[str, Declared]


class Answer(NamedTuple):
    """What a module does at each point, for each row of parameters. All is NaN where it has no solution.

    Attributes:
        currents: Into each pin in A, shaped (rows, points, pins).
        charges: On each pin in C, likewise, if they were asked for.
        capacitances: dQ/dV in F, shaped (rows, points, pins, pins), if the charges were asked for.
        error: Why the module refused some parameters, or "".
    """

    currents: Array
    charges: Array
    capacitances: Array
    error: str


def describe(path: str, given: Mapping[str, float]) -> Interface:
    library = _load(path)
    parameters = {p.name: p for p in library.declared(given, library.port_count)}
    return Interface(library.name, library.nodes[: library.port_count], library.thermal, parameters)


@np.errstate(all="ignore")
def solve(
    path: str,
    shared: Mapping[str, float],
    own: Mapping[str, Array],
    kelvin: Array,
    condition: Array,
    voltages: Array,
    with_charges: bool,
) -> Answer:
    """Solve a module at some points, for several rows of parameters.

    Args:
        path: The OSDI file.
        shared: The parameters that all rows and points are given.
        own: The others, each shaped (rows, conditions). NaN stands for one that is not given.
        kelvin: The temperatures, likewise.
        condition: The number of each point's condition, which is its size and temperature.
        voltages: Those of the first ports, shaped (rows, points, pins). Further ports are left open.
        with_charges: Whether to find the charges and capacitances too.
    """
    library, (rows, count, pins) = _load(path), voltages.shape
    devices = library.set_up(shared, {name: x.ravel() for name, x in own.items()}, kelvin.ravel(), pins)
    which = np.arange(rows)[:, None] * kelvin.shape[1] + condition
    patterns, pattern_of = np.unique(devices.collapsed, axis=0, return_inverse=True)
    pattern_of = pattern_of.ravel()
    pattern_of[list(devices.errors)] = -1
    currents, potentials = np.full(voltages.shape, np.nan), np.zeros((rows, count, len(library.nodes)))
    stored = rows if with_charges else 0
    charges, capacitances = np.full((stored, count, pins), np.nan), np.full((stored, count, pins, pins), np.nan)
    for number, pattern in enumerate(patterns):
        network, is_own = Network(library, devices, pattern, pins), pattern_of[which] == number
        is_first = np.arange(rows)[:, None] == 0
        for at in (is_own & is_first, is_own & ~is_first):  # The first row's solution is the guess for the others.
            if at.any():
                guess = np.nan_to_num(potentials[0])[np.nonzero(at)[1]]
                currents[at], potentials[at] = network.settle(which[at], voltages[at], guess)
        if with_charges and (at := is_own & np.isfinite(currents[:, :, 0])).any():
            charges[at], capacitances[at] = network.charges(which[at], potentials[at])
    return Answer(currents, charges, capacitances, next(iter(devices.errors.values()), ""))

"""Glitches: a few readings in a row that the curve on neither side of them leads to.

A kink, a step, a peak or a turn-on continues the curve on at least one side, and so is never a glitch.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from .trace import Trace

_LONGEST_RUN = 6  # readings; a longer excursion may be the device's own
_LONGEST_END_RUN = 3  # fewer at the end of a leg, where the curve does not come back to confirm it
_LEAST_MISS = np.log(1.2)  # a smaller miss harms no fit, and may be telegraph noise or a change of the meter's range
_LEAST_END_MISS = np.log(1.8)  # more than a floating body's kink, if the last reading happens to be its first
_LEAST_END_RUN_MISS = np.log(3.0)
_SCATTER_MARGIN = 5.0  # times the median second difference nearby, which is eight standard deviations
_ROUGH = 0.25  # a median second difference from 15 % of noise, which can by itself take a reading to zero
_SCATTER_WINDOW = 8  # readings on each side
_STEP_MARGIN = 1.5  # times the steps beside a run, where the curve turns or ends
_CLEAR_OF_NOISE = 30.0  # times the noise floor; off-state noise has long tails
_LINEAR_BELOW = 5.0  # times the noise floor; smaller currents are compared by difference, larger ones by ratio
_TURNED_ON = 3.0  # a leg whose conductance has grown less than this may turn on at its very end
_LEVEL = 1.05  # readings within this factor are one level with noise
_FEWEST_SOUND = 4  # readings that a leg must keep, to say anything about the others
_ROUNDS = 4  # a glitch can hide its neighbour until it is taken out


def find_glitches(trace: Trace, floor: float, is_diode: bool) -> Array:
    """Return a mask of the readings that are glitches. `floor` is the noise floor in A."""
    noise = max(floor, trace.resolution, 1e-30)
    sound = np.arange(len(trace))
    for _ in range(_ROUNDS):
        curves = _Curves(trace.only(sound) if len(sound) < len(trace) else trace, noise, is_diode)
        searches = (curves.find_reversed_ends, curves.find_inside, curves.find_at_ends)
        if (found := next((at for search in searches if (at := search()).size), None)) is None:
            break
        sound = np.delete(sound, found)
    is_glitch = np.ones(len(trace), dtype=bool)
    is_glitch[sound] = False
    return is_glitch


@dataclass(frozen=True)
class _Curves:
    """The trace on a logarithmic scale. Runs are arrays of positions, with a row for each run."""

    trace: Trace
    noise: float
    is_diode: bool

    def compress(self, current: Array) -> Array:
        """Return the signed logarithm of a current, which becomes linear within the noise."""
        return np.asarray(np.arcsinh(current / (_LINEAR_BELOW * self.noise)))

    @cached_property
    def level(self) -> Array:
        return self.compress(self.trace.current)

    @cached_property
    def bend(self) -> Array:
        """The size of the second difference of `level`. It is infinite at the ends of a leg."""
        bend = np.r_[0.0, np.abs(np.diff(self.level, 2)), 0.0]
        starts, stops = self.trace.legs
        bend[starts] = bend[stops - 1] = np.inf
        return bend

    def find_reversed_ends(self) -> Array:
        """Return the ends of legs at which a growing current suddenly flows against the voltage."""
        trace, (starts, stops) = self.trace, self.trace.legs
        is_long = stops - starts > _FEWEST_SOUND
        ends = np.r_[starts[is_long, None] + np.arange(3), stops[is_long, None] - 1 - np.arange(3)]
        end, last, inner = (trace.current[ends] * np.sign(trace.drive[ends[:, :1]])).T
        return np.asarray(ends[(-end > last) & (last > inner) & (inner > _CLEAR_OF_NOISE * self.noise), 0])

    def find_inside(self) -> Array:
        """Return the positions of the glitches that have sound readings on both sides."""
        trace, level = self.trace, self.level
        # A glitch bends the curve at the sound reading on each side of it. Few places do.
        is_clear = np.abs(trace.current) > _CLEAR_OF_NOISE * self.noise
        is_bent = (self.bend > _LEAST_MISS / 2) & (is_clear | np.roll(is_clear, 1) | np.roll(is_clear, -1))
        bent = np.flatnonzero(is_bent)
        is_bent[bent] = self.bend[bent] > _SCATTER_MARGIN / 2 * self._scatter(bent, bent)
        bent = np.flatnonzero(is_bent)
        lengths = np.arange(1, _LONGEST_RUN + 1)
        left, right = np.repeat(bent, len(lengths)), (bent[:, None] + lengths + 1).ravel()
        left, right = left[right < len(trace)], right[right < len(trace)]
        is_run = is_bent[right] & (trace.leg[left] == trace.leg[right])
        left, right = left[is_run], right[is_run]
        # Only a run that begins and ends with a glitch is looked into.
        is_run = self._is_off(np.column_stack([left + 1, right - 1]), left, right).all(axis=1)
        if not is_run.any():
            return np.zeros(0, dtype=int)
        left, right = left[is_run], right[is_run]
        starts, stops = (ends[trace.leg[left]] for ends in trace.legs)
        run = np.minimum(left[:, None] + lengths, right[:, None] - 1)
        scatter = self._scatter(left, right)
        is_off = self._is_off(run, left, right, _SCATTER_MARGIN * scatter)
        is_off &= (scatter[:, None] < _ROUGH) | (np.abs(level[run]) > np.abs(level[left, None]) + _LEAST_END_MISS)
        # The curve jumps into a glitch and out of it. It walks up a narrow peak.
        steps = np.abs(np.diff(level[np.column_stack([left, run, right])]))
        jump = np.minimum(steps[:, 0], steps[:, -1])
        is_abrupt = (jump > 0.5 * steps.max(axis=1)) | (jump > _LEAST_END_RUN_MISS)
        is_run = is_off[:, 0] & is_off[:, -1] & is_abrupt & (stops - starts - (right - left - 1) >= _FEWEST_SOUND)
        return np.unique(run[is_run][is_off[is_run]])

    def _is_off(self, run: Array, left: Array, right: Array, least: Array | float = 0.0) -> Array:
        """Return which readings of each run lie outside all that the sound readings `left` and `right` lead to."""
        level = self.level
        starts, stops = (ends[self.trace.leg[left]] for ends in self.trace.legs)
        before, after = np.maximum(left - 1, starts), np.minimum(right + 1, stops - 1)
        lines = [*self._extend(left, right, run), *self._extend(before, left, run), *self._extend(after, right, run)]
        low, high = np.min(lines, axis=0), np.max(lines, axis=0)
        steps = np.array([level[left] - level[before], level[right] - level[left], level[after] - level[right]])
        is_monotonic = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
        is_monotonic &= (before < left) & (right < after)
        ends = np.sort([level[left], level[right]], axis=0)[:, :, None]
        low, high = (np.where(is_monotonic[:, None], np.clip(edge, *ends), edge) for edge in (low, high))
        steepest = np.maximum(np.abs(steps[0]), np.abs(steps[2]))
        # On a steep flank a small error of the voltage is a large one of the current.
        margin = np.where(is_monotonic, np.abs(steps[1]) / (right - left) / 2, _STEP_MARGIN * steepest)
        return self._misses(run, low, high, np.maximum(np.maximum(margin, least), _LEAST_MISS))

    def find_at_ends(self) -> Array:
        """Return the positions of the glitches that begin or end a leg."""
        trace, level, found = self.trace, self.level, [np.zeros(0, dtype=int)]
        starts, stops = trace.legs
        for length in range(1, _LONGEST_END_RUN + 1):
            is_long = stops - starts >= _FEWEST_SOUND * length + 1
            end, other = np.r_[starts[is_long], stops[is_long] - 1], np.r_[stops[is_long] - 1, starts[is_long]]
            least = _LEAST_END_MISS if length == 1 else _LEAST_END_RUN_MISS
            is_bent = self.bend[end + length * np.sign(other - end)] > least
            if not is_bent.any():
                continue
            end, other = end[is_bent], other[is_bent]
            inward = np.sign(other - end)
            run, last = end[:, None] + inward[:, None] * np.arange(length), end + inward * length
            with np.errstate(all="ignore"):
                ohmic = np.nan_to_num(np.clip(trace.drive[run] / trace.drive[last, None], -2, 1))
            lines = [*self._extend(last + inward, last, run), *self._extend(last, last, run)]
            lines.append(self.compress(ohmic * trace.current[last, None]))
            step = np.abs(level[last] - level[last + inward])
            scatter = self._scatter(np.minimum(end, last), np.maximum(end, last))
            margin = np.maximum(np.maximum(_STEP_MARGIN * step, _SCATTER_MARGIN * scatter), least)
            is_off = self._misses(run, np.min(lines, axis=0), np.max(lines, axis=0), margin).all(axis=1)
            found.append(run[is_off & ~self._may_be_real(run, last, other)].ravel())
        return np.unique(np.concatenate(found))

    def _may_be_real(self, run: Array, last: Array, other: Array) -> Array:
        """Return which runs at the end of a leg may be a breakdown, a turn-on or a turn-off.

        `last` is the sound reading beside each run, and `other` the far end of its leg.
        """
        trace, end = self.trace, run[:, 0]
        size, drive = np.abs(trace.current), trace.drive
        grows = (size[end] > size[last]) & (trace.current[end] * drive[end] > 0)
        grows &= trace.is_transfer[end] | (np.abs(drive[end]) > np.abs(drive[last]))
        keeps_growing = size[end] > _STEP_MARGIN * size[run[:, -1]]
        with np.errstate(divide="ignore"):
            conductance = np.maximum(size, _LINEAR_BELOW * self.noise) / np.abs(drive)
        lowest = np.minimum.reduceat(conductance, trace.legs[0])[trace.leg[end]]
        highest = np.maximum(conductance[last], np.where(trace.is_transfer[end], conductance[other], 0.0))
        turns_on = (highest < _TURNED_ON * lowest) & (trace.is_transfer[end] | self.is_diode)
        # A breakdown rises from reading to reading. A level run is the meter's rail, or its limit.
        is_level = (run.shape[1] > 1) & (size[end] < _LEVEL * size[run[:, -1]])
        breaks_down = self.is_diode & (drive[end] < 0) & ~is_level
        # A current that was falling fast enough may reach zero, or pass it, as the voltage does.
        step = size[last + np.sign(other - end)] - size[last]
        fades = (size[end] < size[last]) & (size[last] < _TURNED_ON * run.shape[1] * step)
        # A diode whose forward current is still within the noise, or below a meter's offset, may turn on at the end.
        is_shut = self.is_diode & (trace.current[last] < _LINEAR_BELOW * self.noise) & (drive[last] >= 0)
        opens = is_shut & (drive[end] > drive[last]) & (trace.current[end] > trace.current[last])
        crosses_zero = drive[end] * drive[last] < 0
        crosses_zero &= trace.current[end] * drive[end] > 0
        return np.asarray((grows & (keeps_growing | turns_on | breaks_down)) | fades | opens | crosses_zero)

    def _extend(self, first: Array, second: Array, run: Array) -> tuple[Array, Array]:
        """Return the levels at `run` of the line through two readings, on a logarithmic and on a linear scale."""
        along, current, level = self.trace.along, self.trace.current, self.level
        first, second = first[:, None], second[:, None]
        with np.errstate(all="ignore"):
            share = np.nan_to_num((along[run] - along[first]) / (along[second] - along[first]))
        share = np.clip(share, 0, 2 * _LONGEST_RUN)  # a voltage that is held or jitters gives no slope
        linear = current[first] + share * (current[second] - current[first])
        return level[first] + share * (level[second] - level[first]), self.compress(linear)

    def _misses(self, run: Array, low: Array, high: Array, margin: Array) -> Array:
        """Return which readings lie more than `margin` outside the levels from `low` to `high`, and not by noise."""
        level = self.level[run]
        expected = np.clip(level, low, high)
        is_clear = np.maximum(np.abs(level), np.abs(expected)) > np.arcsinh(_CLEAR_OF_NOISE / _LINEAR_BELOW)
        return np.asarray((np.abs(level - expected) > margin[:, None]) & is_clear)

    def _scatter(self, left: Array, right: Array) -> Array:
        """Return the median bend of the readings that lie beside each span, in its leg."""
        offsets = np.arange(1, _SCATTER_WINDOW + 1)
        beside = np.clip(np.hstack([left[:, None] - offsets, right[:, None] + offsets]), 0, len(self.trace) - 1)
        bends = np.sort(np.where(self.trace.leg[beside] == self.trace.leg[left, None], self.bend[beside], np.inf))
        middle = bends[np.arange(len(left)), np.isfinite(bends).sum(axis=1) // 2]
        return np.where(np.isfinite(middle), middle, 0.0)

"""Partial lane reversal: its variables in a program, and the least of it that a finished plan needs.

The contraflow papers give both directions of a road the capacity u + u′. That holds only where all flow runs one way,
so here each road is split once, before anyone moves.
"""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from ...model.solution import Route
from ..flows import flatten, peak_loads
from ..program import Program

_NOISE = 1e-7


class Lanes:
    """One variable for each road that can give up capacity: how much it gives."""

    def __init__(self, problem: Problem, program: Program) -> None:
        self._problem, self._program = problem, program
        arcs, rules = problem.arcs, problem.reversal
        self._roads = np.unique(arcs.donor[arcs.usable & (arcs.donor >= 0)])
        self.spare = rules.spare[self._roads]
        self.columns = program.columns(len(self._roads), self.spare)
        self._place = np.full(len(arcs.tail) + 1, -1)
        """By road; the padding answers for arcs against a road, and for -1."""
        self._place[self._roads] = np.arange(len(self._roads))
        if rules.forced is not None:
            program.put(program.rows(len(self._roads), lower=rules.forced[self._roads]), self.columns)
        if rules.mode == "lanes":
            self._whole_lanes()
        # Any fraction that both directions give, and that takes the time of its new direction, simply cancels.
        if rules.mode == "lanes" or rules.lane_time == "own" or rules.max_km < np.inf or problem.is_timed:
            reversed_at_all = program.columns(len(self._roads), 1.0, integer=True)
            rows = program.rows(len(self._roads), upper=0.0)
            program.put(rows, self.columns)
            program.put(rows, reversed_at_all, -self.spare)
            self._one_direction(reversed_at_all)
            self._length_limit(reversed_at_all)

    def capacity_rows(self, arcs: Ints, spans: Floats, shares: tuple[Floats, Floats] | None = None) -> Ints:
        """Rows that limit a load to its span times its arc's capacity after reversal, or those `shares` of it."""
        own, gain = (spans, spans) if shares is None else (spans * shares[0], spans * shares[1])
        problem, program = self._problem, self._program
        rows = program.rows(len(arcs), upper=own * problem.arcs.capacity[arcs])
        for roads, factor in ((arcs, own), (problem.arcs.donor[arcs], -problem.reversal.efficiency * gain)):
            gives = self._place[roads] >= 0
            program.put(rows[gives], self.columns[self._place[roads[gives]]], factor[gives])
        return rows

    def given(self) -> Floats:
        """By road, in the last solution."""
        problem, values = self._problem, self._program.values
        assert values is not None
        given, lane = np.zeros(len(problem.capacity)), problem.lane_capacity[self._roads]
        amounts = np.where(values[self.columns] > _NOISE * lane, values[self.columns], 0.0)
        is_whole = (problem.reversal.mode == "lanes") & (np.abs(amounts / lane - np.round(amounts / lane)) < 1e-5)
        given[self._roads] = np.minimum(np.where(is_whole, lane * np.round(amounts / lane), amounts), self.spare)
        return given if problem.reversal.forced is None else np.maximum(given, problem.reversal.forced)

    def fix(self, given: Floats) -> None:
        """Settle what each road gives up, which leaves a linear program."""
        self._program.relax_integers(True)
        self._program.fix(self.columns, given[self._roads])

    def _whole_lanes(self) -> None:
        """A road gives whole lanes, and any part of a lane that is left over only with all of those."""
        program, lane = self._program, self._problem.lane_capacity[self._roads]
        most = np.floor(self.spare / lane + _NOISE)
        lanes = program.columns(len(lane), most, integer=True)
        rows = program.rows(len(lane), 0.0, 0.0)
        program.put(rows, self.columns, -1.0)
        program.put(rows, lanes, lane)
        odd = np.flatnonzero(self.spare - most * lane > _NOISE * lane)
        rest = program.columns(len(odd), 1.0, integer=True)
        program.put(rows[odd], rest, (self.spare - most * lane)[odd])
        last = program.rows(len(odd), lower=0.0)
        program.put(last, lanes[odd])
        program.put(last, rest, -most[odd])

    def _one_direction(self, reversed_at_all: Ints) -> None:
        other = self._place[self._problem.network.roads.opposite[self._roads]]
        first = np.flatnonzero(other > np.arange(len(other)))
        rows = self._program.rows(len(first), upper=1.0)
        self._program.put(rows, reversed_at_all[first])
        self._program.put(rows, reversed_at_all[other[first]])

    def _length_limit(self, reversed_at_all: Ints) -> None:
        km = np.nan_to_num(self._problem.network.roads.length[self._roads]) / 1000
        self._program.put(self._program.rows(1, upper=self._problem.reversal.max_km), reversed_at_all, km)


def least_reversal(problem: Problem, routes: Sequence[Route]) -> Floats:
    """What each road must give up to carry the routes: the papers' step 4. The rest of its capacity is saved."""
    return reversal_for(problem, peak_loads(problem, flatten(problem, tuple(routes))))


def reversal_for(problem: Problem, peaks: Floats) -> Floats:
    """What each road must give up for every arc to carry its peak, as far as it may."""
    arcs, rules = problem.arcs, problem.reversal
    given, excess = np.zeros(len(problem.capacity)), peaks - arcs.capacity
    short = np.flatnonzero((arcs.donor >= 0) & (excess > _NOISE * arcs.capacity))
    donors = arcs.donor[short]
    given[donors] = excess[short] / rules.efficiency
    if rules.mode == "lanes":
        lane = problem.lane_capacity[donors]
        given[donors] = lane * np.maximum(1.0, np.ceil(given[donors] / lane - 10 * _NOISE))
    return np.minimum(given, rules.spare)

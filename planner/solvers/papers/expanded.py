"""The time-expanded network as a linear program: a variable for each move of `Copies`, and a row for each copy."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.solution import Route
from .copies import Copies, Moves, static_routes
from .grid import Grid, Slots, is_rounded, steps_up
from .model import Model, Task


class _Layered(Model):
    def __init__(self, grid: Grid, slots: Slots, *, wait: int, pooled: float | None) -> None:
        super().__init__(grid.task)
        self.grid, self.slots = grid, slots
        self.copies = Copies(grid, slots, wait=wait, at_once=pooled is not None)
        # The two entries at the end answer for the source and the sink.
        rows = np.append(self.program.rows(self.copies.size, 0.0, 0.0), [-1, -1])
        self._blocks = [self.program.columns(len(moves.slot)) for moves in self.copies.moves]
        self._columns, loads = np.concatenate(self._blocks), []
        for columns, moves in zip(self._blocks, self.copies.moves, strict=True):
            self.program.put(rows[moves.tail], columns, -1.0)
            self.program.put(rows[moves.head], columns)
            self._enter(columns, moves)
            ways, bows = self.copies.ways(moves), self.task.graph.bow_loads
            factors = 1 / bows[moves.subject] if bows is not None and moves.kind == "drive" else np.ones(len(ways))
            loads.append([each[ways >= 0] for each in (columns, factors, ways, moves.slot)])
        columns, factors, ways, slot = (np.concatenate(part) for part in zip(*loads, strict=True))
        if pooled is None:
            self.limit(columns, factors, ways, slot, np.diff(slots.edges))
        elif pooled < np.inf:
            self.limit(columns, factors, ways, np.zeros_like(slot), np.array([pooled]))

    def _enter(self, columns: Ints, moves: Moves) -> None:
        """Put those moves into the model's rows, and give them their effort."""
        graph, commodity, subject, slot = self.task.graph, moves.commodity, moves.subject, moves.slot
        if moves.kind == "leave":
            self.leave(columns, subject)
            if self.task.problem.is_timed:
                origins = self.task.commodities[commodity].origins
                self._once_ready(origins, columns, np.searchsorted(origins, subject), slot)
        elif moves.kind == "drive":
            road = graph.arc[subject] >= 0
            self.drive(columns[road], commodity, graph.arc[subject[road]])
            # Even a road of no length is not worth a detour.
            toll = 0.01 * (graph.transit_time.mean() or 1.0) if len(subject) else 0.0
            self.discourage(columns, graph.transit_time[subject] + toll)
        elif moves.kind == "arrive":
            self.arrive(columns, commodity, subject)
            self.discourage(columns, self.slots.edges[slot])
        else:  # Worse than waiting at the origin, better than driving round the block.
            self.discourage(columns, 0.5 * (self.slots.edges[slot + moves.head - moves.tail] - self.slots.edges[slot]))

    def _once_ready(self, origins: Ints, departures: Ints, which: Ints, slot: Ints) -> None:
        """Those who wait at an origin after a slot are at most those before it and the newly ready, less the gone."""
        ready, edges, step = self.task.problem.readiness.take(origins), self.slots.edges, self.slots.step
        corners = [
            np.array(ready.curves[at])[:, 0] + begins for at, begins in zip(ready.curve, ready.begins, strict=True)
        ]
        # Between corners that are off the grid, a line can pass above the curve, unless it is a whole step late.
        late = step * np.array([is_rounded(each, step) for each in corners])
        by_end = ready.by(edges[1:] - late[:, None] - 1e-12 * (1 + edges[1:])).clip(None, 1e12) / self.task.unit
        rows = self.program.rows(by_end.size, upper=np.diff(by_end, axis=1, prepend=0.0).ravel()).reshape(by_end.shape)
        waiting = self.program.columns(by_end.size).reshape(by_end.shape)
        self.program.put(rows, waiting)
        self.program.put(rows[:, 1:], waiting[:, :-1], -1.0)
        self.program.put(rows[which, slot], departures)

    def shares(self, arcs: Ints, slots: Ints) -> tuple[Floats, Floats] | None:
        problem, edges, step = self.task.problem, self.slots.edges, self.slots.step
        if not problem.is_timed:
            return None
        time = problem.arcs.transit_time[arcs]
        return problem.shares.take(arcs).least(edges[slots], edges[slots + 1] + steps_up(time, step) * step - time)


class Expanded(_Layered):
    """Flow over time: each arc has its capacity in each slot."""

    def __init__(self, grid: Grid, slots: Slots, *, waiting: bool, whole_waits: bool = False) -> None:
        """With `whole_waits`, vehicles wait only for whole steps, so they keep to slots of one length."""
        super().__init__(grid, slots, wait=waiting * (slots.per_step if whole_waits else 1), pooled=None)

    def changes_pace(self) -> bool:
        """Whether some vehicles wait their way into a slot of another length, which needs `Slots.parts`."""
        return any(np.ptp(trip.slots % self.slots.per_step) for trip in self.copies.trips(self.amounts(self._columns)))

    def deliveries(self) -> tuple[Ints, Ints]:
        """The columns of the arrivals at a destination, and their slots."""
        slots = np.concatenate([moves.slot for moves in self.copies.moves if moves.kind == "arrive"])
        columns, ranks = (np.concatenate(part) for part in zip(*self._ranked, strict=True))
        return columns[ranks == 0], slots[ranks == 0]

    def routes(self) -> list[Route]:
        return self.copies.routes(self.amounts(self._columns))


class Pooled(_Layered):
    """Static flow: each arc has its capacity once, for a span of time. The layers only measure a route's length."""

    def __init__(self, grid: Grid, layers: int, span: float) -> None:
        super().__init__(grid, Slots(grid.step, layers), wait=0, pooled=span)
        self.span = span

    @classmethod
    def of_any_length(cls, task: Task, span: float) -> Pooled:
        return cls(Grid(task, 1.0, np.zeros(len(task.graph.arc), dtype=np.int64)), 1, span)

    def routes(self) -> list[Route]:
        """With the vehicles of the whole span as each one's rate."""
        return static_routes(self.copies, self.amounts(self._columns))

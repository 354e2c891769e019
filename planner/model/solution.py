"""What a solver is told about when to stop, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..progress import Progress, silent
from .arrays import Flags, Floats, Ints

SHORTEST_WAVE = 0.01


@dataclass(frozen=True)
class Search:
    time_limit: float = 60.0
    """Seconds from the solver's start."""
    gap: float = 0.01
    progress: Progress = silent
    threads: int = 2
    widens: bool = True
    """Measure what a lane would save at each bottleneck. A solve that is only for comparison need not."""
    proves: bool = True
    """Solve with free routes beside a signposted plan, for its bound and its price."""


class Wave(NamedTuple):
    """Departures during [start, end), at a rate in the unit of a road's capacity."""

    start: float
    end: float
    rate: float


@dataclass(frozen=True, eq=False)
class Route:
    origin: int
    """A position in `Problem.origins`."""
    arcs: Ints
    """Positions in `Problem.arcs`; none where the origin is already at the place."""
    place: int
    waves: tuple[Wave, ...] = ()
    rate: float | None = None
    """Instead of waves, for the static objective."""
    waits: Floats | None = None
    """Before entering each arc."""
    road_times: Floats | None = None
    """Under congestion, the time that is allowed for each arc."""


@dataclass(frozen=True, eq=False)
class Corridor:
    """Reversed roads that are set up as one stretch."""

    roads: Ints
    """The directions that give up lanes, in the order that evacuees drive against them."""
    saving: float | None = None
    """How much longer the evacuation takes without it, the other reversals held."""
    mean_saving: float | None = None
    """How much later the mean arrival is."""
    fewer_caught: float | None = None
    """How many more vehicles are caught."""


class Widening(NamedTuple):
    """A bottleneck's arcs, and the time that one more lane on each of them would save."""

    arcs: Ints
    saving: float


class RoadShares(NamedTuple):
    """How arcs were divided. Each entry is the capacity that an origin's commodity has during [start, end)."""

    arc: Ints
    origin: Ints
    capacity: Floats
    start: Floats
    end: Floats
    """Both are NaN where the share holds throughout."""
    is_of_demands: bool = False
    """A commodity is several origins, and `origin` is the first of them."""

    def take(self, chosen: Flags) -> RoadShares:
        columns = self.arc[chosen], self.origin[chosen], self.capacity[chosen], self.start[chosen], self.end[chosen]
        return RoadShares(*columns, self.is_of_demands)


class ArrivalBound(NamedTuple):
    """For the objective `earliest`."""

    times: Floats
    vehicles: Floats
    """No plan has delivered more by each of those times."""
    mean: float
    delivered: float
    """No plan that delivers so many has a lower mean arrival time than `mean`."""
    is_attained: bool = False
    """Each point is reached by some plan, so a plan that misses one is no earliest-arrival flow."""


@dataclass(frozen=True, eq=False)
class Solution:
    routes: tuple[Route, ...]
    given: Floats
    """The capacity that each road gives up."""
    lower_bound: float | None = None
    upper_bound: float | None = None
    warnings: tuple[str, ...] = ()
    arc_values: Floats | None = None
    """The time that one more unit of capacity on each arc would save, at the margin."""
    widenings: tuple[Widening, ...] = ()
    corridors: tuple[Corridor, ...] = ()
    """Where the solver has weighed them; otherwise they are joined from `given`."""
    kept_open: tuple[Ints, ...] = ()
    """The arcs of one route for each of `Problem.keep_open`."""
    time_with_free_routes: float | None = None
    """Under `one_route` or `max_splits`, the time without that rule."""
    delivered_with_free_routes: float | None = None
    shares: RoadShares | None = None
    arrival_bound: ArrivalBound | None = None
    time_step: float | None = None
    """Of the time-expanded network that was solved."""

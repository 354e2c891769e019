"""A scenario laid on a network: everything a solver needs, by position, with no files or geometry left."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, cast

import numpy as np

from .arrays import Flags, Floats, Ints
from .congestion import Congestion
from .network import Network
from .timing import AT_ONCE, Curve, Readiness, RoadChanges, Shares

Objective = Literal["quickest", "maximum", "static"]
Method = Literal[
    "routes", "exact", "proportional", "flow-dependent", "length-bounded", "condensed", "decomposition", "bow-graph"
]
ReversalMode = Literal["none", "capacity", "lanes"]


def base_objective(objective: str, horizon: object) -> Objective:
    """`earliest` moves the vehicles that `quickest` would or, with a horizon, those that `maximum` would."""
    if objective == "earliest":
        return "quickest" if horizon is None else "maximum"
    return cast(Objective, objective)


@dataclass(frozen=True, eq=False)
class Place:
    """Where trips end: a destination, an exit from the area, or a storage place."""

    name: str
    junctions: Ints
    """It is entered at once from any of these."""
    kind: Literal["destination", "storage"] = "destination"
    capacity: float = np.inf
    """Vehicles, for all demands together."""
    entry_rate: float = np.inf
    """Through all its junctions together, in the unit of a road's capacity."""
    priority: float | None = None
    """Of storage: the lowest is filled first. With none, the farthest from the demand's origin is."""
    is_exit: bool = False
    """A way out of the area or off the map, found for `to = "outside"`."""
    guess: str = ""
    """Why it may be no way out at all, if there is such a doubt."""


@dataclass(frozen=True, eq=False)
class Demand:
    """One commodity. Its vehicles are in `Origins`."""

    name: str
    destinations: tuple[int, ...]
    """Positions in `Problem.places`; any of them will do. Every storage place is open to every demand."""
    budget: float = np.inf
    off_map: float = 0.0
    """Vehicles in the part of its area that the map does not cover."""
    unplaced: float = 0.0
    """Vehicles with no origin, because they are too far from a road or cannot reach any place. They are stranded."""
    layer: str = ""
    """The name under which it is shown, together with the many other unnamed demands of its file."""
    order_at: float = 0.0
    mobilisation: Curve = AT_ONCE
    deadline: float = np.inf
    """For its arrivals."""
    priority: float = np.inf
    """The lowest is cleared first."""
    people_per_vehicle: float | None = None
    """Where it is not the problem's."""
    on_foot: float = 0.0
    """People of its mix who are left to a walking plan."""
    staying: float = 0.0
    """Vehicles that do not comply with the order."""
    is_preferred: bool = False
    """Where not all can escape, it is saved before those that are not, but not cleared before them."""


@dataclass(frozen=True, eq=False)
class Origins:
    """Loading points: one for a demand at a junction, many for an area. No (demand, junction) comes twice."""

    demand: Ints
    junction: Ints
    vehicles: Floats
    """Above zero, and infinite where the demand is unlimited."""
    walk: Floats | None = None
    """How long its people take to reach the junction on foot. Nobody leaves it sooner."""
    leave_by: Floats | None = None
    """When the hazard or a closure cuts off the homes that it stands for. Nobody leaves it later."""

    def __len__(self) -> int:
        return len(self.demand)


@dataclass(frozen=True, eq=False)
class ReversalRules:
    mode: ReversalMode
    spare: Floats
    """The most capacity that each road may give up. All zero in mode `none`.

    In mode `lanes` a road gives a whole number of `Problem.lane_capacity`, or else all of its capacity, and `spare`
    is such an amount. Only one direction of a road may give.
    """
    efficiency: float = 1.0
    lane_time: Literal["direction", "own"] = "direction"
    max_km: float = np.inf
    """On the summed length of the roads that give up capacity."""
    min_saving: float = 0.0
    """What a corridor must take off the time or off the mean arrival to be reversed, in mode `lanes`."""
    min_saving_per_km: float = 0.0
    """The same for each kilometre of it, with a little more for each junction. The greater of the two holds."""
    min_length: float = 0.0
    """Metres. A shorter corridor is drawn out or left out."""
    setup_time: float = 0.0
    """Until then, the lanes that change direction carry nothing."""
    forced: Floats | None = None
    """What each road gives up whatever that saves. Where it is above zero, it is the road's `spare`."""


@dataclass(frozen=True)
class KeptOpen:
    """An emergency trip for which some route keeps `rate` of saved capacity on every road."""

    name: str
    start: int
    end: int
    rate: float


@dataclass(frozen=True, eq=False)
class Funnel:
    """Exits in a town whose traffic meets beyond them, on streets that carry only `rate`. It limits no plan."""

    junctions: Ints
    rate: float


@dataclass(frozen=True)
class Staffing:
    """What each kind of post needs."""

    officers: tuple[tuple[str, int], ...] = ()
    cones: tuple[tuple[str, int], ...] = ()
    """Both by kind, where they are not the usual figures."""
    heavy_merge: float = 0.25
    """The share of a busy road's traffic that each of two streams must bring for their merge to be staffed."""


@dataclass(frozen=True, eq=False)
class Homes:
    """The junctions where people of an area live, before they are gathered at loading points."""

    demand: Ints
    junction: Ints


@dataclass(frozen=True, eq=False)
class Arcs:
    """The ways to drive a network of R roads: arc r is road r, and arc R + r runs against it on lanes it gave up.

    Arc R + r exists only where road r is one-way, or under `lane_time = "own"`. Otherwise what r gives up joins its
    opposite's arc. So an arc's capacity is `capacity - given[road if along] + efficiency * given[donor]`.
    """

    tail: Ints
    head: Ints
    transit_time: Floats
    capacity: Floats
    """Before any reversal, so zero against a road."""
    donor: Ints
    """The road whose reversed lanes this arc would gain, or -1."""
    usable: Flags
    """It has capacity, or can gain some."""


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    capacity: Floats
    """Of each road after closures: zero if it is closed."""
    lane_capacity: Floats
    """Of one lane of each road, after closures."""
    demands: tuple[Demand, ...]
    origins: Origins
    """Each can reach a destination of its demand or, for `maximum` and `static`, a storage place."""
    places: tuple[Place, ...]
    reversal: ReversalRules
    objective: Objective = "quickest"
    method: str = "routes"
    """A `Method`, or an `OwnMethod`."""
    time_model: Literal["continuous", "discrete"] = "continuous"
    waiting: Literal["origin", "anywhere"] = "origin"
    horizon: float | None = None
    budget: float = np.inf
    epsilon: float | None = None
    delta: float | None = None
    time_step: float | None = None
    people_per_vehicle: float = 1.0
    has_people: bool = True
    """The scenario counts people, or says how many share a vehicle. Otherwise that number is only a default."""
    one_route: bool = False
    """Each origin uses a single route."""
    keep_open: tuple[KeptOpen, ...] = ()
    funnels: tuple[Funnel, ...] = ()
    warnings: tuple[str, ...] = ()
    bound_area: tuple[float, float, float, float] | None = None
    """West, south, east and north of the subgraph, where a bound on it may not hold for the whole network."""
    starts: str | None = None
    """Time 0 on the clock."""
    changes: RoadChanges | None = None
    """Timed closures, the hazard's among them."""
    hazard: Floats | None = None
    """When the hazard closes each road."""
    stored_network: Network | None = None
    """As it is stored, where the weather has slowed the roads of `network`."""
    max_splits: int | None = None
    """The most junctions at which one group's traffic goes on by more than one way, in a signposted plan."""
    drives_on: str = "right"
    staffing: Staffing = field(default_factory=Staffing)
    homes: Homes | None = None
    earliest: bool = False
    """Those whom `objective` delivers are to have the least mean arrival time."""
    congestion: Congestion | None = None

    @property
    def stated_objective(self) -> str:
        """As the scenario and the plan have it."""
        return "earliest" if self.earliest else self.objective

    @property
    def base_network(self) -> Network:
        return self.stored_network or self.network

    @cached_property
    def is_timed(self) -> bool:
        """Somebody waits to be ready, or has a deadline or a priority, or some road changes or is dictated."""
        rules = self.reversal
        return (
            any(each.order_at or each.mobilisation != AT_ONCE or each.deadline < np.inf for each in self.demands)
            or len({each.priority for each in self.demands}) > 1
            or self.changes is not None
            or self.origins.leave_by is not None
            or (rules.setup_time > 0 and bool(rules.spare.any()))
            or rules.forced is not None
        )

    @cached_property
    def readiness(self) -> Readiness:
        numbers: dict[Curve, int] = {}
        curve = np.array([numbers.setdefault(each.mobilisation, len(numbers)) for each in self.demands])
        origins, order_at = self.origins, np.array([each.order_at for each in self.demands])
        begins = order_at[origins.demand] + (0.0 if origins.walk is None else origins.walk)
        return Readiness(origins.vehicles, begins, curve[origins.demand], tuple(numbers))

    @cached_property
    def closes(self) -> Floats:
        """When each road closes for good."""
        roads = len(self.capacity)
        return np.full(roads, np.inf) if self.changes is None else self.changes.closing_times(roads)

    @cached_property
    def shares(self) -> Shares:
        return Shares.of(self.changes, self.arcs.transit_time, self.arcs.donor, self.reversal.setup_time)

    @property
    def occupancy(self) -> Floats:
        """The people in each vehicle of each demand."""
        return np.array([each.people_per_vehicle or self.people_per_vehicle for each in self.demands])

    @cached_property
    def arcs(self) -> Arcs:
        roads, rules = self.network.roads, self.reversal
        gives = (rules.spare > 0) & (rules.efficiency > 0)
        paired = roads.opposite >= 0
        # A direction that is closed, in the network or by the scenario, stays closed.
        shut = roads.closed | ((self.capacity == 0) & (roads.capacity > 0))
        gives &= ~(paired & shut[roads.opposite])
        joins_opposite = paired & (rules.lane_time == "direction")
        along = np.where(joins_opposite & gives[roads.opposite], roads.opposite, -1)
        against = np.where(gives & ~joins_opposite, np.arange(len(roads)), -1)
        capacity, donor = np.concatenate([self.capacity, np.zeros(len(roads))]), np.concatenate([along, against])
        tail, head = np.concatenate([roads.tail, roads.head]), np.concatenate([roads.head, roads.tail])
        usable = ((capacity > 0) | (donor >= 0)) & (tail != head)
        return Arcs(tail, head, np.tile(roads.transit_time, 2), capacity, donor, usable)

    def arc_capacity(self, given: Floats) -> Floats:
        """Each arc's capacity once every road has given up that much."""
        arcs = self.arcs
        gained = np.where(arcs.donor >= 0, self.reversal.efficiency * given[arcs.donor], 0.0)
        return arcs.capacity - np.concatenate([given, np.zeros(len(given))]) + gained

    def road_costs(self, demand: int) -> Floats:
        """What one vehicle of that demand pays on each road, in either direction."""
        return self.network.demand_costs.get(self.demands[demand].name, self.network.roads.cost)

"""The plan as JSON, format 1. Ids are strings; times and rates are in the network's units."""

from copy import copy
from typing import Any, Literal, NotRequired, TypedDict

FORMAT = 1
StoppedBy = Literal["gap", "optimal", "stalled", "time_limit", "interrupt"]
PostKind = Literal["split", "crossing", "corridor_entry", "corridor_exit", "merge", "banned_turn", "side_street"]
SIGNPOSTED = ("max_splits", "drives_on", "splits", "crossings", "officers", "cones", "delivered_with_free_routes")
"""The figures that are null in any other plan."""


class WaveRow(TypedDict):
    start: float
    end: float
    rate: float


class RouteRow(TypedDict):
    demand: str
    nodes: list[str]
    roads: list[str]
    ends: Literal["destination", "storage"]
    place: str
    vehicles: float
    transit_time: float
    departures: NotRequired[list[WaveRow]]
    rate: NotRequired[float]
    waits: NotRequired[list[float]]
    road_times: NotRequired[list[float]]


class DemandRow(TypedDict):
    name: str
    vehicles: float | None
    """Those on the map, or null where unlimited."""
    delivered: float
    stored: float
    stranded: float
    off_map: float
    time: float | None
    layer: str | None
    """The name under which it is shown, with the other unnamed demands of its file."""
    caught: float
    order_at: float
    deadline: float | None
    priority: float | None
    people_per_vehicle: float
    on_foot: float
    """People."""
    staying: float
    group: int | None
    """In a signposted plan, the number of the signs that it follows."""
    cost: float | None


ReversalRow = TypedDict("ReversalRow", {"road": str, "from": str, "to": str, "lanes": float, "capacity": float})


class RoadRow(TypedDict):
    """The figures of a road that is used, reversed, widened or narrowed by a closure. Any other is idle."""

    road: str
    vehicles: float
    peak_rate: float
    reversed_lanes: float
    reversed_capacity: float
    gained_capacity: float
    saved_capacity: float
    contraflow_vehicles: float
    closes_at: float | None


class StoredRow(TypedDict):
    demand: str
    node: str
    place: str
    vehicles: float


class PlaceRow(TypedDict):
    name: str
    kind: Literal["destination", "exit", "storage"]
    nodes: list[str]
    vehicles: float
    people: float
    capacity: float | None
    guess: str | None
    """Why it may be no way out at all."""


class ArrivalRow(TypedDict):
    """A point of the arrival curve: the vehicles delivered by that time."""

    time: float
    vehicles: float


class ShareRow(TypedDict):
    """The part of a road's capacity that a method gave to one commodity."""

    road: str
    contraflow: bool
    """On the lanes that the road gave up, against its direction."""
    demand: str
    origin: str | None
    """Null where the commodity is whole demands. It then bears the name of the first."""
    start: float | None
    end: float | None
    """Both are null where the share holds throughout."""
    capacity: float


class CorridorRow(TypedDict):
    name: str
    entry: str
    exit: str
    length: float | None
    lanes: float
    roads: list[str]
    saving: float | None
    mean_saving: float | None
    fewer_caught: float | None
    forced: bool


class BottleneckRow(TypedDict):
    road: str
    name: str
    vehicles: float
    demands: list[str]
    """Who is held behind it, the most vehicles first."""
    roads: list[str]
    """With `road`, those in a row that are as narrow and carry the same traffic."""
    lane_saving: float | None
    """The time that one more lane on `road` alone would save."""
    stretch_saving: float | None
    """The same, along all of `roads`."""
    lanes_source: str


class OrderRow(TypedDict):
    demand: str
    origin: str
    start: float
    end: float
    rate: float
    vehicles: float
    streets: list[str]
    place: str


class KeptOpenRow(TypedDict):
    name: str
    rate: float
    nodes: list[str]
    roads: list[str]
    streets: list[str]
    transit_time: float


class CautionRow(TypedDict):
    """A street that the plan uses, and that a car may find it cannot."""

    caution: str
    name: str
    roads: list[str]
    vehicles: float
    """On the busiest of those roads."""


class BannedTurnRow(TypedDict):
    """A turn that the map bans, and that police must allow."""

    junction: str
    name: str
    roads: list[str]
    vehicles: float


class CaughtRow(TypedDict):
    """A loading point where some had a way out, but not the time."""

    demand: str
    junction: str
    name: str
    vehicles: float
    unready: float
    """Those of them who are not ready by `last_departure`. The others find the roads full."""
    last_departure: float | None
    """The last moment at which it could be left, on empty roads."""
    cause: str


class SignRow(TypedDict):
    """A way on from a junction, for one group of destinations."""

    junction: str
    group: int
    road: str | None
    """Null where trips end here."""
    towards: str | None
    share: float
    sector: str
    inhabited: bool


class SectorRow(TypedDict):
    name: str
    place: str
    vehicles: float
    streets: list[str]
    demands: list[str]
    """Both with the most vehicles first."""


class PostRow(TypedDict):
    junction: str
    name: str
    kind: PostKind
    kinds: list[PostKind]
    instruction: str
    """A line for each duty."""
    officers: int
    cones: int
    vehicles: float


class PlanRecord(TypedDict):
    format: int
    status: Literal["complete", "partial"]
    objective: str
    method: str
    time_model: str
    time_unit: str
    horizon: float | None
    seconds: float
    stopped_by: StoppedBy | None
    """Null in a plan that was stored without it."""
    weak: bool
    """The search was cut short, or its gap is far above the one asked for. The first warning says which."""
    time: float | None
    time_90: float | None
    mean_arrival: float | None
    time_without_reversal: float | None
    time_90_without_reversal: float | None
    delivered_without_reversal: float | None
    time_with_free_routes: float | None
    delivered_with_free_routes: float | None
    max_splits: int | None
    drives_on: str | None
    splits: int | None
    crossings: int | None
    officers: int | None
    cones: int | None
    time_on_empty_roads: float | None
    time_90_on_empty_roads: float | None
    starts: str | None
    setup_time: float
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    mean_arrival_bound: float | None
    is_earliest_arrival: bool | None
    """Null where that was not asked, or could not be settled."""
    arrival_shortfall: float | None
    """The most vehicles by which the arrivals lag behind `arrival_bound`."""
    cost: float | None
    """Null in a plan that was stored without it."""
    inflow_dependent: bool
    """Each route has `road_times`, which its `transit_time` adds up."""
    time_step: float | None
    bound_area: list[float] | None
    people_per_vehicle: float
    has_people: bool
    """The scenario counts people, or says how many share a vehicle."""
    language: str | None
    delivered: float
    stranded: float
    caught: float
    off_map: float
    on_foot: float
    staying: float
    warnings: list[str]
    notes: list[str]
    demands: list[DemandRow]
    places: list[PlaceRow]
    arrivals: list[ArrivalRow]
    ready: list[ArrivalRow]
    caught_at: list[CaughtRow]
    routes: list[RouteRow]
    reversals: list[ReversalRow]
    corridors: list[CorridorRow]
    roads: list[RoadRow]
    stored: list[StoredRow]
    bottlenecks: list[BottleneckRow]
    orders: list[OrderRow]
    keep_open: list[KeptOpenRow]
    cautions: list[CautionRow]
    banned_turns: list[BannedTurnRow]
    sectors: list[SectorRow]
    posts: list[PostRow]
    signs: list[SignRow]
    arrival_bound: list[ArrivalRow]
    shares: list[ShareRow]


WEAK_GAP = 0.05
"""A plan is weak if its gap is above this, and above twice the gap asked for."""


_LATER: dict[str, Any] = {
    **dict.fromkeys(("stopped_by", "language", "starts", "time_on_empty_roads", "time_90_on_empty_roads")),
    **dict.fromkeys(("caught", "on_foot", "staying", "setup_time"), 0.0),
    **{key: [] for key in ("notes", "cautions", "banned_turns", "ready", "caught_at", "sectors", "posts", "signs")},
    **dict.fromkeys(SIGNPOSTED),
    **dict.fromkeys(("mean_arrival_bound", "is_earliest_arrival", "arrival_shortfall", "cost", "time_step")),
    **{key: [] for key in ("arrival_bound", "shares")},
    "inflow_dependent": False,
    "has_people": True,
}
_LATER_COLUMNS: dict[str, dict[str, Any]] = {
    "demands": dict.fromkeys(("layer", "deadline", "priority", "group", "cost"))
    | dict.fromkeys(("caught", "order_at", "on_foot", "staying"), 0.0),
    "places": {"guess": None},
    "corridors": {"mean_saving": None, "fewer_caught": None, "forced": False},
    "roads": {"closes_at": None},
}


def with_later_keys(record: PlanRecord) -> PlanRecord:
    """A stored record, given the keys that were added to its format after it was written."""
    given: Any = record
    given.setdefault("weak", (record["gap"] or 0.0) > WEAK_GAP)
    for key, value in _LATER.items():
        given.setdefault(key, copy(value))
    for table, defaults in _LATER_COLUMNS.items():
        for row in given[table]:
            row |= {key: value for key, value in defaults.items() if key not in row}
    for demand in record["demands"]:
        demand.setdefault("people_per_vehicle", record["people_per_vehicle"])
    for bottleneck in record["bottlenecks"]:
        bottleneck.setdefault("roads", [bottleneck["road"]])
        bottleneck.setdefault("stretch_saving", bottleneck["lane_saving"])
    return record

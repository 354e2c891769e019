"""From a network and a scenario to a Problem."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model import ranges
from ..model.entries import KeepOpenEntry
from ..model.keys import suggestion
from ..model.network import Network
from ..model.problem import KeptOpen, Origins, Problem, Staffing
from ..model.scenario import Scenario, require_resolved
from ..units import listed
from ..wording import Words
from .box import Box, within
from .demands import place_demands
from .departures import with_own_occupancies
from .destinations import Places
from .driving_side import driving_side
from .plausibility import RESTATED, doubts
from .reach import Reach
from .roads import congestion_of, lane_capacity, open_capacity, reversal_rules
from .site import Site

_METHODS_THAT_WAIT = ("condensed", "flow-dependent", "decomposition", "bow-graph")
_METHODS_USING = {
    "epsilon": ("length-bounded", "condensed", "bow-graph"),
    "delta": ("condensed",),
    "time_step": ("exact", "flow-dependent", "decomposition"),
}
_SLOW_HOURS = 24


def build_problem(network: Network, scenario: Scenario, *, box: Box | None = None) -> Problem:
    """Lay a resolved scenario on a network. The order of its junctions and roads makes no difference.

    `box` says that the network is only the part that was pulled: the junctions in that box, and their neighbours.
    """
    ranges.check_network(network)
    if network.language != (language := (scenario.language or "").lower()):
        network = replace(network, language=language)
    if stored_network := (network if scenario.speed_factor != 1 else None):
        slowed = network.roads.transit_time / scenario.speed_factor
        network = replace(network, roads=replace(network.roads, transit_time=slowed))
    site = Site(network, scenario, box is not None)
    _check(site, box)
    places = Places(site, _problem_without_places(site))
    demands, origins, homes = place_demands(site, places.roads, places)
    roads = places.roads
    if (scenario.exits.only or scenario.exits.exclude) and not places.has_exits:
        site.warn('No demand goes "outside", so [exits] only closes the ways out that it rules out')
    names = [demand.name for demand in demands]
    for name in sorted(network.demand_costs.keys() - set(names)):
        site.warn("Costs in the network that belong to no demand", f"cost:{name}{suggestion(name, names)}")
    problem = replace(
        roads,
        demands=demands,
        origins=origins,
        places=tuple(places.all),
        funnels=places.funnels,
        stored_network=stored_network,
        keep_open=tuple(_kept_open(site, roads, trip, number) for number, trip in enumerate(scenario.keep_open, 1)),
    )
    problem = with_own_occupancies(site, problem)
    if scenario.max_splits is not None:
        problem = _signposted(site, replace(problem, homes=homes))
    _check_size(problem)
    _warn_of_slow_places(site, problem)
    _warn_of_the_hazard(site, problem)
    may_detour = box is not None and _may_detour_outside(problem, box)
    return replace(problem, warnings=site.warnings, bound_area=box if may_detour else None)


def _check(site: Site, box: Box | None) -> None:
    network, scenario = site.network, site.scenario
    require_resolved(scenario)
    ranges.check_scenario(scenario)
    if not scenario.demand:
        raise InputError("the scenario has no demand; add a [[demand]] entry, or name a table with `demand = ...`")
    if not len(network.roads):
        near = " in or near the scenario's areas; are they on this map, with longitude before latitude?" if box else ""
        raise InputError(f"the network has no roads{near}")
    if scenario.time_unit is not None and (scenario.time_unit == "step") != (network.time_unit == "step"):
        raise InputError(f"time_unit is {scenario.time_unit!r}, but the network was read with {network.time_unit!r}")
    if (scenario.capacity_hours or scenario.lane_capacity) and not any(RESTATED in note for note in network.notes):
        raise InputError(
            "capacity_hours and lane_capacity act as a network is read, and this one was read without them"
        )
    if scenario.objective == "maximum" and scenario.horizon is None:
        raise InputError('the objective "maximum" needs a horizon, such as horizon = "90 min"')
    for note in (*doubts(network), *scenario.notes):
        site.warn(note)
    if network.language and not any(f"{network.language}=" in each for each in set(network.roads.names)):
        site.warn(f"The network has no street names in the language {network.language!r}, so its usual names are shown")
    if site.objective != "maximum" and scenario.horizon is not None:
        site.warn('The horizon is not used: only the objectives "maximum" and "earliest" have one')
    for key, methods in _METHODS_USING.items():
        if getattr(scenario, key) is not None and scenario.method not in methods:
            site.warn(f'{key} is not used by method "{scenario.method}", only by {listed(methods)}')
    if scenario.objective == "quickest" and scenario.storage:
        site.warn('Storage places are not used: the objective "quickest" takes everybody to a destination')
    elif site.objective == "quickest" and scenario.storage:
        site.warn('Storage places are not used: the objective "earliest" fills them only if it has a horizon')
    if scenario.starts is not None and network.time_unit != "s":
        raise InputError("`starts` is a clock time, and the network counts steps")
    if scenario.mix is not None and all(entry.vehicles is not None for entry in scenario.demand):
        site.warn("The mix is not used: it shares out people, and every demand gives its vehicles")
    occupancies = {scenario.people_per_vehicle, *(entry.people_per_vehicle for entry in scenario.demand)}
    if network.counts == "people" and occupancies - {None, 1}:
        site.warn("people_per_vehicle is not used: a walking network counts people")


def _check_size(problem: Problem) -> None:
    """Numbers that are each in range can still multiply to one that is not."""
    vehicles = problem.origins.vehicles
    if not len(vehicles) or np.isinf(vehicles).any():
        return
    if ranges.TOTAL.excludes(total := float(vehicles.sum())):
        raise InputError(f"demand: the vehicles of all demands together {ranges.TOTAL.complaint(total)}")
    allowed = ranges.TIMED_CLEARANCE if problem.is_timed else ranges.CLEARANCE
    if problem.objective == "quickest" and problem.capacity.any():
        time = total * problem.network.rate_period / float(np.median(problem.capacity[problem.capacity > 0]))
        if allowed.excludes(time):
            raise InputError(
                f"demand: the time that one typical road would need for all of it {allowed.complaint(time)}"
            )


def _problem_without_places(site: Site) -> Problem:
    """The roads and the rules, whose arcs the search for places needs."""
    scenario, (capacity, changes, hazard) = site.scenario, open_capacity(site)
    nobody = np.empty(0, dtype=np.int64)
    return Problem(
        network=site.network,
        capacity=capacity,
        lane_capacity=lane_capacity(site.network.roads, capacity),
        demands=(),
        origins=Origins(nobody, nobody, np.empty(0)),
        places=(),
        reversal=reversal_rules(site, capacity),
        objective=site.objective,
        earliest=scenario.objective == "earliest",
        congestion=congestion_of(site),
        method=scenario.method,
        time_model=scenario.time_model,
        waiting=scenario.waiting or ("anywhere" if scenario.method in _METHODS_THAT_WAIT else "origin"),
        horizon=site.duration("horizon", scenario.horizon) if site.objective == "maximum" else None,
        budget=np.inf if scenario.budget is None else scenario.budget,
        epsilon=scenario.epsilon,
        delta=site.duration("delta", scenario.delta),
        time_step=site.duration("time_step", scenario.time_step),
        people_per_vehicle=site.people_per_vehicle,
        has_people=scenario.people_per_vehicle is not None or _counts_people(scenario),
        one_route=scenario.one_route,
        starts=scenario.starts,
        changes=changes,
        hazard=hazard,
    )


def _signposted(site: Site, problem: Problem) -> Problem:
    scenario, network, posts = site.scenario, site.network, site.scenario.posts
    if scenario.one_route:
        raise InputError(
            "give `max_splits` or `one_route`, not both; with max_splits = 0, each loading point has one route"
        )
    if np.isinf(problem.origins.vehicles).any():
        raise InputError("a signposted plan shares the roads by how many wait, so give every demand its `vehicles`")
    side = scenario.drives_on or network.drives_on or driving_side(network)
    if not side and network.has_coordinates and len({each.destinations for each in problem.demands}) > 1:
        site.warn(
            'The map does not show which side traffic keeps to. It is taken to be the right; or set drives_on = "left"'
        )
    if len({each.priority for each in problem.demands}) > 1:
        site.warn(
            "A priority holds only if the other zones are kept waiting for it. To stage a signposted plan, use order_at"
        )
    officers, cones = (tuple(each.model_dump(exclude_none=True).items()) for each in (posts.officers, posts.cones))
    staffing = Staffing(officers, cones, posts.heavy_merge)
    return replace(problem, max_splits=scenario.max_splits, drives_on=side or "right", staffing=staffing)


def _counts_people(scenario: Scenario) -> bool:
    return all(entry.vehicles is None or entry.people_per_vehicle for entry in scenario.demand) and (
        scenario.population is not None
        or any(entry.people is not None or entry.people_per_vehicle for entry in scenario.demand)
        or any(place.capacity_people is not None for place in (*scenario.destinations, *scenario.storage))
    )


def _kept_open(site: Site, roads: Problem, trip: KeepOpenEntry, number: int) -> KeptOpen:
    name = trip.name or f"trip {number}"
    whose = f"keep_open {name!r}"

    def junction(end: str | tuple[float, float]) -> int:
        if isinstance(end, str):
            return site.junction(end, whose)
        index, (lat, lon) = site.index, end
        point = index.point(lon, lat)
        found = index.snapped(point, index.main_network & index.on_street)
        if found is None:
            raise InputError(f"{whose}: [{lat:g}, {lon:g}] is not by a connected road ({index.how_far(point)})")
        return found

    start, end, arcs = junction(trip.from_), junction(trip.to), roads.arcs
    if start == end:
        raise InputError(f"{whose}: it starts and ends at the same junction")
    search = Reach(arcs.tail[arcs.usable], arcs.head[arcs.usable], site.network.junctions.through)
    if not search.from_junctions(np.array([start]))[end]:
        raise InputError(f"{whose}: no open road leads from its start to its end")
    return KeptOpen(name, start, end, trip.rate)


def _warn_of_slow_places(site: Site, problem: Problem) -> None:
    """A large place behind one alley sets the time of the whole plan, once the others are full."""
    destinations = [place for place in problem.places if place.kind == "destination"]
    if (
        problem.objective != "quickest"
        or site.network.time_unit != "s"
        or any(np.isinf(each.capacity) for each in destinations)
    ):
        return
    roads, slow, other_room = site.network.roads, [], 0.0
    for place in destinations:
        entering = np.isin(roads.head, place.junctions) & ~np.isin(roads.tail, place.junctions)
        rate = min(problem.capacity[entering].sum(), place.entry_rate)
        if place.capacity > _SLOW_HOURS * rate > 0:
            slow.append(f"{place.name} ({site.counted(rate)} an hour)")
        else:
            other_room += place.capacity
    for subject in slow if problem.origins.vehicles.sum() > other_room else ():
        site.warn("Places that are needed, but whose entrances would take over a day to fill them", subject)


def _warn_of_the_hazard(site: Site, problem: Problem) -> None:
    if site.hazard is None or problem.hazard is None:
        return
    junctions, origins = site.network.junctions, problem.origins
    degrees, shown = np.column_stack([junctions.lon, junctions.lat]), Words("s", "", starts=problem.starts)
    if np.isinf(problem.hazard).all():
        site.warn("The hazard reaches no road")
    if beyond := origins.vehicles[~site.hazard.covers(degrees[origins.junction])].sum():
        site.warn(
            f"{site.counted(beyond)} start beyond the edge of the hazard's raster, where it is taken never to come"
        )
    for place in problem.places:
        if not place.is_exit and (time := site.hazard.at(degrees[place.junctions]).min()) < np.inf:
            message = "Places that the hazard reaches, so that people must go on from them or be safe in them"
            site.warn(message, f"{place.name} ({shown.moment(max(time, 0.0))})")


def _may_detour_outside(problem: Problem, box: Box) -> bool:
    """Whether a route on the whole network could gain by leaving the box and coming back.

    It would leave by one junction and return by another. No route needs to go on from an unlimited destination.
    """
    junctions, arcs = problem.network.junctions, problem.arcs
    beyond = ~within(junctions, box)
    if problem.keep_open:
        return beyond.sum() > 1
    for destinations in {demand.destinations for demand in problem.demands}:
        ends = np.zeros(len(junctions), dtype=bool)
        for place in (problem.places[position] for position in destinations):
            ends[place.junctions] |= place.capacity == place.entry_rate == np.inf
        going_there = np.array([demand.destinations == destinations for demand in problem.demands])
        starts = problem.origins.junction[going_there[problem.origins.demand]]
        search = Reach(arcs.tail[arcs.usable], arcs.head[arcs.usable], junctions.through & ~ends)
        if (search.from_junctions(starts[~ends[starts]]) & beyond & ~ends).any():
            return True
    return False

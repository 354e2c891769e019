"""What "outside" means: the first junctions past the areas whose roads can take the traffic on, and the map's edge."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..errors import InputError
from ..model.arrays import Flags, Floats, Ints, add_up
from ..model.earth import compass
from ..model.problem import Funnel, Place, Problem
from ..model.timing import RoadChanges
from ..paths import last_departures
from .beyond import Outlook, Surroundings
from .box import OUTSIDE, demand_areas
from .reach import Reach
from .site import Site, numbered_names

UNSHOWN = "the map does not show that the road leads on"
_INSIDE = "the map ends there, inside the area"
_BACK_ROAD = "it leads on only by back roads"
_QUEUED_CAR = 7.5
"""Metres."""


@dataclass(frozen=True, eq=False)
class _Found:
    exits: Flags
    before: Flags
    """The junctions that traffic can pass on its way to them."""
    leads_on: Flags
    guess: dict[int, str]
    funnels: list[Funnel]
    goals: Flags


class WaysOut:
    """The exits on the roads as they are closed, by those junctions of the map's edge that are in `edges`."""

    def __init__(self, site: Site, roads: Problem, edges: Flags, *, with_back_roads: bool = False) -> None:
        self.site, self.roads, self.edges, self._with_back_roads = site, roads, edges, with_back_roads
        self.has_areas = bool(demand_areas(site.scenario))

    def for_demand(self, whose: str) -> list[Place]:
        """None where closures or the sea have cut everybody off. A map that shows no way out at all is refused."""
        site, junctions = self.site, self.site.network.junctions
        if self.has_areas:
            if not self.inside.any():
                far = site.index.how_far(self._zone)
                raise InputError(f"{whose}: there is no junction in the area to be cleared ({far})")
            self._warn_of_demands_outside()
        is_closed = (self.roads.capacity == 0) & (site.network.roads.capacity > 0)
        if self.places or junctions.ferry_slip.any() or (self.has_areas and is_closed.any()):
            return self.places
        if not self.has_areas:
            raise InputError(
                f"{whose} has nowhere to go: there is no area to leave, and no main road runs off the map. "
                "Give it a `to`, or add [[destinations]]"
            )
        raise InputError(
            f"{whose} has no way out: no open road leads from the area to the network around it, or off the map. "
            "Import a larger map, or add [[destinations]]"
        )

    @cached_property
    def places(self) -> list[Place]:
        """One for each street and compass direction, named after the widest road that leads to it."""
        network, found = self.site.network, self._found
        tail, head, is_exit, before = network.roads.tail, network.roads.head, found.exits, found.before
        streets: dict[int, tuple[float, str]] = {}
        for road in np.flatnonzero((is_exit[head] & before[tail]) | (is_exit[tail] & before[head])).tolist():
            junction = int(head[road] if is_exit[head[road]] else tail[road])
            candidate = (network.roads.capacity[road], network.shown_names[road] or network.roads.ref[road])
            streets[junction] = max(streets.get(junction, candidate), candidate)
        exits, named = np.flatnonzero(is_exit), dict[str, list[int]]()
        for junction, side in zip(exits.tolist(), self._sides(exits), strict=True):
            street = streets.get(junction, (0.0, ""))[1]
            named.setdefault(f"{side} exit{street and ' by '}{street}".strip(), []).append(junction)
        return [
            Place(name, np.array(sorted(at, key=network.junctions.id.__getitem__)), is_exit=True, guess=self.guess(at))
            for name, at in sorted(named.items())
        ]

    def with_exits_closing(self) -> Problem:
        """The roads, of which those into an exit close once no way leads on from it in time."""
        problem, roads, found = self.roads, self.site.network.roads, self._found
        if (changes := problem.changes) is None:
            return problem
        is_beyond = (problem.capacity > 0) & ~self.inside[roads.head]
        last_entry = np.where(is_beyond, problem.closes - roads.transit_time, -np.inf)
        goals = np.where(found.goals, np.inf, -np.inf)
        latest = last_departures(roads.tail, roads.head, roads.transit_time, last_entry, goals)[0]
        # Either direction may carry traffic to the exit, once it is reversed.
        closes = np.minimum(
            *(
                np.where(found.exits[near] & found.before[far] & (latest[near] > -np.inf), latest[near], np.inf)
                for near, far in ((roads.head, roads.tail), (roads.tail, roads.head))
            )
        ).clip(0.0)
        if not len(sooner := np.flatnonzero((closes < problem.closes) & (problem.capacity > 0))):
            return problem
        parts = zip((changes.road, changes.at, changes.factor), (sooner, closes[sooner], 0.0 * sooner), strict=True)
        changes = RoadChanges(*(np.append(*pair) for pair in parts)).pruned(len(roads))
        if (hazard := problem.hazard) is not None:
            hazard = np.where(closes < problem.closes, np.minimum(closes, hazard), hazard)
        return replace(problem, changes=changes, hazard=hazard)

    def guess(self, exits: list[int]) -> str:
        return max((self._found.guess.get(junction, "") for junction in exits), default="")

    @property
    def funnels(self) -> tuple[Funnel, ...]:
        return tuple(self._found.funnels)

    @property
    def leads_on(self) -> Flags:
        return self._found.leads_on

    @cached_property
    def inside(self) -> Flags:
        inside = np.zeros(len(self.edges), dtype=bool)
        if self.has_areas:
            inside[self.site.index.junctions_near(self._zone, self.site.scenario.safe_distance)] = True
        return inside

    @cached_property
    def _zone(self) -> shapely.Geometry:
        zone = shapely.union_all([self.site.index.shape(area) for area in demand_areas(self.site.scenario)])
        shapely.prepare(zone)
        return zone

    @cached_property
    def _found(self) -> _Found:
        junctions, inside, edges, arcs = self.site.network.junctions, self.inside, self.edges, self.roads.arcs
        guess = dict.fromkeys(np.flatnonzero(edges & inside).tolist(), _INSIDE)
        guess |= dict.fromkeys(np.flatnonzero(edges & junctions.edge_guessed).tolist(), UNSHOWN)
        if not self.has_areas:
            return _Found(edges, ~edges, edges, guess, [], edges)
        around = Surroundings(self.site, self.roads, inside, edges)
        exits, before, leads_on, goals = np.zeros((4, len(inside)), dtype=bool)
        starts, funnels = inside & ~edges, list[Funnel]()
        # Back roads are a last resort, for those who have no other way.
        for back_roads in (True,) if self._with_back_roads else (False, True):
            outlook = around.outlook(starts, follows_minor_roads=back_roads)
            more, passed, narrow = self._exits_from(starts, around, outlook, back_roads)
            funnels += narrow
            for reason, doubtful in ((_BACK_ROAD, outlook.back_road), (UNSHOWN, ~outlook.is_sure)):
                guess |= dict.fromkeys(np.flatnonzero(more & doubtful & ~inside).tolist(), reason)
            exits, before, leads_on = exits | more, before | passed, leads_on | outlook.leads_on
            goals = goals | outlook.goals
            backwards = Reach(arcs.head[arcs.usable], arcs.tail[arcs.usable], junctions.through)
            if not (starts := starts & ~backwards.from_junctions(np.flatnonzero(exits))).any():
                break
        return _Found(exits, before & ~exits, leads_on, guess, funnels, goals | edges)

    def _exits_from(
        self, starts: Flags, around: Surroundings, outlook: Outlook, back_roads: bool
    ) -> tuple[Flags, Flags, list[Funnel]]:
        """The exits and the junctions before them. An exit that drains into a narrower road is moved past that road.

        So is one at which a reversal would end, until the road before it can hold all the traffic that might queue.
        In a town with room for such queues only the worst narrows move an exit, and the others are noted.
        """
        arcs, rules, through = self.roads.arcs, self.roads.reversal, self.site.network.junctions.through
        avoided = outlook.unseen | (outlook.back_road & (not back_roads))
        out = (outlook.leads_on | self.edges) & ~avoided
        search, seeds = Reach(arcs.tail[arcs.usable], arcs.head[arcs.usable], through), np.flatnonzero(starts)

        def frontier() -> tuple[Flags, Flags]:
            reached = search.from_junctions(seeds, stopping_at=out | avoided)
            return reached & out, reached & ~out & ~avoided

        def supply(capacity: Floats, exits: Flags) -> Floats:
            entering = exits[arcs.head] & ~out[arcs.tail] & search.from_junctions(seeds, stopping_at=out)[arcs.tail]
            return add_up(arcs.head[entering], capacity[entering], len(out))

        def move_past_narrows(capacity: Floats, goals: Flags) -> None:
            while (narrow := around.narrows(out, goals, supply(capacity, frontier()[0]), roomy)).any():
                out[narrow] = False

        most = arcs.capacity + np.where(arcs.donor >= 0, rules.efficiency * rules.spare[arcs.donor], 0.0)
        roomy = around.in_roomy_towns(out, outlook, supply(arcs.capacity, frontier()[0]))
        move_past_narrows(arcs.capacity, outlook.goals)
        if (arcs.donor >= 0).any():
            exits, roads = frontier()[0], self.site.network.roads
            lanes = supply(np.append(roads.lanes * (self.roads.capacity > 0), np.zeros(len(roads))), exits).sum()
            queue = _QUEUED_CAR * self._vehicles() / max(lanes, 1.0)
            move_past_narrows(most, outlook.goals | roomy | around.beyond_queue(out, np.flatnonzero(exits), queue))
        exits, before = frontier()
        return exits, before, around.funnels(out, outlook.goals, supply(most, exits) * (outlook.town >= 0))

    def _vehicles(self) -> float:
        """All that may leave, counted before they are placed."""
        site, layer = self.site, self.site.scenario.population
        stated = {
            each.pool or at: site.in_vehicles(each.vehicles, each.people)
            for at, each in enumerate(site.scenario.demand)
        }
        counted = math.inf if layer is None else sum(each[-1] for each in (*layer.points, *layer.polygons))
        unstated = counted / site.people_per_vehicle if None in stated.values() else 0.0
        return (sum(filter(None, stated.values())) + unstated) * site.scenario.demand_scale

    def _warn_of_demands_outside(self) -> None:
        site, scenario = self.site, self.site.scenario
        for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True):
            if entry.area is None and (entry.to == OUTSIDE or (entry.to is None and not scenario.destinations)):
                if entry.from_ is None:
                    start = site.located(entry)
                else:
                    start = shapely.Point(site.index.xy[site.junction(entry.from_, f"demand {name!r}")])
                if not shapely.dwithin(self._zone, start, scenario.safe_distance):
                    message = "Demands that are outside the areas already, and are sent to the areas' exits"
                    site.warn(message, entry.layer or name)

    def _sides(self, exits: Ints) -> list[str]:
        if not self.site.network.has_coordinates:
            return [""] * len(exits)
        index = self.site.index
        # The map is centred on the areas, where there are any.
        offsets = index.xy[exits] - (np.nanmedian(index.xy, axis=0) if index.window is None else 0.0)
        return [compass(math.atan2(y, x)) for x, y in np.nan_to_num(offsets).tolist()]

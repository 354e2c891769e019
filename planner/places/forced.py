"""The reversals that a scenario dictates, with `reversal.force`."""

import math

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats
from ..model.earth import COMPASS
from ..model.entries import ForcedEntry
from ..model.keys import folded, suggestion
from ..paths import runs_of, shortest_tree
from ..units import listed
from .site import Site


def forced_capacity(site: Site, most: Floats, lane: Floats) -> Floats | None:
    """What each road must give up. `most` is what each could, whatever its class."""
    roads, forced = site.network.roads, np.zeros(len(most))
    for number, entry in enumerate(site.scenario.reversal.force, start=1):
        whose = f"reversal.force {number}"
        giving = _against(site, entry, whose)
        if not (giving & (most > 0)).any():
            cause = (
                "may be reversed: each is closed, not reversible or held by keep_lanes"
                if giving.any()
                else "leads away"
            )
            raise InputError(f"{whose}: none of its roads {cause}")
        for road in np.flatnonzero(giving & (most <= 0)).tolist():
            site.warn("Roads of a dictated reversal that cannot be reversed, and keep their direction", roads.id[road])
        forced[giving] = np.minimum(most, lane * (entry.lanes or np.inf), where=lane > 0, out=0 * most)[giving]
    if len(both := np.flatnonzero((forced > 0) & (roads.opposite >= 0) & (forced[roads.opposite] > 0))):
        raise InputError(f"reversal.force reverses both directions of a road: {listed(roads.id[both])}")
    return forced if forced.any() else None


def _against(site: Site, entry: ForcedEntry, whose: str) -> Flags:
    """The directions that lead away from where the traffic is to go."""
    network, roads = site.network, site.network.roads
    if entry.lanes is not None and entry.lanes % 1 and site.scenario.reversal.mode != "capacity":
        raise InputError(f"{whose}: `lanes` must be a whole number")
    if unknown := [repr(road) for road in entry.road if road not in network.road_index]:
        raise InputError(f"{whose}: the network has no road {listed(unknown)}")
    street = np.isin(roads.id, entry.road) if entry.road else site.streets.named([*entry.name, *entry.ref], whose)
    if entry.area is not None:
        street &= site.index.roads_in(entry.area)
    if not street.any():
        raise InputError(f"{whose}: none of its roads lies in its area")
    if entry.road:
        return street
    # Each piece of the street drains to its own junction that is nearest the goal.
    tail, head = np.append(roads.tail[street], roads.head[street]), np.append(roads.head[street], roads.tail[street])
    time, size = np.tile(roads.transit_time[street], 2) + 1e-6, len(network.junctions)
    remoteness, along = _remoteness(site, entry.towards, whose), np.full(size, np.inf)
    for junction in sorted(set(tail.tolist()), key=lambda at: (remoteness[at], network.junctions.id[at])):
        if along[junction] == np.inf:
            along = np.minimum(along, shortest_tree(tail, head, time, size, np.array([junction]))[0])
    is_away = along[roads.head] > along[roads.tail]
    # Along the street, the far end of one carriageway can seem near by way of the other. So it is judged whole.
    return street & np.where(roads.opposite >= 0, is_away, _one_way_away(site, street, remoteness))


def _one_way_away(site: Site, street: Flags, remoteness: Floats) -> Flags:
    """Each run of one-way roads that ends farther from the goal than it begins."""
    roads, away = site.network.roads, np.zeros(len(street), dtype=bool)
    one_way = np.flatnonzero(street & (roads.opposite < 0))
    two_way = street & (roads.opposite >= 0)
    # Where a dual carriageway ends, one half runs on into the other, at the junction nearest or farthest of all.
    ends = np.append(roads.tail[one_way], roads.head[one_way])
    tips = ends[np.argsort(remoteness[ends])[[0, -1]]].tolist() if len(ends) else []
    for run in runs_of(roads.tail[one_way], roads.head[one_way], {*roads.tail[two_way].tolist(), *tips}):
        away[one_way[run]] = remoteness[roads.head[one_way[run[-1]]]] > remoteness[roads.tail[one_way[run[0]]]]
    return away


def _remoteness(site: Site, towards: str | tuple[float, float] | None, whose: str) -> Floats:
    """How far each junction is from the goal, in any unit."""
    network, roads = site.network, site.network.roads
    if isinstance(towards, tuple):
        return np.hypot(*(site.index.xy - site.index.point(*towards[::-1]).coords[0]).T)
    assert towards is not None
    places = [each for each in site.scenario.destinations if towards in (each.name, each.group) and not each.street]
    sides = {folded(side): at * math.pi / 4 for at, side in enumerate(COMPASS)}
    if not places and towards not in network.junction_index:
        if (angle := sides.get(folded(towards).removesuffix("bound"))) is None:
            names = [*COMPASS, *filter(None, (each.name for each in site.scenario.destinations))]
            raise InputError(
                f"{whose}: `towards` is {towards!r}, which is no destination, junction or point of the compass"
                + suggestion(towards, names)
            )
        return -site.index.xy @ [math.cos(angle), math.sin(angle)]
    goals = [
        site.junction(each.node, whose) if each.node else site.index.nearest_junction(site.located(each).centroid)
        for each in places
    ] or [network.junction_index[towards]]
    ends = np.append(roads.tail, roads.head), np.append(roads.head, roads.tail)
    return shortest_tree(*ends, np.tile(roads.transit_time, 2) + 1e-6, len(network.junctions), np.array(goals))[0]

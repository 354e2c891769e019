"""The report of one plan: its answer, its map, and the tables to act on."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from ...describe.landmarks import Landmarks
from ...describe.streets import directions
from ...errors import InputError
from ...places.roads import reversal_rules
from ...places.site import Site
from ...plan import StoredPlan
from ...simulate.record import SimulationRecord
from ...tables.lines import Trips, trips_of
from ...wording import Words, by_way_of
from ..driven import in_order
from ..driven import lead as driven_lead
from ..summing import as_read
from . import answer, sections, signposts, simulations
from .assumptions import assumptions
from .mapdata import map_data
from .page import Section, write_page

OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
MOST_JUNCTIONS = 12
"""Of a route that has no street names to go by."""


def write_report(
    stored: StoredPlan, path: Path, *, tiles: str | None = None, driven: Sequence[SimulationRecord] = ()
) -> None:
    """`tiles` is the address of the optional street tiles, where not OpenStreetMap's."""
    street_tiles, driven = tile_layer(tiles), in_order(driven)
    whole, stored = stored.record, as_read(stored)
    record, words, scenario = stored.record, Words.of(stored.record, stored.network.counts), stored.scenario
    # The plan has the dictated reversals already, and finding them again would need its destinations.
    site = Site(
        stored.network, scenario.model_copy(update={"reversal": scenario.reversal.model_copy(update={"force": ()})})
    )
    rules = reversal_rules(site, stored.network.roads.capacity)
    trips = trips_of(stored.network, record["routes"])
    ways, landmarks = _ways(stored, trips), Landmarks(stored.network)
    is_signposted = record["max_splits"] is not None
    write_page(
        path,
        kind=f"Evacuation plan{' on foot' if words.noun == 'people' else ''} · {stored.network_name}",
        title=stored.name,
        lead=(f"{driven_lead(driven, words)} On paper: " if driven else "") + answer.lead(record, words),
        figures=[*simulations.figures(driven, words), *answer.figures(record, words, is_driven=bool(driven))],
        warnings=[*simulations.warnings(driven), *answer.warnings(stored)],
        map_view=map_data(stored, whole, site, rules, trips, ways, landmarks)
        | {"tiles": street_tiles, "credit": stored.network.credit}
        | {"simulations": simulations.map_layers(driven, stored.network)},
        sections=[
            sections.arrivals(record, words, simulations.curves(driven)),
            simulations.outcomes(driven, words),
            simulations.lost(driven, words),
            simulations.queues(driven, words),
            simulations.shortfalls(driven, words),
            sections.caught(record, words),
            sections.caught_where(record, words, landmarks),
            signposts.zone_orders(record, words) if is_signposted else Section(""),
            signposts.sectors(record, words),
            signposts.posts(record, words),
            sections.corridors(record, words, landmarks),
            sections.bottlenecks(record, words),
            sections.banned_turns(record, words, landmarks),
            sections.cautions(record, words),
            sections.kept_open(record, words),
            sections.demands(record, words, ways),
            sections.shelters(record, words),
            sections.exits(record, words),
            Section("") if is_signposted else sections.orders(record, words, ways, landmarks),
            assumptions(stored, scenario, rules, words),
        ],
        credit=stored.network.credit,
    )


def tile_layer(address: str | None) -> dict[str, str]:
    if address is None:
        return {"address": OSM_TILES, "credit": "Tiles © OpenStreetMap contributors"}
    host = re.match(r"https?://([^/]+)/", address)
    fields = set(re.findall(r"\{(.*?)\}", address.replace("{-y}", "{y}"))) - {"s", "r"}
    if host is None or fields != {"z", "x", "y"}:
        raise InputError(f"{address!r} is not the address of a set of tiles; give one like {OSM_TILES}")
    return {"address": address, "credit": f"Tiles from {host[1]}"}


def _ways(stored: StoredPlan, trips: Trips) -> list[str]:
    """How each route goes: by its streets, or by its junctions where they have no names."""
    streets = directions(stored.network, [trips.roads[first:last] for first, last in pairwise(trips.starts)])
    routes = stored.record["routes"]
    return [by_way_of(named or _shortened(route["nodes"])) for named, route in zip(streets, routes, strict=True)]


def _shortened(junctions: Sequence[str]) -> Sequence[str]:
    if len(junctions) <= MOST_JUNCTIONS:
        return junctions if len(junctions) > 1 else ()
    return [*junctions[:4], f"({len(junctions) - 8} more)", *junctions[-4:]]

"""Sheets to hand out: one printable page for each zone and for each post, with its own map."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
import shapely
from markupsafe import Markup
from shapely.geometry import shape

from ...describe.landmarks import Landmarks
from ...errors import InputError
from ...model.arrays import Floats, add_up
from ...model.record import DemandRow, OrderRow, PostRow
from ...places.site import numbered_names
from ...plan import StoredPlan
from ...tables.columns import road_figures
from ...tables.lines import trips_of
from ...tables.sectors import sector_shapes
from ...units import counted
from ...wording import Words, by_way_of, people_of, percent, weakness
from ..orders import by_zone, main_streets, when_to_go, whole_orders
from ..summing import as_read, labels_of
from .answer import STALE
from .layout import with_positions
from .page import Table, write_template
from .signposts import kind_in_words
from .sketch import Sketch, Streets

MOST_SHEETS = 5000
_ROWS = 9
"""Of a zone's table, which must leave room for its map."""
_SLIVER = 0.001
"""Of a zone."""
_POST_VIEW = 110.0
"""Metres from a post to the top of its map."""


@dataclass(frozen=True)
class Sheet:
    kind: str
    title: str
    facts: Sequence[tuple[str, str]]
    lines: Sequence[str]
    """What to do."""
    alarms: Sequence[str]
    table: Table | None
    note: str
    sketch: Markup
    key: Sequence[tuple[str, str]]
    """The marks on the map, by their class."""


def write_sheets(stored: StoredPlan, path: Path) -> None:
    writer, record = _Writer(stored), stored.record
    if writer.words.static:
        raise InputError("a static plan has rates and no orders, so it has no sheets")
    if (count := len(writer.record["demands"]) + len(record["posts"])) > MOST_SHEETS:
        raise InputError(f"this plan would take {count:,} sheets, and the limit is {MOST_SHEETS:,}")
    sheets = [*writer.zones(), *writer.posts()]
    cautions = [STALE] * stored.stale + [weakness(record)] * record["weak"]
    write_template(
        path, "sheets.html", title=stored.name, sheets=sheets, cautions=cautions, credit=stored.network.credit
    )


class _Writer:
    def __init__(self, stored: StoredPlan) -> None:
        self._stored, self.record = stored, as_read(stored).record
        record, index = self.record, stored.network.junction_index
        self.words, self._landmarks = Words.of(record, stored.network.counts), Landmarks(stored.network)
        ends = ([index[route["nodes"][at]] for route in record["routes"]] for at in (0, -1))
        self._streets, self._is_map = Streets(with_positions(stored.network, *ends)), stored.network.has_coordinates
        trips, self._xy = trips_of(stored.network, record["routes"]), self._streets.flat.junctions
        self._arcs, self._route = (
            2 * trips.roads + trips.against,
            np.repeat(np.arange(len(record["routes"])), np.diff(trips.starts)),
        )
        self._vehicles = np.array([route["vehicles"] for route in record["routes"]])
        self._load = add_up(self._arcs, self._vehicles[self._route], 2 * len(stored.network.roads))
        self._out = "Last arrival" if record["starts"] else "Last arrival after"
        figures = road_figures(stored.network, record)
        self._is_reversed, self._closes_at = figures["reversed_lanes"] > 0, figures["closes_at"]

    def zones(self) -> Iterator[Sheet]:
        record, scenario, words = self.record, self._stored.scenario, self.words
        label = labels_of(self._stored.record)
        areas, routes, waves = (defaultdict[str, list[Any]](list) for _ in range(3))
        for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True):
            areas[label.get(name, name)] += [] if entry.area is None else [shape(entry.area)]
        for number, route in enumerate(record["routes"]):
            routes[route["demand"]].append(number)
        for order in whole_orders(record["orders"], words):
            waves[order["demand"]].append(order)
        places = by_zone(record["orders"], words)
        for row in record["demands"]:
            name, orders, is_signed = row["name"], places.get(row["name"], []), record["max_splits"] is not None
            outline = shapely.transform(shapely.union_all(shapely.make_valid(areas[name])), self._streets.flat.metres)
            regions = self._regions(outline, row["group"], orders) if is_signed else {}
            sketch, key = self._zone_sketch(row, outline, routes[name], regions)
            table, note = self._sectors_table(orders, list(regions)) if is_signed else self._waves_table(waves[name])
            count = words.count(row["vehicles"], people_of(row, "vehicles")) if row["vehicles"] is not None else ""
            facts = {"Planned for": count, self._out: words.moment(row["time"]) if row["time"] else ""}
            line = "Leave at the times and rates below. Leaving faster only builds a queue."
            if is_signed:
                when = f"{when_to_go(row, words)}: go" if words.starts or row["order_at"] else "Go"
                line = f"{when} as soon as you are ready. Follow the signs and the officers."
            yield Sheet(
                "Zone", name, _stated(facts), [line] * bool(orders), self._alarms(row), table, note, sketch, key
            )

    def posts(self) -> Iterator[Sheet]:
        record, words, network = self.record, self.words, self._stored.network
        for number, post in enumerate(record["posts"], start=1):
            at = network.junction_index[post["junction"]]
            is_here = (network.roads.tail == at) | (network.roads.head == at)
            is_corridor = any(kind.startswith(("corridor", "side")) for kind in post["kinds"])
            ready = words.moment(record["setup_time"], latest=True) if is_corridor and record["setup_time"] else ""
            facts = {
                "Officers": f"{post['officers']:,}",
                "Cones": f"{post['cones']:,}",
                f"{words.flow_heading} expected": words.amount(post["vehicles"]),
                "Be set up": f"by {ready}" if ready else "before anyone leaves",
                self._out: words.moment(record["time"]),
            }
            shut = np.fmin.reduce(self._closes_at[is_here], initial=np.inf)
            alarms = (
                [f"A road here closes at {words.moment(shut, latest=True)}. Leave the post before then."]
                if shut < np.inf
                else []
            )
            junctions, kind = network.junctions, f"Post P{number} · {kind_in_words(', '.join(post['kinds']))}"
            where = f"Latitude {junctions.lat[at]:.5f}, longitude {junctions.lon[at]:.5f}." if self._is_map else ""
            yield Sheet(
                kind,
                post["name"],
                _stated(facts),
                post["instruction"].splitlines(),
                alarms,
                None,
                where,
                *self._post_sketch(number, post, is_here),
            )

    def _alarms(self, row: DemandRow) -> list[str]:
        words, cut_off = self.words, row["stranded"] - row["caught"]
        counts = {
            "would not get out in time": row["caught"],
            "have no way out, or no room at its end": cut_off if cut_off > 1e-9 * row["stranded"] else 0.0,
            "live beyond the edge of the map, and have no plan": row["off_map"],
        }
        lines = [
            f"{words.count(max(round(count), 1), count * row['people_per_vehicle'])} {what}."
            for what, count in counts.items()
            if count
        ]
        chances = [each["last_departure"] for each in self.record["caught_at"] if each["demand"] == row["name"]]
        if known := [each for each in chances if each is not None]:
            lines.append(f"The first streets are cut off at {words.moment(min(known), latest=True)}.")
        return lines + [f"{words.amount(row['on_foot'])} people are on foot, and need a plan of their own."] * bool(
            row["on_foot"]
        )

    def _regions(self, outline: Any, group: int | None, orders: list[OrderRow]) -> dict[str, list[Any]]:
        """The parts of each sector that lie in a zone, by place, the busiest first."""
        places = [order["place"] for order in orders] + sorted(self._places.get(group or 0, ())) * bool(orders)
        parts = {
            place: shapely.get_parts(self._sectors[place] & outline) for place in places if self._sectors.get(place)
        }
        kept = {place: [each for each in own if each.area > _SLIVER * outline.area] for place, own in parts.items()}
        return dict([(place, own) for place, own in kept.items() if own][: len(ascii_uppercase)])

    def _sectors_table(self, orders: list[OrderRow], lettered: list[str]) -> tuple[Table | None, str]:
        """Each sector on the map, and then the places that only an officer at a split sends people to."""
        total, by_place, rows = sum(each["vehicles"] for each in orders), {each["place"]: each for each in orders}, []
        places = lettered + [place for place in by_place if place not in lettered][: max(_ROWS - len(lettered), 0)]
        for at, place in enumerate(places):
            order, letter = (
                by_place.get(place),
                ascii_uppercase[at] if place in lettered else "If sent" * bool(lettered),
            )
            rows.append(
                (
                    letter,
                    main_streets(order) if order else "",
                    place,
                    percent(order["vehicles"] / total) if order else "",
                )
            )
        note = (
            "Find your street on the map: its letter gives your way. " * bool(lettered)
            + "An officer may send you another way."
        )
        headings = ("Sector" * bool(lettered), "Along", "To", "Share")
        return (Table(headings, rows, {"Share"}), note) if rows else (None, "")

    def _waves_table(self, orders: list[OrderRow]) -> tuple[Table | None, str]:
        words, largest = self.words, sorted(orders, key=lambda order: -order["vehicles"])[:_ROWS]
        rows = [
            (
                self._landmarks.name(each["origin"]),
                words.span(each["start"], each["end"]),
                words.amount(each["vehicles"]),
                by_way_of(each["streets"][-3:]),
                each["place"],
            )
            for each in largest
        ]
        note = (
            f"These are the largest of {counted(len(orders), 'order')}; the report has them all. A plan with "
            "max_splits needs only one line for each zone."
        )
        table = Table(("From", "Leave", words.flow_heading, "By", "To"), rows, {words.flow_heading})
        return table if rows else None, note * (len(orders) > _ROWS)

    def _zone_sketch(
        self, row: DemandRow, outline: Any, routes: list[int], regions: dict[str, list[Any]]
    ) -> tuple[Markup, list[tuple[str, str]]]:
        network, record, streets = self._stored.network, self.record, self._streets
        own = np.isin(self._route, routes)
        load = add_up(self._arcs[own], self._vehicles[self._route[own]], len(self._load))
        starts = shapely.points(self._xy[[network.junction_index[record["routes"][at]["nodes"][0]] for at in routes]])
        shown = (
            [outline]
            if not outline.is_empty
            else [*streets.lines[np.flatnonzero(load) // 2], *starts] or [*streets.lines]
        )
        if row["off_map"] and len(starts) > 1:
            shown = [outline & shapely.multipoints(starts).envelope.buffer(200)]
        sketch = Sketch(streets, _padded(shapely.total_bounds(shown)), 680, has_scale=self._is_map)
        key = [("route", "The way out")] * bool(routes)
        for at, parts in enumerate(regions.values()):
            sketch.lines(parts, f"sector shade{at % 3}")
        self._draw_streets(sketch, key)
        sketch.lines([outline], "outline")
        key += [("outline", "The zone")] * (not outline.is_empty) + [("sector", "Edge of a sector")] * (
            len(regions) > 1
        )
        letters = dict(zip(regions, ascii_uppercase, strict=False))
        for place, parts in regions.items():
            for at, part in enumerate(sorted(parts, key=lambda each: -each.area)):
                spot = np.array(shapely.maximum_inscribed_circle(part, part.length / 200).coords[0])
                sketch.mark(spot, letters[place], "letter", 12, always=not at)
        gates = sorted({(record["routes"][at]["place"], record["routes"][at]["nodes"][-1]) for at in routes})
        is_shown = [
            sketch.mark(self._xy[network.junction_index[node]], letters.get(place, ""), "exit", 8)
            for place, node in gates
        ]
        key += [("exit", "Exit or shelter")] * any(is_shown)
        signed = self._signed.get(row["group"] or 0, np.zeros(0, np.int64))
        inside = signed[shapely.intersects(outline, streets.lines[signed // 2])] if len(signed) else signed
        self._draw_traffic(sketch, np.maximum(load, 1e-9 * np.isin(np.arange(len(load)), inside)), 3.2, 22)
        return sketch.svg(), key

    def _post_sketch(self, number: int, post: PostRow, is_here: Any) -> tuple[Markup, list[tuple[str, str]]]:
        network, streets = self._stored.network, self._streets
        here = self._xy[network.junction_index[post["junction"]]]
        reach = _POST_VIEW if self._is_map else 1.3 * shapely.length(streets.lines[is_here]).max()
        sketch = Sketch(streets, [*here - reach, *here + reach], 520, has_scale=self._is_map)
        key = [("route", "Evacuees"), ("here", "This post")]
        self._draw_streets(sketch, key, 2.0)
        sketch.mark(here, f"P{number}", "here", 15, always=True)
        for other, each in enumerate(self.record["posts"], start=1):
            if other != number and shapely.contains_xy(
                sketch.box, *(spot := self._xy[network.junction_index[each["junction"]]])
            ):
                sketch.mark(spot, f"P{other}", "letter", 12)
        for arc in np.flatnonzero(np.repeat(is_here, 2) & (self._load > 0)).tolist():
            leaves = (network.roads.head if arc % 2 else network.roads.tail)[arc // 2] == network.junction_index[
                post["junction"]
            ]
            sketch.arrow(arc, 11, near=42 if leaves else -42)
        self._draw_traffic(sketch, self._load, 7, 14, first=is_here)
        return sketch.svg(), key

    def _draw_streets(self, sketch: Sketch, key: list[tuple[str, str]], boldness: float = 1.0) -> None:
        sketch.lines(self._streets.lines[sketch.roads], "street-line", 0.7 * boldness)
        if len(reversed_roads := sketch.roads[self._is_reversed[sketch.roads]]):
            sketch.lines(self._streets.lines[reversed_roads], "reversed", 9 * boldness)
            key.append(("reversed", "Reversed lanes"))

    def _draw_traffic(self, sketch: Sketch, load: Floats, widest: float, names: int, first: Any = 0.0) -> None:
        arcs = np.concatenate([2 * sketch.roads, 2 * sketch.roads + 1])
        arcs = arcs[np.argsort(-load[arcs], kind="stable")[: np.count_nonzero(load[arcs])]]
        width = np.round(2 * (0.9 + (widest - 0.9) * np.sqrt(load[arcs] / load[arcs].max(initial=1e-9)))) / 2
        for each in np.unique(width).tolist():
            sketch.lines(self._streets.lines[arcs[width == each] // 2], "route", each)
        capacity = self._stored.network.roads.capacity
        sketch.name_streets(load.reshape(-1, 2).sum(axis=1) + 1e-12 * np.minimum(capacity, 1e6) + 1e12 * first, names)
        for arc, each in zip(arcs[:1500].tolist(), width.tolist(), strict=False):
            sketch.arrow(arc, 3 + 1.1 * each)
        if not self._is_map and len(sketch.roads) < 200:
            roads, ids = self._stored.network.roads, self._stored.network.junctions.id
            for at in np.union1d(roads.tail[sketch.roads], roads.head[sketch.roads]).tolist():
                sketch.mark(self._xy[at], ids[at], "letter", 13)

    @cached_property
    def _sectors(self) -> dict[str, Any]:
        stored = self._stored
        shapes = sector_shapes(stored.network, stored.record, stored.scenario) if self._is_map else []
        flat = shapely.make_valid(shapely.transform(np.array(shapes, dtype=object), self._streets.flat.metres))
        return {row["place"]: each for row, each in zip(stored.record["sectors"], flat, strict=False)}

    @cached_property
    def _places(self) -> dict[int, set[str]]:
        """Each group's sectors."""
        places = defaultdict(set)
        for sign in self.record["signs"]:
            places[sign["group"]].add(sign["sector"])
        return places

    @cached_property
    def _signed(self) -> dict[int, Any]:
        """Each group's ways on, as arcs."""
        network, arcs = self._stored.network, defaultdict(list)
        for sign in self.record["signs"]:
            if sign["road"] is not None:
                road = network.road_index[sign["road"]]
                arcs[sign["group"]].append(
                    2 * road + (network.junctions.id[network.roads.tail[road]] != sign["junction"])
                )
        return {group: np.array(each) for group, each in arcs.items()}


def _stated(facts: dict[str, str]) -> list[tuple[str, str]]:
    return [(term, text) for term, text in facts.items() if text]


def _padded(bounds: Floats) -> list[float]:
    low, high = bounds.reshape(2, 2)
    margin = 0.06 * (high - low).max() or 300.0
    return [*low - margin, *high + margin]

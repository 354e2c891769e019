"""The report's charts and tables. Each row that has a place on the map names it as its target."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from ...describe.landmarks import Landmarks
from ...describe.lanes import corridor_lanes
from ...model.record import ArrivalRow, OrderRow, PlaceRow, PlanRecord, RouteRow, WaveRow
from ...units import listed
from ...wording import NONE, Words, by_way_of, length, people_of, percent
from .. import timing
from ..orders import whole_orders
from .charts import Axis, Chart, Line, Mark, line_chart, round_ticks
from .page import Section, Table

WAYS_OUT = 3
"""The lines in which a demand's row tells its destinations."""
PRINTED_ORDERS = 60
_PRINTED_POINTS = 20
_READY = "Ready to leave"


def columns_table(
    texts: Mapping[str, Sequence[str]], right: Sequence[str], targets: Sequence[str] = (), printed: int = 200
) -> Table:
    """A table from its columns, less those that have nothing to say."""
    kept = {heading: cells for heading, cells in texts.items() if any(cell not in ("", NONE) for cell in cells)}
    return Table(list(kept), list(zip(*kept.values(), strict=True)), set(right), targets, printed)


def arrival_line(name: str, record: PlanRecord) -> Line:
    """In discrete time, arrivals are a staircase."""
    points = [(row["time"], row["vehicles"]) for row in record["arrivals"]]
    if record["time_model"] == "discrete":
        before = [0.0, *(vehicles for _, vehicles in points)]
        points = [
            point for (time, now), was in zip(points, before, strict=False) for point in ((time, was), (time, now))
        ]
    return Line(name, [time for time, _ in points], [vehicles for _, vehicles in points])


def arrival_chart(lines: Sequence[Line], record: PlanRecord, words: Words, marks: Sequence[Mark] = ()) -> Chart | None:
    title = "Steps" if words.time_unit != "s" else "Time" if words.starts else f"Time from {timing.time_zero(record)}"
    counted = words.noun.capitalize() + " arrived" * all(line.name != _READY for line in lines)
    return line_chart(lines, Axis(title, words.time_unit, starts=words.starts), Axis(counted), marks)


def arrivals(record: PlanRecord, words: Words, driven: Sequence[Line] = ()) -> Section:
    if not record["arrivals"] or record["time_90"] is None:
        return Section("Arrivals")
    last, total, without = record["arrivals"][-1]["time"], record["delivered"], record["time_without_reversal"]
    marks = [
        Mark(f"90% by {words.moment(record['time_90'])}", record["time_90"], 0.9 * total),
        Mark(f"100% by {words.moment(last)}", last, total),
    ]
    if record["stranded"] or record["off_map"] or record["horizon"] is not None:
        # Shares of those who arrive would pass for shares of everyone.
        marks = [Mark(f"{words.amount(total)} by {words.moment(last)}", last, total)]
    lines, marks = [arrival_line("As planned" if driven else "This plan", record), *driven], [] if driven else marks
    same_total = (record.get("delivered_without_reversal") or total) >= total * (1 - 1e-6)
    if record["objective"] == "quickest" and record["reversals"] and without is not None and same_total:
        times = [record["time_90_without_reversal"] or float("nan"), without]
        lines.append(Line("Without reversal: 90% and 100%", times, [0.9 * total, total], dots=True))
    text = f"The {words.noun} that have reached a destination by each time."
    if bound := record["arrival_bound"]:
        lines.append(Line("No plan can beat", [row["time"] for row in bound], [row["vehicles"] for row in bound]))
    if ready := record["ready"]:
        # The curve runs on, level, to the last arrival.
        ready = [*ready, ArrivalRow(time=max(last, ready[-1]["time"]), vehicles=ready[-1]["vehicles"])]
        lines.append(Line(_READY, [row["time"] for row in ready], [row["vehicles"] for row in ready]))
        text += " Between that curve and the one of those ready lie all who are held back, on the way, or caught."
    return Section(
        "Arrivals",
        text + " The figures with the chart are the plan's." * bool(driven),
        chart=arrival_chart(lines, record, words, marks),
        points=_milestones(record, words),
    )


def caught(record: PlanRecord, words: Words) -> Section:
    rows, number = timing.caught_by_demand(record), {row["name"]: at for at, row in enumerate(record["demands"])}
    columns = {
        "Demand": [row.name for row in rows],
        words.flow_heading: [words.amount(record["demands"][number[row.name]]["vehicles"]) for row in rows],
        **timing.caught_columns(rows, words),
    }
    text = (
        f"These {words.noun} have a way out, but not the time. An earlier order helps those who are not ready, and more"
        " road helps those who find it full. Where the roads cannot take all, another plan may save as many but"
        " not the same ones."
    )
    table = columns_table(columns, list(columns)[1:-1], [f"demand {number[row.name]}" for row in rows])
    return Section("Caught", text if rows else "", table=table)


def caught_where(record: PlanRecord, words: Words, landmarks: Landmarks) -> Section:
    rows = record["caught_at"]
    columns = {
        "Near": [landmarks.name(row["junction"]) for row in rows],
        "Demand": [row["demand"] for row in rows],
        **timing.caught_columns([timing.Caught.of("", [row]) for row in rows], words),
    }
    table = columns_table(columns, list(columns)[2:-1], _targets("caught", len(rows)), _PRINTED_POINTS)
    return Section("Where they are caught", "By loading point, the most first." if rows else "", table=table)


def _milestones(record: PlanRecord, words: Words) -> list[tuple[str, str]]:
    """How many have arrived at some round times, and at the end."""
    line, sizes = arrival_line("", record), [row["vehicles"] for row in record["demands"]]
    everyone = None if None in sizes else sum(filter(None, sizes)) + record["off_map"]
    times = [time for time in round_ticks(0, line.x[-1], 7, words.time_unit) if 0 < time < 0.98 * line.x[-1]]
    times = [time for time in times if time.is_integer() or not words.discrete] + [line.x[-1]]
    arrived = np.interp(np.array(times) + 1e-9, line.x, line.y).tolist()
    return [
        (
            f"By {words.moment(time)}",
            words.amount(vehicles) + (f" ({percent(vehicles / everyone)})" if everyone else ""),
        )
        for time, vehicles in zip(times, arrived, strict=True)
    ]


def corridors(record: PlanRecord, words: Words, landmarks: Landmarks) -> Section:
    rows, setup_time = record["corridors"], record["setup_time"]
    columns = {
        "No.": [str(number) for number in range(1, len(rows) + 1)],
        "Corridor": [row["name"] + " (dictated)" * row["forced"] for row in rows],
        "Evacuees enter at": [landmarks.name(row["entry"]) for row in rows],
        "and leave at": [landmarks.name(row["exit"]) for row in rows],
        "Heading": [landmarks.heading(row["entry"], row["exit"]) for row in rows],
        "Lanes": ["\n".join(lines) for lines in corridor_lanes(record, landmarks)],
        "Length": [length(row["length"]) for row in rows],
        "Fewer caught": [words.amount(row["fewer_caught"] or None) for row in rows],
        "Saves": [words.time(row["saving"]) for row in rows],
        "Off the mean": [words.time(row["mean_saving"]) for row in rows],
    }
    when = f"by {words.moment(setup_time, latest=True)}" if setup_time else "before anyone leaves"
    text = f"Turn these lanes round {when}, and close each to oncoming traffic where evacuees leave it."
    if setup_time:
        text += " Until then, they carry nothing."
    if any(row["saving"] is not None or row["mean_saving"] is not None for row in rows):
        text += (
            " A corridor's savings are how much later the last arrival, and the mean arrival, would be without it"
            " alone, so they do not add up."
        )
        text += " The signs are held, so other signs could make up for much of it." * (record["max_splits"] is not None)
    table = columns_table(columns, ["No.", *list(columns)[-4:]], _targets("corridor", len(rows)))
    return Section("Corridors", text if rows else "", table=table)


def bottlenecks(record: PlanRecord, words: Words) -> Section:
    rows = record["bottlenecks"]
    columns = {
        "Mark": [bottleneck_mark(number) for number in range(len(rows))],
        "Road": [row["name"] for row in rows],
        "Held behind it": [listed(row["demands"], 4) for row in rows],
        "Its lanes are": [row["lanes_source"] for row in rows],
        words.flow_heading: [words.amount(row["vehicles"]) for row in rows],
        "Roads in a row": [str(len(row["roads"])) if len(row["roads"]) > 1 else "" for row in rows],
        "One more lane saves about": [words.time(row["stretch_saving"]) for row in rows],
    }
    text = "These roads run full and hold the evacuation back, the worst first. Keep them clear."
    if any(row["lanes_source"] == "assumed" for row in rows):
        text += " Where their lanes are assumed, go and measure them: the answer rests on that guess."
    if any(len(row["roads"]) > 1 and row["stretch_saving"] for row in rows):
        text += " Where several roads in a row are as narrow, the lane is needed along all of them."
    table = columns_table(columns, list(columns)[-3:], _targets("bottleneck", len(rows)))
    return Section("Bottlenecks", text if rows else "", table=table)


def bottleneck_mark(number: int) -> str:
    """Letters, since corridors have the numbers."""
    return chr(ord("A") + number % 26)


def demands(record: PlanRecord, words: Words, directions: Sequence[str]) -> Section:
    """`directions` says how each route goes."""
    routes: dict[str, list[tuple[RouteRow, str]]] = defaultdict(list)
    for route, way in zip(record["routes"], directions, strict=True):
        routes[route["demand"]].append((route, way))
    rows, is_staged = record["demands"], any(row["order_at"] for row in record["demands"])
    leaving = [[wave for route, _ in routes[row["name"]] for wave in route.get("departures", ())] for row in rows]
    amounts = _counts([row["vehicles"] for row in rows], [people_of(row, "vehicles") for row in rows], words)
    if record["objective"] != "quickest" or record["stranded"]:
        amounts["Delivered"] = [words.amount(row["delivered"]) for row in rows]
    amounts |= {
        "Sheltered": [words.amount(row["stored"] or None) for row in rows],
        "Left behind": [words.amount(row["stranded"] or None) for row in rows],
        "Off the map": [words.amount(row["off_map"] or None) for row in rows],
        "On foot": [words.amount(row["on_foot"] or None) for row in rows],
        "Staying": [words.amount(row["staying"] or None) for row in rows],
        "Priority": [words.amount(row["priority"]) for row in rows],
        "Ordered": [words.moment(row["order_at"]) if is_staged else "" for row in rows],
        "Leave": [
            words.span(min(wave["start"] for wave in waves), max(wave["end"] for wave in waves)) if waves else NONE
            for waves in leaving
        ],
        "Out by": [words.moment(row["time"]) for row in rows],
        "Deadline": [words.moment(row["deadline"], latest=True) for row in rows],
    }
    columns = {
        "Demand": [row["name"] for row in rows],
        **amounts,
        "Where to": [_destinations(routes[row["name"]]) for row in rows],
        "Busiest route": [_main_route(routes[row["name"]]) for row in rows],
    }
    text = "Who leaves and where they go."
    if not (words.static or words.starts):
        text += f" Times count from {timing.time_zero(record)}."
    return Section("Demands", text, table=columns_table(columns, list(amounts), _targets("demand", len(rows))))


def _largest(routes: Iterable[tuple[str, float]]) -> list[tuple[str, float]]:
    """Each key's share of the vehicles, the largest first."""
    totals: dict[str, float] = defaultdict(float)
    for key, vehicles in routes:
        totals[key] += vehicles
    everyone = sum(totals.values()) or 1.0
    return sorted(((key, total / everyone) for key, total in totals.items()), key=lambda pair: -pair[1])


def _destinations(routes: Sequence[tuple[RouteRow, str]]) -> str:
    shares = _largest((route["place"], route["vehicles"]) for route, _ in routes)
    if len(shares) == 1:
        return shares[0][0]
    named = shares if len(shares) <= WAYS_OUT else shares[: WAYS_OUT - 1]
    lines = [f"{place} ({percent(share)})" for place, share in named]
    if rest := shares[len(named) :]:
        lines.append(f"{len(rest):,} others ({percent(sum(share for _, share in rest))})")
    return "\n".join(lines)


def _main_route(routes: Sequence[tuple[RouteRow, str]]) -> str:
    shares = _largest((way, route["vehicles"]) for route, way in routes if way)
    return "" if not shares else shares[0][0] + (f" ({percent(shares[0][1])})" if len(shares) > 1 else "")


class _RouteOrder(OrderRow):
    route: int


def orders(record: PlanRecord, words: Words, directions: Sequence[str], landmarks: Landmarks) -> Section:
    """A row for each wave, or for each route of a static plan."""
    rank, routes = {row["name"]: number for number, row in enumerate(record["demands"])}, record["routes"]
    layers, period = {row["name"] for row in record["demands"] if row["layer"]}, 3600 if words.time_unit == "s" else 1
    waves = [
        _RouteOrder(
            **wave,
            route=number,
            demand=route["demand"],
            origin=route["nodes"][0],
            place=route["place"],
            streets=[],
            vehicles=wave["rate"] * (wave["end"] - wave["start"]) / period,
        )
        for number, route in enumerate(routes)
        for wave in _as_one(route.get("departures", []), route["demand"] in layers)
        or [WaveRow(start=0.0, end=period, rate=route["vehicles"])]
    ]
    waves = sorted(
        whole_orders(waves, words), key=lambda each: (rank[each["demand"]], each["start"], -each["vehicles"])
    )
    amounts = {
        "Leave": ["" if words.static else words.span(each["start"], each["end"]) for each in waves],
        f"{words.noun.capitalize()} {words.period}": [words.amount(each["rate"]) for each in waves],
        "In all": ["" if words.static else words.amount(each["vehicles"]) for each in waves],
    }
    columns = {
        "Demand": [each["demand"] for each in waves],
        "From": [landmarks.name(each["origin"]) for each in waves],
        **amounts,
        "By": [directions[each["route"]] for each in waves],
        "Waiting on the way": [_waits(routes[each["route"]], words, landmarks) for each in waves],
        "To": [each["place"] for each in waves],
    }
    table = columns_table(columns, list(amounts), [f"route {each['route']}" for each in waves], PRINTED_ORDERS)
    text = "Each route and its steady rate."
    if not words.static:
        text = "When to release each loading point, at what rate, and by which way. Leaving faster only builds a queue."
    if (free := record["time_with_free_routes"]) is not None:
        text += f" Each loading point has one route; with any number, the evacuation would take {words.time(free)}."
    return Section("Orders", text if waves else "", table=table)


def _as_one(waves: list[WaveRow], is_of_a_layer: bool) -> list[WaveRow]:
    """A layer has a wave for each of its points, which nobody could be told."""
    if not is_of_a_layer or len(waves) < 2:
        return waves
    start, end = min(wave["start"] for wave in waves), max(wave["end"] for wave in waves)
    return [
        WaveRow(
            start=start,
            end=end,
            rate=sum(each["rate"] * (each["end"] - each["start"]) for each in waves) / (end - start),
        )
    ]


def _waits(route: RouteRow, words: Words, landmarks: Landmarks) -> str:
    stops = zip(route.get("waits", ()), route["nodes"], strict=False)
    return listed([f"{words.time(wait)} at {landmarks.name(junction)}" for wait, junction in stops if wait > 1e-6], 3)


def shelters(record: PlanRecord, words: Words) -> Section:
    rows, targets = _busiest_places(record, lambda place: place["kind"] != "exit")
    write, noun = (words.people, "people") if words.has_people else (words.amount, words.flow_unit)
    amounts = _arrived(rows, words) | {
        f"Room for ({noun})": [write(row["capacity"]) for row in rows],
        "Filled": [percent(row["vehicles"] / row["capacity"]) if row["capacity"] else NONE for row in rows],
    }
    on_the_way = [row["kind"] == "storage" for row in rows]
    columns = {
        "Place": [row["name"] for row in rows],
        "Kind": ["Shelter on the way" if each else "Destination" for each in on_the_way if any(on_the_way)],
        **amounts,
    }
    title = "Shelters" if any(on_the_way) or any(row["capacity"] is not None for row in rows) else "Destinations"
    text = "Where trips end, the busiest first."
    return Section(title, text if rows else "", table=columns_table(columns, list(amounts), targets))


def exits(record: PlanRecord, words: Words) -> Section:
    rows, targets = _busiest_places(record, lambda place: place["kind"] == "exit" and place["vehicles"] > 0)
    amounts, found = (
        _arrived(rows, words),
        sum(place["kind"] == "exit" for place in record["places"]),
    )
    columns = {
        "Exit": [row["name"] for row in rows],
        **amounts,
        "A guess, because": [row["guess"] or "" for row in rows],
    }
    table, text = (
        columns_table(columns, list(amounts), targets),
        f"The plan uses {len(rows):,} of {found:,} ways out, and ends there.",
    )
    return Section("Exits", text if rows else "", table=table)


def _busiest_places(record: PlanRecord, wanted: Callable[[PlaceRow], bool]) -> tuple[list[PlaceRow], list[str]]:
    places = record["places"]
    ranked = sorted((at for at, place in enumerate(places) if wanted(place)), key=lambda at: -places[at]["vehicles"])
    return [places[at] for at in ranked], [f"place {at}" for at in ranked]


def _arrived(places: Sequence[PlaceRow], words: Words) -> dict[str, list[str]]:
    return _counts([row["vehicles"] for row in places], [row["people"] for row in places], words)


def _counts(vehicles: Sequence[float | None], people: Sequence[float], words: Words) -> dict[str, list[str]]:
    """A column of vehicles, and one of people where that says more."""
    columns = {words.flow_heading: ["unlimited" if each is None else words.amount(each) for each in vehicles]}
    aboard = [NONE if count is None else words.amount(each) for count, each in zip(vehicles, people, strict=True)]
    return columns | ({"People": aboard} if words.has_people else {})


def banned_turns(record: PlanRecord, words: Words, landmarks: Landmarks) -> Section:
    rows = record["banned_turns"]
    columns = {
        "Turn": [row["name"] for row in rows],
        "At": [landmarks.name(row["junction"]) for row in rows],
        words.flow_heading: [words.amount(row["vehicles"]) for row in rows],
    }
    text = "The map bans these turns, and the plan needs them. Police must allow each one."
    return Section("Banned turns", text if rows else "", table=columns_table(columns, [words.flow_heading]))


def cautions(record: PlanRecord, words: Words) -> Section:
    rows = record["cautions"]
    columns = {
        "Street": [row["name"] for row in rows],
        "Caution": [row["caution"] for row in rows],
        words.flow_heading: [words.amount(row["vehicles"]) for row in rows],
        "Roads": [listed(row["roads"], 3) for row in rows],
    }
    text = "The plan uses these roads, though they may not be passable. Check each, or close it and plan again."
    return Section("Doubtful roads", text if rows else "", table=columns_table(columns, [words.flow_heading]))


def kept_open(record: PlanRecord, words: Words) -> Section:
    rows, rate = record["keep_open"], f"Kept free, {words.period}"
    columns = {
        "Trip": [row["name"] for row in rows],
        "By": [by_way_of(row["streets"] or row["nodes"]) for row in rows],
        rate: [words.amount(row["rate"]) for row in rows],
        "Takes": [words.time(row["transit_time"]) for row in rows],
    }
    text = "Every road on these routes keeps this much capacity for emergency services, from start to finish."
    table = columns_table(columns, [rate, "Takes"], _targets("kept", len(rows)))
    return Section("Kept open", text if rows else "", table=table)


def _targets(kind: str, count: int) -> list[str]:
    return [f"{kind} {number}" for number in range(count)]

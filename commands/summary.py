"""A plan in the terminal: the answer first, then what to set up, what holds it up, and what to beware of."""

import textwrap
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import typer

from ..planner.describe.landmarks import Landmarks
from ..planner.describe.lanes import corridor_lanes
from ..planner.model.network import Network
from ..planner.model.problem import base_objective
from ..planner.model.record import RouteRow
from ..planner.plan import Plan
from ..planner.present import timing
from ..planner.present.driven import free_plan_caution
from ..planner.present.orders import by_zone, price_of_signs, when_to_go, where_to_go, whole_orders
from ..planner.present.summing import with_layers_summed
from ..planner.units import counted, distance, listed
from ..planner.wording import NONE, Words, earliness, people_of, total_people, weakness
from .common import print_json, print_table, say

PARTIAL = 3
_ROWS = 8
_WIDTH = 110
_LEFT_OUT = "These times are what well-run traffic can reach. The model has no queues, signals or accidents"


def finish(plan: Plan, *, as_json: bool, closing: Sequence[str], extra: Mapping[str, Any] | None = None) -> None:
    """Print the plan, and end with status 3 if it leaves someone behind."""
    if as_json:
        figures = {key: value for key, value in plan.record.items() if key not in ("routes", "roads")}
        print_json({**(extra or {}), **figures})
    else:
        Summary(plan.record, plan.network).show()
        say()
        for line in closing:
            say(line)
    if plan.status == "partial":
        raise typer.Exit(PARTIAL)


class Summary:
    def __init__(self, record: Mapping[str, Any], network: Network, *, rows: int | None = _ROWS) -> None:
        """With `rows=None`, no table is cut short."""
        self.record, self.counts, self.rows = with_layers_summed(record), network.counts, rows
        self.words, self.landmarks = Words.of(record, network.counts), Landmarks(network)
        self.caution = free_plan_caution(network, record)
        self.objective = base_objective(record["objective"], record["horizon"])
        self.in_seconds, self.static = record["time_unit"] == "s", self.objective == "static"

    def show(self) -> None:
        paragraph(self._headline())
        paragraph(weak := weakness(self.record))
        say()
        self._results()
        for line in (
            price_of_signs(self.record, self.words),
            self._proof(),
            earliness(self.record, self.words),
            self._price_of_one_route(),
            timing.pace(self.record, self.words),
        ):
            paragraph(line)
        self._caught()
        self._left_behind()
        if any(place["kind"] == "storage" or place["capacity"] is not None for place in self.record["places"]):
            self._places()
        else:
            self._sectors()
        self._corridors()
        self._posts()
        self._kept_open()
        self._bottlenecks()
        _list("Warnings", [each for each in self.record["warnings"] if each != weak])
        _list("What reading the network assumed", self.record["notes"])
        if self.in_seconds and not self.static:
            say()
            instant = timing.left_out(self.record)
            paragraph(_LEFT_OUT + (f", and no time to {instant}." if instant else "."))
            paragraph(self.caution)

    def show_demands(self) -> None:
        headings = ("Demand", "Ordered", "Delivered", "Stored", "Left behind", "Caught", "Off the map", "Last one out")
        is_staged = any(row["order_at"] for row in self.record["demands"])
        rows = [
            (
                row["name"],
                self.words.moment(row["order_at"]) if is_staged else "",
                *(
                    self.words.amount(row[key]) if row[key] else ""
                    for key in ("delivered", "stored", "stranded", "caught", "off_map")
                ),
                "" if row["time"] is None else self.words.moment(row["time"]),
            )
            for row in self.record["demands"]
        ]
        self._table(f"Demands, in {self.counts}", headings, rows, right=headings[1:])

    def show_orders(self, routes: Sequence[RouteRow]) -> None:
        """An order with no street names is shown by the junctions of its route, which is among `routes`."""
        if self.record["max_splits"] is not None:
            self._zone_orders()
            return
        junctions = defaultdict(list)
        for route in routes:
            for wave in route.get("departures", ()):
                key = _wave_key({**route, **wave, "origin": route["nodes"][0]})
                junctions[key].append(route["nodes"])
        rate = f"Rate {self.words.period}"
        rows = [
            (
                *(
                    order["demand"],
                    self.landmarks.name(order["origin"]),
                    self.words.moment(order["start"]),
                    self.words.moment(order["end"]),
                ),
                *(self.words.amount(order["rate"]), self.words.amount(order["vehicles"]), order["place"]),
                " > ".join(order["streets"] or (junctions[_wave_key(order)] or [[]]).pop(0)),
            )
            for order in whole_orders(self.record["orders"], self.words)
        ]
        headings = ("Demand", "From", "Leave from", "Until", rate, self.counts.capitalize(), "To", "By")
        self._table("Orders", headings, rows, right=headings[2:6])

    def _zone_orders(self) -> None:
        orders = by_zone(self.record["orders"], self.words)
        say("\nOrders")
        for row in (row for row in self.record["demands"] if row["name"] in orders):
            line = f"{row['name']}: {when_to_go(row, self.words)}, {'; '.join(where_to_go(orders[row['name']]))}."
            say(f"  {line}")

    def _sectors(self) -> None:
        rows = [
            (row["name"], self.words.amount(row["vehicles"]), listed(row["streets"][:3]))
            for row in self.record["sectors"]
        ]
        self._table("Sectors", ("To", self.counts.capitalize(), "Main streets"), rows, right=[self.counts.capitalize()])

    def _posts(self) -> None:
        posts, most = self.record["posts"], None if self.rows is None else self.rows // 4
        if posts:
            say(f"\nPosts ({counted(self.record['officers'], 'officer')}, {counted(self.record['cones'], 'cone')})")
        for number, post in enumerate(posts[:most], start=1):
            paragraph(f"P{number}, {post['name']}. {post['instruction']}", first="  ", rest="      ")
        if len(posts) > len(posts[:most]):
            say(f"  and {len(posts[most:]):,} more")

    def _headline(self) -> str:
        record = self.record
        delivered = self._total("delivered")
        if not record["delivered"]:
            text = "Nobody reaches a destination."
        elif self.static:
            text = f"A steady {delivered} {self.words.period} can be delivered."
        elif self.objective == "maximum":
            text = f"{delivered} delivered within {self.words.time(record['horizon'])}."
        else:
            text = f"{delivered} out in {self.words.time_and_clock(record['time'])}."
        if record["stored"]:
            text += f" In storage places: {self._total('stored')}."
        text = " ".join([text, *timing.not_leaving(record, self.words)])
        if record["off_map"]:
            text += f" Not planned for, because the map does not cover them: {self._total('off_map')}."
        return text

    def _total(self, key: str) -> str:
        return self.words.count(sum(row[key] for row in self.record["demands"]), total_people(self.record, key))

    def _results(self) -> None:
        record = self.record
        compared = record["delivered_without_reversal"] is not None and bool(record["reversals"])
        rows = []
        if self.objective == "quickest" and record["delivered"]:
            for label, key in (
                ("90% of those" if record["caught"] else "90% out", "time_90"),
                ("Last one out", "time"),
            ):
                rows.append([label, *self._pair(record[key], record[f"{key}_without_reversal"], self.words.time)])
        if record["objective"] == "earliest" and record["delivered"]:
            rows.append(["Mean arrival", self.words.time(record["mean_arrival"]), "", ""])
        if record["cost"]:
            rows.append(["Cost", self.words.amount(record["cost"]), "", ""])
        if compared and (record["time_without_reversal"] is None or record["caught"]):
            rows.append(
                ["Delivered", *self._pair(record["delivered"], record["delivered_without_reversal"], self.words.amount)]
            )
        if compared:
            headings = ("", "With reversal", "Without", "Difference")
            print_table(headings, rows, right=headings[1:], indent=2)
        elif rows:
            print_table(("", ""), [row[:2] for row in rows], indent=2)
        if rows:
            say()

    @staticmethod
    def _pair(value: float | None, without: float | None, written: Callable[[Any], str]) -> list[str]:
        if value is None or not without:
            return [written(value), "-" if without is None else written(without), ""]
        return [written(value), written(without), f"{value / without - 1:+.0%}"]

    def _proof(self) -> str:
        record = self.record
        if not (record["delivered"] or record["stored"]):
            return ""
        where = " on the roads around the area" if record["bound_area"] else ""
        if record["objective"] == "quickest" and record["lower_bound"] is not None:
            claim = f"no plan{where} can finish in under {self.words.at_least(record['lower_bound'])}"
        elif record["mean_arrival_bound"] is not None:
            least = self.words.at_least(record["mean_arrival_bound"])
            claim = f"no plan{where} that delivers as many has a mean arrival under {least}"
        elif record["upper_bound"] is not None:
            claim = f"no plan{where} can deliver more than {self.words.amount(record['upper_bound'])}"
        else:
            return f"No bound is proved: method {record['method']} gives none here."
        return f"Proved: {claim}." if record["gap"] is None else f"Proved gap {record['gap']:.1%}: {claim}."

    def _price_of_one_route(self) -> str:
        free, time = self.record["time_with_free_routes"], self.record["time"]
        if free is None or self.record["objective"] != "quickest" or self.record["max_splits"] is not None:
            return ""
        return f"One route for each loading point costs {self.words.time(max(time - free, 0))}."

    def _caught(self) -> None:
        caught = timing.caught_by_demand(self.record)
        columns = {"Demand": [each.name for each in caught], **timing.caught_columns(caught, self.words)}
        rows = [["" if cell == NONE else cell for cell in row] for row in zip(*columns.values(), strict=True)]
        self._table(f"Caught, in {self.counts}", list(columns), rows, right=list(columns)[1:-1])

    def _left_behind(self) -> None:
        """Those who have no way out, or no room at its end."""
        left = [(row, row["stranded"] - row["caught"]) for row in self.record["demands"]]
        left = sorted(
            ((row, count) for row, count in left if count > 1e-9 * row["stranded"]), key=lambda pair: -pair[1]
        )
        headings = ["Demand", self.counts.capitalize(), "Of"]
        rows = [
            [row["name"], self.words.amount(count), self.words.amount(row["vehicles"] or count)] for row, count in left
        ]
        self._add_people(headings, rows, [people_of(row, "stranded") - people_of(row, "caught") for row, _ in left])
        self._table("Left behind", headings, rows, right=headings[1:])

    def _places(self) -> None:
        places = self.record["places"]
        used = sorted((place for place in places if place["vehicles"] > 0), key=lambda place: -place["vehicles"])
        headings = ["Place", "Kind", self.counts.capitalize(), "Full"]
        rows = [
            [
                *(place["name"], place["kind"], self.words.amount(place["vehicles"])),
                f"{place['vehicles'] / place['capacity']:.0%}" if place["capacity"] else "",
            ]
            for place in used
        ]
        self._add_people(headings, rows, [place["people"] for place in used])
        self._table(f"Where they go: {len(used):,} of {counted(len(places), 'place')}", headings, rows, headings[2:])

    def _corridors(self) -> None:
        corridors = self.record["corridors"]
        if not corridors:
            say("\nNo lane is reversed.")
            return
        stretches = corridor_lanes(self.record, self.landmarks)  # type: ignore[arg-type]
        lengths = [corridor["length"] for corridor in corridors]
        size = counted(len(self.record["reversals"]), "road") + (
            "" if None in lengths else f", {distance(sum(lengths))}"
        )
        rows = [
            (
                row["name"] + " (dictated)" * row["forced"],
                "" if row["length"] is None else distance(row["length"]),
                self.words.amount(row["fewer_caught"]) if row["fewer_caught"] else "",
                *("" if row[key] is None else self.words.time(row[key]) for key in ("saving", "mean_saving")),
                *(self.landmarks.name(row[key]) for key in ("entry", "exit")),
                lanes[0] if len(lanes) == 1 else f"{len(lanes)} stretches" + ", below" * (self.rows is None),
            )
            for row, lanes in zip(corridors, stretches, strict=True)
        ]
        headings = ("Corridor", "Length", "Fewer caught", "Saves", "Off the mean", "From", "To", "Lanes")
        self._table(f"Reverse {counted(len(corridors), 'corridor')} ({size})", headings, rows, right=headings[1:5])
        for row, lanes in zip(corridors, stretches, strict=True):
            _list(f"Lanes of {row['name']}", lanes if len(lanes) > 1 and self.rows is None else [])

    def _kept_open(self) -> None:
        rows = [
            (
                row["name"],
                self.words.amount(row["rate"]),
                self.words.time(row["transit_time"]),
                " > ".join(row["streets"] or row["nodes"]),
            )
            for row in self.record["keep_open"]
        ]
        self._table("Kept open", ("Trip", "Rate", "Takes", "By"), rows, right=("Rate", "Takes"))

    def _bottlenecks(self) -> None:
        rows = [
            (
                *(row["name"], listed(row["roads"], most=1), self.words.amount(row["vehicles"])),
                f"about {self.words.time(row['stretch_saving'])}" if row["stretch_saving"] else "",
                listed(row["demands"], most=2),
            )
            for row in self.record["bottlenecks"]
        ]
        headings = ("Street", "Road", self.counts.capitalize(), "One more lane saves", "Holds up")
        self._table("Bottlenecks", headings, rows, right=headings[2:4])

    def _add_people(self, headings: list[str], rows: list[list[str]], people: Sequence[float]) -> None:
        if self.record["people_per_vehicle"] != 1 and self.words.knows_people:
            headings.append("People")
            for row, count in zip(rows, people, strict=True):
                row.append(self.words.amount(count))

    def _table(self, title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[str]) -> None:
        """Leaves out a table with no rows, and any column with nothing in it."""
        shown = rows[: self.rows]
        if not shown:
            return
        filled = [at for at in range(len(headings)) if any(row[at] for row in shown)]
        say(f"\n{title}")
        print_table(
            [headings[at] for at in filled], ([row[at] for at in filled] for row in shown), right=right, indent=2
        )
        if len(rows) > len(shown):
            say(f"  and {len(rows) - len(shown):,} more")


def _wave_key(order: Mapping[str, Any]) -> tuple[Any, ...]:
    return order["demand"], order["origin"], order["place"], order["start"], order["end"]


def _list(title: str, lines: Sequence[str]) -> None:
    if lines:
        say(f"\n{title}")
    for line in lines:
        paragraph(line, first="  - ", rest="    ")


def paragraph(text: str, first: str = "", rest: str = "") -> None:
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    for line in textwrap.wrap(text, _WIDTH, initial_indent=first, subsequent_indent=rest, **options):
        say(line)

"""Where somebody must stand in a signposted plan, and what they do there."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ..model.arrays import Floats
from ..model.earth import compass
from ..model.problem import Problem
from ..model.record import CorridorRow, PlanRecord, PostKind, PostRow
from ..solvers.flows import Flows
from ..solvers.junctions import bearings_of, crossing_pairs
from ..units import listed
from ..wording import Words
from .instructions import numbered
from .landmarks import Landmarks
from .lanes import lanes_in_words
from .signs import Streams, groups_of

NEEDS: dict[PostKind, tuple[int, int]] = {
    "split": (1, 10),
    "crossing": (2, 10),
    "corridor_entry": (2, 20),
    "corridor_exit": (2, 20),
    "merge": (1, 6),
    "banned_turn": (1, 4),
    "side_street": (1, 6),
}
"""The usual officers and cones. A post of several kinds is called by the first."""
_BUSY = 0.75
"""A merge needs nobody unless the road after it is this full, from its first vehicle to its last."""
_CLOSES_EARLY = 0.05
"""Of the time for which a split is in use. A branch that ends this much before another gets a time to close."""
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")

Duty = tuple[int, PostKind, str]


def post_rows(problem: Problem, record: PlanRecord, given: Floats, flows: Flows, streams: Streams) -> list[PostRow]:
    """One for each junction with any duty, by kind and then the busiest first."""
    writer, duties = _Writer(problem, record, given, flows, streams), defaultdict(list)
    for junction, kind, text in (
        *writer.splits(),
        *writer.crossings(),
        *writer.corridors(),
        *writer.merges(),
        *writer.bans(),
    ):
        duties[junction].append((kind, text))
    officers, cones = (
        {kind: usual[at] for kind, usual in NEEDS.items()} | dict(own)
        for at, own in enumerate((problem.staffing.officers, problem.staffing.cones))
    )
    passing, rows = np.bincount(streams.junction, streams.vehicles, len(problem.network.junctions)), []
    for junction, own in duties.items():
        kinds, name = [kind for kind in NEEDS if kind in dict(own)], problem.network.junctions.id[junction]
        rows.append(
            PostRow(
                junction=name,
                name=writer.landmarks.name(name),
                kind=kinds[0],
                kinds=kinds,
                instruction="\n".join(dict.fromkeys(text for _, text in own)),
                officers=max(officers[kind] for kind in kinds),
                cones=sum(cones[kind] for kind in kinds),
                vehicles=float(passing[junction]),
            )
        )
    rows.sort(key=lambda row: (list(NEEDS).index(row["kind"]), -round(row["vehicles"]), row["junction"]))
    for row, name in zip(rows, numbered([row["name"] for row in rows]), strict=True):
        row["name"] = name
    return rows


def share_in_words(share: float) -> str:
    """`one in three`, `three in four`, `one in 25`: the simplest ratio that is near enough."""
    rare = min(share, 1 - share)
    if rare < 0.095:
        count = round(1 / max(rare, 1e-9))
        return f"one in {count:,}" if share < 0.5 else f"all but one in {count:,}"
    ratios = (Fraction(share).limit_denominator(most) for most in range(2, 11))
    ratio = min(ratios, key=lambda each: max(abs(each - share), 0.06 * rare))
    return f"{_NUMBERS[ratio.numerator]} in {_NUMBERS[ratio.denominator]}"


class _Writer:
    def __init__(self, problem: Problem, record: PlanRecord, given: Floats, flows: Flows, streams: Streams) -> None:
        self._problem, self._record, self._given, self._flows, self._streams = problem, record, given, flows, streams
        self.landmarks, self._words = Landmarks(problem.network), Words.of(record, problem.network.counts)
        self._arrives, self._leaves = bearings_of(problem)
        turns, vehicles = streams.totals(streams.junction, streams.before, streams.way)
        self._turns: dict[int, dict[tuple[int, int], float]] = defaultdict(dict)
        for (junction, before, way), count in zip(turns.tolist(), vehicles.tolist(), strict=True):
            self._turns[junction][before, way] = count

    def splits(self) -> Iterator[Duty]:
        streams, groups = self._streams, groups_of(self._problem)
        for junction in streams.splits.tolist():
            here = np.flatnonzero(streams.junction == junction)
            for group in (present := np.unique(streams.group[here])).tolist():
                own, demand = here[streams.group[here] == group], self._problem.demands[int((groups == group).argmax())]
                places = [self._problem.places[at] for at in demand.destinations]
                bound = (
                    "the exits" if all(each.is_exit for each in places) else listed([each.name for each in places], 2)
                )
                approaches = np.unique(streams.before[own]).tolist()
                parts = [own[streams.before[own] == before] for before in approaches]
                # Those who live at the junction go with the others, unless they are much of its traffic.
                parts = [
                    each
                    for each in parts
                    if streams.before[each[0]] >= 0 or streams.vehicles[each].sum() > 0.2 * streams.vehicles[own].sum()
                ]
                for steps in sorted(parts, key=lambda each: -streams.vehicles[each].sum()):
                    whose = self._from(int(streams.before[steps[0]])) + f", bound for {bound}" * (len(present) > 1)
                    yield junction, "split", f"Traffic {whose}: {self._division(steps)}."

    def crossings(self) -> Iterator[Duty]:
        turns = [turn for own in self._turns.values() for turn in own if min(turn) >= 0]
        crossed = defaultdict(list)
        for at in np.unique(crossing_pairs(self._problem, *np.array(turns, np.int64).reshape(-1, 2).T)).tolist():
            crossed[int(self._problem.arcs.head[turns[at][0]])].append(turns[at])
        capacity = self._problem.arc_capacity(self._given)
        for junction, own in crossed.items():
            busy = np.array([self._turns[junction][turn] / capacity[turn[0]] for turn in own])
            parts = [
                f"{max(share, 0.01):.0%} to traffic {self._from(before)} that goes {self._into(before, way)}"
                for share, (before, way) in sorted(zip((busy / busy.sum()).tolist(), own, strict=True), reverse=True)
            ]
            yield (
                junction,
                "crossing",
                f"Streams cross here, so let them go in turn. Of the time, give {'; '.join(parts)}.",
            )

    def corridors(self) -> Iterator[Duty]:
        network, count = self._problem.network, len(self._problem.capacity)
        neighbours = defaultdict(set)
        for road, (tail, head) in enumerate(zip(network.roads.tail.tolist(), network.roads.head.tolist(), strict=True)):
            neighbours[tail].add((head, road))
            neighbours[head].add((tail, road))
        for corridor in self._record["corridors"]:
            roads = [network.road_index[road] for road in corridor["roads"]]
            yield from self._ends(corridor, roads)
            for old, new in pairwise(roads):
                junction, along = int(network.roads.tail[old]), (network.roads.head[old], network.roads.tail[new])
                sides = sorted({self._street(road) for other, road in neighbours[junction] if other not in along})
                if (change := self._lanes(new)) != self._lanes(old):
                    yield junction, "side_street", f"From here on, {self._towards(count + new)}: {change}."
                if sides:
                    street, heading = self._street(new), self._towards(count + new)
                    text = f"Let nobody into the reversed lanes of {street}, unless {heading}."
                    ways = {way for _, way in self._turns.get(junction, ())}
                    if all(way >= 0 and self._problem.arcs.head[way] == along[1] for way in ways):
                        text += f" Traffic from {listed(sides)} may only join it that way."
                    yield junction, "side_street", text

    def merges(self) -> Iterator[Duty]:
        streams, flows, capacity = self._streams, self._flows, self._problem.arc_capacity(self._given)
        first, last = np.full((2, len(capacity)), [[np.inf], [0.0]])
        on_roads = np.flatnonzero(streams.way >= 0)
        route, arc, delay = streams.route[on_roads], streams.way[on_roads], streams.delay[on_roads]
        np.minimum.at(first, arc, flows.start[flows.first_wave[route]] + delay)
        np.maximum.at(last, arc, flows.end[flows.first_wave[route + 1] - 1] + delay)
        for junction, turns in self._turns.items():
            for way in sorted({way for _, way in turns if way >= 0}) if len(turns) > 1 else ():
                total = sum(count for (_, each), count in turns.items() if each == way)
                least, span = self._problem.staffing.heavy_merge * total, last[way] - first[way]
                heavy = sorted(
                    (
                        (count, before)
                        for (before, each), count in turns.items()
                        if each == way and before >= 0 and count >= least
                    ),
                    reverse=True,
                )
                is_busy = total * self._problem.network.rate_period >= _BUSY * capacity[way] * span
                if len(heavy) > 1 and is_busy and span >= self._record["time"] / 2:  # type: ignore[operator]
                    sizes = np.array([count for count, _ in heavy])
                    whole = min(
                        (np.round(sizes / sizes[-1] * least) for least in (1, 2, 3)),
                        key=lambda each: max(np.ptp(each / sizes * sizes[-1] / each[-1]), 0.1),
                    )
                    parts = [
                        f"{count:.0f} {self._from(before)}" for count, (_, before) in zip(whole, heavy, strict=True)
                    ]
                    yield (
                        junction,
                        "merge",
                        f"Keep {self._street(way)} full {self._towards(way)}. "
                        f"When all queue, let in {', then '.join(parts)}.",
                    )

    def bans(self) -> Iterator[Duty]:
        for turn in self._record["banned_turns"]:
            junction = self._problem.network.junction_index[turn["junction"]]
            yield junction, "banned_turn", f"Allow the turn from {turn['name']}, which is usually banned."

    def _ends(self, corridor: CorridorRow, roads: list[int]) -> Iterator[Duty]:
        network, (first, last) = self._problem.network, (len(self._problem.capacity) + roads[at] for at in (0, -1))
        entry, end = (network.junction_index[each] for each in (corridor["entry"], corridor["exit"]))
        street, name = self._street(first), self.landmarks.name
        yield entry, "corridor_entry", (
            f"On {street}, {self._towards(first)}: {self._lanes(roads[0])}. "
            f"The reversal runs to {name(corridor['exit'])}. "
            "Let evacuees into the reversed lanes only once the post there says that they are closed and clear."
        )  # fmt: skip
        closed = self._street(last) + (
            "" if math.isnan(self._arrives[last]) else f" heading {compass(self._arrives[last])}"
        )
        yield end, "corridor_exit", (
            f"Close the reversed lanes of {closed} to all traffic, since evacuees come the other way in them. Tell "
            f"the post at {name(corridor['entry'])} when they are clear. Guide evacuees back to their own side."
        )  # fmt: skip

    def _division(self, steps: np.ndarray) -> str:
        """Each way's share while all are open, and when those close that do so early."""
        streams, flows = self._streams, self._flows
        before, ways = int(streams.before[steps[0]]), np.unique(streams.way[steps]).tolist()
        if len(ways) == 1:
            return f"send all {self._into(before, ways[0])}"
        passing = []
        for own in (steps[streams.way[steps] == way] for way in ways):
            waves = [np.arange(*flows.first_wave[route : route + 2]) for route in streams.route[own].tolist()]
            wave, delay = np.concatenate(waves), np.repeat(streams.delay[own], [len(each) for each in waves])
            passing.append((flows.start[wave] + delay, flows.end[wave] + delay, flows.rate[wave]))
        ends, began = np.array([end.max() for _, end, _ in passing]), min(start.min() for start, *_ in passing)
        is_early = ends < ends.max() - _CLOSES_EARLY * (ends.max() - began)
        until = ends[is_early].max() if is_early.any() else ends.max()
        counts = np.array([rate @ (np.minimum(end, until) - start).clip(0) for start, end, rate in passing]).clip(1e-9)
        rest = int(np.where(is_early, -1.0, counts).argmax())
        parts = [
            f"{share_in_words(counts[at] / counts.sum())} {self._into(before, way)}"
            + f" until {self._words.moment(ends[at])}{' after the start' * (not self._words.starts)}"
            * bool(is_early[at])
            for at, way in enumerate(ways)
            if at != rest
        ]
        return f"send {', '.join(parts)}, and the rest {self._into(before, ways[rest])}"

    def _lanes(self, road: int) -> str:
        return lanes_in_words(self._problem.network, road, self._given[road] / self._problem.lane_capacity[road])

    def _street(self, arc: int) -> str:
        network, road = self._problem.network, arc % len(self._problem.capacity)
        return self.landmarks.streets[road] or (
            "the unnamed road" if network.has_coordinates else f"road {network.roads.id[road]}"
        )

    def _towards(self, arc: int) -> str:
        if math.isnan(self._leaves[arc]):
            return f"towards {self.landmarks.name(self._problem.network.junctions.id[self._problem.arcs.head[arc]])}"
        return f"heading {compass(self._leaves[arc])}"

    def _from(self, arc: int) -> str:
        if arc < 0:
            return "that starts here"
        if math.isnan(self._arrives[arc]):
            return f"from {self.landmarks.name(self._problem.network.junctions.id[self._problem.arcs.tail[arc]])}"
        return f"from the {compass(self._arrives[arc])} on {self._street(arc)}"

    def _into(self, before: int, way: int) -> str:
        if way < 0:
            place = self._problem.places[-1 - way]
            return f"{'out by the' if place.is_exit else 'into'} {place.name}"
        angle = (
            math.remainder(self._leaves[way] - self._arrives[before] - math.pi, math.tau) if before >= 0 else math.nan
        )
        if math.isnan(angle):
            return f"along {self._street(way)} {self._towards(way)}"
        side, size = "left" if angle > 0 else "right", math.degrees(abs(angle))
        turn = "straight on" if size < 25 else f"half {side}" if size < 55 else side if size < 140 else f"sharp {side}"
        return f"{turn} into {self._street(way)} ({compass(self._leaves[way])})"

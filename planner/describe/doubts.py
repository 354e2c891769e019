"""What a plan rests on that may not hold: exits that are guesses, doubtful roads, banned turns and assumed lanes."""

from __future__ import annotations

import json
from collections import defaultdict

import numpy as np

from ..model.arrays import add_up
from ..model.problem import Problem
from ..model.record import BannedTurnRow, CautionRow, PlanRecord
from ..solvers.flows import Flows
from ..units import counted, listed
from ..wording import Words
from .streets import stretch_name

_NAMED = 8
_NOTABLY_LONGER = 1.1


def caution_rows(problem: Problem, flows: Flows) -> list[CautionRow]:
    """One for each caution and street, the busiest first."""
    roads, found = problem.network.roads, defaultdict(list)
    traffic = add_up(flows.leg_arc % len(roads), flows.vehicles[flows.leg_route], len(roads))
    for road in np.flatnonzero((traffic > 0) & (roads.cautions != "")).tolist():
        for caution in roads.cautions[road].split(";"):
            found[caution, _name(problem, road)].append(road)
    rows = [
        CautionRow(caution=caution, name=name, roads=sorted(roads.id[used]), vehicles=float(traffic[used].max()))
        for (caution, name), used in found.items()
    ]
    return sorted(rows, key=lambda row: (-row["vehicles"], row["name"], row["caution"]))


def banned_turn_rows(problem: Problem, flows: Flows) -> list[BannedTurnRow]:
    """The busiest first. Traffic on reversed lanes of a one-way road is under police control already."""
    network, roads, taken = problem.network, problem.network.roads, defaultdict[tuple[int, ...], float](float)
    has_bans = np.append(roads.banned_turns != "", np.zeros(len(roads), dtype=bool))
    bans = {
        road: [[network.road_index.get(each, -1) for each in turn] for turn in json.loads(roads.banned_turns[road])]
        for road in np.unique(flows.leg_arc[has_bans[flows.leg_arc]]).tolist()
    }
    for leg in np.flatnonzero(has_bans[flows.leg_arc]).tolist():
        road, route = int(flows.leg_arc[leg]), flows.leg_route[leg]
        onward = flows.leg_arc[leg + 1 : flows.first_leg[route + 1]]
        for turn in bans[road]:
            if onward[: len(turn)].tolist() == turn:
                taken[road, *turn] += float(flows.vehicles[route])
    rows = [
        BannedTurnRow(
            junction=network.junctions.id[roads.head[turn[0]]],
            name=f"{_name(problem, turn[0])} into {_name(problem, turn[-1])}",
            roads=roads.id[list(turn)].tolist(),
            vehicles=vehicles,
        )
        for turn, vehicles in taken.items()
    ]
    return sorted(rows, key=lambda row: (-row["vehicles"], row["roads"]))


def warnings(problem: Problem, record: PlanRecord) -> list[str]:
    places, cautions, banned_turns, bottlenecks = (
        record["places"],
        record["cautions"],
        record["banned_turns"],
        record["bottlenecks"],
    )
    words, lines = (
        Words(
            problem.network.time_unit,
            problem.network.counts,
            static=problem.objective == "static",
            starts=problem.starts,
        ),
        [],
    )
    lines += _queues_beyond(problem, record, words)
    guesses = sorted((row for row in places if row["guess"] and row["vehicles"] > 0), key=lambda row: -row["vehicles"])
    for reason in dict.fromkeys(row["guess"] for row in guesses):
        rows = [row for row in guesses if row["guess"] == reason]
        exits = listed([f"{row['name']} ({words.amount(row['vehicles'])})" for row in rows], _NAMED)
        lines.append(
            f"Exits that are a guess, because {reason}, take {words.flow(sum(row['vehicles'] for row in rows))}: "
            f"{exits}. Check them, and rule out any that is wrong with exits.exclude."
        )
    for caution in dict.fromkeys(row["caution"] for row in cautions):
        streets = [f"{row['name']} ({words.flow(row['vehicles'])})" for row in cautions if row["caution"] == caution]
        lines.append(
            f'The plan uses roads marked "{caution}": {listed(streets, _NAMED)}. '
            f'Check that they can be used, or close them with caution = "{caution}" under [[closures]].'
        )
    for trip in record["keep_open"]:
        if (closes := problem.closes[[problem.network.road_index[road] for road in trip["roads"]]].min()) < np.inf:
            when = words.moment(closes, latest=True)
            lines.append(f"The route kept open for {trip['name']} closes at {when}, and no other lasts longer.")
    if banned_turns:
        turns = listed([f"{row['name']} ({words.flow(row['vehicles'])})" for row in banned_turns], _NAMED)
        lines.append(f"The plan needs {counted(len(banned_turns), 'banned turn')}, which police must allow: {turns}.")
    if guessed := [f"{row['name']} (road {row['road']})" for row in bottlenecks if row["lanes_source"] == "assumed"]:
        measure = "widths" if problem.network.counts == "people" else "lanes"
        lines.append(f"The plan rests on assumed {measure} at its bottlenecks. Measure these: {listed(guessed)}.")
    return lines


def _queues_beyond(problem: Problem, record: PlanRecord, words: Words) -> list[str]:
    """Where the streets past some exits need notably longer for 90% of their traffic than the plan gives them."""
    if not problem.funnels or not (time := record["time_90"]):
        return []
    network, arriving, slow = problem.network, np.zeros(len(problem.network.junctions)), []
    for route in record["routes"]:
        arriving[network.junction_index[route["nodes"][-1]]] += route["vehicles"]
    for funnel in problem.funnels:
        if (
            needed := 0.9 * arriving[funnel.junctions].sum() / funnel.rate * network.rate_period
        ) > _NOTABLY_LONGER * time:
            busiest = funnel.junctions[arriving[funnel.junctions].argmax()]
            slow.append((needed, next(place.name for place in problem.places if busiest in place.junctions)))
    exits = listed([f"{name} ({words.time(needed)})" for needed, name in sorted(slow, reverse=True)], _NAMED)
    line = (
        f"Traffic will queue outside the area, since the streets there need longer to take 90% of it away from: "
        f"{exits}. To plan those streets too, raise safe_distance."
    )
    return [line] if slow else []


def _name(problem: Problem, road: int) -> str:
    roads = problem.network.roads
    return stretch_name(problem.network, np.array([road]), roads.tail[road], roads.head[road])

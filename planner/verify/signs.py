"""The rules of a signposted plan: few splits, junctions whose time is not overspent, and signs and posts that fit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from ..model import shapes
from ..model.problem import Problem
from .findings import SLACK, TOUCH, Findings, agrees
from .layout import Layout
from .trips import Rows, Trips

Ways = dict[tuple[int, int], set[int]]
"""For each group and junction, the sides by which its traffic goes on, and −1 − p for place p."""


def check_signposted(
    problem: Problem, layout: Layout, trips: Trips, record: Mapping[str, Any], found: Findings
) -> None:
    assert problem.max_splits is not None
    kinds = list(dict.fromkeys(frozenset(each.destinations) for each in problem.demands))
    group = np.array([kinds.index(frozenset(each.destinations)) for each in problem.demands])
    paths, ways, ids = trips.paths, defaultdict[tuple[int, int], set[int]](set), problem.network.junctions.id
    is_driven, sides = trips.vehicles > 0, len(layout.entry)
    hops = np.unique((group[trips.demand[paths.hop_path]] * sides + paths.hop_side)[is_driven[paths.hop_path]])
    for own, side in zip((hops // sides).tolist(), (hops % sides).tolist(), strict=True):
        ways[own, int(layout.entry[side])].add(side)
    for own, junction, place in np.column_stack([group[trips.demand], paths.last, trips.place])[is_driven].tolist():
        ways[own, junction].add(-1 - place)
    splits = sorted({ids[junction] for (_, junction), onward in ways.items() if len(onward) > 1})
    if len(splits) > problem.max_splits:
        found.add(
            f"traffic splits at {len(splits):,} junctions, such as {splits[0]}, but max_splits is {problem.max_splits}"
        )
    crossings = _check_crossings(problem, layout, trips, found)
    posts = record.get("posts")
    totals = {"splits": len(splits), "crossings": len(crossings)}
    totals |= {key: sum(row.get(key, 0) for row in posts) for key in ("officers", "cones") if posts is not None}
    for key, true in totals.items():
        if record.get(key) not in (None, true):
            found.add(f"the plan's {key} is {record[key]:g}, but should be {true:g}")
    if posts is not None:
        ends = [row[key] for row in record.get("corridors", ()) for key in ("entry", "exit") if key in row]
        for junction in sorted({*splits, *crossings, *ends} - {row["junction"] for row in posts}):
            found.add(f"junction {junction} is a split, a crossing or a corridor's end, but has no post")
    if "signs" in record:
        _check_signs(problem, layout, record["signs"], ways, found)
    _check_totals(problem, trips, record, found)


def _check_signs(problem: Problem, layout: Layout, signs: Rows, ways: Ways, found: Findings) -> None:
    """They must be the routes' own ways on, and lead everybody else to a route by open roads."""
    network, stated, faults = problem.network, defaultdict[tuple[int, int], set[int]](set), list[str]()
    for sign in signs:
        junction, road = network.junction_index.get(sign["junction"]), network.road_index.get(sign.get("road") or "")
        side = -1 if road is None else 2 * road + int(network.roads.tail[road] != junction)
        if junction is None or (
            sign.get("road") and (side < 0 or layout.entry[side] != junction or layout.capacity[side] <= 0)
        ):
            faults.append(f"the sign at {sign['junction']} points along no open road")
        else:
            stated[int(sign.get("group", 1)) - 1, junction].add(side)
    for key, onward in ways.items():
        if {max(way, -1) for way in onward} != stated.get(key):
            faults.append(f"the signs at {network.junctions.id[key[1]]} are not the ways that its traffic takes")
    leads_on = set(ways)
    for key in stated if not faults else ():
        passed = {}
        while key not in leads_on and key not in passed and len(stated.get(key, ())) == 1 and min(stated[key]) >= 0:
            passed[key], key = True, (key[0], int(layout.entry[min(stated[key]) ^ 1]))
        if key not in leads_on:
            faults.append(f"the sign at {network.junctions.id[key[1]]} does not lead to a destination")
        leads_on.update(passed)
    found.require([False] * len(faults), faults.__getitem__)


def _check_totals(problem: Problem, trips: Trips, record: Mapping[str, Any], found: Findings) -> None:
    """Each order is for all that a demand sends to one place, and each sector for all that a place takes."""
    sent: dict[tuple[str, str], float] = defaultdict(float)
    for demand, place, vehicles in zip(
        trips.demand.tolist(), trips.place.tolist(), trips.vehicles.tolist(), strict=True
    ):
        sent[problem.demands[demand].name, problem.places[place].name] += vehicles
    for table in ("orders", "sectors"):
        difference: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for (demand, place), vehicles in sent.items() if record.get(table) else ():
            difference[f"from {demand} " * (table == "orders") + f"to {place}"][0] += vehicles
        for row in record.get(table) or ():
            difference[f"from {row.get('demand')} " * (table == "orders") + f"to {row.get('place')}"][1] += row[
                "vehicles"
            ]
        for whose, (true, stated) in difference.items():
            if not agrees(stated, true):
                found.add(f"the {table} have {stated:g} vehicles {whose}, but the routes have {true:g}")


def _check_crossings(problem: Problem, layout: Layout, trips: Trips, found: Findings) -> list[str]:
    """Each stream that crosses another takes its rate's share of its road's capacity from the junction's time."""
    paths, waves, sides, ids = trips.paths, trips.waves, len(layout.entry), problem.network.junctions.id
    hops = np.flatnonzero((np.diff(paths.hop_path) == 0) & (trips.vehicles[paths.hop_path[1:]] > 0))
    turn, turns, crossings = paths.hop_side[hops] * sides + paths.hop_side[hops + 1], defaultdict(list), []
    for each in np.unique(turn).tolist() if problem.network.has_coordinates else ():
        turns[int(layout.entry[each % sides])].append(divmod(each, sides))
    first = np.searchsorted(waves.route, np.arange(len(trips.origin) + 1))
    for junction, own in turns.items():
        crossed = {each for pair in combinations(own, 2) if _cross(problem, *pair) for each in pair}
        if not crossed:
            continue
        crossings.append(ids[junction])
        times, changes = [], []
        for hop in hops[np.isin(turn, [before * sides + after for before, after in crossed])].tolist():
            passing, clock = slice(*first[paths.hop_path[hop] :][:2]), trips.hop_clock[hop + 1]
            share = waves.rate[passing] / layout.capacity[paths.hop_side[hop]]
            times += [waves.start[passing] + clock + TOUCH, waves.end[passing] + clock - TOUCH]
            changes += [share, -share]
        peak = np.cumsum(np.concatenate(changes)[np.argsort(np.concatenate(times), kind="stable")]).max()
        if peak > 1 + SLACK:
            found.add(f"the streams that cross at junction {ids[junction]} need {peak:.1%} of its time")
    return crossings


def _cross(problem: Problem, one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether, going round the junction from one turn's way in to its way out, just one end of the other is passed."""
    if one[0] == other[0] or one[1] == other[1]:
        return False
    start, end, *others = (_bearing(problem, side, not at) for turn in (one, other) for at, side in enumerate(turn))
    passed = [(angle - start) % math.tau < (end - start) % math.tau for angle in others]
    return passed[0] != passed[1] and not math.isnan(start + end + sum(others))


def _bearing(problem: Problem, side: int, is_arriving: bool) -> float:
    """Where traffic keeps right, those who arrive are just anticlockwise of those who leave by the same road."""
    (lon, lat), (to_lon, to_lat) = shapes.line(problem.network, side // 2)[:: -1 if side % 2 != is_arriving else 1][:2]
    aside = 1e-4 if is_arriving == (problem.drives_on == "right") else -1e-4
    return math.atan2(to_lat - lat, ((to_lon - lon + 180) % 360 - 180) * math.cos(math.radians(lat))) + aside

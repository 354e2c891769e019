"""Signposted plans beside a mixed-integer program and a queue simulation, neither of which shares their code."""

import math
import os
from collections import Counter, defaultdict, deque

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

SEEDS = int(os.environ.get("LANEFLOW_SEEDS", "1"))
EXITS = ("0", "1")


def seeds(count):
    return pytest.mark.parametrize("seed", range(count * SEEDS))


def town(seed, size=10):
    """Roads, and the vehicles at each junction."""
    random = np.random.default_rng(seed)
    pairs = {(int(random.integers(at)), at) for at in range(1, size)}
    pairs |= {tuple(sorted(random.choice(size, 2, replace=False).tolist())) for _ in range(size)}
    rows = [
        (str(a), str(b), int(random.integers(1, 6)), int(random.integers(1, 5)))
        for pair in sorted(pairs)
        for a, b in (pair, pair[::-1])
    ]
    return rows, {str(at): int(random.integers(40, 260)) for at in random.choice(np.arange(2, size), 6, replace=False)}


def keys_of(vehicles, max_splits, mode="none"):
    return {
        "demand": [{"name": at, "from": at, "vehicles": count} for at, count in vehicles.items()],
        "destinations": [{"node": each} for each in EXITS],
        "reversal": {"mode": mode},
        "max_splits": max_splits,
    }


def most_delivered(rows, vehicles, max_splits, horizon):
    """On the time-expanded network, with a binary for each road and junction. Departures may be metered at will."""
    rows = [row for row in rows if row[0] not in EXITS]
    # Each step has two parts, so that the horizon need not be whole: the first is as long as its fraction.
    fraction = horizon % 1
    lengths, horizon = [fraction, 1 - fraction] * math.ceil(horizon + 1), 2 * math.floor(horizon) + 1
    rows = [(*row[:3], 2 * row[3]) for row in rows]
    column, entries, upper = defaultdict(lambda: len(column)), defaultdict(list), {}
    for road, (tail, head, capacity, time) in enumerate(rows):
        for step in range(horizon - time):
            flow = column["flow", road, step]
            entries["open", road, step] += [(flow, 1), (column["signed", road], -capacity * lengths[step])]
            entries["pass", tail, step].append((flow, 1))
            entries["pass", head, step + time] += [(flow, -1)] * (head not in EXITS)
        entries["ways", tail].append((column["signed", road], 1))
    for junction in {row[0] for row in rows}:
        entries["ways", junction].append((column["split", junction], -len(rows)))
        entries["splits",].append((column["split", junction], 1))
        upper["ways", junction], upper["homes", junction] = 1, vehicles.get(junction, 0)
        for step in range(horizon):
            entries["pass", junction, step].append((column["leaving", junction, step], -1))
            entries["homes", junction].append((column["leaving", junction, step], 1))
    upper["splits",] = max_splits
    row, at, value = zip(*((row, *entry) for row, own in enumerate(entries.values()) for entry in own), strict=True)
    limits = [0 if key[0] == "pass" else -np.inf for key in entries], [upper.get(key, 0) for key in entries]
    is_binary = np.array([key[0] in ("signed", "split") for key in column])
    result = milp(
        [-(key[0] == "leaving") for key in column],
        constraints=LinearConstraint(coo_array((value, (row, at)), (len(entries), len(column))), *limits),
        integrality=is_binary,
        bounds=Bounds(0, np.where(is_binary, 1, np.inf)),
    )
    return -result.fun


def unmetered(rows, routes, parts=4):
    """The last arrival when all leave at once, and each road serves a first-in, first-out queue at its capacity."""
    queues, coming, last = defaultdict(deque), defaultdict(list), 0
    coming[0] = [(route["roads"], route["vehicles"] / 100) for _ in range(100) for route in routes]
    for tick in range(10**6):
        for roads, vehicles in coming.pop(tick, ()):
            if roads:
                queues[roads[0]].append((roads[1:], vehicles))
            last = tick + 1
        for road, queue in queues.items():
            _, _, capacity, time = rows[int(road) - 1]
            room = capacity / parts
            while queue and room > 1e-9:
                roads, vehicles = queue.popleft()
                coming[tick + parts * time].append((roads, min(vehicles, room)))
                queue.extendleft([(roads, vehicles - room)] * (vehicles > room + 1e-9))
                room -= vehicles
        if not coming and not any(queues.values()):
            break
    return last / parts


def splits_of(plan):
    ways = {
        (tail, road)
        for route in plan.record["routes"]
        for tail, road in zip(route["nodes"], route["roads"], strict=False)
    }
    return sum(count > 1 for count in Counter(tail for tail, _ in ways).values())


@seeds(3)
@pytest.mark.parametrize("max_splits", [0, 1, 2])
def test_it_is_within_five_percent_of_the_optimum_and_holds_unmetered(roads, solve, seed, max_splits):
    rows, vehicles = town(seed)
    plan, total = solve(roads(rows), **keys_of(vehicles, max_splits)), sum(vehicles.values())
    assert plan.status == "complete"
    assert splits_of(plan) == plan.record["splits"] <= max_splits
    assert plan.lower_bound <= plan.record["time_with_free_routes"] <= plan.time
    assert most_delivered(rows, vehicles, max_splits, plan.time / 1.05) < total - 1e-3
    assert unmetered(rows, plan.record["routes"]) <= 1.05 * plan.time


def test_the_program_finds_a_known_optimum():
    rows = [("2", "0", 2, 5), ("2", "1", 1, 2)]
    assert [most_delivered(rows, {"2": 99}, splits, 15) for splits in (0, 1)] == pytest.approx([20, 33])


@seeds(3)
@pytest.mark.parametrize(("groups", "mode"), [(1, "none"), (1, "lanes"), (2, "lanes")])
def test_with_times_it_keeps_the_bounds_of_the_best_free_plan(random_town, solve, seed, groups, mode):
    network, keys = random_town(seed + 1, groups=groups, mode=mode)
    plan, best = solve(network, **keys, max_splits=3), solve(network, **keys, method="exact")
    assert 0.8 * best.delivered <= plan.delivered <= best.delivered + 1e-4
    assert plan.upper_bound is None or plan.upper_bound >= best.delivered - 1e-4
    assert plan.lower_bound is None or plan.lower_bound <= best.time + 1e-4
    assert plan.gap is not None


@seeds(4)
def test_shelters_that_only_just_hold_everybody_are_filled(roads, solve, seed):
    rows, vehicles = town(seed)
    total, keys = sum(vehicles.values()), keys_of(vehicles, 3, "capacity")
    keys["destinations"] = [{"node": "0", "capacity": 0.3 * total}, {"node": "1", "capacity": 0.7 * total}]
    plan = solve(roads(rows), **keys)
    assert plan.status == "complete"
    assert plan.places.vehicles.tolist() == pytest.approx([0.3 * total, 0.7 * total])

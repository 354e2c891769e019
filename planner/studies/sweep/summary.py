"""What the runs of a sweep add up to: the spread, the losses that hurt most, and the reversals that always help."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, TypedDict

import numpy as np

from ...describe.instructions import numbered
from ...describe.streets import stretch_name
from ...model.arrays import Flags, Floats
from ...solvers.corridors import chain_roads
from ..pools import Row
from .losses import Losses
from .risks import Risk, risks
from .running import Runs
from .worker import is_sound

NEARLY_EVERY = 0.8
"""The share of runs that must reverse a road for it to be listed."""
FEWEST_DRAWS = 3
STANDARD_ERRORS = 2.0
"""How far apart the draws with and without a road must be for the difference to be put down to it."""


class Spread(TypedDict):
    of: Literal["time", "delivered"]
    runs: int
    least: float
    percentile_10: float
    median: float
    percentile_90: float
    most: float


class Loss(TypedDict):
    """Averages over its runs, each against the intact run of the same grid point."""

    name: str
    roads: list[str]
    bridge: bool
    evidence: Literal["closure", "random"]
    runs: int
    delay: float | None
    delay_90: float | None
    """Of the time by which 90% are out."""
    undelivered: float
    no_plan: bool
    """Without it, some scenario could not be planned at all."""


class SteadyCorridor(TypedDict):
    name: str
    entry: str
    exit: str
    length: float | None
    roads: list[str]
    share: float
    """Of the runs that may reverse lanes, for the least reversed of its roads."""
    saving: float | None
    """The median over the runs that reverse it, for the road where that is greatest."""


class Summary(TypedDict):
    planned: int
    finished: int
    partial: int
    failed: int
    weak: int
    """Runs that were cut short or stalled far from their goal. Only `risks` counts them."""
    worst_gap: float | None
    spread: Spread | None
    losses: list[Loss]
    corridors: list[SteadyCorridor]
    risks: list[Risk]
    warnings: list[str]


def summarise(runs: Runs) -> Summary:
    solved = [row for row in runs.rows if is_sound(row)]
    intact = {row["point"]: row for row in solved if row["kind"] == "intact"}
    losses = Losses(runs.network)
    found = list(_closure_losses(runs.rows, intact, losses))
    closed = {tuple(loss["roads"]) for loss in found}
    found += [loss for loss in _random_losses(solved, intact, losses) if tuple(loss["roads"]) not in closed]
    noise = max((row["time"] - (row["lower_bound"] or row["time"]) for row in solved if row["time"]), default=0.0)
    found.sort(key=lambda loss: _severity(loss, noise), reverse=True)
    warnings = next((list(row["warnings"]) for row in runs.rows if "warnings" in row), [])
    asked = runs.design.close
    tried = {tuple(row["closed"]) for row in runs.rows if row["kind"] == "closure"}
    if not runs.interrupted and intact and len(tried) < max(asked.roads, asked.bridges):
        warnings.append(f"The plan uses only {len(tried)} separate roads or bridges of the kind to be closed.")
    summary = tally(runs.rows, runs.planned)
    summary["losses"], summary["warnings"] = found, warnings
    summary["corridors"] = _corridors(runs, [row for row in solved if row["may_reverse"]])
    summary["risks"] = risks(runs.rows, list(runs.design.grid[0].settings))
    return summary


def tally(rows: Sequence[Row], planned: int) -> Summary:
    """As much of the summary as needs no network."""
    solved = [row for row in rows if row["status"] != "failed"]
    sound = [row for row in solved if is_sound(row)]
    return Summary(
        planned=planned,
        finished=len(rows),
        partial=sum(row["status"] == "partial" for row in solved),
        failed=len(rows) - len(solved),
        weak=len(solved) - len(sound),
        worst_gap=max((row["gap"] for row in sound if row["gap"] is not None), default=None),
        spread=_spread(solved),
        losses=[],
        corridors=[],
        risks=[],
        warnings=[],
    )


def _severity(loss: Loss, noise: float) -> tuple[bool, float, float, float]:
    """Where one pocket sets the clearance time, no other loss moves it, and the time to 90% tells them apart."""
    delay = loss["delay"] or 0.0
    return loss["no_plan"], round(loss["undelivered"], 2), delay if delay > noise else 0.0, loss["delay_90"] or 0.0


def spread_values(rows: Sequence[Row]) -> tuple[Literal["time", "delivered"], list[float]]:
    """Clearance times, or the vehicles delivered where no run is a quickest plan or some have people caught.

    An early hazard ends a plan early, so the times would make the worst runs look the best.
    """
    solved = [row for row in rows if is_sound(row)]
    times = [row["time"] for row in solved if row["objective"] == "quickest" and row["delivered"]]
    if times and not any(row.get("caught") for row in rows):
        return "time", times
    return "delivered", [row["delivered"] for row in solved]


def _spread(solved: Sequence[Row]) -> Spread | None:
    of, values = spread_values(solved)
    if not values:
        return None
    least, low, median, high, most = np.percentile(values, [0, 10, 50, 90, 100]).tolist()
    return Spread(of=of, runs=len(values), least=least, percentile_10=low, median=median, percentile_90=high, most=most)


def _harm(rows: Sequence[Row], intact: dict[int, Row]) -> tuple[Floats, Floats, Floats]:
    """Each run's two delays, which are NaN unless it is a quickest plan, and the vehicles it no longer delivers."""
    delay, delay_90, undelivered = np.full((3, len(rows)), np.nan)
    for number, row in enumerate(rows):
        before = intact[row["point"]]
        if row["objective"] == "quickest":
            delay[number] = (row["time"] or 0.0) - (before["time"] or 0.0)
            delay_90[number] = (row["time_90"] or 0.0) - (before["time_90"] or 0.0)
            undelivered[number] = row["stranded"] - before["stranded"]
            if row["kind"] == "closure" or undelivered[number] > 0.005:
                # A closure cannot save time. One that seems to has left people behind, or is within the plans' gaps.
                least = np.nan if undelivered[number] > 0.005 else 0.0
                delay[number], delay_90[number] = (
                    each[number] if each[number] >= 0 else least for each in (delay, delay_90)
                )
        else:
            undelivered[number] = before["delivered"] - row["delivered"]
    return delay, delay_90, undelivered


def _mean(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def _closure_losses(rows: Sequence[Row], intact: dict[int, Row], losses: Losses) -> Iterator[Loss]:
    closures = defaultdict(list)
    for row in rows:
        if row["kind"] == "closure" and row["point"] in intact and (is_sound(row) or row.get("bad_input")):
            closures[tuple(row["closed"])].append(row)
    for roads, its_runs in closures.items():
        solved = [row for row in its_runs if row["status"] != "failed"]
        delay, delay_90, undelivered = _harm(solved, intact)
        yield Loss(
            name=its_runs[0]["loss"],
            roads=list(roads),
            bridge=any(map(losses.is_bridge, roads)),
            evidence="closure",
            runs=len(its_runs),
            delay=_mean(delay),
            delay_90=_mean(delay_90),
            undelivered=_mean(undelivered) or 0.0,
            no_plan=len(solved) < len(its_runs),
        )


def _random_losses(solved: Sequence[Row], intact: dict[int, Row], losses: Losses) -> Iterator[Loss]:
    """Compare the draws in which a busy road failed with those in which it stood.

    Thousands of roads would throw up many coincidences, so only the intact plan's busiest are tried.
    """
    by_draw = defaultdict(list)
    for row in solved:
        if row["kind"] == "random" and row["point"] in intact:
            by_draw[row["draw"]].append(row)
    ranking = next(iter(intact.values()), {})
    if not by_draw or "busiest_roads" not in ranking:
        return
    # Every grid point sees the same draws, so a draw is one observation however many points there are.
    harm = np.array([[_mean(each) for each in _harm(rows, intact)] for rows in by_draw.values()], dtype=float)
    closed = [set(rows[0]["closed"]) for rows in by_draw.values()]
    watched = {losses.roads_of(road): road for road in ranking["busiest_roads"] + ranking["busiest_bridges"]}
    for roads, road in watched.items():
        failed = np.array([road in each for each in closed])
        delay, delay_90, undelivered = (_excess(column, failed) for column in harm.T)
        if delay or delay_90 or undelivered:
            yield Loss(
                name=losses.name(road),
                roads=list(roads),
                bridge=losses.is_bridge(road),
                evidence="random",
                runs=int(failed.sum()),
                delay=delay,
                delay_90=delay_90,
                undelivered=undelivered or 0.0,
                no_plan=False,
            )


def _excess(values: Floats, failed: Flags) -> float | None:
    """How much greater the values are where the road failed, or None if that could be chance."""
    without, with_it = values[failed & np.isfinite(values)], values[~failed & np.isfinite(values)]
    if min(len(without), len(with_it)) < FEWEST_DRAWS:
        return None
    excess = without.mean() - with_it.mean()
    error = np.sqrt(without.var(ddof=1) / len(without) + with_it.var(ddof=1) / len(with_it))
    return float(excess) if excess > STANDARD_ERRORS * error + 1e-3 else None


def _corridors(runs: Runs, rows: Sequence[Row]) -> list[SteadyCorridor]:
    network, roads, savings = runs.network, runs.network.roads, defaultdict(list)
    for row in rows:
        for road, saving in zip(row["reversed"], row["savings"], strict=True):
            savings[network.road_index[road]].append(saving)
    steady = sorted(road for road, each in savings.items() if len(each) >= NEARLY_EVERY * len(rows) - 1e-9)
    corridors = []
    for chain in chain_roads(network, np.array(steady, dtype=np.int64)):
        entry, exit, length = roads.head[chain[0]], roads.tail[chain[-1]], float(roads.length[chain].sum())
        corridors.append(
            SteadyCorridor(
                name=stretch_name(network, chain, entry, exit),
                entry=network.junctions.id[entry],
                exit=network.junctions.id[exit],
                length=None if np.isnan(length) else length,
                roads=roads.id[chain].tolist(),
                share=min(len(savings[road]) for road in chain.tolist()) / len(rows),
                saving=max(float(np.median(savings[road])) for road in chain.tolist()) or None,
            )
        )
    corridors.sort(key=lambda each: (-(each["saving"] or 0), -each["share"], -(each["length"] or len(each["roads"]))))
    for corridor, name in zip(corridors, numbered([each["name"] for each in corridors]), strict=True):
        corridor["name"] = name
    return corridors

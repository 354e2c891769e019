"""The clearance time against the number of splits: a signposted plan for each of several limits, and the free plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypedDict

from ..errors import InputError
from ..model.network import Network
from ..model.problem import Problem
from ..model.record import PlanRecord, StoppedBy
from ..model.solution import Search
from ..present.report.charts import Axis, Line, line_chart
from ..present.report.page import Section, Table, write_page
from ..present.report.sections import columns_table
from ..solving import solve_problem
from ..units import amount, counted, duration
from ..wording import percent, weakness
from .tradeoff import MOST_POINTS


class SplitPoint(TypedDict):
    """The best plan found within a limit. The last has free routes, and so no limit and no posts."""

    max_splits: int | None
    splits: int | None
    officers: int | None
    time: float | None
    time_90: float | None
    lower_bound: float | None
    gap: float | None
    stranded: float
    stopped_by: StoppedBy | None
    weak: bool


@dataclass(frozen=True)
class SplitCurve:
    points: list[SplitPoint]
    warnings: list[str]
    interrupted: bool


def limits_up_to(most: int, count: int) -> list[int]:
    """From none to twice the scenario's own, crowding towards none."""
    if not 2 <= count <= MOST_POINTS:
        raise InputError(f"a trade-off has from 2 to {MOST_POINTS} points, not {count}")
    return sorted({most, *(round(max(2 * most, count) * (at / (count - 1)) ** 2) for at in range(count))})


def by_splits(problem: Problem, search: Search, limits: Sequence[int]) -> SplitCurve:
    """Each solve has the whole time limit. After Ctrl-C the curve holds the points finished by then."""
    if problem.stated_objective != "quickest":
        raise InputError(
            f'a trade-off is of clearance times, so it needs objective "quickest", not "{problem.stated_objective}"'
        )
    solved, warnings, wanted = list[SplitPoint](), list[str](), [None, *sorted(set(limits))]
    for most in wanted:
        label = "With free routes" if most is None else f"With at most {counted(most, 'split')}"
        own = replace(search, widens=False, proves=False, progress=partial(_say, search, label))
        try:
            record = solve_problem(replace(problem, max_splits=most), own)
        except KeyboardInterrupt:
            break
        if record["stopped_by"] == "interrupt":
            break
        warnings += [f"{label}: {weakness(record)}"] * record["weak"] + record["warnings"][record["weak"] :] * (
            not solved
        )
        solved.append(_point(record))
    return SplitCurve(_never_rising(solved[1:], solved[0]) if solved else [], warnings, len(solved) < len(wanted))


def _say(search: Search, label: str, line: str) -> None:
    search.progress(f"{label}: {line}")


def _point(record: PlanRecord) -> SplitPoint:
    return {key: record[key] for key in SplitPoint.__annotations__}  # type: ignore[literal-required, return-value]


def _never_rising(signposted: list[SplitPoint], free: SplitPoint) -> list[SplitPoint]:
    """Give each limit the best plan that fits it, and the free plan's bound if it moves as many."""
    points = []
    for own in signposted:
        fitting = [each for each in signposted if (each["splits"] or 0) <= (own["max_splits"] or 0)]
        best = min(fitting, key=lambda each: (round(each["stranded"], 2), each["time"] or 0.0)).copy()
        bound = free["lower_bound"] if best["stranded"] <= free["stranded"] + 0.01 else None
        best["max_splits"], best["lower_bound"] = own["max_splits"], bound
        best["gap"] = max(best["time"] / bound - 1, 0.0) if bound and best["time"] else None
        points.append(best)
    return [*points, free]


def headline(curve: SplitCurve, network: Network) -> str:
    def outcome(point: SplitPoint) -> str:
        left = f", and leaves {amount(point['stranded'])} {network.counts}" * (point["stranded"] > 0)
        return duration(point["time"] or 0.0, network.time_unit) + left

    *signposted, free = curve.points
    ends = dict.fromkeys((each["splits"] or 0, outcome(each)) for each in signposted[:1] + signposted[-1:])
    lines = [f"With {counted(splits, 'split')} it takes {text}." for splits, text in ends]
    return " ".join([*lines, f"With free routes and metered departures it takes {outcome(free)}."])


def table(curve: SplitCurve, network: Network) -> Table:
    def clock(time: float | None) -> str:
        return "" if time is None else duration(time, network.time_unit)

    def price(point: SplitPoint) -> str:
        is_alike = abs(point["stranded"] - free["stranded"]) <= 0.01 and point is not free and not free["weak"]
        return (
            percent(max(point["time"] / free["time"] - 1, 0.0)) if is_alike and point["time"] and free["time"] else ""
        )

    points, free = curve.points, curve.points[-1]
    columns = {
        "Splits allowed": ["free routes" if each is free else f"{each['max_splits']:,}" for each in points],
        "Used": ["" if each is free else f"{each['splits']:,}" for each in points],
        "Time": [clock(each["time"]) + " (cut short)" * each["weak"] for each in points],
        "90% out": [clock(each["time_90"]) for each in points],
        "Over free routes": list(map(price, points)),
        "Stranded": [amount(each["stranded"]) if each["stranded"] else "" for each in points],
        "Officers": ["" if each is free else f"{each['officers']:,}" for each in points],
    }
    return columns_table(columns, right=list(columns))


def write_tradeoff(curve: SplitCurve, network: Network, title: str, path: Path) -> None:
    *points, free = curve.points
    limits = [float(each["max_splits"] or 0) for each in points]
    lines = [
        Line("Everyone out", limits, [each["time"] or math.nan for each in points], dots=True),
        Line("90% out", limits, [each["time_90"] or math.nan for each in points]),
        Line("Everyone out, with free routes", limits, [free["time"] or math.nan] * len(limits)),
    ]
    section = Section(
        "Time against splits",
        "Each point is a verified, signposted plan. To get one, set max_splits to its limit.",
        chart=line_chart(lines, Axis("Splits allowed"), Axis("Clearance time", network.time_unit)) if points else None,
        table=table(curve, network),
    )
    lead = headline(curve, network)
    write_page(
        path,
        kind="Trade-off",
        title=title,
        lead=lead,
        warnings=curve.warnings,
        sections=[section],
        credit=network.credit,
    )

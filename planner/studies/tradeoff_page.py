"""A trade-off in words, as a table and as a page."""

from __future__ import annotations

import math
from pathlib import Path

from ..model.network import Network
from ..present.report.charts import Axis, Line, line_chart
from ..present.report.page import Figure, Section, Table, write_page
from ..present.report.sections import columns_table
from ..units import amount, counted, distance, duration, listed
from ..wording import gap_cell
from .tradeoff import Curve, Point

MOST_OF_IT = 0.8


def headline(curve: Curve, network: Network) -> str:
    text = _finding(curve, network)
    if fewest := min((point["stranded"] for point in curve.points), default=0.0):
        text += f" Every plan leaves at least {amount(fewest)} {network.counts} behind, and times only the others."
    return text


def _finding(curve: Curve, network: Network) -> str:
    points, weak = _sound(curve), sum(point["weak"] for point in curve.points)
    if not weak:
        return _conclusion(points, network)
    caveat = f"The search was cut short or stalled at {weak} of {counted(len(curve.points), 'budget')}"
    if len(points) < 2:
        return f"{caveat}, so no conclusion is drawn."
    return f"{_conclusion(points, network)} {caveat}, which this leaves out."


def _sound(curve: Curve) -> list[Point]:
    return [point for point in curve.points if not point["weak"]]


def _conclusion(points: list[Point], network: Network) -> str:
    unit = network.time_unit
    least, best = points[0], points[-1]
    saving = _saving(least, best)
    if least["stranded"] > best["stranded"] + 0.01:
        stranded = f"{amount(least['stranded'] - best['stranded'])} more {network.counts}"
        return f"With {_km(least)} reversed, {stranded} are stranded than with {_km(best)}."
    if not saving:
        return f"The time is {duration(best['time'] or 0.0, unit)} at every budget tried."
    text = f"Reversing {_km(best)} saves {duration(saving, unit)}"
    text += f" more than reversing {_km(least)}." if least["km"] else "."
    knee = next(point for point in points if (_saving(least, point) or 0.0) >= MOST_OF_IT * saving)
    if knee["km"] < best["km"]:
        text += f" {_km(knee)} already gives {(_saving(least, knee) or 0.0) / saving:.0%} of that."
    return text


def table(curve: Curve, network: Network) -> Table:
    def clock(time: float | None) -> str:
        return "" if time is None else duration(time, network.time_unit)

    points = curve.points
    columns = {
        "Budget": [distance(1000 * point["max_km"]) for point in points],
        "Reversed": [_km(point) for point in points],
        "Time": [clock(point["time"]) for point in points],
        "90% out": [clock(point["time_90"]) for point in points],
        "Saves": [clock(_saving(points[0], point) or None) for point in points],
        "Gap": [gap_cell(point) for point in points],
        "Stranded": [amount(point["stranded"]) if point["stranded"] else "" for point in points],
        "Corridors": [listed(point["corridors"], most=3) for point in points],
    }
    return columns_table(columns, right=list(columns)[:-1])


def write_tradeoff(curve: Curve, network: Network, title: str, path: Path) -> None:
    points, unit, weak = _sound(curve), network.time_unit, [point for point in curve.points if point["weak"]]
    budgets = [point["max_km"] for point in points]
    lines = [
        Line("Everyone out", budgets, [point["time"] or math.nan for point in points], dots=True),
        Line("90% out", budgets, [point["time_90"] or math.nan for point in points]),
        Line("Proved bound", budgets, [point["lower_bound"] or math.nan for point in points]),
        Line("Weak runs", [each["max_km"] for each in weak], [each["time"] or math.nan for each in weak], dots=True),
    ]
    section = Section(
        "Time against length",
        "Each point is a verified plan that reverses at most that length of road. No plan within the same budget can "
        "finish before the proved bound. To get one of these plans, set reversal.max_km to its budget.",
        chart=line_chart(
            [line for line in lines if line.x], Axis("Kilometres that may be reversed"), Axis("Clearance time", unit)
        ),
        table=table(curve, network),
    )
    ends = points if len(points) <= 1 else [points[0], points[-1]]
    write_page(
        path,
        kind="Trade-off",
        title=title,
        lead=headline(curve, network),
        figures=[Figure(f"With {_km(point)} reversed", duration(point["time"] or 0.0, unit)) for point in ends],
        warnings=curve.warnings,
        sections=[section],
        credit=network.credit,
    )


def _km(point: Point) -> str:
    return distance(1000 * point["km"]) if point["km"] else "nothing"


def _saving(before: Point, after: Point) -> float | None:
    """Times compare only between sound plans that move the same vehicles."""
    if before["weak"] or after["weak"]:
        return None
    if before["time"] is None or after["time"] is None or abs(before["stranded"] - after["stranded"]) > 0.01:
        return None
    return before["time"] - after["time"]

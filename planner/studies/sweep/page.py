"""A sweep's summary in words, as tables and as a page."""

from __future__ import annotations

from pathlib import Path

from ...present.report.charts import Axis, histogram
from ...present.report.locator import Pen, locator
from ...present.report.page import Figure, Section, Table, write_page
from ...present.report.sections import columns_table
from ...units import amount, counted, distance, duration
from ...wording import gap_cell, percent
from ..pools import Row
from .result import Result
from .summary import NEARLY_EVERY, Loss, Spread, spread_values
from .whereabouts import Whereabouts

LOSSES, CORRIDORS = "Losses that hurt most", "Corridors worth reversing in nearly every case"
RISKS = "Who is caught, and how often"
NOTES = {
    RISKS: "Each run has a plan made for its own hazard, known in advance, so one plan for all would save no more. "
    "Weak plans count here.",
    LOSSES: "A closure is set against the same scenario with nothing closed. A figure from draws is an estimate: the "
    "mean of the draws in which the road failed, less that of the others.",
    CORRIDORS: f"Their roads are reversed in at least {NEARLY_EVERY:.0%} of the runs that may reverse lanes.",
}
_PENS = {
    "corridors": Pen("Worth reversing", "#f59a23", 3),
    "losses": Pen("Lost, numbered as in the table", "#b3261e", 6),
}


def headline(result: Result) -> str:
    summary, sentences = result.summary, []
    if spread := summary["spread"]:
        least, median, most = _shown(spread, result, spread["least"], spread["median"], spread["most"])
        subject = "the clearance time is" if spread["of"] == "time" else f"the {result.counts} delivered are"
        span = least if least == most else f"from {least} to {most}, with a median of {median}"
        sentences.append(f"Over {counted(spread['runs'], 'run')}, {subject} {span}.")
    if summary["partial"]:
        most = _most_stranded(result)["stranded"]
        caught = sum(bool(row.get("caught")) for row in result.rows)
        sentences.append(
            f"Someone is {'caught' if caught == summary['partial'] else 'stranded'} in"
            f" {counted(summary['partial'], 'run')}: at worst, {amount(most)} of the {result.counts}."
        )
    if off_map := max((row.get("off_map") or 0.0 for row in result.rows), default=0.0):
        sentences.append(f"Not planned for: up to {amount(off_map)} {result.counts} beyond the edge of the map.")
    if summary["failed"]:
        sentences.append(f"{counted(summary['failed'], 'run')} failed.")
    if summary["weak"]:
        sentences.append(
            f"In {counted(summary['weak'], 'run')} the search was cut short or stalled far from its goal. Nothing is"
            " concluded from such a run, or from one that is set against it: try a longer time limit."
        )
    if round(summary["worst_gap"] or 0.0, 3):
        each = "Each other plan" if summary["weak"] else "Each plan"
        sentences.append(f"{each} is proved within {summary['worst_gap']:.1%}, so smaller differences may be noise.")
    return " ".join(sentences)


def tables(result: Result, where: Whereabouts | None = None) -> dict[str, Table]:
    """Those that have rows, by title. A sweep that has not ended, or was stored without it, has no `where`."""
    found = {
        RISKS: _risks(result),
        LOSSES: _losses(result, where),
        CORRIDORS: _corridors(result, where),
        "Runs": _runs(result),
    }
    return {title: table for title, table in found.items() if table.rows}


def write_sweep(result: Result, title: str, path: Path, where: Whereabouts | None = None) -> None:
    summary, figures, (of, values) = result.summary, [], spread_values(result.rows)
    if spread := summary["spread"]:
        marks = _shown(spread, result, spread["least"], spread["median"], spread["percentile_90"], spread["most"])
        figures = list(map(Figure, ("Least", "Median", "90th percentile", "Most"), marks))
    if summary["partial"]:
        worst = _most_stranded(result)
        note = f"{result.counts}, in the run “{worst['run']}”"
        figures.append(Figure("Most left behind", amount(worst["stranded"]), note, alarming=True))
    unit = result.time_unit if of == "time" else None
    axis = Axis("Clearance time" if of == "time" else f"{result.counts.capitalize()} delivered", unit)
    unfinished = f"Only {summary['finished']:,} of {summary['planned']:,} runs had finished."
    write_page(
        path,
        kind="Sweep",
        title=title,
        lead=headline(result),
        figures=figures,
        warnings=[unfinished] * (summary["finished"] < summary["planned"]) + summary["warnings"],
        sections=[
            Section("Spread", chart=histogram(values, axis, "Runs")),
            Section("Map", chart=locator(where["drawing"] if where else None, _PENS)),
            *(Section(name, NOTES.get(name, ""), table=table) for name, table in tables(result, where).items()),
        ],
        credit=result.credit,
    )


def _most_stranded(result: Result) -> Row:
    return max(result.rows, key=lambda row: row.get("stranded") or 0.0)


def _shown(spread: Spread, result: Result, *values: float) -> list[str]:
    return [duration(value, result.time_unit) if spread["of"] == "time" else amount(value) for value in values]


def _clock(time: float | None, result: Result) -> str:
    return "" if time is None else duration(time, result.time_unit)


def _risks(result: Result) -> Table:
    risks = result.summary["risks"]
    figures = {
        "Runs with some caught": [f"{percent(risk['chance'])} of {risk['runs']:,}" for risk in risks],
        "Mean caught": [amount(risk["mean_caught"]) for risk in risks],
        "Most caught": [amount(risk["most_caught"]) for risk in risks],
    }
    names = {
        "With": [", ".join(f"{key} = {value}" for key, value in risk["settings"].items()) for risk in risks],
        "Demand": [risk["name"] for risk in risks],
    }
    return columns_table({**names, **figures, "Worst run": [risk["worst_run"] or "" for risk in risks]}, list(figures))


def _losses(result: Result, where: Whereabouts | None) -> Table:
    def evidence(loss: Loss) -> str:
        return "closed" if loss["evidence"] == "closure" else f"failed in {counted(loss['runs'], 'draw')}"

    losses, ends = result.summary["losses"], where["losses"] if where else []
    return columns_table(
        {
            "No.": [str(number) for number in range(1, len(losses) + 1)],
            "Road": [loss["name"] + " (bridge)" * loss["bridge"] for loss in losses],
            "Between": ["\nand ".join(pair) for pair in ends],
            "Delay": ["no plan" if loss["no_plan"] else _clock(loss["delay"], result) for loss in losses],
            "Delay to 90%": [_clock(loss["delay_90"], result) for loss in losses],
            "Not delivered": [amount(loss["undelivered"]) if loss["undelivered"] > 0.005 else "" for loss in losses],
            "Evidence": [evidence(loss) for loss in losses],
            "Ids": [" ".join(loss["roads"]) for loss in losses],
        },
        right=("No.", "Delay", "Delay to 90%", "Not delivered"),
    )


def _corridors(result: Result, where: Whereabouts | None) -> Table:
    corridors = result.summary["corridors"]
    ends = where["corridors"] if where else [[each["entry"], each["exit"]] for each in corridors]
    return columns_table(
        {
            "Corridor": [each["name"] for each in corridors],
            "Entry": [entry for entry, _ in ends],
            "Exit": [exit for _, exit in ends],
            "Length": ["" if each["length"] is None else distance(each["length"]) for each in corridors],
            "Runs": [f"{each['share']:.0%}" for each in corridors],
            "Median saving": [_clock(each["saving"], result) for each in corridors],
        },
        right=("Length", "Runs", "Median saving"),
    )


def _runs(result: Result) -> Table:
    rows = result.table()
    columns = {
        "Time": [_clock(row["time"], result) for row in rows],
        "90% out": [_clock(row["time_90"], result) for row in rows],
        "Gap": [gap_cell(row) for row in result.rows],
        "Delivered": ["" if row["delivered"] is None else amount(row["delivered"]) for row in rows],
        "Stranded": [amount(row["stranded"]) if row["stranded"] else "" for row in rows],
        "Caught": [amount(row["caught"]) if row.get("caught") else "" for row in rows],
        "Reversed": [distance(1000 * row["reversed_km"]) if row["reversed_km"] else "" for row in rows],
    }
    notes = {"Bottleneck": [row["bottleneck"] or "" for row in rows], "Failure": [row["error"] or "" for row in rows]}
    return columns_table({"Run": [row["run"] for row in rows], **columns, **notes}, right=list(columns))

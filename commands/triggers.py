"""`laneflow triggers`: the latest time at which each demand can be ordered out."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..planner.units import counted, listed
from .common import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    AsJson,
    Gap,
    PlanFile,
    ReportFile,
    StoredNetwork,
    TimeLimit,
    complain,
    print_json,
    print_table,
    progress_display,
    say,
)

if TYPE_CHECKING:
    from ..planner.studies.triggers import Trigger
    from ..planner.wording import Words


def register(app: typer.Typer) -> None:
    app.command()(triggers)


def triggers(
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="Its `network` is a file or stored.")],
    network: StoredNetwork = None,
    out: PlanFile = None,
    report: ReportFile = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Gap = DEFAULT_GAP,
    as_json: AsJson = False,
) -> None:
    """Find the latest time at which each demand can be ordered out.

    The times hold together, in the verified plan that --out and --report write. Nothing is stored.
    """
    started = time.monotonic()
    from ..ingest.scenarios.reading import load_scenario
    from ..planner.model.solution import Search
    from ..planner.solving import search_left
    from ..planner.studies.triggers import latest_orders
    from ..planner.wording import Words
    from .inputs import problem_of
    from .outputs import PlanFiles
    from .summary import PARTIAL, paragraph

    with progress_display() as progress:
        scenario = load_scenario(scenario_file)
        files = PlanFiles(scenario_file, out, report)
        problem = problem_of(scenario_file, scenario, network, progress)
        found = latest_orders(problem, scenario, search_left(Search(time_limit, gap, progress), started))
        files.write(found.plan, network, progress)
    words = Words.of(found.plan.record, problem.network.counts)
    if as_json:
        print_json(
            {"time_unit": words.time_unit, "starts": words.starts, "demands": found.demands, "warnings": found.warnings}
        )
    else:
        paragraph(_headline(found.demands, words))
        say()
        _table(found.demands, words)
        for text in _advice(found.demands, words):
            say()
            paragraph(text)
        for warning in found.warnings:
            complain(f"Warning: {warning}")
    for line in files.written:
        complain(line)
    if any(row["outcome"] == "too late" for row in found.demands):
        raise typer.Exit(PARTIAL)


def _headline(rows: Sequence[Trigger], words: Words) -> str:
    lost, sentences = [row["name"] for row in rows if row["outcome"] == "too late"], []
    if first := next((row for row in rows if row["outcome"] == "in time"), None):
        sentences.append(f"The first order must come by {_when(first['latest_order'], words)}.")
    if lost:
        sentences.append(f"No order saves everybody in {counted(len(lost), 'demand')}: {listed(lost, 20)}.")
    return " ".join(sentences) or "Nothing threatens any demand, so no order is too late."


def _table(rows: Sequence[Trigger], words: Words) -> None:
    is_staged = any(row["order_at"] for row in rows)
    columns = {
        "Demand": [row["name"] for row in rows],
        words.flow_heading: [words.amount(row["vehicles"]) for row in rows],
        "Latest order": [
            {"safe": "any time", "too late": "none"}.get(row["outcome"]) or _when(row["latest_order"], words)
            for row in rows
        ],
        "The scenario's": [_own_order(row, words) if is_staged else "" for row in rows],
        "Out by": ["" if row["time"] is None else words.moment(row["time"]) for row in rows],
        "Caught": [words.amount(row["caught"]) if row["caught"] else "" for row in rows],
        "No way out": [words.amount(cut) if (cut := row["stranded"] - row["caught"]) > 1e-6 else "" for row in rows],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    print_table(list(columns), zip(*columns.values(), strict=True), right=list(columns)[1:], indent=2)


def _own_order(row: Trigger, words: Words) -> str:
    late = 0.0 if row["latest_order"] is None else row["order_at"] - row["latest_order"]
    return words.moment(row["order_at"]) + (f", {words.time(late)} late" if late > 0 else "")


def _advice(rows: Sequence[Trigger], words: Words) -> list[str]:
    texts = []
    if any(row["caught"] for row in rows):
        texts.append(
            f"Those who are caught were ordered out at {words.moment(0.0) if words.starts else 'time 0'}. To try sooner"
            " orders, let the scenario start sooner: move `starts`, and add as much to any time that is not on the"
            " clock (for a hazard, with `offset`)."
        )
    if any(row["outcome"] == "in time" for row in rows):
        texts.append(
            "These orders leave no time to spare: the roads run full until they close, and the model has no queues or"
            " accidents. Keep a margin, as with `hazard.margin`."
        )
    return texts


def _when(time: float | None, words: Words) -> str:
    return words.moment(time, latest=True)

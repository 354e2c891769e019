"""`laneflow tradeoff`: the clearance time against the kilometres of road reversed, or the number of splits."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..planner.errors import InputError
from .common import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    AsJson,
    Gap,
    PageFile,
    StoredNetwork,
    TimeLimit,
    complain,
    print_json,
    print_table,
    progress_display,
    say,
)


def register(app: typer.Typer) -> None:
    app.command()(tradeoff)


def tradeoff(
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="Its `network` is a file or stored.")],
    points: Annotated[int, typer.Option(metavar="N", help="How many budgets, from none to all that helps.")] = 6,
    km: Annotated[str | None, typer.Option(metavar="LIST", help="These budgets instead, such as 0,2,5.5.")] = None,
    splits: Annotated[
        str | None, typer.Option(metavar="LIST", help="The time against these values of max_splits, such as 0,5,20.")
    ] = None,
    network: StoredNetwork = None,
    out: PageFile = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Gap = DEFAULT_GAP,
    as_json: AsJson = False,
) -> None:
    """Show the clearance time against the kilometres reversed, or the splits.

    For a signposted scenario it is the splits, unless --km is given. Each budget is one solve, with the whole time
    limit. Nothing is stored.
    """
    budgets = points if km is None else _kilometres(km)
    limits = None if splits is None else _limits(splits)
    if km is not None and splits is not None:
        raise InputError("give --km or --splits, not both")
    from ..ingest.scenarios.reading import load_scenario
    from ..planner.files import check_output
    from ..planner.model.solution import Search
    from ..planner.studies import splits as by_splits
    from ..planner.studies import tradeoff, tradeoff_page
    from .inputs import problem_of
    from .summary import PARTIAL

    if out is not None:
        check_output(out)
    with progress_display() as progress:
        scenario = load_scenario(scenario_file)
        if limits is None and km is None and scenario.max_splits is not None:
            limits = by_splits.limits_up_to(scenario.max_splits, points)
        scenario = scenario if limits is None else scenario.varied({"max_splits": max(limits)})
        problem, search = problem_of(scenario_file, scenario, network, progress), Search(time_limit, gap, progress)
        curve: Any
        pages: Any
        if limits is None:
            curve, pages = tradeoff.tradeoff(problem, scenario, search, budgets), tradeoff_page
        else:
            curve, pages = by_splits.by_splits(problem, search, limits), by_splits
    if as_json:
        print_json({"time_unit": problem.network.time_unit, "points": curve.points, "warnings": curve.warnings})
    elif curve.points:
        table = pages.table(curve, problem.network)
        say(pages.headline(curve, problem.network) + "\n")
        print_table(table.headings, table.rows, right=table.right)
    for warning in () if as_json else curve.warnings:
        complain(f"Warning: {warning}")
    if out is not None and curve.points:
        pages.write_tradeoff(curve, problem.network, scenario_file.stem, out)
        complain(f"Wrote {out}.")
    if curve.interrupted:
        complain("Interrupted, so some budgets are missing.")
        raise typer.Exit(130)
    if curve.points[-1]["stranded"] > 0:
        raise typer.Exit(PARTIAL)


def _kilometres(text: str) -> list[float]:
    try:
        return [float(item.strip().removesuffix("km")) for item in text.split(",")]
    except ValueError:
        raise InputError(f"--km {text}: give numbers of kilometres with commas between, such as 0,2,5.5") from None


def _limits(text: str) -> list[int]:
    items = [item.strip() for item in text.split(",")]
    if not all(item.isdecimal() for item in items) or len(items) > 50:
        raise InputError(f"--splits {text}: give up to 50 whole numbers with commas between, such as 0,5,20")
    return list(map(int, items))

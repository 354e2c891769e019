"""`laneflow simulate`: drive a stored plan in SUMO, and perhaps plan again from what it shows."""

import logging
import shlex
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..planner import interrupts
from ..planner.errors import InputError
from .common import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    AsJson,
    Gap,
    Scheduler,
    TimeLimit,
    Workers,
    complain,
    print_json,
    print_table,
    progress_display,
    say,
)

if TYPE_CHECKING:
    from ..planner.plan import StoredPlan
    from ..planner.simulate.record import SimulationRecord
    from ..planner.studies.replanning import Replanned
    from ..planner.wording import Words

_ROWS_SHOWN = 5


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def _share(text: str) -> float:
    with suppress(ValueError):
        return float(str(text).strip().removesuffix("%")) / (100 if str(text).strip().endswith("%") else 1)
    raise typer.BadParameter("give a share, such as 0.2 or 20%")


DriversOption = Annotated[
    str,
    typer.Option(
        metavar="KIND", help="ordered keep the plan's routes and times, ready its routes, and unguided have no plan."
    ),
]
Ignoring = Annotated[
    float, typer.Option(metavar="SHARE", parser=_share, help="The share of drivers who ignore the plan.")
]
ModelOption = Annotated[str, typer.Option(metavar="KIND", help="queue, or the far slower car by car: car.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same run.")]


def simulate(
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A stored plan's name.")],
    drivers: DriversOption = "ordered",
    ignoring: Ignoring = 0.0,
    model: ModelOption = "queue",
    seed: Seed = 1,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run this many seeds, for a range.")] = 1,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Stop at this time, such as '6 h'.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    replan: Annotated[
        bool, typer.Option("--replan", help="Plan again with what the junctions carried, and keep what drives best.")
    ] = False,
    rounds: Annotated[int, typer.Option(metavar="N", help="With --replan: the most new plans to try.")] = 3,
    name: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --replan: the new plan's name. By default PLAN-replanned.")
    ] = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Gap = DEFAULT_GAP,
    as_json: AsJson = False,
) -> None:
    """Drive a plan in SUMO, or see what happens with no plan.

    The result is stored with the plan. The time limit and the gap are those of each new plan under --replan.
    """
    from ..cypher.store import open_store
    from ..planner import jobs
    from ..planner.model.solution import Search
    from ..planner.simulate import sumo
    from ..planner.simulate.settings import Settings
    from ..planner.studies import driving, replanning

    settings = Settings.of(drivers=drivers, ignoring=ignoring, model=model, seed=seed, seeds=seeds, until=until)
    if replan:
        replanning.check_replannable(drivers, rounds)
    elif name is not None:
        raise InputError("--name is that of the plan that --replan makes; a simulation is named after its drivers")
    sumo.home()
    if scheduler is not None:
        # Dask logs a traceback for each lost connection, which is reported in our own words.
        logging.disable(logging.ERROR)
    label = better = new = stale = None
    with (
        interrupts.noting(lambda: f"Simulation {plan}:{label} was stored." if label else "Nothing was stored."),
        progress_display() as progress,
        open_store(progress) as store,
    ):
        stored = store.load_plan(plan)
        if replan and stored.stale:
            raise InputError(f"the network has changed since plan {plan!r} was made; plan it again before --replan")
        name = jobs.plan_name(store, name, f"{plan}-replanned", replace=False) if replan else None

        def drive(each: Any) -> "SimulationRecord":
            return driving.simulate(each, settings, progress, workers=workers, scheduler=scheduler)

        label = store.save_simulation(stored, record := drive(stored))
        if name is not None:
            better = replanning.replan(stored, record, drive, Search(time_limit, gap, progress), rounds)
            if better.plan is not stored:
                new, stale = jobs.write_back(store, name, stored.network_name, better.plan, replace=False)
                store.save_simulation(store.load_plan(new), better.simulation)
    if as_json:
        figures = {key: value for key, value in record.items() if key not in ("tracks", "at_home", "period")}
        extra = {"replanned": new, "rounds": better.rounds if better else []}
        print_json({"plan": plan, "name": label, "stale": stored.stale, **figures, **extra})
    else:
        _show(stored, record, label, better, new)
    if stale:
        complain(f"Warning: {stale}")
    if better is not None and better.interrupted:
        complain("Interrupted. What was found until then is stored.")
        raise typer.Exit(130)


def _show(
    stored: "StoredPlan", record: "SimulationRecord", label: str, better: "Replanned | None", new: str | None
) -> None:
    from ..planner.present import driven
    from ..planner.present.report import answer, simulations
    from ..planner.wording import Words

    words, quoted = Words.of(stored.record, stored.network.counts), shlex.quote(stored.name)
    say(driven.lead([record], words))
    say(driven.promise(record, words))
    for write in (simulations.outcomes, simulations.lost, simulations.queues, simulations.shortfalls):
        if (section := write([record], words)).table is not None and section.table.rows:
            say(f"\n{section.title}")
            print_table(section.table.headings, section.table.rows[:_ROWS_SHOWN], right=section.table.right, indent=2)
    if better is not None:
        _show_rounds(better, new, words)
    for warning in [answer.STALE] * stored.stale + record["warnings"]:
        complain(f"Warning: {warning}")
    say(f"\nStored as simulation {stored.name}:{label}.")
    say(f"  laneflow report {shlex.quote(new or stored.name)}")
    if new is not None:
        say(f"  laneflow compare {shlex.quote(f'{stored.name}:{label}')} {shlex.quote(f'{new}:{label}')}")
    elif better is None and record["shortfalls"] and not stored.stale:
        say("The plan did not foresee those queues. To plan again with what their junctions carried:")
        say(f"  laneflow simulate {quoted}{' --drivers ready' * (record['drivers'] == 'ready')} --replan")


def _show_rounds(better: "Replanned", new: str | None, words: "Words") -> None:
    if len(better.rounds) > 1:
        say("\nPlanning again")
        headings = ("Plan", "Roads narrowed", "Planned", "90% out", "99% out", "100% out", "Not out", "Teleports", "")
        rows = [
            (
                f"round {number}" if number else "as it was",
                row["limited"],
                *map(words.moment, (row["planned_time"], row["time_90"], row["time_99"], row["time"])),
                f"{row['lost']:,}",
                f"{row['teleports']:,}",
                "kept" * row["kept"],
            )
            for number, row in enumerate(better.rounds)
        ]
        print_table(headings, rows, right=headings[1:-1], indent=2)
    if new is not None:
        say(f"\nThe plan that drove best is stored as {new}.")
    elif better.simulation["shortfalls"]:
        say("\nNo new plan drove better, so none was stored.")
    else:
        say("\nNo junction carried less than the plan took it to, so there is nothing to plan again.")

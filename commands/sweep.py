"""`laneflow sweep`: many variants of one scenario."""

import logging
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from .common import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    AsJson,
    Gap,
    Scheduler,
    StoredNetwork,
    SweepFiles,
    TimeLimit,
    Workers,
    complain,
    file_name,
    progress_display,
)


def register(app: typer.Typer) -> None:
    app.command()(sweep)


def sweep(
    sweep_file: Annotated[Path, typer.Argument(metavar="SWEEP.toml", help="It names a scenario, and what to vary.")],
    scheduler: Scheduler = None,
    workers: Workers = None,
    network: StoredNetwork = None,
    name: Annotated[str | None, typer.Option(metavar="NAME", help="The sweep's name. By default the file's.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Drop the runs kept under that name first.")] = False,
    out: SweepFiles = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Gap = DEFAULT_GAP,
    as_json: AsJson = False,
) -> None:
    """Solve many variants of one scenario.

    The time limit and the gap are those of each run. The same command resumes a sweep that was stopped.
    """
    from ..cypher.store.snapshot import digest
    from ..ingest.scenarios.sweep import load_sweep
    from ..planner import jobs
    from ..planner.model.solution import Search
    from ..planner.studies.sweep.checkpoint import Checkpoint, RunFile, RunStore, inputs_digest
    from ..planner.studies.sweep.result import Result
    from ..planner.studies.sweep.running import run_sweep
    from ..planner.studies.sweep.whereabouts import whereabouts
    from .inputs import files_named_in, names_a_file, read_network_of
    from .sweep_summary import check_files, present

    if scheduler is not None:
        # Dask logs a traceback for each lost connection, which the sweep reports in its own words.
        logging.disable(logging.ERROR)
    with progress_display() as progress, ExitStack() as stack:
        asked = load_sweep(sweep_file)
        name, scenario = asked.name if name is None else name, asked.design.scenario
        check_files(out or [], *files_named_in(sweep_file, asked.scenario_file))
        kept: RunStore
        if network is None and names_a_file(asked.scenario_file, scenario):
            kept = RunFile(sweep_file.with_name(file_name(name, ".unfinished.jsonl")))
            roads = read_network_of(asked.scenario_file, scenario, progress)
        else:
            from ..cypher.store import open_store

            kept = store = stack.enter_context(open_store(progress))
            store.check_name("sweep", name, replace=True)
            network = jobs.network_to_plan_on(store, network or scenario.network)
            roads = store.load_network(network)
        search, network_digest = Search(time_limit, gap, progress), digest(roads)
        inputs = inputs_digest(network_digest, scenario, search)
        checkpoint = Checkpoint(kept, name, inputs, replace=replace, network=network, network_digest=network_digest)
        runs = run_sweep(roads, asked.design, search, workers=workers, scheduler=scheduler, checkpoint=checkpoint)
        result = Result.of(runs)
        where = whereabouts(roads, result.summary)
        checkpoint.note(findings=result.findings, whereabouts=where)

    present(result, where, {"name": name, "network": network}, out or [], as_json=as_json)
    if network is None and not runs.interrupted:
        kept.clear_sweep(name)
    if runs.resumed:
        complain(f"{runs.resumed:,} of the runs were kept from an earlier attempt.")
    if network is not None and checkpoint.is_begun:
        complain(f"Stored as sweep {name}. To see it again: laneflow sweeps show {shlex.quote(name)}")
    if runs.interrupted:
        command = "The same command, without --replace," if replace else "The same command"
        complain(f"Stopped with {len(runs.rows):,} of the runs done. {command} goes on from there.")
        raise typer.Exit(130)
    if result.summary["failed"]:
        raise typer.Exit(1)

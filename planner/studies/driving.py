"""Drive a plan once or with several seeds, and hand it to SUMO's own window."""

from __future__ import annotations

import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import cast

from ..errors import LaneflowError
from ..plan import Plan
from ..progress import Progress
from ..simulate import sumo
from ..simulate.cars import count_of
from ..simulate.drivable import check_drivable
from ..simulate.planned import Planned
from ..simulate.record import SimulationRecord, standing
from ..simulate.running import drive, write_folder
from ..simulate.settings import Settings
from . import pools


def simulate(
    plan: Plan, settings: Settings, progress: Progress, *, workers: int | None = None, scheduler: str | None = None
) -> SimulationRecord:
    """With several seeds, the figures are those of the middle run, and `runs` has them all."""
    started = time.monotonic()
    pools.check_choice(workers, scheduler)
    planned = _planned(plan, settings, progress)
    if settings.seeds == 1 and scheduler is None:
        record = drive(planned, settings, progress)
    else:
        runs = _on_a_pool(planned, settings, progress, workers, scheduler)
        record = sorted(runs, key=standing)[len(runs) // 2] | {"runs": [run["runs"][0] for run in runs]}
    return record | {"seconds": time.monotonic() - started}


def export(plan: Plan, settings: Settings, folder: Path, progress: Progress) -> None:
    """The files are made elsewhere and then moved in, so a failure leaves the folder as it was."""
    planned = _planned(plan, settings, progress)
    with tempfile.TemporaryDirectory(prefix=".laneflow-", dir=folder if folder.is_dir() else folder.parent) as scratch:
        write_folder(Path(scratch), planned, settings, progress)
        folder.mkdir(exist_ok=True)
        for file in sorted(Path(scratch).iterdir()):
            file.replace(folder / file.name)


def _planned(plan: Plan, settings: Settings, progress: Progress) -> Planned:
    """Whatever rules a simulation out is found here, before any long work."""
    check_drivable(plan.network, plan.scenario.objective)
    sumo.home()
    progress("Placing the scenario on the network")
    planned = Planned.of(plan.network, plan.scenario, plan.record)
    count_of(planned, settings)
    return planned


def _on_a_pool(
    planned: Planned, settings: Settings, progress: Progress, workers: int | None, scheduler: str | None
) -> list[SimulationRecord]:
    each_seed = [replace(settings, seed=settings.seed + at, seeds=1) for at in range(settings.seeds)]
    runs: list[SimulationRecord] = []
    with ExitStack() as stack:
        # A worker that is killed cannot tidy up, so those on this machine work inside a folder of ours.
        within = None if scheduler else stack.enter_context(tempfile.TemporaryDirectory(prefix="laneflow-"))
        pool = pools.open_pool(pools.pack((planned, within)), workers, scheduler, progress, _run)
        stack.callback(pool.close)
        progress(f"Driving in SUMO: 0 of {len(each_seed)} seeds are done")
        for variant, row in pool.run(each_seed):
            if row.get("status") == "failed":
                raise LaneflowError(f"the run with seed {variant.seed} failed: {row['error']}")
            runs.append(cast(SimulationRecord, row))
            progress(f"Driving in SUMO: {len(runs)} of {len(each_seed)} seeds are done")
    return sorted(runs, key=lambda run: run["seed"])


def _run(packed: bytes, settings: Settings) -> pools.Row:
    try:
        planned, within = pools.unpack(packed)
        return dict(drive(planned, settings, lambda _: pools.stop_if_abandoned(), within))
    except (LaneflowError, OSError) as error:
        return pools.failure(str(error))

"""One run: lay out a plan's roads and cars, run SUMO on them, and read what happened."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

from ..progress import Progress
from ..units import duration
from . import sumo
from .capacity import Capacities
from .cars import Cars, draw_cars
from .edges import Edges, lay_out, stretched
from .figures import record_of
from .files import CONFIGURATION, write_controls, write_network
from .journeys import OUTPUTS, read_journeys
from .junctions import regulate
from .planned import Planned
from .record import SimulationRecord
from .settings import Settings

_STEP_LOG = "--step-log.period=2"
"""SUMO holds its log back until a pipe's buffer is full, so it must say much for progress to show often."""


def drive(planned: Planned, settings: Settings, progress: Progress, within: str | None = None) -> SimulationRecord:
    """One run, with `settings.seed`. Its files lie in a temporary folder `within` that one."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="laneflow-sumo-", dir=within) as name:
        edges, cars, sumo_seconds = write_folder(folder := Path(name), planned, settings, progress)

        def show(second: int, ended: int) -> None:
            progress(f"Driving in SUMO: {ended:,} of {len(cars):,} cars are out after {duration(second)}")

        progress("Starting SUMO")
        sumo_seconds += sumo.run("sumo", folder, "-c", CONFIGURATION, *OUTPUTS, _STEP_LOG, on_step=show)
        progress("Reading SUMO's results")
        record = record_of(planned, settings, edges, cars, read_journeys(folder, planned.problem, edges, cars))
    return record | {"seconds": time.monotonic() - started, "sumo_seconds": sumo_seconds}


def write_folder(folder: Path, planned: Planned, settings: Settings, progress: Progress) -> tuple[Edges, Cars, float]:
    """All that SUMO needs. Returns what was laid out, and the seconds that SUMO's netconvert took."""
    progress("Laying out the roads for SUMO")
    given, directed = (planned.given, planned.directed) if settings.is_guided else (0 * planned.given, set())
    capacities = Capacities.of(planned.problem, given)
    cars = draw_cars(planned, settings, capacities)
    edges = lay_out(planned, capacities, cars, directed)
    edges = stretched(edges, planned.problem, capacities) if settings.model == "car" else edges
    junctions = regulate(planned, edges, cars, is_guided=settings.is_guided)
    seconds = write_network(folder, planned.problem, edges, junctions)
    write_controls(folder, planned, settings, edges, junctions, cars)
    return edges, cars, seconds

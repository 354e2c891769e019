"""A simulation, as Python users hold it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..plan import Figure, Table, copied
from ..units import duration
from .record import SimulationRecord, name_of


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A plan as SUMO drove it. Its figures and tables are copies of the keys that docs/simulation.md describes."""

    _record: SimulationRecord

    drivers = Figure[str]()
    vehicles = Figure[int]()
    arrived = Figure[int]()
    caught = Figure[int]()
    stuck = Figure[int]()
    stranded = Figure[int]()
    time_50 = Figure[float | None]()
    time_90 = Figure[float | None]()
    time_99 = Figure[float | None]()
    time = Figure[float | None]()
    teleports = Figure[int]()
    flattered = Figure[bool]()
    warnings = Figure[list[str]]()

    runs = Table()
    arrivals = Table()
    demands = Table()
    lost = Table()
    queues = Table()
    shortfalls = Table()

    @cached_property
    def record(self) -> SimulationRecord:
        return copied(self._record)

    def __repr__(self) -> str:
        time = "" if self.time is None else f" in {duration(self.time)}"
        return f"<Simulation, {name_of(self._record)}: {self.arrived:,} of {self.vehicles:,} cars{time}>"

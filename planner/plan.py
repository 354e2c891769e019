"""A verified plan, as Python users hold it."""

from __future__ import annotations

import pickle
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_type_hints

from pydantic_core import to_json

from .files import replacing
from .model.network import Network
from .model.record import PlanRecord
from .model.scenario import Scenario
from .units import amount, duration

if TYPE_CHECKING:
    import geopandas
    import networkx
    import pandas

Value = TypeVar("Value")


def copied(value: Value) -> Value:
    """A deep copy, made many times faster than by `deepcopy`."""
    return pickle.loads(pickle.dumps(value))


class Figure(Generic[Value]):
    """The record's value under the attribute's own name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.owner, self.key = owner, name

    def __get__(self, plan: Any, owner: type | None = None) -> Value:
        return self if plan is None else self.read(plan._record)  # type: ignore[return-value]

    def read(self, record: Any) -> Value:
        return copy(record[self.key])


class Table(Figure["pandas.DataFrame"]):
    """A new DataFrame each time, with its columns even where it has no rows."""

    def read(self, record: Any) -> pandas.DataFrame:
        import pandas

        (row_type,) = get_args(get_type_hints(get_type_hints(self.owner)["_record"])[self.key])
        return pandas.DataFrame(copied(record[self.key]), columns=list(row_type.__annotations__))


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Routes, departures and reversals that have passed the verifier.

    It cannot be changed: its figures and tables are copies of its record's keys of the same name, which
    docs/plans.md describes. Times are in seconds, or steps, and rates are per hour, or per step.
    """

    _record: PlanRecord
    network: Network
    _scenario: Scenario | str
    """A stored scenario stays JSON until it is asked for."""

    status = Figure[str]()
    stopped_by = Figure[str | None]()
    weak = Figure[bool]()
    time = Figure[float | None]()
    time_90 = Figure[float | None]()
    time_without_reversal = Figure[float | None]()
    lower_bound = Figure[float | None]()
    upper_bound = Figure[float | None]()
    gap = Figure[float | None]()
    mean_arrival = Figure[float | None]()
    mean_arrival_bound = Figure[float | None]()
    is_earliest_arrival = Figure[bool | None]()
    cost = Figure[float | None]()
    delivered = Figure[float]()
    stranded = Figure[float]()
    caught = Figure[float]()
    off_map = Figure[float]()
    warnings = Figure[list[str]]()
    notes = Figure[list[str]]()

    demands = Table()
    places = Table()
    routes = Table()
    orders = Table()
    arrivals = Table()
    ready = Table()
    caught_at = Table()
    reversals = Table()
    corridors = Table()
    bottlenecks = Table()
    stored = Table()
    keep_open = Table()
    cautions = Table()
    banned_turns = Table()
    sectors = Table()
    posts = Table()
    signs = Table()
    arrival_bound = Table()
    shares = Table()

    @cached_property
    def record(self) -> PlanRecord:
        """A copy of the whole plan, as it is written to JSON. Editing it changes nothing else."""
        return copied(self._record)

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario.from_json(self._scenario) if isinstance(self._scenario, str) else self._scenario

    @property
    def roads(self) -> pandas.DataFrame:
        """Every road of the network, idle ones included, with the plan's figures."""
        from .tables.layers import to_frame

        return to_frame(self.network, self._record, "roads")

    def flow_on(self, road: str) -> pandas.DataFrame:
        """The rate at which each demand enters the road with that id, a row for each interval in which it is steady."""
        from .tables.over_time import flow_on

        return flow_on(self.network, self._record, str(road))

    def to_networkx(self) -> networkx.MultiDiGraph:
        """The network, with the plan's figures on its edges."""
        from .tables.graph import to_networkx

        return to_networkx(self.network, self._record)

    def to_geodataframe(self, table: str = "roads") -> geopandas.GeoDataFrame:
        """One of the plan's tables that have shapes, in WGS 84. `table` names it, as in docs/reports.md."""
        from .tables.layers import to_geodataframe

        return to_geodataframe(self.network, self._record, table, self.scenario if table == "sectors" else None)

    def write_json(self, path: str | PathLike[str]) -> None:
        """Write to `path` the file that `laneflow verify` reads. It appears whole or not at all."""
        with replacing(Path(path)) as scratch, scratch.open("wb") as file:
            file.writelines([to_json(self._record, inf_nan_mode="null"), b"\n"])

    def __repr__(self) -> str:
        time = "" if self.time is None else f" in {duration(self.time, self.network.time_unit)}"
        gap = "" if self.gap is None else f", gap {self.gap:.1%}"
        return f"<Plan, {self.status}: {amount(self.delivered)} {self.network.counts}{time}{gap}>"


@dataclass(frozen=True, eq=False, repr=False)
class StoredPlan(Plan):
    """A plan under its name in the database. Its network is the roads as they were when it was planned."""

    name: str
    network_name: str
    stale: bool = False
    """The stored network has been edited, replaced or deleted since."""

    @property
    def scenario_json(self) -> str:
        return self._scenario if isinstance(self._scenario, str) else self._scenario.to_json()

"""A verified plan, as Python users hold it."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_type_hints

from pydantic_core import to_json

from ..files import replacing
from ..units import amount, duration
from .network import Network
from .record import PlanRecord
from .scenario import Scenario

if TYPE_CHECKING:
    import geopandas
    import networkx
    import pandas

Value = TypeVar("Value")


class _Figure(Generic[Value]):
    """The record's value under the attribute's own name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.key = name

    def __get__(self, plan: Any, owner: type | None = None) -> Value:
        return self if plan is None else self.read(plan.record)  # type: ignore[return-value]

    def read(self, record: Any) -> Value:
        return record[self.key]


class _Table(_Figure["pandas.DataFrame"]):
    """A new DataFrame each time, with its columns even where it has no rows."""

    def read(self, record: Any) -> pandas.DataFrame:
        import pandas

        (row_type,) = get_args(get_type_hints(PlanRecord)[self.key])
        return pandas.DataFrame(record[self.key], columns=list(row_type.__annotations__))


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Routes, departures and reversals that have passed the verifier.

    Times are in seconds, or steps, and rates are per hour, or per step. `record` is the whole plan as it is written
    to JSON; the figures and tables here are its keys of the same name, described in docs/plans.md.
    """

    record: PlanRecord
    network: Network
    scenario: Scenario

    status = _Figure[str]()
    time = _Figure[float | None]()
    time_90 = _Figure[float | None]()
    time_without_reversal = _Figure[float | None]()
    lower_bound = _Figure[float | None]()
    upper_bound = _Figure[float | None]()
    gap = _Figure[float | None]()
    delivered = _Figure[float]()
    stranded = _Figure[float]()
    off_map = _Figure[float]()
    warnings = _Figure[list[str]]()

    demands = _Table()
    places = _Table()
    routes = _Table()
    orders = _Table()
    arrivals = _Table()
    reversals = _Table()
    corridors = _Table()
    bottlenecks = _Table()
    stored = _Table()
    keep_open = _Table()

    @property
    def roads(self) -> pandas.DataFrame:
        """Every road of the network, idle ones included, with the plan's figures."""
        from ..export.layers import to_frame

        return to_frame(self.network, self.record, "roads")

    def to_networkx(self) -> networkx.MultiDiGraph:
        """The network, with the plan's figures on its edges."""
        from ..export import to_networkx

        return to_networkx(self.network, self.record)

    def to_geodataframe(self, table: str = "roads") -> geopandas.GeoDataFrame:
        """One of the plan's tables that have shapes, in WGS 84."""
        from ..export import to_geodataframe

        return to_geodataframe(self.network, self.record, table)

    def write_json(self, path: str | PathLike[str]) -> None:
        """Write the file that `laneflow verify` reads. It appears whole or not at all."""
        with replacing(Path(path)) as scratch, scratch.open("wb") as file:
            file.writelines([to_json(self.record, inf_nan_mode="null"), b"\n"])

    def __repr__(self) -> str:
        time = "" if self.time is None else f" in {duration(self.time, self.network.time_unit)}"
        gap = "" if self.gap is None else f", gap {self.gap:.1%}"
        return f"<Plan, {self.status}: {amount(self.delivered)} {self.network.counts}{time}{gap}>"

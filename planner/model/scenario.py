"""What a user asks for: who leaves, where to, and under which rules."""

from __future__ import annotations

import json
from collections.abc import Mapping
from os import PathLike
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, ValidationError, field_validator, model_validator

from ..errors import InputError
from .entries import (
    Amount,
    Area,
    ClosureEntry,
    DemandEntry,
    DestinationEntry,
    Entry,
    KeepOpenEntry,
    Positive,
    Section,
    Source,
    StorageEntry,
    Text,
    TextList,
    is_inline,
)
from .keys import explain
from .problem import Method, Objective, ReversalMode
from .quantities import distance, duration


def _duration_as_written(value: Any) -> float | str:
    amount = duration(value)
    return value if isinstance(value, str) else amount


Duration = Annotated[Any, PlainValidator(_duration_as_written)]
"""A number, or text with units. It stays as written, because only the network says whether seconds make sense."""
Distance = Annotated[float, BeforeValidator(distance)]


class Reversal(Section):
    """Which lanes may be reversed. Where a key is None, its default depends on the network."""

    mode: ReversalMode | None = None
    efficiency: Annotated[Positive, Field(le=1)] | None = None
    keep_lanes: Amount = 0.0
    max_km: Amount | None = None
    lane_time: Literal["direction", "own"] = "direction"
    min_saving: Duration | None = None
    min_saving_per_km: Duration | None = None
    min_length: Distance | None = None
    classes: TextList | None = None
    names: TextList | None = None
    area: Area | None = None


class Exits(Section):
    """Which ways out `to = "outside"` may use, by the name of a street or an exit, or by a highway's number."""

    only: TextList = ()
    exclude: TextList = ()


class Columns(Section):
    """The properties of a file of road centrelines, where they are not recognised."""

    name: Text | None = None
    ref: Text | None = None
    class_: Text | None = Field(None, alias="class")
    lanes: Text | None = None
    speed: Text | None = None
    direction: Text | None = None
    forward: TextList = ()
    """The values of `direction` that mean one-way along the line."""
    backward: TextList = ()
    both: TextList = ()


class Population(Section):
    """Where people live: a file or, once resolved, the part of it that lies in the demands' areas."""

    file: Source | None = None
    people: Text | None = None
    """The property that counts them."""
    crs: Text | None = None
    points: tuple[tuple[float, float, Amount], ...] = Field((), alias="_points")
    """Longitude, latitude and people."""
    polygons: tuple[tuple[Area, Amount], ...] = Field((), alias="_polygons")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is None and not (self.points or self.polygons):
            raise ValueError("name its `file`")
        return self


class Scenario(Section):
    """An evacuation to plan. Its keywords are the keys of a scenario file, as listed in docs/scenarios.md.

    `demand`, `destinations`, `storage` and `closures` each take a path, a DataFrame, a GeoDataFrame or a list of
    dictionaries. A wrong key or value raises `InputError`.
    """

    network: str | None = None
    time_unit: Literal["s", "min", "h", "step"] | None = None
    profile: str | None = None
    crs: Text | None = None
    columns: Columns | None = None
    speed_unit: Literal["km/h", "mph"] | None = None
    capacity_hours: Positive | None = None
    lane_capacity: Positive | None = None
    language: Text | None = None
    objective: Objective = "quickest"
    method: Method = "routes"
    time_model: Literal["continuous", "discrete"] = "continuous"
    waiting: Literal["origin", "anywhere"] | None = None
    horizon: Duration | None = None
    epsilon: Positive | None = None
    delta: Duration | None = None
    time_step: Duration | None = None
    budget: Amount | None = None
    one_route: bool = False
    people_per_vehicle: Positive | None = None
    demand_scale: Positive = 1.0
    snap: Distance = 500.0
    safe_distance: Distance = 0.0
    walk_past_closures: Distance = 0.0
    loading_points: Annotated[int, Field(ge=1)] = 1000
    population: Population | None = None
    demand: tuple[DemandEntry, ...] = ()
    destinations: tuple[DestinationEntry, ...] = ()
    storage: tuple[StorageEntry, ...] = ()
    closures: tuple[ClosureEntry, ...] = ()
    keep_open: tuple[KeepOpenEntry, ...] = ()
    exits: Exits = Field(default_factory=Exits)
    reversal: Reversal = Field(default_factory=Reversal)
    notes: TextList = Field((), alias="_notes")
    """What reading the scenario's files assumed or left out, for the plan's warnings."""

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(explain(error)) from None

    @field_validator("network", "profile", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, PathLike) else value

    @field_validator("demand", "destinations", "storage", "closures", mode="before")
    @classmethod
    def _as_entries(cls, value: Any) -> Any:
        if isinstance(value, str | PathLike) or hasattr(value, "columns"):
            return [{"table": value}]
        return [value] if isinstance(value, Mapping) else value

    @field_validator("keep_open", mode="before")
    @classmethod
    def _as_trips(cls, value: Any) -> Any:
        if isinstance(value, str | PathLike) or hasattr(value, "columns"):
            raise ValueError("it cannot be a table; give an entry for each trip")
        return [value] if isinstance(value, Mapping) else value

    @field_validator("population", mode="before")
    @classmethod
    def _as_layer(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | PathLike) or hasattr(value, "columns") else value

    @model_validator(mode="after")
    def _check_durations(self) -> Self:
        for key in ("horizon", "delta", "time_step"):
            value = getattr(self, key)
            # In discrete time, a horizon of 0 still holds one step.
            if value is not None and duration(value) == 0 and (key, self.time_model) != ("horizon", "discrete"):
                raise ValueError(f"{key}: it must be above zero")
        return self

    def to_json(self) -> str:
        """The scenario as JSON, which needs no file. Its tables and areas must have been read."""
        require_resolved(self)
        return json.dumps(self, default=Section.given, ensure_ascii=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> Scenario:
        return cls(**json.loads(text))

    def varied(self, changes: Mapping[str, Any]) -> Scenario:
        """A copy with `changes`, by dotted key: `{"reversal.mode": "none", "demand.0.people": 900}`.

        A number picks one entry, counting from 0, and a key without one changes every entry. None restores a default.
        """
        keys = self.given()
        for key, value in changes.items():
            keys = _changed(keys, key.split("."), value, key)
        return Scenario(**keys)

    def __repr__(self) -> str:
        return f"<Scenario: {self.objective} by {self.method}, {len(self.demand):,} demand entries>"

    __str__ = __repr__


def require_resolved(scenario: Scenario) -> None:
    entries: tuple[Entry, ...] = (*scenario.demand, *scenario.destinations, *scenario.storage, *scenario.closures)
    layer_read = scenario.population is None or scenario.population.file is None
    if not (all(entry.is_resolved for entry in entries) and is_inline(scenario.reversal.area) and layer_read):
        raise InputError("the scenario names tables or areas that have not been read; pass it to solve or plan first")


def _changed(node: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(node, list | tuple):
        if not step.isdecimal() and node:
            return [_changed(entry, path, value, key) for entry in node]
        if not step.isdecimal() or int(step) >= len(node):
            raise InputError(f"{key}: there is no such entry; there are {len(node)}, counted from 0")
        return [_changed(entry, rest, value, key) if at == int(step) else entry for at, entry in enumerate(node)]
    if node is not None and not isinstance(node, Section | Mapping):
        raise InputError(f"{key}: there is no key {step!r} inside a plain value")
    keys = node.given() if isinstance(node, Section) else dict(node or {})
    if value is None and not rest:
        keys.pop(step, None)
    else:
        keys[step] = _changed(keys.get(step), rest, value, key)
    return keys

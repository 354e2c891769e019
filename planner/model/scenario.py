"""What a user asks for: who leaves, where to, and under which rules."""

from __future__ import annotations

import json
from collections.abc import Mapping
from os import PathLike
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PlainValidator, ValidationError, field_validator, model_validator

from ..errors import InputError
from . import clock, mobilisation
from .entries import (
    Amount,
    Area,
    ClosureEntry,
    CongestionEntry,
    Count,
    DemandEntry,
    DestinationEntry,
    Entry,
    ForcedEntry,
    KeepOpenEntry,
    Mix,
    Mobilisation,
    Positive,
    Section,
    Source,
    StorageEntry,
    Text,
    TextList,
    is_inline,
)
from .keys import explain
from .own_method import PREFIX, OwnMethod
from .problem import Method, Objective, ReversalMode
from .quantities import distance, duration, signed_duration


def _duration_as_written(value: Any) -> float | str:
    amount = duration(value)
    return value if isinstance(value, str) else amount


def _signed_duration(value: Any) -> float | str:
    signed_duration(value)
    return value if isinstance(value, str) else float(value)


def _time_zero(value: Any) -> str:
    if not clock.is_moment(value) or clock.on_the_clock(text := clock.as_written(value)) is None:
        raise ValueError(f'{value!r} is not a clock time such as "06:30" or "2018-11-08 06:30"')
    return str(text)


def _method(value: Any) -> str:
    """The name of a user's method is accepted without its function, since stored scenarios have only that."""
    if callable(value):
        return OwnMethod(value)
    if isinstance(value, str) and (value in get_args(Method) or value.startswith(PREFIX)):
        return value
    names = ", ".join(map(repr, get_args(Method)))
    raise ValueError(f"it must be {names} or, in Python, a function, not {value!r}")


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
    setup_time: Annotated[Any, PlainValidator(clock.as_written)] | None = None
    force: tuple[ForcedEntry, ...] = ()

    @field_validator("force", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        entries = value if isinstance(value, list | tuple) else [value]
        return [{"name": each} if isinstance(each, str) else each for each in entries]


class Hazard(Section):
    """When a fire or a flood arrives: a file or, once resolved, its cells or its shapes."""

    file: Source | None = None
    time: Text | None = None
    """The property of each shape that holds its time."""
    unit: Literal["s", "min", "h", "clock"] | None = None
    crs: Text | None = None
    offset: Annotated[Any, PlainValidator(_signed_duration)] = 0.0
    margin: Duration = 0.0
    buffer: Distance | None = None
    raster: dict[str, Any] | None = Field(None, alias="_raster")
    """As `Raster.packed` gives it, with the file's own numbers."""
    shapes: tuple[tuple[Area, float | str], ...] = Field((), alias="_shapes")
    """Each with the file's own number, or a clock time."""
    label: str = Field("", alias="_label")
    """The name of the file that was read."""

    @field_validator("unit", mode="before")
    @classmethod
    def _as_abbreviated(cls, value: Any) -> Any:
        word = value.strip().lower() if isinstance(value, str) else value
        return {"seconds": "s", "minutes": "min", "hours": "h", "hhmm": "clock"}.get(str(word), word)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is None and not self.label:
            raise ValueError("name its `file`")
        return self


class Exits(Section):
    """Which ways out `to = "outside"` may use, by the name of a street or an exit, or by a highway's number."""

    only: TextList = ()
    exclude: TextList = ()


class PostFigures(Section):
    """A number for each kind of post."""

    split: Count | None = None
    crossing: Count | None = None
    merge: Count | None = None
    banned_turn: Count | None = None
    corridor_entry: Count | None = None
    corridor_exit: Count | None = None
    side_street: Count | None = None


class Posts(Section):
    officers: PostFigures = Field(default_factory=PostFigures)
    cones: PostFigures = Field(default_factory=PostFigures)
    heavy_merge: Annotated[Positive, Field(le=0.5)] = 0.25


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
    objective: Literal[Objective, "earliest"] = "quickest"
    method: Annotated[str, PlainValidator(_method)] = "routes"
    time_model: Literal["continuous", "discrete"] = "continuous"
    waiting: Literal["origin", "anywhere"] | None = None
    horizon: Duration | None = None
    epsilon: Positive | None = None
    delta: Duration | None = None
    time_step: Duration | None = None
    starts: Annotated[str, BeforeValidator(_time_zero)] | None = None
    mobilisation: Mobilisation | None = None
    mix: Mix | None = None
    capacity_factor: Annotated[Positive, Field(ge=0.01, le=2)] = 1.0
    speed_factor: Annotated[Positive, Field(ge=0.01, le=2)] = 1.0
    hazard: Hazard | None = None
    congestion: tuple[CongestionEntry, ...] = ()
    budget: Amount | None = None
    one_route: bool = False
    max_splits: Count | None = None
    drives_on: Literal["left", "right"] | None = None
    posts: Posts = Field(default_factory=Posts)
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

    @field_validator("congestion", mode="before")
    @classmethod
    def _as_curves(cls, value: Any) -> Any:
        return [value] if isinstance(value, Mapping) else value

    @field_validator("keep_open", mode="before")
    @classmethod
    def _as_trips(cls, value: Any) -> Any:
        if isinstance(value, str | PathLike) or hasattr(value, "columns"):
            raise ValueError("it cannot be a table; give an entry for each trip")
        return [value] if isinstance(value, Mapping) else value

    @field_validator("population", "hazard", mode="before")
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
    curves = (each.mobilisation for each in (scenario, *scenario.demand))  # type: ignore[attr-defined]
    if not (
        all(entry.is_resolved for entry in entries)
        and all(is_inline(each.area) for each in (scenario.reversal, *scenario.reversal.force))  # type: ignore[attr-defined]
        and all(each is None or each.file is None for each in (scenario.population, scenario.hazard))
        and all(isinstance(each.table, tuple | None) for each in scenario.congestion)
        and all(map(mobilisation.is_resolved, curves))
    ):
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

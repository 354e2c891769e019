"""Profiles: what is assumed about a road wherever its tags are silent."""

from __future__ import annotations

import os
import tomllib
from importlib import resources
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ....planner.errors import InputError
from ....planner.model.keys import nearest
from ...files.toml_files import read_toml

BUILT_IN = ("general", "nepal", "walking")

_Positive = Annotated[float, Field(ge=0.01, le=1e6, strict=True)]
_NotNegative = Annotated[float, Field(ge=0, le=1e6, strict=True)]
# (lon, lat), good to about 10 km: enough to tell which country a city's map lies in.
_NEPAL = (
    *((80.05, 28.85), (80.55, 28.60), (81.25, 28.13), (81.62, 27.97), (82.05, 27.88), (82.72, 27.52), (83.30, 27.34)),
    *((83.48, 27.46), (83.88, 27.35), (84.10, 27.48), (84.62, 27.32), (84.66, 27.05), (84.87, 26.99), (85.22, 26.73)),
    *((85.62, 26.82), (85.82, 26.58), (86.20, 26.61), (86.75, 26.43), (87.05, 26.50), (87.30, 26.37), (88.05, 26.38)),
    *((88.19, 26.70), (88.12, 26.98), (88.00, 27.12), (88.19, 27.86), (87.20, 27.85), (86.65, 28.10), (86.00, 27.97)),
    *((85.15, 28.35), (85.15, 28.62), (84.20, 28.95), (84.05, 29.30), (83.55, 29.20), (82.10, 30.30), (81.45, 30.42)),
    *((81.00, 30.20), (80.55, 29.88), (80.36, 29.60), (80.26, 29.20), (80.13, 29.05)),
)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Slopes(_Section):
    uphill: _NotNegative
    downhill: _NotNegative
    unstated: _NotNegative
    steepest: _Positive


class Vehicle(_Section):
    """In metres and tonnes."""

    height: _NotNegative = 0.0
    length: _NotNegative = 0.0
    weight: _NotNegative = 0.0


class RoadClass(_Section):
    speed: _Positive
    lanes: Annotated[float, Field(gt=0, le=100, multiple_of=0.5, strict=True)] = 1.0
    one_way_lanes: Annotated[int, Field(gt=0, le=100, strict=True)] = 1
    capacity: _Positive = 0.0
    lane_width: _Positive = 3.5
    width: _Positive = 0.0
    main: bool = False
    open: bool = True


class Profile(_Section):
    """The built-in TOML files explain each key."""

    name: str
    counts: Literal["vehicles", "people"]
    drives_on: Literal["left", "right"] | None = None
    access_tags: Annotated[tuple[str, ...], Field(min_length=1)]
    denied: frozenset[str]
    left_out_services: frozenset[str] = frozenset()
    barriers: frozenset[str] = frozenset()
    passable_barriers: frozenset[str] | None = None
    gates: frozenset[str] = frozenset()
    vehicle: Vehicle = Vehicle()
    narrowest: _NotNegative = 0.0
    narrowest_two_way: _NotNegative = 0.0
    unpaved_speed: _Positive | None = None
    rough_speed: _Positive | None = None
    flow_by_width: tuple[tuple[_Positive, _Positive], ...] = ()
    slopes: Slopes
    classes: dict[str, RoadClass]

    @model_validator(mode="after")
    def _gives_capacities(self) -> Self:
        needed = "width" if self.counts == "people" else "capacity"
        for name, road_class in self.classes.items():
            if not getattr(road_class, needed):
                raise ValueError(f"classes.{name} needs a {needed}")
        widths = [width for width, _ in self.flow_by_width]
        if self.counts == "people" and (not widths or any(low >= high for low, high in pairwise(widths))):
            raise ValueError("flow_by_width needs rows of [width, people an hour], in order of width")
        return self


def profile_text(name: str) -> str:
    if name not in BUILT_IN:
        raise InputError(f"There is no profile named {name!r}. The built-in ones are {', '.join(BUILT_IN)}.")
    return resources.files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def load_profile(source: str | os.PathLike[str]) -> Profile:
    """A built-in profile by its name, or a user's from a TOML file."""
    path = Path(source)
    built_in = isinstance(source, str) and (source.lower() in BUILT_IN or not (path.suffix or path.exists()))
    if built_in:
        return Profile.model_validate(_with_base({"base": source}))
    settings = read_toml(path) | {"name": path.name}
    try:
        return Profile.model_validate(_with_base(settings))
    except InputError as error:
        raise InputError(f"{source}, base: {error}") from None
    except ValidationError as error:
        raise InputError(f"{source}: {'; '.join(map(_explain, error.errors()[:5]))}.") from None


def lies_in_nepal(lon: float, lat: float) -> bool:
    crossings = sum(
        (south > lat) != (north > lat) and lon < west + (lat - south) / (north - south) * (east - west)
        for (west, south), (east, north) in pairwise((*_NEPAL, _NEPAL[0]))
    )
    return crossings % 2 == 1


def _with_base(settings: dict[str, Any]) -> dict[str, Any]:
    if "base" not in settings:
        return settings
    base = _with_base(tomllib.loads(profile_text(str(settings.pop("base")).lower())))
    if isinstance(settings.get("barriers"), list) and "passable_barriers" in base:
        # Taking a barrier off the list of those that block says that it can be passed.
        base["passable_barriers"] += [each for each in base["barriers"] if each not in settings["barriers"]]
    return _laid_over(base, settings)


def _laid_over(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _laid_over(base.get(key), value) for key, value in changes.items()}
    return changes


def _explain(fault: Any) -> str:
    key = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        known = [*Profile.model_fields, *RoadClass.model_fields, *Slopes.model_fields, *Vehicle.model_fields, "base"]
        near = nearest(str(fault["loc"][-1]), known)
        return f"unknown key {key}" + (f" (is it {near}?)" if near else "")
    if fault["type"] == "missing":
        return (
            f'{key} is missing (base = "general" supplies what a file leaves out)'
            if "." not in key
            else f"{key} is missing"
        )
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{key} {message}".strip()

"""The entries of a scenario: who leaves, where they may go, and what is closed or kept open."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Mapping
from functools import cache
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from . import clock, congestion, mobilisation
from .keys import refuse_unknown
from .network import CAUTIONS

GEOMETRY_TYPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")
MANY_POINTS, MANY_AREAS = 20, 500
"""More unnamed demands than these are shown as one."""


def as_text(value: Any) -> str:
    """Ids are strings, also where TOML or a DataFrame holds them as numbers. Accents are composed, as in tables."""
    if isinstance(value, str) and value.strip():
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        if abs(float(value)) >= 2**53:
            raise ValueError(f"{value!r} is too long to be an exact id as a decimal number; give it as text")
        return str(math.floor(value)) if value == math.floor(value) else str(value)
    raise ValueError(f"{value!r} is not a name or an id")


def _as_texts(value: Any) -> tuple[str, ...]:
    return tuple(map(as_text, value if isinstance(value, list | tuple) else [value]))


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number")
    return value


def _amount_or_property(value: Any) -> float | str:
    if isinstance(value, str) and value.strip():
        return value.strip()
    if not isinstance(value, Real) or not 0 <= float(_not_a_flag(value)) < math.inf:
        raise ValueError(f"{value!r} is not a number of zero or more")
    return float(value)


def _degrees_or_column(value: Any) -> float | str:
    try:
        degrees = float(_not_a_flag(value))
    except (TypeError, ValueError):
        return as_text(value)
    if not math.isfinite(degrees):
        raise ValueError(f"{value!r} is not a finite number")
    return degrees


def _moment_or_property(value: Any) -> float | str:
    is_name = isinstance(value, str) and value.strip() and not value.strip().lstrip("-")[:1].isdecimal()
    return value.strip() if is_name else clock.as_written(value)


def _source(value: Any) -> Any:
    if isinstance(value, str | PathLike):
        return fspath(value)
    if hasattr(value, "columns"):
        return value
    raise ValueError("give the name of a file")


def _load_table(value: Any) -> Any:
    return congestion.as_points(value) if isinstance(value, list | tuple) else _source(value)


def _area(value: Any) -> Any:
    if isinstance(value, str | PathLike) or hasattr(value, "crs"):
        return fspath(value) if isinstance(value, PathLike) else value
    value = getattr(value, "__geo_interface__", value)
    if isinstance(value, Mapping) and "type" in value:
        return dict(value)
    if isinstance(value, list | tuple) and len(value) == 4 and all(isinstance(side, Real) for side in value):
        west, south, east, north = map(float, value)
        if not (-90 <= south < north <= 90 and -180 <= min(west, east) < max(west, east) <= 180):
            raise ValueError(f"{list(value)} is not a box: give [west, south, east, north] in degrees")
        if (east - west) % 360 > 180:
            raise ValueError(f"{list(value)} spans over half the globe: west comes first, then south, east and north")
        ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
        return {"type": "Polygon", "coordinates": [ring]}
    raise ValueError("give the name of a polygon file, [west, south, east, north], or GeoJSON")


def _check_point(lat: float, lon: float) -> None:
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        advice = "they look swapped" if swapped else "give WGS 84 degrees"
        raise ValueError(f"latitude {lat:g} and longitude {lon:g} are not on the globe: {advice}")


def _end(value: Any) -> str | tuple[float, float]:
    if not isinstance(value, list | tuple):
        return as_text(value)
    if len(value) != 2 or not all(isinstance(part, Real) for part in value):
        raise ValueError("give a junction's id, or [lat, lon]")
    _check_point(*value)
    return float(value[0]), float(value[1])


Text = Annotated[str, BeforeValidator(as_text)]
TextList = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Number = Annotated[float, BeforeValidator(_not_a_flag), Field(allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0, le=1_000_000)]
AmountOrProperty = Annotated[Any, PlainValidator(_amount_or_property)]
"""A number or, until the scenario is resolved, the property or column that holds one."""
Degrees = Annotated[Any, PlainValidator(_degrees_or_column)]
Moment = Annotated[Any, PlainValidator(_moment_or_property)]
"""A time since the start or on the clock, as it was written. Until the scenario is resolved, it may be a property."""
Mobilisation = Annotated[Any, PlainValidator(mobilisation.as_written)]
"""Points or a preset's name or, until the scenario is resolved, a table or a property."""
Source = Annotated[Any, PlainValidator(_source)]
"""A path or a DataFrame."""
Area = Annotated[Any, PlainValidator(_area)]
"""A GeoJSON geometry in WGS 84 or, until the scenario is resolved, a path, a GeoDataFrame or any GeoJSON."""
End = Annotated[Any, PlainValidator(_end)]
"""A junction's id, or (lat, lon)."""


def is_inline(area: Any) -> bool:
    """Whether an area is absent or one plain geometry, so that nothing is left to read."""
    return area is None or (isinstance(area, dict) and area["type"] in GEOMETRY_TYPES)


class Section(BaseModel):
    """A part of a scenario. An unknown key is an error that suggests the nearest known one.

    A key that starts with `_` holds what was read from the scenario's files. It is stored with a plan, and is not
    for users to write.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    @cache
    def known_keys(cls) -> tuple[str, ...]:
        """Those that users write."""
        keys = (field.alias or name for name, field in cls.model_fields.items())
        return tuple(key for key in keys if not key.startswith("_"))

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and (unknown := given.keys() - cls.known_keys()):
            refuse_unknown(unknown - {field.alias for field in cls.model_fields.values()}, cls.known_keys())
        return given

    def given(self) -> dict[str, Any]:
        """The keys that were set, as a scenario file spells them."""
        fields = type(self).model_fields
        return {
            field.alias or name: getattr(self, name) for name, field in fields.items() if name in self.model_fields_set
        }


class Entry(Section):
    table: Source | None = None
    """A table with one such entry in each row. The other keys apply to all of its rows."""
    area: Area | None = None
    crs: Text | None = None
    """The coordinate system of a file that states none, such as a table of `x` and `y`."""

    AMOUNTS: ClassVar[tuple[str, ...]] = ()
    """The keys that may name a property that holds a number."""
    MOMENTS: ClassVar[tuple[str, ...]] = ()

    @property
    def is_resolved(self) -> bool:
        return self.table is None and is_inline(self.area)

    def _check_moments(self) -> None:
        for key in self.MOMENTS if self.table is None and (self.area is None or self.is_resolved) else ():
            if (value := getattr(self, key)) is not None:
                try:
                    clock.as_written(value)
                except ValueError as error:
                    raise ValueError(f"`{key}`: {error}") from None

    def _refuse_both(self, one: str, other: str) -> None:
        if getattr(self, one) is not None and getattr(self, other) is not None:
            raise ValueError(f"give `{one}` or `{other}`, not both")


class Located(Entry):
    name: Text | None = None
    lat: Degrees | None = None
    lon: Degrees | None = None

    def _check_location(self, junction: str | None, key: str) -> None:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both `lat` and `lon`")
        names = [each for each in (self.lat, self.lon) if isinstance(each, str)]
        if names and (self.table is None or len(names) < 2):
            raise ValueError(
                f"{names[0]!r} is no number of degrees; `lat` and `lon` may both name columns of a `table`"
            )
        if self.lat is not None and self.lon is not None and not names:
            _check_point(self.lat, self.lon)
        ways = (
            (junction is not None)
            + (self.lat is not None and not names)
            + (self.area is not None)
            + (self.table is not None)
        )
        if ways != 1:
            raise ValueError(
                f"say where it is with {'just ' if ways else ''}one of `{key}`, `lat` and `lon`, or `area`"
            )
        if self.is_resolved:
            for amount in self.AMOUNTS:
                if isinstance(text := getattr(self, amount), str):
                    raise ValueError(f"`{amount}` is the text {text!r}; give a number, without quotes")


class Mode(Section):
    """One way of travelling, in a `Mix`."""

    share: Annotated[Amount, Field(le=1)]
    """Of the people."""
    occupancy: Positive | None = None
    size: Positive | None = None
    """In cars."""

    @model_validator(mode="before")
    @classmethod
    def _from_share(cls, given: Any) -> Any:
        return {"share": given} if isinstance(given, Real) else given


class Mix(Section):
    car: Mode | None = None
    motorcycle: Mode | None = None
    bus: Mode | None = None
    foot: Mode | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs((total := sum(mode.share for mode in self.given().values() if mode)) - 1) > 0.0101:
            raise ValueError(f"its shares add up to {total:g}, not 1")
        if self.foot and (self.foot.occupancy or self.foot.size):
            raise ValueError("`foot` takes only a share")
        return self


class DemandEntry(Located):
    from_: Text | None = Field(None, alias="from")
    to: Text | None = None
    vehicles: AmountOrProperty | None = None
    people: AmountOrProperty | None = None
    budget: AmountOrProperty | None = None
    order_at: Moment | None = None
    mobilisation: Mobilisation | None = None
    deadline: Moment | None = None
    priority: AmountOrProperty | None = None
    compliance: AmountOrProperty | None = None
    people_per_vehicle: AmountOrProperty | None = None
    mix: Mix | None = None
    pool: Text | None = Field(None, alias="_pool")
    """The areas of one file each state its total, and share that by their streets."""
    layer: Text | None = Field(None, alias="_layer")
    """The name of its file, where that has a great many entries and no names for them."""

    AMOUNTS = ("vehicles", "people", "budget", "priority", "compliance", "people_per_vehicle")
    MOMENTS = ("order_at", "deadline")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_location(self.from_, "from")
        self._refuse_both("vehicles", "people")
        self._check_moments()
        if self.mix is not None and self.vehicles is not None:
            raise ValueError("a `mix` shares out people, so give `people`, not `vehicles`")
        if isinstance(self.compliance, float) and self.compliance > 1:
            raise ValueError(f"`compliance` is {self.compliance:g}, but it is a share from 0 to 1")
        if self.people_per_vehicle == 0:
            raise ValueError("`people_per_vehicle` must be above 0")
        return self


class PlaceEntry(Located):
    node: Text | None = None
    capacity: AmountOrProperty | None = None
    capacity_people: AmountOrProperty | None = None
    entry_rate: AmountOrProperty | None = None
    exclude: TextList = ()
    """Features or rows to leave out."""

    AMOUNTS: ClassVar[tuple[str, ...]] = ("capacity", "capacity_people", "entry_rate")

    @property
    def is_limited(self) -> bool:
        return self.capacity is not None or self.capacity_people is not None or self.entry_rate is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (street := getattr(self, "street", None)) is not None:
            self._refuse_both("street", "node")
        self._check_location(self.node or street, "node" if street is None else "street")
        self._refuse_both("capacity", "capacity_people")
        return self


class DestinationEntry(PlaceEntry):
    group: Text | None = None
    street: Text | None = None


class StorageEntry(PlaceEntry):
    priority: AmountOrProperty | None = None

    AMOUNTS = (*PlaceEntry.AMOUNTS, "priority")


class ClosureEntry(Entry):
    """It closes the roads that meet all of its conditions."""

    road: TextList = ()
    name: TextList = ()
    ref: TextList = ()
    caution: TextList = ()
    factor: Annotated[Amount, Field(le=1)] = 0.0
    at: Moment | None = None

    MOMENTS = ("at",)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_moments()
        if not (self.road or self.name or self.ref or self.caution) and self.area is None and self.table is None:
            raise ValueError("say what is closed with `road`, `name`, `ref`, `caution` or `area`")
        if unknown := sorted(set(self.caution) - {"all", *CAUTIONS}):
            raise ValueError(f'there is no caution {unknown[0]!r}; give "all", or any of {", ".join(CAUTIONS)}')
        return self


class ForcedEntry(Section):
    """A reversal that the user dictates."""

    name: TextList = ()
    ref: TextList = ()
    road: TextList = ()
    towards: End | None = None
    area: Area | None = None
    lanes: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.road) == bool(self.name or self.ref):
            raise ValueError(
                "give a street's `name` or `ref`, or else the ids of the directions that give way as `road`"
            )
        if bool(self.road) == (self.towards is not None):
            raise ValueError(
                'a street needs `towards`: a destination, a junction, [lat, lon] or a word such as "south". '
                "The id of a `road` says its direction already"
            )
        return self


class CongestionEntry(Section):
    """How the transit time of some roads, or of all, rises with their inflow: by the BPR formula, or by a table."""

    road: TextList = ()
    classes: TextList = ()
    alpha: Amount | None = None
    beta: Positive | None = None
    table: Annotated[Any, PlainValidator(_load_table)] | None = None
    """Pairs of a load and a factor or, until the scenario is resolved, a file or a DataFrame of them."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.table is not None and (self.alpha is not None or self.beta is not None):
            raise ValueError("give `alpha` and `beta`, or a `table`, not both")
        return self


class KeepOpenEntry(Section):
    name: Text | None = None
    from_: End = Field(alias="from")
    to: End
    rate: Positive

"""A road network as columns: one entry for each junction, and one for each direction of a road."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from . import names
from .arrays import Flags, Floats, Ints, Texts

TimeUnit = Literal["s", "step"]

CAUTIONS = ("flood-prone", "ford", "gate", "movable bridge", "restricted", "roadworks", "rough", "seasonal")
"""What may keep a car from using a road that is in the network all the same."""
JUNCTION_MARKS = {"edge_guessed": False, "ferry_slip": False}
ROAD_MARKS = {"names": "", "cautions": "", "frontage": True, "control": "", "banned_turns": ""}
"""The columns that only a map fills, with what they hold in any other network."""


@dataclass(frozen=True, eq=False)
class Junctions:
    id: Texts
    lon: Floats
    """WGS 84 degrees, or NaN where the network has no coordinates."""
    lat: Floats
    map_edge: Flags
    """The map cuts a main road here, so the road leads on."""
    through: Flags
    """False for a zone, where trips may start and end but not pass."""
    edge_guessed: Flags
    """It is a `map_edge` only because a main road stops there on the map's rim."""
    ferry_slip: Flags

    def __len__(self) -> int:
        return len(self.id)

    @classmethod
    def of(cls, ids: Any, **given: Any) -> Junctions:
        """Build from any sequences, with defaults for the columns left out."""
        defaults = {"lon": np.nan, "lat": np.nan, "map_edge": False, "through": True, **JUNCTION_MARKS}
        return cls(id=np.asarray(ids, dtype=object), **_columns(len(ids), defaults, given))


@dataclass(frozen=True, eq=False)
class Roads:
    id: Texts
    tail: Ints
    """The junction it leaves, as a position in `Junctions`."""
    head: Ints
    opposite: Ints
    """The other direction of the same road, as a position, or -1 for a one-way road."""
    capacity: Floats
    """An hour, or a step."""
    transit_time: Floats
    """Seconds, or steps."""
    lanes: Floats
    """0.5 where both directions share one lane."""
    reversible: Flags
    closed: Flags
    """A closed direction carries nothing, and neither gives nor gains lanes."""
    cost: Floats
    length: Floats
    """Metres, or NaN where unknown."""
    name: Texts
    ref: Texts
    highway: Texts
    bridge: Flags
    lanes_source: Texts
    """`tagged`, `derived`, `assumed` or `measured`; empty where the file simply stated a capacity."""
    speed_source: Texts
    shape: Texts
    """The bends between its two junctions, from tail to head, as encoded by `shapes`; empty if it is straight."""
    names: Texts
    """Its street's other names, as encoded by `names`."""
    cautions: Texts
    """Some of `CAUTIONS`, joined by `;`."""
    frontage: Flags
    """False where no home or place can lie along it, as in a tunnel. Motorways and bridges never have any."""
    control: Texts
    """What its traffic meets at its head: `signals`, `stop` or `give_way`."""
    banned_turns: Texts
    """A JSON list of the sequences of roads, by id, that may not follow it."""

    def __len__(self) -> int:
        return len(self.id)

    @classmethod
    def of(cls, tail: Any, head: Any, capacity: Any, transit_time: Any, **given: Any) -> Roads:
        """Build from any sequences. By default ids count from 1, and opposites are paired by their ends."""
        tail, head = np.asarray(tail, dtype=np.int64), np.asarray(head, dtype=np.int64)
        ids = given.pop("id") if "id" in given else [str(number) for number in range(1, len(tail) + 1)]
        opposite = given.pop("opposite") if "opposite" in given else pair_opposites(tail, head)
        defaults: dict[str, Any] = {"capacity": 0.0, "transit_time": 0.0, "lanes": 1.0, "cost": 0.0, "length": np.nan}
        defaults |= {"reversible": True, "closed": False, "bridge": False, **ROAD_MARKS}
        defaults |= dict.fromkeys(("name", "ref", "highway", "lanes_source", "speed_source", "shape"), "")
        columns = _columns(len(tail), defaults, given | {"capacity": capacity, "transit_time": transit_time})
        return cls(np.asarray(ids, dtype=object), tail, head, np.asarray(opposite, dtype=np.int64), **columns)


@dataclass(frozen=True, eq=False)
class Network:
    """Junctions and the roads between them. Make one with `laneflow.read_network`."""

    junctions: Junctions
    roads: Roads
    time_unit: TimeUnit = "s"
    counts: Literal["vehicles", "people"] = "vehicles"
    """What its capacities count: people on a walking network."""
    demand_costs: Mapping[str, Floats] = field(default_factory=dict)
    """Each road's cost for the demands, by name, that do not pay `Roads.cost`."""
    credit: str = ""
    """Whose data it is, to be shown with any map of it."""
    notes: tuple[str, ...] = ()
    """What the import derived, assumed or left out, one line each."""
    extent: str = ""
    """The part of the Earth that a map covers, as WKT in degrees. Empty where the source was no map."""
    drives_on: str = ""
    """`left` or `right`, where the profile says which side traffic keeps to."""
    language: str = ""
    """The code of the language in which its streets are shown. It is a reader's choice, and is not stored."""

    @property
    def rate_period(self) -> float:
        """How many time units a capacity or a rate is counted over."""
        return 3600.0 if self.time_unit == "s" else 1.0

    @property
    def has_coordinates(self) -> bool:
        return bool(np.isfinite(self.junctions.lon).any())

    @cached_property
    def junction_index(self) -> dict[str, int]:
        return dict(zip(self.junctions.id.tolist(), range(len(self.junctions)), strict=True))

    @cached_property
    def road_index(self) -> dict[str, int]:
        return dict(zip(self.roads.id.tolist(), range(len(self.roads)), strict=True))

    @cached_property
    def shown_names(self) -> Texts:
        """Each road's name in `language`, where it has one, and otherwise its usual name."""
        if not self.language:
            return self.roads.name
        given = {text: dict(names.decode(text)).get(self.language, "") for text in set(self.roads.names.tolist())}
        translated = np.array([given[text] for text in self.roads.names.tolist()], dtype=object)
        return np.where(translated != "", translated, self.roads.name)

    def __repr__(self) -> str:
        return f"<Network of {len(self.junctions):,} junctions and {len(self.roads):,} roads>"


def pair_opposites(tail: Ints, head: Ints) -> Ints:
    """Pair each road with one that runs the other way between the same junctions; parallel roads pair in order."""
    low, high, backward = np.minimum(tail, head), np.maximum(tail, head), tail > head
    order = np.lexsort((backward, high, low))
    group = np.cumsum((np.diff(low[order], prepend=-1) != 0) | (np.diff(high[order], prepend=-1) != 0))
    forwards = np.bincount(group, ~backward[order]).astype(np.int64)[group]
    # Within a group the forward roads come first, so the k-th backward road is `forwards` after the k-th forward one.
    at = np.arange(len(order))
    at = at[backward[order] & (at - np.searchsorted(group, group) < 2 * forwards)]
    opposite = np.full(len(tail), -1, dtype=np.int64)
    opposite[order[at]], opposite[order[at - forwards[at]]] = order[at - forwards[at]], order[at]
    return opposite


def _columns(size: int, defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := given.keys() - defaults.keys():
        raise TypeError(f"unknown columns: {sorted(unknown)}")
    columns = {}
    for name, default in defaults.items():
        columns[name] = np.empty(size, dtype=object if isinstance(default, str) else type(default))
        columns[name][:] = given.get(name, default)
    return columns

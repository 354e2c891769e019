"""A demand's vehicles as they are put on junctions, and which junctions have a way out."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.entries import DemandEntry
from ..model.problem import Problem
from .departures import Travellers
from .destinations import Places
from .reach import Reach
from .site import Site

if TYPE_CHECKING:
    from .clusters import ExitForest

TOO_FAR = "no road is within the snapping distance"
_NO_WAY = "no open road leads to a destination"
_CLOSED = "a closure cuts them off"
_FERRY = "their only way out is a ferry, which is not planned for"
_WALK_STEP = 5.0
"""Seconds. Walks are rounded up to this, so that neighbours make one origin for the solver."""


@dataclass(eq=False)
class Load:
    """One demand while its vehicles are being placed."""

    name: str
    destinations: tuple[int, ...]
    entries: list[DemandEntry]
    layer: str = ""
    travellers: Travellers = field(default_factory=Travellers)
    vehicles_at: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    walk_to: dict[int, float] = field(default_factory=dict)
    """The longest walk to each junction, on foot."""
    leave_by: dict[int, float] = field(default_factory=dict)
    homes: list[int] = field(default_factory=list)
    """The junctions where its areas' people live."""
    off_map: float = 0.0
    unplaced: float = 0.0

    @property
    def label(self) -> str:
        return self.layer or self.name


class Loader:
    """Puts each demand's vehicles on junctions from which they can get somewhere."""

    def __init__(self, site: Site, roads: Problem, places: Places) -> None:
        self.site, self.roads, self.places = site, roads, places
        mapped = site.network.roads
        # A capacity of 0 beside an open direction is how some tables write a one-way street.
        is_one_way = (
            (mapped.opposite >= 0) & (mapped.capacity[mapped.opposite] > 0) & (mapped.lanes_source != "measured")
        )
        self._closed = (roads.capacity == 0) & ((mapped.capacity > 0) | ~is_one_way)
        self.someone_is_trapped = False
        self._searches: dict[str, Reach] = {}
        self._reaching: dict[tuple[tuple[int, ...], str], Flags] = {}
        self._forests: dict[tuple[int, ...], ExitForest] = {}
        self._tallies: dict[str, dict[tuple[str, str], float]] = defaultdict(lambda: defaultdict(float))

    def vehicles(self, entry: DemandEntry) -> float:
        vehicles = self.site.in_vehicles(entry.vehicles, entry.people)
        return math.inf if vehicles is None else vehicles * self.site.scenario.demand_scale

    def ends(self, load: Load) -> tuple[int, ...]:
        """The places where its trips may end."""
        return load.destinations + (() if self.site.objective == "quickest" else self.places.storage)

    def end_junctions(self, load: Load) -> Flags:
        ends = np.zeros(len(self.site.network.junctions), dtype=bool)
        ends[self.places.junctions_of(self.ends(load))] = True
        return ends

    def forest(self, load: Load) -> ExitForest:
        from .clusters import ExitForest

        if (key := self.ends(load)) not in self._forests:
            self._forests[key] = ExitForest.towards(self.places.roads, self.end_junctions(load), self.site.index.rank)
        return self._forests[key]

    def reaching(self, load: Load, over: Literal["usable", "open"] = "usable") -> Flags:
        """The junctions that lead to one of its ends: by every arc that a plan could open, or with no lane reversed."""
        if (key := (self.ends(load), over)) not in self._reaching:
            self._reaching[key] = self._backwards(over).from_junctions(self.places.junctions_of(key[0]))
        return self._reaching[key]

    def cut_off(self, load: Load) -> Flags:
        """The junctions that lead to none of its ends with no lane reversed, but to a closed road."""
        return self._behind_closures & ~self.reaching(load, "open")

    def why_stuck(self, junctions: Ints) -> str:
        if self._behind_closures[junctions].any():
            return _CLOSED
        return _FERRY if self.has_ferry(junctions) else _NO_WAY

    def has_ferry(self, junctions: Ints) -> bool:
        return bool(self._behind_ferries[junctions].any())

    def walk_past_closures(self, load: Load, xy: Floats, vehicles: Floats) -> Ints:
        """For people who are cut off, the open junction that the scenario lets them walk to, or -1."""
        index, metres = self.site.index, self.site.scenario.walk_past_closures
        if not metres or not len(junctions := self.open_streets(load)):
            return np.full(len(xy), -1)
        gaps, nearest = index.nearest_of(junctions, xy)
        if (gaps <= metres).any():
            message = f"Cut off by closures, and taken to start from an open street within {metres:,.0f} m"
            self._tallies[message][load.label, ""] += float(vehicles[gaps <= metres].sum()) * load.travellers.leaving
        return np.where(gaps <= metres, junctions[nearest], -1)

    def open_streets(self, load: Load) -> Ints:
        """The junctions at which its people can start, in the order of their ids."""
        index = self.site.index
        junctions = np.flatnonzero(self.reaching(load, "open") & index.on_street & np.isfinite(index.xy).all(axis=1))
        return junctions[np.argsort(index.rank[junctions])]

    def put(self, load: Load, junction: int, vehicles: float, walk: float = 0.0, leave_by: float = math.inf) -> None:
        """`walk` counts only on foot. `leave_by` is when their homes are cut off."""
        load.vehicles_at[junction] += vehicles
        if leave_by < load.leave_by.get(junction, math.inf):
            load.leave_by[junction] = leave_by
        if self.site.network.counts == "people" and self.site.network.junctions.through[junction]:
            rounded = math.ceil(walk / _WALK_STEP - 0.1) * _WALK_STEP
            load.walk_to[junction] = max(load.walk_to.get(junction, 0.0), rounded)

    def strand(self, load: Load, vehicles: float, cause: str, detail: str = "") -> None:
        load.unplaced += vehicles if vehicles < math.inf else 0.0
        if not load.travellers.leaving:
            return
        self.someone_is_trapped |= cause in (_CLOSED, _FERRY) and vehicles < math.inf
        self._tallies[f"Stranded, because {cause}"][load.label, "" if load.layer else detail] += (
            vehicles * load.travellers.leaving
        )

    def load_junction(self, load: Load, entry: DemandEntry, junction_id: str) -> None:
        junction, vehicles = self.site.junction(junction_id, f"demand {load.name!r}"), self.vehicles(entry)
        if self.reaching(load)[junction]:
            load.vehicles_at[junction] += vehicles
        elif vehicles > 0:
            self.strand(load, vehicles, self.why_stuck(np.array([junction])), f"at junction {junction_id}")

    def warn(self) -> None:
        """Say who is stranded or moved, with each layer as one."""
        for message, tally in self._tallies.items():
            for (label, detail), vehicles in tally.items():
                self.site.warn(message, f"{label} ({self.site.counted(vehicles)}{detail and ', '}{detail})")

    def _backwards(self, over: str) -> Reach:
        if over not in self._searches:
            arcs = self.roads.arcs
            kept = arcs.usable if over == "usable" else arcs.capacity > 0
            self._searches[over] = Reach(arcs.head[kept], arcs.tail[kept], self.site.network.junctions.through)
        return self._searches[over]

    @cached_property
    def _behind_closures(self) -> Flags:
        roads = self.site.network.roads
        return self._backwards("open").from_junctions(roads.tail[self._closed])

    @cached_property
    def _behind_ferries(self) -> Flags:
        return self._backwards("open").from_junctions(np.flatnonzero(self.site.network.junctions.ferry_slip))

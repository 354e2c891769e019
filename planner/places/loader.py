"""A demand's vehicles as they are put on junctions, and which junctions have a way out."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..model.arrays import Flags
from ..model.entries import DemandEntry
from ..model.problem import Problem
from .destinations import Places
from .reach import Reach
from .site import Site

NO_WAY = "no open road leads to a destination"


@dataclass(eq=False)
class Load:
    """One demand while its vehicles are being placed."""

    name: str
    destinations: tuple[int, ...]
    entries: list[DemandEntry]
    vehicles_at: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))
    off_map: float = 0.0
    unplaced: float = 0.0


class Loader:
    """Puts each demand's vehicles on junctions from which they can get somewhere."""

    def __init__(self, site: Site, roads: Problem, places: Places) -> None:
        self.site, self.roads, self.places = site, roads, places
        self.has_closures = bool(((roads.capacity == 0) & (site.network.roads.capacity > 0)).any())
        self._searches: dict[str, Reach] = {}
        self._reaching: dict[tuple[tuple[int, ...], str], Flags] = {}

    def vehicles(self, entry: DemandEntry) -> float:
        vehicles = self.site.in_vehicles(entry.vehicles, entry.people)
        return math.inf if vehicles is None else vehicles * self.site.scenario.demand_scale

    def ends(self, load: Load) -> tuple[int, ...]:
        """The places where its trips may end."""
        return load.destinations + (() if self.site.scenario.objective == "quickest" else self.places.storage)

    def reaching(self, load: Load, over: Literal["usable", "open", "mapped"] = "usable") -> Flags:
        """The junctions that lead to one of its ends.

        `over` is "usable" for every arc that a plan could open, "open" for the roads with no lane reversed, or
        "mapped" for the roads as they would be with nothing closed.
        """
        if over not in self._searches:
            arcs, mapped = self.roads.arcs, self.site.network.roads.capacity > 0
            kept = np.flatnonzero({"usable": arcs.usable, "open": arcs.capacity > 0, "mapped": mapped}[over])
            self._searches[over] = Reach(arcs.head[kept], arcs.tail[kept], self.site.network.junctions.through)
        key = (self.ends(load), over)
        if key not in self._reaching:
            self._reaching[key] = self._searches[over].from_junctions(self.places.junctions_of(key[0]))
        return self._reaching[key]

    def strand(self, load: Load, vehicles: float, cause: str, detail: str = "") -> None:
        load.unplaced += vehicles if vehicles < math.inf else 0.0
        self.site.warn(
            f"Stranded, because {cause}", f"{load.name} ({self.site.counted(vehicles)}{detail and ', '}{detail})"
        )

    def load_junction(self, load: Load, entry: DemandEntry, junction_id: str) -> None:
        junction, vehicles = self.site.junction(junction_id, f"demand {load.name!r}"), self.vehicles(entry)
        if self.reaching(load)[junction]:
            load.vehicles_at[junction] += vehicles
        elif vehicles > 0:
            self.strand(load, vehicles, NO_WAY, f"at junction {junction_id}")

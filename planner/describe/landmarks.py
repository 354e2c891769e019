"""Junctions as someone on the street would look for them."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property
from itertools import chain

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.earth import METRES_PER_DEGREE, compass
from ..model.network import Network
from ..units import distance
from .streets import street_names

_SAME_STREET = 3.0
"""A corner on the junction's own street is preferred to one that is this many times as near."""


class Landmarks:
    def __init__(self, network: Network) -> None:
        self.network, self.streets = network, street_names(network).tolist()
        self._streets_at: dict[int, dict[str, float]] = defaultdict(dict)
        ends = chain(network.roads.tail.tolist(), network.roads.head.tolist())
        for junction, street, width in zip(ends, self.streets * 2, network.roads.capacity.tolist() * 2, strict=True):
            if street:
                self._streets_at[junction][street] = max(self._streets_at[junction].get(street, 0.0), width)
        self._named: dict[int, str] = {}

    def name(self, junction: str) -> str:
        """Its cross streets, or else how far it is from some. An id that is a name, or all there is, stays."""
        at = self.network.junction_index[junction]
        if not any(map(str.isdigit, junction)) or not self._streets_at:
            return junction
        if at not in self._named:
            self._named[at] = self._corner(at) if len(self._streets_at.get(at, ())) > 1 else self._beside(at)
        return self._named[at]

    def heading(self, start: str, end: str) -> str:
        ends = [self.network.junction_index[each] for each in (start, end)]
        east, north = np.diff(self._xy[ends], axis=0)[0].tolist()
        return "" if start == end or math.isnan(east) else compass(math.atan2(north, east))

    def _corner(self, at: int, without: str = "") -> str:
        """The widest streets first."""
        streets = self._streets_at[at]
        return " / ".join(sorted(set(streets) - {without}, key=lambda street: (-streets[street], street))[:2])

    def _beside(self, at: int) -> str:
        (street,), here, corners = self._streets_at.get(at) or [""], self._xy[at], self._corners[""]
        if math.isnan(here[0]) or not len(corners):
            return f"{street}, at {self.network.junctions.id[at]}" if street else self.network.junctions.id[at]
        own = self._corners.get(street, corners) if street else corners
        gaps = [np.hypot(*(self._xy[each] - here).T) for each in (own, corners)]
        is_along = gaps[0].min() <= _SAME_STREET * gaps[1].min()
        corner = int(own[gaps[0].argmin()] if is_along else corners[gaps[1].argmin()])
        east, north = (here - self._xy[corner]).tolist()
        if corner == at:
            return street
        where = f"{distance(max(round(math.hypot(east, north), -1), 10))} {compass(math.atan2(north, east))} of"
        return (
            f"{street}, {where} {self._corner(corner, street) or street}"
            if street
            else f"{where} {self._corner(corner)}"
        )

    @cached_property
    def _xy(self) -> Floats:
        """Metres."""
        junctions = self.network.junctions
        if not self.network.has_coordinates:
            return np.full((len(junctions), 2), np.nan)
        east = ((junctions.lon - np.nanmax(junctions.lon) + 180) % 360 - 180) * math.cos(
            math.radians(np.nanmean(junctions.lat))
        )
        return METRES_PER_DEGREE * np.column_stack([east, junctions.lat])

    @cached_property
    def _corners(self) -> dict[str, Ints]:
        """The junctions where named streets meet, by street, and all of them under no name."""
        found: dict[str, list[int]] = defaultdict(list)
        placed = [at for at in sorted(self._streets_at) if not math.isnan(self._xy[at, 0])]
        for at in placed:
            for street in (*self._streets_at[at], "") if len(self._streets_at[at]) > 1 else ():
                found[street].append(at)
        return {street: np.array(each) for street, each in found.items()} | {
            "": np.array(found[""] or placed, np.int64)
        }

"""Junctions as someone on the street would look for them."""

import math
from collections import defaultdict
from itertools import chain

from ...describe.streets import street_names
from ...model.network import Network

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


class Landmarks:
    def __init__(self, network: Network) -> None:
        self.network, self._names = network, street_names(network).tolist()
        self._streets_at: dict[int, set[str]] = defaultdict(set)
        ends = chain(network.roads.tail.tolist(), network.roads.head.tolist())
        for junction, street in zip(ends, self._names * 2, strict=True):
            if street:
                self._streets_at[junction].add(street)

    def name(self, junction: str, on_road: str | None = None) -> str:
        """Its id, unless that is a map's bare number: then the streets that meet there, or its latitude and longitude.

        Along a road that the reader already knows, one other street is enough.
        """
        at = self.network.junction_index[junction]
        lat, lon = self.network.junctions.lat[at], self.network.junctions.lon[at]
        if not junction.lstrip("-").isdecimal() or math.isnan(lat) or not self._streets_at:
            return junction
        known = set() if on_road is None else {self._names[self.network.road_index[on_road]]}
        streets = sorted(self._streets_at.get(at, set()) - known)
        return " / ".join(streets[:2]) if len(streets) + len(known) >= 2 else f"{lat:.5f}, {lon:.5f}"

    def heading(self, start: str, end: str) -> str:
        junctions, ends = self.network.junctions, [self.network.junction_index[each] for each in (start, end)]
        (lon, to_lon), (lat, to_lat) = junctions.lon[ends], junctions.lat[ends]
        east = ((to_lon - lon + 180) % 360 - 180) * math.cos(math.radians(lat))
        if start == end or math.isnan(east):
            return ""
        return _COMPASS[round(math.degrees(math.atan2(east, to_lat - lat)) / 45) % 8]

"""The origin-destination tables that come with TNTP and GMNS networks."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats, Texts
from ...planner.units import amount
from .. import limits
from ..files import raw
from ..files.tables import Table, read_table

_ORIGINS = ("o_zone_id", "orig_taz", "from_zone_id")
_DESTINATIONS = ("d_zone_id", "dest_taz", "to_zone_id")
_COLUMNS = {name: names[0] for names in (_ORIGINS, _DESTINATIONS, ("volume", "total", "trips")) for name in names}


@dataclass(frozen=True, eq=False)
class Trips:
    origin: Texts
    """Junction ids."""
    destination: Texts
    vehicles: Floats
    notes: tuple[str, ...]


def is_trip_table(path: Path) -> bool:
    return path.is_file() and _kind(path) is not None


def read_trips(path: Path) -> Trips:
    """One entry for each pair of different junctions that has any trips."""
    raw.check_file(path, limits.TEXT_BYTES)
    table, origin, destination = _tntp_pairs(path) if _kind(path) == "tntp" else _gmns_pairs(path)
    totals: dict[tuple[str, str], float] = {}
    local = 0.0
    for start, end, vehicles in zip(origin, destination, table.numbers("volume", None, minimum=0), strict=True):
        if start == end:
            local += vehicles
        elif vehicles:
            totals[start, end] = totals.get((start, end), 0.0) + vehicles
    if not totals:
        raise InputError(f"{path} holds no trips from one zone to another.")
    notes = (f"{amount(local)} trips in {path.name} stay within their zone, and were left out.",) if local else ()
    pairs = np.array(list(totals), dtype=object)
    return Trips(pairs[:, 0], pairs[:, 1], np.array(list(totals.values())), table.notes + notes)


def _kind(path: Path) -> str | None:
    start = raw.opening(path).lower()
    if ".tntp" in map(str.lower, path.suffixes) or start.startswith("<number of"):
        return "tntp"
    return "gmns" if re.search("|".join(_ORIGINS).replace("_", "[ _-]"), start) else None


def _tntp_pairs(path: Path) -> tuple[Table, Texts, Texts]:
    from ..networks.tntp import tntp_trips

    table, stated = tntp_trips(path)
    total = table.numbers("volume", 0.0).sum()
    if stated and total < 0.999 * stated - 1:
        raise InputError(
            f"{path} holds {amount(total)} trips, but <TOTAL OD FLOW> says {amount(stated)}. Is it truncated?"
        )
    return table, table.ids("origin"), table.ids("destination", required=True)


def _gmns_pairs(path: Path) -> tuple[Table, Texts, Texts]:
    """Zones become junctions through the node table beside the file. Without one, their ids must be the same."""
    from ..networks.gmns import find_table, read_nodes, zone_nodes

    table = read_table(path, expected=_COLUMNS).renamed(_COLUMNS)
    origin, destination = (table.ids(column, required=True) for column in ("o_zone_id", "d_zone_id"))
    if (node_path := find_table(path.parent, "node")) is None:
        return table, origin, destination
    nodes = read_nodes(node_path)
    members = zone_nodes(nodes)
    place = dict(zip(nodes.ids("node_id"), nodes.numbers("x_coord") + 1j * nodes.numbers("y_coord"), strict=True))
    junction = {}
    for row, zones in enumerate(zip(origin, destination, strict=True)):
        for zone in zones:
            if zone not in members:
                raise table.error(row, f"no node of {node_path.name} lies in the zone {zone!r}.")
            if zone not in junction:
                places = np.array([place[node] for node in members[zone]])
                junction[zone] = members[zone][np.abs(places - places.mean()).argmin()]
    origin, destination = (
        np.array([junction[zone] for zone in zones], dtype=object) for zones in (origin, destination)
    )
    return table, origin, destination

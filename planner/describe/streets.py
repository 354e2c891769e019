"""What people call a road, a stretch of roads and a route."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from ..model.arrays import Ints, Texts
from ..model.network import Network

UNNAMED = "unnamed road"
SHORT_LINK = 150.0
"""Metres. An unnamed stretch under this is a slip road or a roundabout, which directions leave out."""
NAMED_SHARE = 0.2
"""How much of a stretch a second street must make up to appear in its name."""
NEAR_ROADS = 12
"""How many roads away a street may be and still say where an unnamed one is."""

_SEMICOLON = re.compile(r"\s*;\s*")
_NEAREST: WeakKeyDictionary[Network, Texts] = WeakKeyDictionary()


def street_names(network: Network, roads: Ints | slice = slice(None)) -> Texts:
    """Each road's name, or else its highway number, or else the empty string. A map's `A;B` reads `A / B`."""
    names = network.shown_names[roads]
    names = np.where(names != "", names, network.roads.ref[roads]).tolist()
    return np.array([_SEMICOLON.sub(" / ", name) if ";" in name else name for name in names], dtype=object)


def stretch_name(network: Network, roads: Ints, entry: int, exit: int) -> str:
    """Name roads that are driven in that order after their main streets, or else after what is at their ends."""
    lengths = np.nan_to_num(network.roads.length[roads], nan=1.0)
    metres: dict[str, float] = defaultdict(float)
    for street, length in zip(street_names(network, roads).tolist(), lengths.tolist(), strict=True):
        if street:
            metres[street] += length
    if not metres:
        first, last = _nearest_streets(network)[[entry, exit]]
        if not (first and last):
            return f"{network.junctions.id[entry]} to {network.junctions.id[exit]}"
        return f"{UNNAMED} near {first}" if first == last else f"{UNNAMED}, {first} to {last}"
    longest = sorted(metres, key=lambda street: -metres[street])[:3]
    main = {street for street in longest if metres[street] >= NAMED_SHARE * lengths.sum()} | {longest[0]}
    return " – ".join(street for street in metres if street in main)


def junction_name(network: Network, junction: int) -> str:
    """The street that it is on or near, or else its id."""
    return _nearest_streets(network)[junction] or network.junctions.id[junction]


def directions(network: Network, routes: Sequence[Ints]) -> list[list[str]]:
    """The streets that each route of arcs follows, in order. All are empty on a network without names."""
    names = street_names(network).tolist()
    if not any(names) or not any(map(len, routes)):
        return [[] for _ in routes]
    codes = {"": 0}
    code_of_road = np.array([codes.setdefault(name, len(codes)) for name in names])
    roads = np.concatenate(routes).astype(np.int64) % len(names)
    route = np.repeat(np.arange(len(routes)), [len(arcs) for arcs in routes])

    starts = _run_starts(route, code_of_road[roads])
    route, code = route[starts], code_of_road[roads[starts]]
    is_link = (code == 0) & (np.add.reduceat(network.roads.length[roads], starts) < SHORT_LINK)
    is_link &= np.bincount(route)[route] > 1
    route, code = route[~is_link], code[~is_link]
    starts = _run_starts(route, code)

    streets = np.array([UNNAMED, *list(codes)[1:]], dtype=object)[code[starts]].tolist()
    bounds = np.searchsorted(route[starts], np.arange(len(routes) + 1)).tolist()
    return [streets[first:last] for first, last in pairwise(bounds)]


def _nearest_streets(network: Network) -> Texts:
    """For each junction, the named street that is the fewest roads away, if any is near."""
    if network not in _NEAREST:
        roads, names = network.roads, street_names(network).tolist()
        streets = [*sorted(set(names) - {""}), ""]
        codes, none = {name: code for code, name in enumerate(streets)}, len(streets) - 1
        here, there = np.concatenate([roads.tail, roads.head]), np.concatenate([roads.head, roads.tail])
        nearest, offered = np.full(len(network.junctions), none), np.tile([codes[name] for name in names], 2)
        for _ in range(NEAR_ROADS):
            is_new = (nearest[here] == none) & (offered < none)
            if not is_new.any():
                break
            np.minimum.at(nearest, here[is_new], offered[is_new])
            offered = nearest[there]
        _NEAREST[network] = np.array(streets, dtype=object)[nearest]
    return _NEAREST[network]


def _run_starts(route: Ints, code: Ints) -> Ints:
    return np.flatnonzero(np.concatenate([[True], (route[1:] != route[:-1]) | (code[1:] != code[:-1])]))

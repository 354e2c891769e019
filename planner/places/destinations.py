"""Destinations and storage places, and which of them a demand's `to` means."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats, Ints
from ..model.earth import great_circle
from ..model.entries import DestinationEntry, PlaceEntry
from ..model.keys import folded, suggestion
from ..model.network import Network
from ..model.problem import Funnel, Place, Problem
from .box import OUTSIDE, corners
from .site import Site, numbered_names

if TYPE_CHECKING:
    from .exits import WaysOut

_ONE_PLACE = 1000.0
"""Metres. Gates that are farther apart than this belong to two places."""


class Places:
    """The scenario's places. Exits and bare junctions join them when a demand first asks for them."""

    def __init__(self, site: Site, roads: Problem) -> None:
        self._site, self.roads = site, roads
        """With the ways out closed that the scenario rules out."""
        if site.scenario.exits.only or site.scenario.exits.exclude:
            self.roads = self._ways_out.roads
        self.all: list[Place] = []
        self._meanings: dict[str | None, tuple[int, ...]] = {}
        spellings: dict[str, set[str | None]] = {}
        for entry in site.scenario.destinations:
            spellings.setdefault(folded(entry.group or ""), set()).add(entry.group)
        for name, entries in entries_by_place(site.scenario.destinations, site.network).items():
            position = self._add_entries(name, entries)
            groups = {group for entry in entries for group in spellings[folded(getattr(entry, "group", "") or "")]}
            for key in {None, name, entries[0].name, getattr(entries[0], "street", None), *groups}:
                self._meanings[key] = self._meanings.get(key, ()) + position
        storage = entries_by_place(site.scenario.storage, site.network)
        self.storage = sum((self._add_entries(name, entries) for name, entries in storage.items()), ())
        if site.scenario.destinations and not self._meanings[None]:
            raise InputError("\n".join(["no destination is on the map", *site.warnings]))

    def meant_by(self, to: str | None, whose: str) -> tuple[int, ...]:
        """With no `to`, any destination will do; where there are none, it means outside."""
        if to is None and not self._site.scenario.destinations:
            to = OUTSIDE
        if to is not None and to not in self._meanings:
            self._meanings[to] = self._add_exits(whose) if to == OUTSIDE else self._add_junction(to, whose)
        return self._meanings[to]

    def junctions_of(self, positions: Sequence[int]) -> Ints:
        return np.concatenate([np.empty(0, dtype=np.int64), *(self.all[place].junctions for place in positions)])

    def add(self, place: Place) -> tuple[int, ...]:
        self.all.append(place)
        return (len(self.all) - 1,)

    @property
    def has_exits(self) -> bool:
        return any(place.is_exit for place in self.all)

    @property
    def funnels(self) -> tuple[Funnel, ...]:
        return self._ways_out.funnels if self.has_exits else ()

    @cached_property
    def _ways_out(self) -> WaysOut:
        """Geometry costs a slow import, so only scenarios that need it ask for it."""
        from .by_street import with_exits_chosen

        return with_exits_chosen(self._site, self.roads)

    def _add_exits(self, whose: str) -> tuple[int, ...]:
        exits = self._ways_out.for_demand(whose)
        self.roads = self._ways_out.with_exits_closing()
        return sum(map(self.add, exits), ())

    def _add_junction(self, to: str, whose: str) -> tuple[int, ...]:
        if (junction := self._site.network.junction_index.get(to)) is None:
            advice = suggestion(to, [OUTSIDE, *filter(None, self._meanings)])
            raise InputError(f"{whose}: `to` is {to!r}, which is no destination, group or junction{advice}")
        return self.add(Place(to, np.array([junction])))

    def _add_entries(self, name: str, entries: list[PlaceEntry]) -> tuple[int, ...]:
        site, is_destination = self._site, isinstance(entries[0], DestinationEntry)
        found = [self._entrances(name, entry) for entry in entries]
        if not (junctions := {junction for entrances, _ in found for junction in entrances}):
            return ()
        if entries[0].name not in (None, name):
            site.warn(
                "Places of one name that lie far apart or have limits of their own, taken to be several",
                entries[0].name,
            )
        capacity = _limit(site.in_vehicles(entry.capacity, entry.capacity_people) for entry in entries)
        if any(entry.capacity_people is not None for entry in entries):
            site.hold_people.add(name)
        entry_rate = _limit(entry.entry_rate for entry in entries)
        if capacity == 0 or entry_rate == 0:
            site.warn("Places that take nobody, as their capacity or entry rate is 0", name)
        priorities = [priority for entry in entries if (priority := getattr(entry, "priority", None)) is not None]
        return self.add(
            Place(
                name=name,
                junctions=np.array(sorted(junctions, key=site.network.junctions.id.__getitem__)),
                kind="destination" if is_destination else "storage",
                capacity=capacity,
                entry_rate=entry_rate,
                priority=min(priorities, default=None),
                guess=max(guess for _, guess in found),
            )
        )

    def _entrances(self, name: str, entry: PlaceEntry) -> tuple[list[int], str]:
        """Its junctions, and why they are a guess, if they are."""
        if entry.node is not None:
            return [self._site.junction(entry.node, f"place {name!r}")], ""
        if isinstance(entry, DestinationEntry) and entry.street is not None:
            from .by_street import street_ends

            return street_ends(self._ways_out, entry.street, f"destination {name!r}")
        from .entrances import find_entrances

        return find_entrances(self._site, name, entry), ""


def _limit(amounts: Iterable[float | None]) -> float:
    return next((amount for amount in amounts if amount is not None), np.inf)


def entries_by_place(entries: Sequence[PlaceEntry], network: Network) -> dict[str, list[PlaceEntry]]:
    """The entries of each place, by its name.

    Entries of one name are the gates of one place, and so are the unnamed entries of a group. But two that each state
    limits are two places, and so are two that lie far apart, such as two schools that are both called "School".
    """
    places: dict[str, list[PlaceEntry]] = {}
    given_names = {entry.name for entry in entries}
    prefix = "destination " if entries and isinstance(entries[0], DestinationEntry) else "storage "
    for entry, numbered in zip(entries, numbered_names(entries, prefix), strict=True):
        stands_alone = any(getattr(entry, key) is not None for key in entry.AMOUNTS)
        stem = (None if stands_alone else getattr(entry, "group", None)) or entry.node or getattr(entry, "street", None)
        if entry.name is not None or stem is None or stem in given_names:
            stem = numbered
        names = (name for at in count(1) if (name := stem + f" ({at})" * (at > 1)) not in given_names or at == 1)
        name = next(name for name in names if name not in places or _is_gate_of(entry, places[name], network))
        places.setdefault(name, []).append(entry)
    return places


def _is_gate_of(entry: PlaceEntry, gates: list[PlaceEntry], network: Network) -> bool:
    has_limits = any(gate.is_limited for gate in gates)
    if entry.is_limited and has_limits:
        return False
    # Junctions that are listed under one name on purpose, with no limit to share, may lie anywhere.
    if entry.name is None or (entry.node is not None and not (has_limits or entry.is_limited)):
        return True
    here, there = _spots(entry, network), np.concatenate([_spots(gate, network) for gate in gates])
    return not all(great_circle(lon, lat, there[:, 0], there[:, 1]).min() > _ONE_PLACE for lon, lat in here.tolist())


def _spots(entry: PlaceEntry, network: Network) -> Floats:
    """Its longitudes and latitudes, or NaN where they are not known."""
    if entry.area is not None:
        return corners(entry.area)
    if (at := network.junction_index.get(entry.node or "")) is not None:
        return np.array([[network.junctions.lon[at], network.junctions.lat[at]]])
    return np.array([[entry.lon, entry.lat]], dtype=float)

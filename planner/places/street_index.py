"""Finding a street's roads by any of its names, or by its highway number, as people type them."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..model import names
from ..model.arrays import Flags
from ..model.keys import folded, suggestion
from ..model.network import Roads

_NUMBERED = re.compile(r"(?:highway|hwy\.?|route|stateroute|sr)?(\d+[a-z]?)")


class StreetIndex:
    def __init__(self, roads: Roads) -> None:
        self._size = len(roads)
        self._roads: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._written: dict[str, set[str]] = {"name": set(), "ref": set()}
        labels = defaultdict(list)
        for road, label in enumerate(zip(roads.name.tolist(), roads.names.tolist(), roads.ref.tolist(), strict=True)):
            labels[label].append(road)
        for (name, others, ref), members in labels.items():
            for kind, text in (("name", name), ("ref", ref), *(("name", each) for _, each in names.decode(others))):
                self._written[kind].add(text)
                # Maps join several names with `;`.
                for key in {folded(part) for part in (text, *text.split(";"))} - {""}:
                    self._roads[kind, key] += members
                    if kind == "ref" and (number := re.fullmatch(r"\D*(\d+[a-z]?)", key)):
                        self._roads["number", number[1]] += members

    def called(self, name: str, kinds: Sequence[str] = ("name", "ref")) -> Flags:
        """Case, spaces and hyphens do not matter. `Highway 70` and `70` find `CA 70`, if nothing has that very name."""
        found = np.zeros(self._size, dtype=bool)
        for kind in kinds:
            found[self._roads.get((kind, folded(name)), [])] = True
        if not found.any() and "ref" in kinds and (number := _NUMBERED.fullmatch(folded(name))):
            found[self._roads.get(("number", number[1]), [])] = True
        return found

    def named(self, wanted: Sequence[str], whose: str, kinds: Sequence[str] = ("name", "ref")) -> Flags:
        """The roads that bear one of the names. A name that none bears is an error."""
        found = np.zeros(self._size, dtype=bool)
        for name in wanted:
            if not (street := self.called(name, kinds)).any():
                known = sorted(text for kind in kinds for text in self._written[kind])
                raise InputError(f"{whose}: no road is called {name!r}{suggestion(name, known)}")
            found |= street
        return found

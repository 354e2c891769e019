"""What the steps of laying out a scenario share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..model.clock import Clock
from ..model.entries import Located
from ..model.network import Network
from ..model.problem import Objective, base_objective
from ..model.quantities import duration
from ..model.scenario import Scenario
from ..model.timing import Curve
from ..units import listed
from .box import area_window
from .street_index import StreetIndex

if TYPE_CHECKING:
    from .hazard import Arrival
    from .spatial_index import Shape, SpatialIndex

_PEOPLE_PER_VEHICLE = 3.0
_MOST_LISTED = 50


@dataclass(eq=False)
class Site:
    """A scenario, the network that it is laid on, and the warnings so far."""

    network: Network
    scenario: Scenario
    is_part: bool = False
    """The network is only the part of a stored one that lies around the areas."""
    outlines: dict[bytes, str] = field(default_factory=dict)
    """The first place seen with each polygon."""
    hold_people: set[str] = field(default_factory=set)
    """The places whose capacity was given in people."""
    curves: dict[Any, Curve] = field(default_factory=dict)
    """The mobilisation curves so far, by how they were written."""
    _warnings: dict[str, list[str]] = field(default_factory=dict)

    @cached_property
    def index(self) -> SpatialIndex:
        """Geometry costs a slow import, so only scenarios with points or areas ask for it."""
        from .spatial_index import SpatialIndex

        if not self.network.has_coordinates:
            raise InputError("the network has no coordinates, so places must be junction ids, not points or areas")
        return SpatialIndex(self.network, self.scenario.snap, area_window(self.scenario))

    @cached_property
    def hazard(self) -> Arrival | None:
        if self.scenario.hazard is None:
            return None
        if not self.network.has_coordinates:
            raise InputError("the network has no coordinates, so no hazard can be laid on it; use closures with `at`")
        from .hazard import Arrival

        return Arrival(self.scenario.hazard, Clock(self.scenario.starts), self.index)

    @cached_property
    def streets(self) -> StreetIndex:
        return StreetIndex(self.network.roads)

    def needs_whole_network(self) -> None:
        """Stop if this is a part, since the answer depends on what lies beyond it. The caller then pulls the rest."""
        if self.is_part:
            raise InputError("the scenario reaches beyond the part of the network that was pulled")

    def located(self, entry: Located) -> Shape:
        """An entry's point or area, on the ground."""
        if entry.lon is not None and entry.lat is not None:
            return self.index.point(entry.lon, entry.lat)
        assert entry.area is not None
        return self.index.shape(entry.area)

    @property
    def objective(self) -> Objective:
        return base_objective(self.scenario.objective, self.scenario.horizon)

    @property
    def people_per_vehicle(self) -> float:
        if self.network.counts == "people":
            return 1.0
        return self.scenario.people_per_vehicle or (_PEOPLE_PER_VEHICLE if self.network.time_unit == "s" else 1.0)

    def in_vehicles(self, vehicles: float | None, people: float | None) -> float | None:
        return vehicles if people is None else people / self.people_per_vehicle

    def counted(self, vehicles: float) -> str:
        if vehicles == math.inf:
            return "unlimited"
        return f"{vehicles:,.{0 if vehicles >= 10 else 1}f}".removesuffix(".0") + f" {self.network.counts}"

    def duration(self, key: str, value: Any) -> float | None:
        try:
            return None if value is None else duration(value, self.network.time_unit)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None

    def moment(self, key: str, value: Any) -> float | None:
        """Since time 0, of a duration or a clock time."""
        try:
            return None if value is None else Clock(self.scenario.starts).since_start(value, self.network.time_unit)
        except ValueError as error:
            raise InputError(f"{key}: {error}") from None

    def junction(self, junction_id: str, whose: str) -> int:
        try:
            return self.network.junction_index[junction_id]
        except KeyError:
            raise InputError(f"{whose}: the network has no junction {junction_id!r}") from None

    def warn(self, message: str, subject: str | None = None) -> None:
        """The subjects of one message are listed after it, on one line."""
        subjects = self._warnings.setdefault(message, [])
        if subject is not None:
            subjects.append(subject)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{message}: {listed(dict.fromkeys(subjects), _MOST_LISTED)}" if subjects else message
            for message, subjects in self._warnings.items()
        )


def numbered_names(entries: Sequence[Located], prefix: str) -> list[str]:
    """Each entry's name, or else the prefix and its number, made unlike every name that was given."""
    taken = {entry.name for entry in entries}
    names = []
    for number, entry in enumerate(entries, start=1):
        name = entry.name or f"{prefix}{number}"
        while entry.name is None and name in taken:
            name += "'"
        names.append(name)
    return names

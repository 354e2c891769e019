"""What a user chooses about a simulation, and the figures that every simulation assumes."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

from ..errors import InputError
from ..model.quantities import duration

Drivers = Literal["ordered", "ready", "unguided"]
Model = Literal["queue", "car"]

CAR_SPACE = 7.5
"""Metres that a car takes in a queue, which is SUMO's default."""
SATURATION_FLOW = 1900.0
"""Cars in a lane in an hour of green (FHWA's HPMS field manual, appendix N)."""
TELEPORT_AFTER = 300
"""Seconds that a car stands at the head of a queue before SUMO takes it for gridlock, and moves it on."""
MOST_TELEPORTS = 3
"""For each car. A run that needs more is locked solid, and ends."""
RETHINK_EVERY = 300
"""Seconds between the looks that a driver with no plan takes at the traffic."""
MOST_CARS: dict[Model, int] = {"queue": 1_000_000, "car": 200_000}
MOST_SEEDS = 100
LONGEST = 7 * 24 * 3600.0


@dataclass(frozen=True)
class Settings:
    drivers: Drivers = "ordered"
    ignoring: float = 0.0
    """The share of drivers who behave as `unguided` ones do, on the plan's roads."""
    model: Model = "queue"
    seed: int = 1
    seeds: int = 1
    """How many runs, with seeds that count up from `seed`."""
    until: float | None = None
    """Seconds. Whoever has not arrived by then is stuck."""

    def __post_init__(self) -> None:
        for key, kind in (("drivers", Drivers), ("model", Model)):
            if (value := getattr(self, key)) not in get_args(kind):
                raise InputError(f"{key} must be one of {', '.join(get_args(kind))}, not {value!r}")
        _require("ignoring", self.ignoring, Real, 0, 1, "a share")
        _require("seed", self.seed, Integral, 0, 10**9, "a whole number")
        _require("seeds", self.seeds, Integral, 1, MOST_SEEDS, "a whole number")
        if self.until is not None:
            _require("until", self.until, Real, 1, LONGEST, "a number of seconds")
        if self.ignoring and not self.is_guided:
            raise InputError("unguided drivers have no plan to ignore; use ignoring with ordered or ready ones")

    @classmethod
    def of(cls, *, until: float | str | None = None, **keys: Any) -> Settings:
        """From what a user wrote."""
        try:
            seconds = None if until is None else duration(until, "s")
        except ValueError as error:
            raise InputError(f"until: {error}") from None
        return cls(until=seconds, **keys)

    @property
    def is_guided(self) -> bool:
        return self.drivers != "unguided"


def _require(key: str, value: float, kind: type, low: float, high: float, what: str) -> None:
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:
        raise InputError(f"{key} must be {what} from {low:,.0f} to {high:,.0f}, not {value!r}")

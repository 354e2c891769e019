"""What a sweep asks for: a grid of scenarios, and the roads that each of them loses."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, model_validator

from ...errors import InputError
from ...model.entries import Amount, Section
from ...model.scenario import Scenario

MOST_RUNS = 10_000
FIGURES = ("time", "time_90", "lower_bound", "upper_bound", "gap", "delivered", "stranded", "off_map")
"""What a run keeps of its plan."""

Count = Annotated[StrictInt, Field(ge=0, le=MOST_RUNS)]
Chance = Annotated[Amount, Field(le=1)]
Setting = str | float | bool | None


class Close(Section):
    """How many of the busiest roads, and of the busiest bridges, to close in turn."""

    roads: Count = 0
    bridges: Count = 0


class Random(Section):
    """Seeded draws of failed roads and of demand."""

    runs: Annotated[Count, Field(ge=1)]
    seed: Annotated[StrictInt, Field(ge=0)] = 0
    road_failure: Chance = 0.0
    bridge_failure: Chance | None = None
    """By default, that of any road."""
    demand_spread: Annotated[Amount, Field(le=2)] = 0.0
    """The standard deviation of each demand's factor, which is log-normal with a mean of 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.road_failure or self.bridge_failure or self.demand_spread):
            raise ValueError("nothing is random; give `road_failure`, `bridge_failure` or `demand_spread`")
        return self


@dataclass(frozen=True, eq=False)
class GridPoint:
    settings: dict[str, Setting]
    """The varied keys, with their values as a table shows them."""
    changes: dict[str, Any]
    """The top-level keys in which its resolved scenario differs from the sweep's own."""


@dataclass(frozen=True, eq=False)
class Design:
    """Every grid point is run intact, then with each closure, and then with each draw."""

    scenario: Scenario
    grid: tuple[GridPoint, ...]
    close: Close = field(default_factory=Close)
    random: Random | None = None

    @property
    def columns(self) -> list[str]:
        """Of its table of runs."""
        variant = ["run", *self.grid[0].settings, "kind", "loss", "closed", "draw"]
        outcome = ["reversed_km", "bottleneck", "seconds", "error", "stopped_by", "weak", "caught", "mean_arrival"]
        return [*variant, "status", *FIGURES, *outcome]


@dataclass(frozen=True, eq=False)
class Variant:
    """One run, as it is sent to a worker."""

    point: GridPoint
    kind: Literal["intact", "closure", "random"] = "intact"
    closed: tuple[str, ...] = ()
    """Road ids."""
    loss: str | None = None
    """What people call a closure."""
    draw: int | None = None
    seed: int = 0
    demand_spread: float = 0.0
    rank: Close | None = None
    """How many of its busiest roads and bridges the run is to list."""


def check_size(grid_points: int, close: Close, random: Random | None) -> None:
    runs = grid_points * (1 + close.roads + close.bridges + (random.runs if random else 0))
    if runs > MOST_RUNS:
        raise InputError(f"the sweep has {runs:,} runs, and at most {MOST_RUNS:,} are allowed; split it up")

"""A plan's figures in its own units and nouns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from . import units
from .model.clock import Clock

NONE = "–"


@dataclass(frozen=True)
class Words:
    time_unit: str
    noun: str
    """What the plan counts: vehicles, or people on foot."""
    people_per_vehicle: float = 1.0
    static: bool = False
    discrete: bool = False
    knows_people: bool = True
    """Otherwise `people_per_vehicle` is only a default, and no number of people is told."""
    starts: str | None = None
    """Time 0 on the clock."""

    @classmethod
    def of(cls, record: Mapping[str, Any], noun: str) -> "Words":
        static, discrete = record["objective"] == "static", record["time_model"] == "discrete"
        return cls(
            record["time_unit"],
            noun,
            record["people_per_vehicle"],
            static,
            discrete,
            record["has_people"],
            record["starts"],
        )

    @property
    def period(self) -> str:
        return "an hour" if self.time_unit == "s" else "a step"

    @property
    def flow_unit(self) -> str:
        """A static plan has rates where others have vehicles."""
        return f"{self.noun} {self.period}" if self.static else self.noun

    @property
    def flow_heading(self) -> str:
        return self.flow_unit.capitalize()

    @property
    def has_people(self) -> bool:
        """There is a number of people to tell besides the vehicles."""
        return self.knows_people and self.noun == "vehicles" and self.people_per_vehicle != 1 and not self.static

    def time(self, time: float | None) -> str:
        return NONE if time is None else units.duration(time, self.time_unit)

    def moment(self, time: float | None, *, latest: bool = False) -> str:
        """On the clock, where the scenario has one. The `latest` time for something is rounded down."""
        if time is None or self.starts is None:
            return self.at_least(time) if time and latest else self.time(time)
        return Clock(self.starts).shown(time, rounding=0.0 if latest else 0.5)

    def at_least(self, time: float) -> str:
        """A proved bound is rounded down, so that it stays true."""
        unit = 0.001 if self.time_unit != "s" else 60 if time >= 600 else 1
        return self.time((time / unit + 1e-3) // 1 * unit)

    def amount(self, value: float | None) -> str:
        if value is None:
            return NONE
        # Half a vehicle matters in a paper's example, and is noise in a city.
        return units.amount(round(value) if self.time_unit == "s" and abs(value) >= 10 else value)

    def people(self, vehicles: float | None) -> str:
        return self.amount(None if vehicles is None else vehicles * self.people_per_vehicle)

    def count(self, value: float, people: float | None = None) -> str:
        """As `flow`, without the period of a static plan's rate."""
        return replace(self, static=False).flow(value, people)

    def flow(self, value: float, people: float | None = None) -> str:
        """`40,102 vehicles (120,306 people)`. The people are by default those of the mean occupancy."""
        number, unit = self.amount(value), self.flow_unit
        if number == "1":
            unit = unit.replace("vehicles", "vehicle").replace("people", "person")
        aboard = self.people(value) if people is None else self.amount(people)
        return f"{number} {unit}" + (f" ({aboard} people)" if self.has_people else "")

    def time_and_clock(self, time: float | None) -> str:
        """`2 h 10 min, by 08:40`."""
        return self.time(time) + (f", by {self.moment(time)}" if self.starts and time is not None else "")

    def span(self, start: float, end: float) -> str:
        """When a wave leaves. In discrete time, its last vehicles leave in the step before its end."""
        if self.time_unit == "s":
            first, last = self.moment(start) if start or self.starts else "0", self.moment(end)
            return f"{first} to {last}" if first != last else f"{first}, for {self.time(max(end - start, 1))}"
        end -= self.discrete
        return f"step {self.amount(start)}" if end <= start else f"steps {self.amount(start)} to {self.amount(end)}"


def people_of(demand: Mapping[str, Any], key: str) -> float:
    """Those aboard the vehicles that a demand's row counts under `key`."""
    return demand["aboard"][key] if "aboard" in demand else (demand[key] or 0.0) * demand["people_per_vehicle"]


def total_people(record: Mapping[str, Any], key: str) -> float:
    return sum(people_of(row, key) for row in record["demands"])


def length(metres: float | None) -> str:
    return NONE if metres is None else units.distance(metres)


def percent(share: float) -> str:
    """`38%`, `1.2%`; and nothing but 0 and 1 reads as 0% or 100%."""
    if 1e-6 < share < 0.0005:
        return "under 0.1%"
    if 0.995 <= share < 1 - 1e-6:
        return "over 99%"
    return f"{share:.1%}".replace(".0%", "%") if abs(share) < 0.1 else f"{share:.0%}"


def by_way_of(names: Sequence[str]) -> str:
    return " → ".join(names)


def weakness(record: Mapping[str, Any]) -> str:
    """Why a weak plan is weak, and what to do about it. It is empty for any other plan."""
    if not record["weak"]:
        return ""
    gap, cause = record["gap"], record["stopped_by"]
    proved = "" if gap is None else f" It is proved within {percent(max(gap, 0.0))} of the best."
    if cause == "interrupt":
        return f"The search was interrupted. This is the best plan that it had found.{proved}"
    if cause == "time_limit":
        return f"The time limit cut the search short, so a longer one may find a better plan.{proved}"
    return f"The search stalled. The plan can be driven, but it is proved only within {percent(gap)} of the best."


def earliness(record: Mapping[str, Any], words: Words) -> str:
    """Whether a plan for the objective `earliest` is an earliest-arrival flow. It is empty for any other plan."""
    if (shortfall := record["arrival_shortfall"]) is None:
        return ""
    if record["is_earliest_arrival"]:
        return "It is an earliest-arrival flow: at no moment can any plan have delivered more."
    lag = f"at worst it is {words.count(shortfall)} behind"
    if record["is_earliest_arrival"] is None:
        return f"It is not proved to be an earliest-arrival flow: {lag} a curve that no plan can beat."
    # An earliest-arrival flow would be the only plan with the least mean.
    is_settled = record["gap"] is not None and record["gap"] < 1e-4 and shortfall > 0.005 * record["delivered"]
    verdict = (
        "There is no earliest-arrival flow here. This plan has the least mean arrival, but"
        if is_settled
        else "It is no earliest-arrival flow:"
    )
    return f"{verdict} {lag} what another plan could have delivered by then."


def gap_cell(run: Mapping[str, Any]) -> str:
    """A plan's gap in a table of several, marked if the plan is weak."""
    gap = "" if run.get("gap") is None else f"{run['gap']:.1%}"
    mark = {"time_limit": "cut short", "interrupt": "interrupted"}.get(run.get("stopped_by") or "", "stalled")
    return f"{gap} ({mark})".strip() if run.get("weak") else gap

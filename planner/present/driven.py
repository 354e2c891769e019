"""A simulation in words, as the terminal and the report both give it, and as a plan that can be compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..model.network import Network
from ..model.record import PlanRecord
from ..plan import StoredPlan
from ..simulate.drivable import is_drivable
from ..simulate.record import SimulationRecord, name_of
from ..units import counted
from ..wording import Words, percent

_DRIVERS = {"ordered": "As ordered", "ready": "Leaving when ready", "unguided": "With no plan"}


def free_plan_caution(network: Network, record: Mapping[str, Any]) -> str:
    if record["max_splits"] is not None or not record["delivered"] or not is_drivable(network, record["objective"]):
        return ""
    return (
        "This plan is not signposted, so nobody directs its routes where they merge and cross. In a dense town, such a "
        "plan can take twice as long on the road. Simulate it before relying on its times, or set max_splits."
    )


def label(simulation: SimulationRecord) -> str:
    ignoring = f", {percent(simulation['ignoring'])} ignoring the plan" if simulation["ignoring"] else ""
    return _DRIVERS[simulation["drivers"]] + ignoring + ", car by car" * (simulation["model"] == "car")


def in_order(simulations: Sequence[SimulationRecord]) -> list[SimulationRecord]:
    """From the most obedient drivers to those with no plan."""
    return sorted(
        simulations,
        key=lambda each: (each["drivers"] == "unguided", each["ignoring"], each["drivers"], each["model"] == "car"),
    )


def lead(simulations: Sequence[SimulationRecord], words: Words) -> str:
    """The first one's answer, and what it gains on having no plan. They must be `in_order`."""
    if not simulations:
        return ""
    first = simulations[0]
    unguided = [each for each in simulations[1:] if each["drivers"] == "unguided" and each["model"] == first["model"]]
    sentences = [_answer(first, f"Driven in SUMO, {label(first).lower()}", words)]
    sentences += [_answer(each, label(each), words) for each in unguided]
    return " ".join(sentences)


def _answer(simulation: SimulationRecord, how: str, words: Words) -> str:
    lost = [f"{simulation[key]:,} {key}" for key in ("caught", "stuck") if simulation[key]]
    times = [
        f"{share} {'are out ' * (key == 'time_90')}{'by' if words.starts else 'in'} {words.moment(time)}"
        for share, key, time in (
            (f"90%{' of the others' * bool(simulation['caught'])}", "time_90", simulation["time_90"]),
            ("the last", "time", simulation["time"]),
        )
        if time is not None
    ]
    outcome = ", and ".join(times) or f"only {counted(simulation['arrived'], 'car')} arrive"
    with_lost = f"{' and '.join(each.replace(' ', ' are ') for each in lost)}; " * bool(lost)
    return f"{how}: {with_lost}{outcome}{' (flattered by teleports)' * simulation['flattered']}."


def promise(simulation: SimulationRecord, words: Words) -> str:
    """What the plan said, and who was never driven."""
    caught = f", with {words.amount(simulation['planned_caught'])} caught" if simulation["planned_caught"] else ""
    times = f"{words.moment(simulation['planned_time_90'])} and {words.moment(simulation['planned_time'])}"
    stranded = f" Another {simulation['stranded']:,} have no way out, or no room." if simulation["stranded"] else ""
    return f"On paper, the plan has {times}{caught}.{stranded}"


def spread(simulation: SimulationRecord, key: str, words: Words) -> str:
    """The range of a time over several seeds."""
    times: list[Any] = [run.get(key) for run in simulation["runs"]]
    if len(times) < 2 or not (reached := sorted(filter(None, times))):
        return ""
    return f"({words.moment(reached[0])} to {'never' if None in times else words.moment(reached[-1])})"


@dataclass(frozen=True, eq=False, repr=False)
class DrivenPlan(StoredPlan):
    """A plan with the figures that SUMO gave. A bound on the model says nothing of those, so it has none."""

    simulation: SimulationRecord = field(kw_only=True)


def as_driven(plan: StoredPlan, simulation: SimulationRecord) -> DrivenPlan:
    record, driven = plan.record, {row["name"]: row for row in simulation["demands"]}
    demands = []
    for row in record["demands"]:
        own = driven.get(row["name"])
        if own is not None:
            left = own["vehicles"] - own["arrived"] - own["stored"] + row["stranded"] - row["caught"]
            row = row | {"delivered": own["arrived"], "caught": own["caught"], "stranded": left, "time": own["time"]}
        demands.append(row)
    changes: Any = {key: simulation.get(key) for key in ("time", "time_90", "mean_arrival", "caught", "arrivals")}
    changes |= dict.fromkeys(("lower_bound", "upper_bound", "gap"))
    changes |= {"delivered": simulation["arrived"], "demands": demands, "time_model": "continuous"}
    changes["stranded"] = simulation["caught"] + simulation["stuck"] + simulation["stranded"]
    if simulation["drivers"] == "unguided":
        changes |= {"reversals": [], "corridors": [], "weak": False}
    shown: PlanRecord = record | changes
    name = f"{plan.name}:{name_of(simulation)}"
    return DrivenPlan(
        shown, plan.network, plan.scenario_json, name, plan.network_name, plan.stale, simulation=simulation
    )

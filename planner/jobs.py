"""Whole pieces of work, as the commands and the Python API ask for them. Scenarios arrive here resolved."""

import time
from contextlib import suppress
from typing import Literal, NamedTuple, Protocol

from .errors import InputError
from .model.network import Network
from .model.problem import Problem
from .model.record import PlanRecord
from .model.scenario import Scenario
from .model.solution import Search
from .places import build_problem, pull_box
from .plan import Plan
from .progress import Progress
from .solving import context_for, draft, search_left, verified
from .studies.baseline import draft_with_baseline
from .units import listed


class Store(Protocol):
    """What the jobs need of the database."""

    def names(self, what: Literal["network", "plan"]) -> list[str]: ...

    def load_network(self, name: str, box: tuple[float, float, float, float] | None = None) -> Network: ...

    def check_name(self, what: Literal["plan"], name: str, *, replace: bool) -> None: ...

    def save_plan(
        self,
        name: str,
        network_name: str,
        network: Network,
        scenario_json: str,
        record: PlanRecord,
        *,
        replace: bool,
        numbered: bool,
    ) -> tuple[str, str | None]: ...


class DefaultName(str):
    """A plan's name that the user did not choose, and that is numbered if it is taken when the plan is stored."""


class Stored(NamedTuple):
    name: str
    warning: str | None
    """Why the plan is stale already, if it is."""


def solve(network: Network, scenario: Scenario, search: Search, *, baseline: bool = False) -> Plan:
    """The verified plan, within the time limit; with `baseline`, compared with the best that reverses nothing."""
    started = time.monotonic()
    search.progress("Placing the scenario on the network")
    return _solve(build_problem(network, scenario), scenario, search, started, baseline)


def solve_stored(store: Store, network_name: str, scenario: Scenario, search: Search) -> Plan:
    """Plan on a stored network, with the baseline. The time limit runs from when its roads have been pulled."""
    problem = pull(store, network_name, scenario, search.progress)
    return _solve(problem, scenario, search, time.monotonic(), baseline=True)


def write_back(store: Store, name: str, network_name: str, plan: Plan, *, replace: bool) -> Stored:
    scenario_json = plan.scenario.varied({"network": network_name}).to_json()
    name, fate = store.save_plan(
        str(name),
        network_name,
        plan.network,
        scenario_json,
        plan.record,
        replace=replace,
        numbered=isinstance(name, DefaultName),
    )
    if fate is None:
        return Stored(name, None)
    state = "stale" if fate == "edited" else "stale, and cannot be made active"
    return Stored(
        name,
        f"Network {network_name!r} was {fate} while plan {name!r} was being made, so the plan is {state}. Plan again.",
    )


def pull(store: Store, network_name: str, scenario: Scenario, progress: Progress) -> Problem:
    """The scenario on the part of the network around its areas, or on all of it where that part will not do."""
    if (box := pull_box(scenario)) is not None:
        part = store.load_network(network_name, box)
        progress("Placing the scenario on the network")
        # An error that is the scenario's own comes again below, in the terms of the whole network.
        with suppress(InputError):
            problem = build_problem(part, scenario, box=box)
            if _has_everyone_and_every_place(problem, scenario):
                return problem
    network = store.load_network(network_name)
    progress("Placing the scenario on the network")
    return build_problem(network, scenario)


def network_to_plan_on(store: Store, named: str | None) -> str:
    """Where only one network is stored, it need not be named."""
    if named is not None:
        return named
    names = store.names("network")
    if len(names) == 1:
        return names[0]
    if names:
        raise InputError(f"say which network to plan on, with --network or the scenario's `network`: {listed(names)}")
    raise InputError("no network is stored yet; store one with `laneflow import`")


def plan_name(store: Store, given: str | None, default: str, *, replace: bool) -> str:
    """For `write_back`. A given name that is taken is refused before any solving; a default one will be numbered."""
    name = default if given is None else given
    numbered = given is None and not replace
    store.check_name("plan", name, replace=replace or numbered)
    return DefaultName(name) if numbered else name


def _solve(problem: Problem, scenario: Scenario, search: Search, started: float, baseline: bool) -> Plan:
    search = search_left(search, started)
    record = (
        draft_with_baseline(problem, scenario, search) if baseline else draft(problem, context_for(problem, search))
    )
    return Plan(verified(problem, record | {"seconds": time.monotonic() - started}), problem.base_network, scenario)


def _has_everyone_and_every_place(problem: Problem, scenario: Scenario) -> bool:
    wanted = {entry.name for entry in (*scenario.destinations, *scenario.storage) if entry.name is not None}
    return wanted <= {place.name for place in problem.places} and not any(each.unplaced for each in problem.demands)

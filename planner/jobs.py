"""Whole pieces of work, as the commands and the Python API ask for them. Scenarios arrive here resolved."""

import time
from contextlib import suppress
from itertools import count
from typing import Literal, Protocol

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
        self, name: str, network_name: str, network: Network, scenario_json: str, record: PlanRecord, *, replace: bool
    ) -> object: ...


def solve(network: Network, scenario: Scenario, search: Search, *, baseline: bool = False) -> Plan:
    """The verified plan, within the time limit; with `baseline`, compared with the best that reverses nothing."""
    started = time.monotonic()
    search.progress("Placing the scenario on the network")
    return _solve(build_problem(network, scenario), scenario, search, started, baseline)


def solve_stored(store: Store, network_name: str, scenario: Scenario, search: Search) -> Plan:
    """Plan on a stored network, with the baseline. The time limit runs from when its roads have been pulled."""
    problem = pull(store, network_name, scenario, search.progress)
    return _solve(problem, scenario, search, time.monotonic(), baseline=True)


def write_back(store: Store, name: str, network_name: str, plan: Plan, *, replace: bool) -> None:
    scenario_json = plan.scenario.varied({"network": network_name}).to_json()
    store.save_plan(name, network_name, plan.network, scenario_json, plan.record, replace=replace)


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
    """A given name that is taken is refused before any solving. A default one is numbered instead: `wards-2`."""
    name = default if given is None else given
    if given is None and not replace:
        names = (f"{default}-{number}" if number > 1 else default for number in count(1))
        taken = store.names("plan")
        name = next(each for each in names if each not in taken)
    store.check_name("plan", name, replace=replace)
    return name


def _solve(problem: Problem, scenario: Scenario, search: Search, started: float, baseline: bool) -> Plan:
    search = search_left(search, started)
    record = (
        draft_with_baseline(problem, scenario, search) if baseline else draft(problem, context_for(problem, search))
    )
    return Plan(verified(problem, record | {"seconds": time.monotonic() - started}), problem.base_network, scenario)


def _has_everyone_and_every_place(problem: Problem, scenario: Scenario) -> bool:
    wanted = {entry.name for entry in (*scenario.destinations, *scenario.storage) if entry.name is not None}
    return wanted <= {place.name for place in problem.places} and not any(each.unplaced for each in problem.demands)

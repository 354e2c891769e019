"""The calls behind `import laneflow`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from .ingest.demo.generated import generate
from .ingest.networks.sources import read_network
from .ingest.scenarios.reading import load_scenario, population_on, resolve
from .planner import jobs
from .planner.errors import InputError
from .planner.model.network import Network
from .planner.model.scenario import Scenario
from .planner.model.solution import Search
from .planner.plan import Plan
from .planner.present.notebook import network_html, plan_html
from .planner.progress import Progress, silent
from .planner.simulate.result import Simulation
from .planner.simulate.settings import Settings

if TYPE_CHECKING:
    import networkx
    import pandas

    from .cypher import store as cypher

__all__ = [
    "Network",
    "Plan",
    "Scenario",
    "Simulation",
    "Store",
    "access",
    "connect",
    "generate",
    "read_network",
    "read_scenario",
    "replan",
    "simulate",
    "solve",
    "sweep",
    "time_expanded",
    "triggers",
    "verify",
]

# The model and the Plan lie below the code that draws them, so they are given their notebook view from here.
Network._repr_html_ = network_html  # type: ignore[attr-defined]
Plan._repr_html_ = plan_html  # type: ignore[attr-defined]


def read_scenario(path: str | PathLike[str]) -> Scenario:
    """Read the scenario file at `path`, with the tables and areas that it names, relative to its folder."""
    return load_scenario(Path(path))


def solve(
    network: Network,
    scenario: Scenario,
    *,
    baseline: bool = False,
    time_limit: float = Search.time_limit,
    gap: float = Search.gap,
    progress: Progress = silent,
) -> Plan:
    """Plan with no database. Ctrl-C ends the search, and the plan's `stopped_by` says what did.

    Args:
        network: The roads, from `read_network` or `Store.load_network`.
        scenario: Who leaves, for where, and under which rules.
        baseline: Also solve with no reversal, for `time_without_reversal`.
        time_limit: Seconds of wall-clock time for the whole call.
        gap: Stop once the plan is proved within this fraction of the best: 0.01 is 1%.
        progress: Called on the caller's thread with a line of text now and then, such as `print`.
    """
    search = _search(time_limit, gap, progress)
    return jobs.solve(_network(network), _resolved(scenario), search, baseline=baseline)


def verify(network: Network, scenario: Scenario, plan: Plan | Mapping[str, Any] | str | PathLike[str]) -> list[str]:
    """What is wrong with a plan from any tool, a sentence each. A valid plan gives an empty list.

    Args:
        network: The roads, from `read_network` or `Store.load_network`.
        scenario: The rules that the plan must keep. Its `method` makes no difference.
        plan: A Plan, a dictionary in the format of docs/plans.md, or the path of such a JSON file.
    """
    from pydantic_core import from_json, to_json

    from .planner.places import build_problem
    from .planner.verify import faults, reading

    def plain(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise InputError(f"a plan holds numbers, text, lists and dictionaries, not {type(value).__name__}")
        return value.tolist()

    if isinstance(plan, str | PathLike):
        record = reading.read_plan(Path(plan))
    else:
        given = plan._record if isinstance(plan, Plan) else plan
        try:
            record = reading.shaped_plan(from_json(to_json(given, fallback=plain)), "plan")
        except ValueError as error:
            raise InputError(str(error)) from None
    return faults(build_problem(_network(network), _resolved(scenario)), record)


def time_expanded(
    source: Network | Plan, horizon: float | None = None, *, step: float | None = None
) -> networkx.MultiDiGraph:
    """The time-expanded network, whose node (junction, k) stands for step k. A longer step makes it a condensed one.

    Args:
        source: A Network; or a Plan, whose closures, reversals and traffic the graph then has.
        horizon: In seconds or steps of continuous time. A plan's default is its horizon, or else its last arrival.
        step: In seconds or steps. By default that of the plan's method, or else 1. Transit times are rounded up to it.
    """
    from .planner.model.ranges import TIME
    from .planner.places import build_problem
    from .planner.tables import over_time

    plan = None
    if isinstance(source, Plan):
        if (record := source._record)["objective"] == "static":
            raise InputError("a static plan has no time to expand; use plan.to_networkx()")
        plan, step = (build_problem(source.network, source.scenario), record), step or record["time_step"]
        if horizon is None:
            horizon = (record["horizon"] or record["time"] or 0.0) + (record["time_model"] == "discrete")
        source = source.network
    step = 1.0 if step is None else step
    for name, value in (("horizon", horizon), ("step", step)):
        if not isinstance(value, Real) or not 0 < float(value) <= TIME.high:
            raise InputError(f"{name} must be a number above 0 and at most 1e8, not {value!r}")
    return over_time.time_expanded(_network(source), float(horizon or 0), float(step), plan)


def sweep(
    network: Network,
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    close: Mapping[str, int] | None = None,
    random: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit: float = Search.time_limit,
    gap: float = Search.gap,
    progress: Progress = silent,
) -> pandas.DataFrame:
    """Solve many variants of the scenario, with no database: one row a run, and the summary in `.attrs`.

    Args:
        network: The roads, which every run shares.
        scenario: What each run varies.
        vary: The values to try for each dotted scenario key, in that key's units. Every combination is run.
        close: How many of the busiest `roads` and `bridges` to close in turn.
        random: The `runs`, `seed`, and chances from 0 to 1 of random failures, as in docs/sweeps.md.
        workers: How many local processes to use; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use its cluster instead.
        time_limit: Seconds for each run.
        gap: The fraction within which each run's plan is to be proved.
        progress: Called with a line of text now and then.
    """
    from .ingest.scenarios.sweep import design_sweep
    from .planner.studies.sweep.result import Result
    from .planner.studies.sweep.running import run_sweep

    search = _search(time_limit, gap, progress)
    design = design_sweep(_resolved(scenario), vary=vary, close=close, random=random)
    runs = run_sweep(_network(network), design, search, workers=workers, scheduler=scheduler)
    if runs.interrupted:
        warnings.warn(f"The sweep was interrupted, so the table has only {len(runs.rows):,} runs.", stacklevel=2)
    return Result.of(runs).to_frame()


def triggers(
    network: Network,
    scenario: Scenario,
    *,
    time_limit: float = Search.time_limit,
    gap: float = Search.gap,
    progress: Progress = silent,
) -> tuple[pandas.DataFrame, Plan]:
    """The latest time at which each demand can be ordered out, and the verified plan in which all those times hold.

    The table has the most urgent first, with any warnings in `.attrs`.

    Args:
        network: The roads, from `read_network` or `Store.load_network`.
        scenario: It needs a hazard, closures with `at`, or deadlines.
        time_limit: Seconds of wall-clock time for the whole call.
        gap: The fraction within which the plan is to be proved.
        progress: Called with a line of text now and then.
    """
    import pandas

    from .planner.places import build_problem
    from .planner.studies.triggers import Trigger, latest_orders

    search, scenario = _search(time_limit, gap, progress), _resolved(scenario)
    found = latest_orders(build_problem(_network(network), scenario), scenario, search)
    frame = pandas.DataFrame(found.demands, columns=list(Trigger.__annotations__))
    frame.attrs["warnings"] = found.warnings
    return frame, found.plan


def access(
    network: Network, population: Any = None, *, people: str | None = None, min_junctions: int = 1
) -> pandas.DataFrame:
    """The neighbourhoods with one way out, the largest first, with any warnings in `.attrs`.

    Args:
        network: The roads, from `read_network` or `Store.load_network`.
        population: Where people live: a file or a GeoDataFrame of points or polygons, a table of points, or a GeoTIFF.
        people: The property that counts them, if it is not `people`, `population` or `pop`.
        min_junctions: Leave out the neighbourhoods that have fewer.
    """
    import pandas

    from .planner.studies.access import Neighbourhood, one_way_out

    found = one_way_out(_network(network), population_on(network, population, people), least=min_junctions)
    frame = pandas.DataFrame(found.neighbourhoods, columns=list(Neighbourhood.__annotations__))
    frame.attrs["warnings"] = found.warnings
    return frame


def simulate(
    plan: Plan,
    drivers: str = "ordered",
    *,
    ignoring: float = 0.0,
    model: str = "queue",
    seed: int = 1,
    seeds: int = 1,
    until: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Simulation:
    """Drive a plan in SUMO, with no database. This needs the `simulate` extra.

    Args:
        plan: From `solve` or from a Store.
        drivers: `ordered` keep the plan's routes and times, `ready` only its routes, and `unguided` have no plan.
        ignoring: The share of `ordered` or `ready` drivers who behave as `unguided` ones do, from 0 to 1.
        model: `queue`, or `car` for car by car.
        seed: The same seed gives the same run.
        seeds: How many runs to make, with seeds that count up. The figures are the middle run's.
        until: When to stop, in seconds or as text such as `"6 h"`. By default, when all are out.
        workers: How many local processes several seeds use; by default, one for each core.
        scheduler: The address of a Dask scheduler, to use its cluster instead.
        progress: Called with a line of text now and then.
    """
    from .planner.studies import driving

    settings = Settings.of(drivers=drivers, ignoring=ignoring, model=model, seed=seed, seeds=seeds, until=until)
    return Simulation(driving.simulate(_plan(plan), settings, progress, workers=workers, scheduler=scheduler))


def replan(
    plan: Plan,
    drivers: str = "ordered",
    *,
    rounds: int = 3,
    time_limit: float = Search.time_limit,
    gap: float = Search.gap,
    progress: Progress = silent,
    **options: Any,
) -> tuple[Plan, Simulation, pandas.DataFrame]:
    """Plan again with what the junctions carried in SUMO: the plan that drives best, its simulation, and the rounds.

    Args:
        plan: It is returned itself if no new one drives better.
        drivers: `ordered` or `ready`.
        rounds: The most new plans to drive.
        time_limit: Seconds for each new plan.
        gap: The fraction within which each is to be proved, on its narrowed roads.
        progress: Called with a line of text now and then.
        options: The others of `simulate`.
    """
    import pandas

    from .planner.studies import replanning

    def drive(each: Plan) -> Any:
        return simulate(each, drivers, progress=progress, **options).record

    replanning.check_replannable(drivers, rounds)
    search = _search(time_limit, gap, progress)
    best = replanning.replan(plan, drive(plan), drive, search, rounds)
    if best.interrupted:
        warnings.warn("Planning again was interrupted, so this is the best plan until then.", stacklevel=2)
    return best.plan, Simulation(best.simulation), pandas.DataFrame(best.rounds)


def connect(*, progress: Progress = silent) -> Store:
    """Open the server in `NEO4J_URI`, or else the managed one, which is started if need be and then stays up.

    `progress` is called with a line of text now and then, by this call and by those of the Store.
    """
    from .cypher.store import open_store

    return Store(open_store(progress), progress)


class Store:
    """The networks, plans and sweeps in Neo4j. Get one from `connect`, and use it in a `with` block or close it."""

    def __init__(self, store: cypher.Store, progress: Progress) -> None:
        self._store, self._progress = store, progress
        self._last_saved: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.close()

    def save_network(self, name: str, network: Network, *, replace: bool = False) -> None:
        """Store `network` under `name`. A name that is taken is refused, unless `replace` is set."""
        self._store.save_network(name, _network(network), replace=replace)
        self._last_saved = name

    def load_network(self, name: str) -> Network:
        """The network called `name` as it is now, with any edits made in Cypher."""
        return self._store.load_network(name)

    def plan(
        self,
        scenario: Scenario,
        *,
        name: str | None = None,
        network: str | None = None,
        replace: bool = False,
        time_limit: float = Search.time_limit,
        gap: float = Search.gap,
    ) -> Plan:
        """Pull, solve with and without reversal, verify, and store the plan as the network's active one.

        Args:
            scenario: Who leaves, for where, and under which rules.
            name: By default `plan`, then `plan-2`, and so on.
            network: By default the scenario's, or the last that this connection saved, or the only one stored.
            replace: Overwrite a plan of that name.
            time_limit: Seconds for both solves, from when the roads have been pulled.
            gap: Stop once the plan is proved within this fraction of the best: 0.01 is 1%.
        """
        search, scenario = _search(time_limit, gap, self._progress), _resolved(scenario)
        network_name = jobs.network_to_plan_on(self._store, network or scenario.network or self._last_saved)
        name = jobs.plan_name(self._store, name, "plan", replace=replace)
        plan = jobs.solve_stored(self._store, network_name, scenario, search)
        if warning := jobs.write_back(self._store, name, network_name, plan, replace=replace).warning:
            warnings.warn(warning, stacklevel=2)
        return plan

    def load_plan(self, name: str) -> Plan:
        """The plan called `name`, with its scenario, and the roads as they were when it was made."""
        stored = self._store.load_plan(name)
        return Plan(stored.record, stored.network, stored.scenario)

    def simulate(self, plan: str, drivers: str = "ordered", **options: Any) -> Simulation:
        """Drive the plan called `plan` as `laneflow.simulate` does with `drivers` and `options`, and store that."""
        stored = self._store.load_plan(plan)
        options.setdefault("progress", self._progress)
        simulation = simulate(stored, drivers, **options)
        self._store.save_simulation(stored, simulation.record)
        return simulation

    def simulations(self, plan: str) -> dict[str, Simulation]:
        """The stored simulations of the plan called `plan`, by name."""
        return {name: Simulation(each) for name, each in self._store.simulations(self._store.load_plan(plan)).items()}

    def load_sweep(self, name: str) -> pandas.DataFrame:
        """The sweep that `laneflow sweep` stored under `name`, as the table that `laneflow.sweep` gives."""
        from .planner.studies.sweep.result import Result

        return Result.stored(*self._store.load_sweep(name)).to_frame()

    def networks(self) -> list[dict[str, Any]]:
        """What `laneflow networks --json` prints."""
        return self._store.networks()

    def plans(self) -> list[dict[str, Any]]:
        """What `laneflow plans --json` prints."""
        return self._store.plans()

    def sweeps(self) -> list[dict[str, Any]]:
        """What `laneflow sweeps --json` prints."""
        return self._store.sweeps()

    def activate_plan(self, name: str) -> None:
        """Put the figures of the plan called `name` on its network's roads."""
        self._store.activate_plan(name)

    def delete_plan(self, name: str) -> None:
        """Delete the plan called `name`, with its routes and corridors."""
        self._store.delete_plan(name)

    def delete_sweep(self, name: str) -> None:
        """Delete the sweep called `name`, with its runs."""
        self._store.delete_sweep(name)

    def delete_network(self, name: str) -> None:
        """Delete the network called `name`. Its plans and sweeps are kept, marked as stale."""
        self._store.delete_network(name)

    def query(
        self, cypher: str, params: Mapping[str, Any] | None = None, *, write: bool = False
    ) -> list[dict[str, Any]]:
        """The rows of `cypher`, or of the query of that name, with `params`. It changes nothing unless `write`."""
        return self._store.query(cypher, params, write=write)

    def to_py2neo(self, name: str) -> Any:
        """The plan called `name` as a `py2neo.Subgraph`. This needs the `py2neo` extra."""
        from .cypher.py2neo_graph import subgraph

        return subgraph(self._store, name)


def _network(network: Network) -> Network:
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not {type(network).__name__}; make one with laneflow.read_network")
    return network


def _plan(plan: Plan) -> Plan:
    if not isinstance(plan, Plan):
        raise InputError(f"expected a Plan, not {type(plan).__name__}; get one from laneflow.solve or Store.load_plan")
    return plan


def _resolved(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        kind = type(scenario).__name__
        raise InputError(f"expected a Scenario, not {kind}; make one with laneflow.Scenario or laneflow.read_scenario")
    return resolve(scenario)


def _search(time_limit: float, gap: float, progress: Progress) -> Search:
    if not 0 < time_limit < math.inf:
        raise InputError(f"time_limit must be a finite number of seconds above 0, not {time_limit}")
    if not 0 <= gap < 1:
        raise InputError(f"gap must be a fraction from 0 to under 1, such as 0.02, not {gap}")
    return Search(time_limit, gap, progress)

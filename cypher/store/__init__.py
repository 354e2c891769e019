"""The Store: all that Laneflow keeps in Neo4j. Every change is whole or absent, and every read is of one state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from ...planner.errors import DatabaseError, InputError
from ...planner.model.network import Junctions, Network
from ...planner.model.record import PlanRecord
from ...planner.plan import StoredPlan
from ...planner.progress import Progress, silent
from ...planner.simulate.record import SimulationRecord
from .. import library, server
from ..connection import Connection, NeedsRestartError, Runner
from ..server.home import Home
from . import figures, headers, networks, plans, pull, simulations, sweeps
from .headers import Header
from .journal import Journal
from .query import Answer, Overflow, named_arguments, run_cypher
from .values import plain, properties, to_json

_FINISHERS: dict[str, Any] = {
    "swap_network": networks.finish_swap,
    "update_roads": networks.finish_update,
    "swap_plan": plans.finish_swap,
    "activate_plan": figures.show,
}
_PLAN_SCALARS = [key for key, kind in PlanRecord.__annotations__.items() if "list[" not in str(kind)]


def open_store(progress: Progress = silent) -> Store:
    """On the server that NEO4J_URI names, or else on the managed one, which is started if need be."""
    if address := server.external_address():
        return Store(address, progress)
    home = Home.current()
    try:
        return _open_managed(server.start(home, progress), home, progress)
    except NeedsRestartError:
        with home.lock(progress):
            return open_locked(home, progress)


def open_locked(home: Home, progress: Progress) -> Store:
    """On the managed server, which is restarted if its database has failed. The home's lock must be held."""
    with suppress(NeedsRestartError):
        return _open_managed(server.start_locked(home, progress), home, progress)
    server.stop_locked(home, failed=True)
    return _open_managed(server.start_locked(home, progress), home, progress)


def _open_managed(address: server.Address, home: Home, progress: Progress) -> Store:
    store = Store(address, progress)
    if not server.disk_trouble(home):
        home.full_disk_mark.unlink(missing_ok=True)
    return store


class Store:
    def __init__(self, address: server.Address, progress: Progress = silent) -> None:
        self._connection, self._progress = Connection(address), progress
        self._journal = Journal(self._connection, _FINISHERS, progress)
        self._pulled_from: WeakKeyDictionary[Junctions, tuple[str, str]] = WeakKeyDictionary()
        """The name and key of the network that each came from, which tell when a plan has outlived it."""
        self._plan_keys: WeakKeyDictionary[StoredPlan, str] = WeakKeyDictionary()
        """Likewise for each plan that was loaded, since another may since have taken its name."""
        try:
            self._journal.settle()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def names(self, what: headers.What) -> list[str]:
        return self._journal.read(lambda run: [header["name"] for header in headers.every(run, what)])

    def check_name(self, what: headers.What, name: str, *, replace: bool) -> None:
        """Refuse, before any long work, a name that could not be stored."""
        self._journal.read(lambda run: headers.claim(run, what, name, replace=replace))

    # Networks

    def save_network(self, name: str, network: Network, *, replace: bool = False) -> None:
        """The plans of a network that is replaced are kept, as stale."""
        with self._journal.change("The network was not stored.") as change:
            networks.save(change, name, network, replace=replace)

    def load_network(self, name: str, box: pull.Box | None = None) -> Network:
        """As it is now, edits included. A box gives the junctions in it, their neighbours, and their roads."""
        self._progress(f"Pulling network {name}")

        def read(run: Runner) -> Network:
            header = headers.require(run, "network", name)
            network = pull.pull(run, header, box=box)
            self._pulled_from[network.junctions] = name, header["key"]
            return network

        return self._journal.read(read)

    def networks(self) -> list[dict[str, Any]]:
        return self._journal.read(lambda run: [_network_row(run, each) for each in headers.every(run, "network")])

    def describe_network(self, name: str) -> dict[str, Any]:
        """Its row of `networks`. No road is read, so an edit that spoils one does not stop this."""
        return self._journal.read(lambda run: _network_row(run, headers.require(run, "network", name)))

    def update_roads(self, name: str, columns: Mapping[str, Sequence[Any]]) -> int:
        """Lay columns over the roads in column `id`, and count those given one. None or NaN keeps what is stored."""
        with self._journal.change("No road was updated.") as change:
            updated = networks.update_roads(change, name, columns)
        self._checked_plans(network=name)
        return updated

    def delete_network(self, name: str) -> None:
        """Its plans are kept, as stale."""
        with self._journal.change("The network was not deleted.") as change:
            networks.delete(change, name)

    # Plans

    def save_plan(
        self,
        name: str,
        network_name: str,
        network: Network,
        scenario_json: str,
        record: PlanRecord,
        *,
        replace: bool = False,
        numbered: bool = False,
    ) -> tuple[str, str | None]:
        """`network` is what `load_network` gave for this plan. The plan keeps a copy of it.

        With `numbered`, a name that is taken gets the first free number. This returns the name and, if the plan is
        stale already, whether its network was `replaced`, `deleted` or `edited` since it was pulled.
        """
        self._progress(f"Storing plan {name}")
        plan = StoredPlan(record, network, scenario_json, name, network_name)
        pulled_name, key = self._pulled_from.get(network.junctions, (None, None))
        key = key if pulled_name == network_name else None
        with self._journal.change("The plan was not stored.") as change:
            return plans.save(change, plan, key, replace=replace, numbered=numbered)

    def load_plan(self, name: str) -> StoredPlan:
        self._progress(f"Reading plan {name}")
        stale = self._checked_plans(name)[0]["stale"]

        def read(run: Runner) -> StoredPlan:
            header = headers.require(run, "plan", name)
            self._plan_keys[plan := plans.load(run, header, stale=stale)] = header["key"]
            self._pulled_from[plan.network.junctions] = header["network"], header["network_key"]
            return plan

        return self._journal.read(read)

    def plans(self) -> list[dict[str, Any]]:
        """The oldest first."""
        return [_plan_row(header) | {key: header.get(key) for key in _PLAN_SCALARS} for header in self._checked_plans()]

    def describe_plan(self, name: str) -> dict[str, Any]:
        header = self._checked_plans(name)[0]
        record = self._journal.read(lambda run: plans.load_record(run, headers.require(run, "plan", name)))
        return _plan_row(header) | {key: value for key, value in record.items() if key not in ("routes", "roads")}

    def activate_plan(self, name: str) -> None:
        with self._journal.change("The plan was not made active.") as change:
            plans.activate(change, name)

    def delete_plan(self, name: str) -> None:
        with self._journal.change("The plan was not deleted.") as change:
            plans.delete(change, name)

    def _checked_plans(self, name: str | None = None, network: str | None = None) -> list[Header]:
        """Headers with `stale` as it is now, which is also marked in the graph."""

        def check(run: Runner) -> tuple[list[Header], dict[str, bool]]:
            found = headers.every(run, "plan") if name is None else [headers.require(run, "plan", name)]
            found = [header for header in found if network in (None, header["network"])]
            return found, plans.staleness(run, found)

        found, stale = self._journal.read(check)
        if any(header.get("stale") != stale[header["key"]] for header in found):
            self._connection.write("plans.set_stale", stale=stale)
        return [header | {"stale": stale[header["key"]]} for header in found]

    # Simulations

    def save_simulation(self, plan: StoredPlan, record: SimulationRecord) -> str:
        """`plan` is what `load_plan` gave. Returns the simulation's name."""
        self._progress("Storing the simulation")
        with self._journal.change("The simulation was not stored.") as change:
            return simulations.save(change, plan.name, self._plan_keys[plan], record)

    def simulations(self, plan: StoredPlan) -> dict[str, SimulationRecord]:
        """By name. `plan` is what `load_plan` gave."""
        return self._journal.read(lambda run: simulations.load(run, self._plan_keys[plan]))

    # Sweeps

    def save_sweep(self, sweep: str, inputs: str, outline: Mapping[str, Any]) -> None:
        self._add_to_sweep(sweep, inputs, "save_header", header=sweeps.header_of(sweep, outline))

    def save_run(self, sweep: str, key: str, row: Mapping[str, Any]) -> None:
        """Keep one result of a sweep, in place of any with that key."""
        inputs = row.get("inputs")
        self._add_to_sweep(sweep, inputs, "save_run", key=key, row=to_json(dict(row)), properties=properties(row))

    def runs(self, sweep: str) -> dict[str, dict[str, Any]]:
        """All that are kept, by key."""
        return self._journal.read(lambda run: sweeps.runs(run, sweep))

    def load_sweep(self, name: str) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
        """Its outline and its runs."""
        return sweeps.outline_of(self._sweep_header(name)), self.runs(name)

    def sweeps(self) -> list[dict[str, Any]]:
        """The oldest first."""
        return self._journal.read(lambda run: sweeps.described(run, headers.every(run, "sweep")))

    def describe_sweep(self, name: str) -> dict[str, Any]:
        return self._journal.read(lambda run: sweeps.described(run, [headers.require(run, "sweep", name)])[0])

    def delete_sweep(self, name: str) -> None:
        self.clear_sweep(self._sweep_header(name)["name"])

    def clear_sweep(self, sweep: str) -> None:
        """Delete whatever is kept under that name, if anything is."""
        self._write("sweeps.delete", sweep=sweep)

    def _sweep_header(self, name: str) -> Header:
        return self._journal.read(lambda run: headers.require(run, "sweep", name))

    def _add_to_sweep(self, sweep: str, inputs: str | None, statement_name: str, /, **parameters: Any) -> None:
        if not self._write(f"sweeps.unless_taken+{statement_name}", sweep=sweep, inputs=inputs, **parameters):
            raise InputError(f"another command has begun a different sweep called {sweep!r}; choose another --name")

    def _write(self, statement_name: str, /, **parameters: Any) -> Sequence[object]:
        """A change that is one small transaction needs no turn in the journal."""
        self._journal.set_up()
        return self._connection.write(statement_name, **parameters)

    # Queries

    def query(self, text: str, params: Mapping[str, Any] | None = None, *, write: bool = False) -> list[dict[str, Any]]:
        """Run Cypher, or the named query. It can change nothing without `write`."""
        return self.answer(text, params, write=write).rows

    def answer(
        self,
        text: str,
        params: Mapping[str, Any] | None = None,
        *,
        write: bool = False,
        overflow: Overflow | None = None,
    ) -> Answer:
        """The same, with the columns and what was changed.

        A long answer to a read is passed to `overflow` a page at a time, and only its last page is returned. The rows
        of a write are all held until it has been committed.
        """
        given = params or {}
        if (named := library.find(text)) or not write:
            return self._read_query(named or text, given, overflow)
        before = self._journal.read(
            lambda run: {each["key"] for each in headers.every(run, "plan") if each.get("stale")}
        )
        answer = run_cypher(self._connection, text, given, write=True)
        if not answer.changes or not self._connection.read("plans.headers", name=None):
            return answer
        stale = (plan["name"] for plan in self._checked_plans() if plan["stale"] and plan["key"] not in before)
        return answer._replace(stale_plans=tuple(stale))

    def _read_query(
        self, query: library.NamedQuery | str, given: Mapping[str, Any], overflow: Overflow | None
    ) -> Answer:
        passed_on = False

        def pass_on(columns: list[str], rows: list[dict[str, Any]]) -> None:
            nonlocal passed_on
            passed_on = True
            overflow(columns, rows)  # type: ignore[misc]

        def read(run: Runner) -> Answer:
            if passed_on:
                raise DatabaseError(
                    "Another command changed the database during this query, so the rows that were printed may be "
                    "incomplete, or of two states. Run it again."
                )
            text, arguments = (
                (query, given) if isinstance(query, str) else (query.text, named_arguments(run, query, given))
            )
            return run_cypher(self._connection, text, arguments, write=False, overflow=pass_on if overflow else None)

        return self._journal.read(read)


def _network_row(run: Runner, header: Header) -> dict[str, Any]:
    row = {key: plain(header[key]) for key in ("name", "time_unit", "counts", "credit", "created")}
    return row | dict(run("networks.summary", name=header["name"])[0])


def _plan_row(header: Header) -> dict[str, Any]:
    return {key: plain(header.get(key)) for key in ("name", "network", "counts", "active", "stale", "created")}

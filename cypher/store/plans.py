"""Saving, loading, activating and deleting plans, and telling which are stale.

A plan keeps its record, its scenario and its network as blobs, which are what `load` reads. The nodes and
relationships made from them are for users' queries.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ...planner.errors import InputError
from ...planner.model.network import Network
from ...planner.model.record import PlanRecord, with_later_keys
from ...planner.plan import StoredPlan
from ..connection import Runner
from . import figures, headers, snapshot
from .headers import Header
from .journal import Change, discard_staged, get_blob, pack
from .networks import publish, retire, stage
from .plan_graph import PLANNED_WEIGHT, PlanGraph
from .pull import pull
from .values import properties, to_json

ActivePlans = Mapping[str, str | None]
"""The plan, if any, that each of some networks is to show."""


def save(
    change: Change, plan: StoredPlan, network_key: str | None, *, replace: bool, numbered: bool
) -> tuple[str, str | None]:
    """Its name, and if it is stale, what befell its network. `network_key` is that of the one it was made on."""
    name, network_name = plan.name, plan.network_name
    if numbered:
        name = headers.first_free(change, "plan", name)
    network_key = network_key or headers.require(change, "network", network_name)["key"]
    fate = _fate(change, network_name, network_key)
    old = headers.claim(change, "plan", name, replace=replace)
    _check_record(plan.network, plan.record)
    active = _successor(change, old) | ({} if fate else {network_name: name})
    # Each takes about a second for a city, one here and one on the server.
    with ThreadPoolExecutor(1) as pool:
        packing = pool.submit(_packed, plan)
        not_idle = {network: figures.not_idle(change, network) for network in active}
    digest, blobs = packing.result()
    for part, packed in blobs.items():
        change.put_blob(part, packed)

    junctions = change("networks.count_junctions", name=network_name)[0]["junctions"]
    scalars = {key: value for key, value in plan.record.items() if not isinstance(value, list)}
    header = properties(scalars | {key: plan.record.get(key) for key in ("warnings", "notes", "bound_area")}) | {
        "name": name,
        "network": network_name,
        "counts": plan.network.counts,
        "active": False,
        "stale": fate is not None,
        "key": change.key,
        "network_key": network_key,
        "network_digest": digest,
        "network_junctions": junctions,
        "whole_network": len(plan.network.junctions) >= junctions,
    }
    networks = [network_name, *([old["network"]] if old else [])]
    change.decide("swap_plan", f"Plan {name!r} was stored.", name=name, networks=networks, header=header, active=active)
    finish_swap(change, name, networks, header, active, plan, not_idle)
    return name, fate or ("edited" if headers.require(change, "plan", name)["stale"] else None)


def delete(change: Change, name: str) -> None:
    old = headers.require(change, "plan", name)
    active = _successor(change, old)
    outcome = f"Plan {name!r} was deleted."
    change.decide("swap_plan", outcome, name=name, networks=[old["network"]], header=None, active=active)
    finish_swap(change, name, [old["network"]], None, active)


def activate(change: Change, name: str) -> None:
    header = headers.require(change, "plan", name)
    if fate := _fate(change, header["network"], header["network_key"]):
        raise InputError(
            f"Plan {name!r} cannot be active: network {header['network']!r} has been "
            f"{fate} since. It can still be shown, reported and exported."
        )
    change.decide("activate_plan", f"Plan {name!r} was made active.", network=header["network"], plan=name)
    figures.show(change, header["network"], name)


def finish_swap(
    change: Change,
    name: str,
    networks: Sequence[str],
    header: Header | None,
    active: ActivePlans,
    plan: StoredPlan | None = None,
    not_idle: Mapping[str, figures.RoadKeys] | None = None,
) -> None:
    """Put the staged plan, or none, in the place of whatever has that name, which may be a part of itself.

    The last two arguments only save reading them again.
    """
    if header and header["stale"]:
        retire(change, header["key"], header["network"])  # Whatever an interrupted attempt left.
    old = {"plan": name, "networks": list(networks)}
    planned, parts = change("plans.count_graph", **old)[0]
    change.until_done("plans.delete_planned", planned, PLANNED_WEIGHT, "Removing the old plan", **old)
    change.until_done("plans.delete_parts", parts, 1.5, "Removing the old plan", plan=name)
    change("plans.swap_header", plan=name, header=header)
    if header:
        _write_graph(change, header, plan or load(change, header, stale=False))
    for network, shown in active.items():
        figures.show(change, network, shown, (not_idle or {}).get(network))


def _write_graph(change: Change, header: Header, plan: StoredPlan) -> None:
    """A plan whose network is gone is laid on its own copy, which then retires as any replaced network does."""
    network_name = header["key"] if header["stale"] else header["network"]
    if header["stale"]:
        discard_staged(change)
        stage(change, plan.network)
        publish(change, network_name)
    graph = PlanGraph(change, header["name"], network_name, plan.network, plan.record)
    if not graph.write_planned():
        change("plans.set_stale", stale={header["key"]: True})
    graph.write_parts()
    if header["stale"]:
        retire(change, network_name, header["network"])


def load(run: Runner, header: Header, *, stale: bool) -> StoredPlan:
    network, scenario = (get_blob(run, header["key"], part) for part in ("network", "scenario"))
    record = load_record(run, header)
    roads = dataclasses.replace(snapshot.decode(network), language=record["language"] or "")
    record["notes"] = record["notes"] or list(roads.notes)
    return StoredPlan(record, roads, scenario.decode(), header["name"], header["network"], stale)


def load_record(run: Runner, header: Header) -> PlanRecord:
    return with_later_keys(json.loads(get_blob(run, header["key"], "plan")))


def staleness(run: Runner, plans: Sequence[Header]) -> dict[str, bool]:
    """For each plan's key, whether its part of the network differs from its own copy.

    Anyone can edit a road without Laneflow's knowing, so the roads themselves are compared.
    """
    networks = {header["name"]: header for header in headers.every(run, "network")}
    digests: dict[tuple[str, str | None], str | None] = {}
    stale = {}
    for plan in plans:
        network = networks.get(plan["network"])
        stale[plan["key"]] = True
        if not network or network["key"] != plan["network_key"]:
            continue
        if run("networks.count_junctions", name=network["name"])[0]["junctions"] == plan["network_junctions"]:
            part = (network["key"], None if plan["whole_network"] else plan["network_digest"])
            if part not in digests:
                digests[part] = _digest_now(run, network, plan)
            stale[plan["key"]] = digests[part] != plan["network_digest"]
    return stale


def _fate(run: Runner, network_name: str, network_key: str) -> str | None:
    """None while the network with that key is still the stored one of that name."""
    if not (network := headers.find(run, "network", network_name)):
        return "deleted"
    return None if network["key"] == network_key else "replaced"


def _packed(plan: StoredPlan) -> tuple[str, dict[str, bytes]]:
    """The digest of its network, and its blobs."""
    network = snapshot.encode(plan.network)
    parts = {"network": network, "plan": to_json(plan.record).encode(), "scenario": plan.scenario_json.encode()}
    return snapshot.digest(network), {name: pack(content) for name, content in parts.items()}


def _digest_now(run: Runner, network: Header, plan: Header) -> str | None:
    ids = None
    if not plan["whole_network"]:
        ids = snapshot.decode(get_blob(run, plan["key"], "network")).junctions.id.tolist()
    try:
        return snapshot.digest(pull(run, network, ids=ids))
    except InputError:
        # It has been edited so that it cannot even be read, which must not keep its plans from opening.
        return None


def _successor(run: Runner, leaving: Header | None) -> dict[str, str | None]:
    """If the active plan goes, the newest other plan of that very network takes over."""
    if not leaving or not leaving.get("active"):
        return {}
    others = [
        plan["name"]
        for plan in headers.every(run, "plan")
        if plan["network_key"] == leaving["network_key"] and plan["key"] != leaving["key"]
    ]
    return {leaving["network"]: others[-1] if others else None}


def _check_record(network: Network, record: Mapping[str, Any]) -> None:
    """A decided change must be able to finish, so what would stop it is refused first."""
    if lacking := {key for key in PlanRecord.__required_keys__ if key not in record}:
        raise InputError(f"The plan lacks {', '.join(sorted(lacking))}.")
    if unknown := {row["road"] for row in record["roads"]} - network.road_index.keys():
        raise InputError(f"The plan uses road {min(unknown)!r}, which its network does not have.")
    if unknown := {route["demand"] for route in record["routes"]} - {row["name"] for row in record["demands"]}:
        raise InputError(f"The plan has a route for {min(unknown)!r}, which is not one of its demands.")

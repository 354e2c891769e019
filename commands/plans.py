"""`laneflow plans`: list, show, activate and delete the stored plans."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from ..planner.errors import InputError
from ..planner.units import amount, duration, listed
from ..planner.wording import gap_cell
from .common import AsJson, add_group, connected, print_json, print_table, say, when

Name = Annotated[str, typer.Argument(metavar="NAME", help="A stored plan's name.")]


def register(app: typer.Typer) -> None:
    add_group(app, "plans", "List, show, activate or delete the stored plans.", list_plans, show, activate, delete)


def list_plans(as_json: AsJson = False) -> None:
    """List the stored plans."""
    with connected() as store:
        plans = store.plans()
    if as_json:
        print_json(plans)
    elif not plans:
        say("No plan is stored. Make one with `laneflow plan`, or try `laneflow demo`.")
    else:
        headings = ("Plan", "Network", "Delivered", "90% out", "Time", "Gap", "Made", "State")
        print_table(headings, map(_listing, plans), right=headings[2:6])


def show(
    name: Name,
    orders: Annotated[
        bool, typer.Option("--orders", help="Add everybody's orders: when, how and where to go.")
    ] = False,
    demand: Annotated[str | None, typer.Option(metavar="NAME", help="Only the orders of this demand.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show a plan: its times, corridors, bottlenecks and orders."""
    from ..planner.present.summing import labels_of
    from .summary import Summary

    with connected() as store:
        plan = store.describe_plan(name)
        stored = None if as_json else store.load_plan(name)
    if demand is not None:
        label = labels_of(plan)
        if demand not in label and demand not in label.values():
            known = listed(dict.fromkeys(label.values()), most=10)
            raise InputError(f"plan {name!r} has no demand {demand!r}; it has {known}")
        plan["orders"] = [order for order in plan["orders"] if demand in (order["demand"], label[order["demand"]])]
    if stored is None:
        print_json(plan)
        return
    say(f"Plan {name} on network {plan['network']}, made {when(plan)} by method {plan['method']}: {_state(plan)}")
    if plan["stale"]:
        say("Its network has been edited, replaced or deleted since. Plan again to take that into account.")
    summary = Summary(plan, stored.network, rows=None)
    if demand is None:
        say()
        summary.show()
        summary.show_demands()
    if orders or demand is not None:
        summary.show_orders(stored.record["routes"])


def activate(name: Name, as_json: AsJson = False) -> None:
    """Put a plan's figures on its network's roads."""
    with connected() as store:
        store.activate_plan(name)
    if as_json:
        print_json({"activated": name})
    else:
        say(f"The roads now carry the figures of plan {name}.")


def delete(name: Name, as_json: AsJson = False) -> None:
    """Delete a plan.

    If it was active, the newest one left takes its place.
    """
    with connected() as store:
        store.delete_plan(name)
    if as_json:
        print_json({"deleted": name})
    else:
        say(f"Deleted plan {name}.")


def _listing(plan: Mapping[str, Any]) -> tuple[str, ...]:
    times = ("" if plan.get(key) is None else duration(plan[key], plan["time_unit"]) for key in ("time_90", "time"))
    return plan["name"], plan["network"], amount(plan["delivered"]), *times, gap_cell(plan), when(plan), _state(plan)


def _state(plan: Mapping[str, Any]) -> str:
    return ", ".join([plan["status"], *(flag for flag in ("active", "stale") if plan[flag])])

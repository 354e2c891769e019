"""`laneflow networks`: list, show and delete the stored networks."""

from collections.abc import Mapping
from typing import Annotated

import typer

from ..planner.units import counted, distance
from .common import AsJson, add_group, connected, print_json, print_table, say, when

Name = Annotated[str, typer.Argument(metavar="NAME", help="A stored network's name.")]


def register(app: typer.Typer) -> None:
    add_group(app, "networks", "List, show or delete the stored networks.", list_networks, show, delete)


def list_networks(as_json: AsJson = False) -> None:
    """List the stored networks."""
    with connected() as store:
        networks = store.networks()
    if as_json:
        print_json(networks)
    elif not networks:
        say("No network is stored. Store one with `laneflow import`, or try `laneflow demo`.")
    else:
        headings = ("Network", "Junctions", "Roads", "Plans", "Active plan", "Imported")
        rows = [
            (row["name"], f"{row['junctions']:,}", f"{row['roads']:,}", row["plans"], row["active_plan"], when(row))
            for row in networks
        ]
        print_table(headings, rows, right=headings[1:4])


def show(name: Name, as_json: AsJson = False) -> None:
    """Describe a network, and how much of it is guessed."""
    from ..ingest.networks.summary import summarise

    with connected() as store:
        network = store.describe_network(name) | summarise(store.load_network(name))
    if as_json:
        print_json(network)
        return
    say(f"Network {name}: {counted(network['junctions'], 'junction')} and {counted(network['roads'], 'road')}")
    extent = network["bbox"] and "latitude {1:.4f} to {3:.4f}, longitude {0:.4f} to {2:.4f}".format(*network["bbox"])
    facts = {
        "Imported": when(network),
        "Capacities": f"{network['counts']} {'an hour' if network['time_unit'] == 's' else 'a step'}",
        "Length": network["length"] and f"{distance(network['length'])} of streets",
        "Extent": extent,
        "Closed": network["closed_roads"] and counted(network["closed_roads"], "road"),
        "Lanes": _shares(network["lanes_source_shares"]),
        "Speeds": _shares(network["speed_source_shares"]),
        "Plans": network["plans"] and f"{network['plans']}; the active one is {network['active_plan'] or 'none'}",
        "Data": network["credit"],
    }
    print_table(("", ""), [fact for fact in facts.items() if fact[1]], indent=2)
    for note in network["notes"]:
        say(f"  - {note}")


def delete(name: Name, as_json: AsJson = False) -> None:
    """Delete a network. Its plans and sweeps are kept, marked as stale."""
    with connected() as store:
        plans = store.describe_network(name)["plans"]
        store.delete_network(name)
    if as_json:
        print_json({"deleted": name, "plans_kept": plans})
    else:
        say(f"Deleted network {name}." + (f" Kept {counted(plans, 'plan')} made on it." if plans else ""))


def _shares(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{share:.0%} {source}" for source, share in shares.items())

"""A stored plan as a py2neo subgraph. py2neo is no longer maintained, so nothing else rests on it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..planner.errors import InputError
from .connection import statement

if TYPE_CHECKING:
    from .store import Store


def subgraph(store: Store, plan_name: str) -> Any:
    """The plan, its parts, its PLANNED relationships and their junctions: a copy, bound to no server."""
    try:
        from py2neo import Node, Relationship, Subgraph
    except ImportError:
        raise InputError("This needs py2neo. In Laneflow's folder, run: pip install -e '.[py2neo]'") from None

    store.describe_plan(plan_name)  # Refuses an unknown name, and brings `stale` up to date.
    found = store.query(statement("plans.subgraph"), {"plan": plan_name})[0]
    nodes = {}
    for element, labels, properties in found["nodes"]:
        # py2neo cannot print a node that holds a point.
        location = properties.pop("location", {})
        nodes[element] = Node(*labels)
        nodes[element].update(properties | location)
    relationships = []
    for start, kind, end, properties in found["relationships"]:
        relationships.append(Relationship(nodes[start], kind, nodes[end]))
        relationships[-1].update(properties)
    return Subgraph(nodes.values(), relationships)

"""The active plan's figures on a network's roads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .journal import EDIT_WEIGHT, Change

RoadKeys = Sequence[list[Any]]
"""For each road, the id of its tail and its own."""


def not_idle(change: Change, network: str) -> RoadKeys:
    """The roads that show a plan, or have been edited since they were last idle."""
    return change("figures.not_idle", network=network)[0]["roads"]


def show(change: Change, network: str, plan: str | None, known_not_idle: RoadKeys | None = None) -> None:
    """Make that plan the active one. Only the roads whose figures are not idle, before or after, are written."""
    change("figures.set_active", network=network, plan=plan)
    planned = change("figures.of_plan", network=network, plan=plan)[0]["roads"]
    before = not_idle(change, network) if known_not_idle is None else known_not_idle
    # An edit may have made an id of any type.
    used = set(map(repr, planned))
    unused = [road for road in before if repr(road) not in used]
    change.in_batches(
        "figures.make_idle", {"roads": unused}, EDIT_WEIGHT, "Clearing the last plan's figures", network=network
    )
    doing = "Writing the figures onto the roads"
    change.in_batches("figures.copy", {"roads": planned}, EDIT_WEIGHT, doing, network=network, plan=plan)

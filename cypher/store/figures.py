"""The active plan's figures on a network's roads."""

from __future__ import annotations

from collections.abc import Mapping

from .journal import Change


def not_idle(change: Change, network: str) -> dict[str, str]:
    """The id of each road, by its element, that shows a plan or has been edited since it was last idle."""
    return dict(zip(*change("figures.not_idle", network=network)[0], strict=True))


def show(change: Change, network: str, plan: str | None, known_not_idle: Mapping[str, str] | None = None) -> None:
    """Make that plan the active one. Only the roads whose figures are not idle, before or after, are written."""
    change("figures.set_active", network=network, plan=plan)
    planned, roads = change("figures.of_plan", network=network, plan=plan)[0]
    used, before = set(roads), not_idle(change, network) if known_not_idle is None else known_not_idle
    unused = [element for element, road in before.items() if road not in used]
    change.in_batches("figures.make_idle", {"road": unused}, doing="Clearing the last plan's figures")
    change.in_batches("figures.copy", {"planned": planned}, doing="Writing the figures onto the roads")

"""Orders as people are given them: in whole vehicles and, in a signposted plan, in one line for each zone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ..model.record import DemandRow, OrderRow
from ..units import counted
from ..wording import Words, by_way_of, percent

Order = TypeVar("Order", bound=OrderRow)
_NOTABLE = 0.02
"""A zone's line names a destination only if this share of its vehicles goes there. Officers see to the others."""


def whole_orders(orders: Sequence[Order], words: Words) -> list[Order]:
    """Each order for less than a vehicle joins the largest from its junction, or else of its demand.

    A network in steps is a paper's example, where fractions matter.
    """
    if words.time_unit != "s":
        return list(orders)
    kept: list[Any] = [dict(order) for order in orders]
    for key in (("demand", "origin"), ("demand",)):
        groups = defaultdict(list)
        for order in kept:
            groups[tuple(order[each] for each in key)].append(order)
        for group in groups.values():
            host = max(group, key=lambda order: order["vehicles"])
            for order in (order for order in group if order is not host and order["vehicles"] < 1):
                host["vehicles"], order["vehicles"] = host["vehicles"] + order["vehicles"], 0.0
        kept = [order for order in kept if order["vehicles"]]
    for order in kept:
        order["vehicles"] = max(round(order["vehicles"]), 1)
        order["rate"] = max(round(3600 * order["vehicles"] / (order["end"] - order["start"])), 1)
    return kept


def by_zone(orders: Sequence[OrderRow], words: Words) -> dict[str, list[OrderRow]]:
    """For each demand, one order for each place, the largest first."""
    zones: dict[str, dict[str, OrderRow]] = defaultdict(dict)
    for order in sorted(orders, key=lambda order: -order["vehicles"]):
        if (same := zones[order["demand"]].get(order["place"])) is None:
            zones[order["demand"]][order["place"]] = order.copy()
        else:
            same["vehicles"] += order["vehicles"]
            same["start"], same["end"] = min(same["start"], order["start"]), max(same["end"], order["end"])
    ranked = {name: sorted(own.values(), key=lambda order: -order["vehicles"]) for name, own in zones.items()}
    return {name: whole_orders([each | {"origin": ""} for each in own], words) for name, own in ranked.items()}


def when_to_go(demand: DemandRow, words: Words) -> str:
    """A signposted plan has no rates: all go as soon as they are told to, and ready."""
    if words.starts:
        return f"At {words.moment(demand['order_at'])}"
    return f"{words.time(demand['order_at'])} after the start" if demand["order_at"] else "At once"


def main_streets(order: OrderRow) -> str:
    """The first few, which people must find, and the last."""
    streets = order["streets"]
    return by_way_of(streets if len(streets) <= 5 else [*streets[:3], "…", streets[-1]])


def where_to_go(orders: Sequence[OrderRow]) -> list[str]:
    total = sum(order["vehicles"] for order in orders)
    return [
        f"to {order['place']}"
        + f" ({percent(order['vehicles'] / total)})" * (order["vehicles"] < total)
        + f", along {main_streets(order)}" * bool(order["streets"])
        for at, order in enumerate(orders)
        if not at or order["vehicles"] >= _NOTABLE * total
    ]


def price_of_signs(record: Mapping[str, Any], words: Words) -> str:
    """What a signposted plan takes to staff, and what it gives up against free routes."""
    if record["max_splits"] is None:
        return ""
    text = (
        f"It is signposted, with {counted(record['splits'], 'split')} and {counted(len(record['sectors']), 'sector')}, "
        f"and needs {counted(record['officers'], 'officer')} at {counted(len(record['posts']), 'post')}."
    )
    time, free, most = record["time"], record["time_with_free_routes"], record["delivered_with_free_routes"]
    if most is not None and most - record["delivered"] >= (0.5 if words.time_unit == "s" else 1e-3):
        more = words.flow(most - record["delivered"])
        return f"{text} With free routes and metered departures, another {more} would get out."
    if free and record["objective"] == "quickest":
        price = f"the signs cost {percent(time / free - 1)}" if time > free * 1.001 else "the signs cost nothing"
        return f"{text} With free routes and metered departures it would take {words.time(free)}, so {price}."
    return text

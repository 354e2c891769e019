"""What a plan's page, and the terminal, show of its simulations. They are given `in_order`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...model.network import Network
from ...simulate.record import SimulationRecord
from ...wording import NONE, Words, length, percent
from ..driven import label, spread
from .charts import Line
from .page import Figure, Section
from .sections import columns_table

Simulations = Sequence[SimulationRecord]
MOST_CURVES = 4
_QUEUES_EACH = 8
_SHARES = {"50% out": "time_50", "90% out": "time_90", "99% out": "time_99", "100% out": "time"}


def figures(simulations: Simulations, words: Words) -> list[Figure]:
    """Of the first, to stand before the plan's own."""
    if not simulations:
        return []
    first, how = simulations[0], label(simulations[0]).lower()
    shown = [
        Figure(f"Driven: {key}", f"{count:,}", f"cars, {how}", alarming=True)
        for key, count in (("caught", first["caught"]), ("stuck", first["stuck"]))
        if count
    ]
    is_part = first["caught"] or first["stranded"]
    for title, key, time, planned in (
        ("90% of arrivals" if is_part else "90% out", "time_90", first["time_90"], first["planned_time_90"]),
        ("last arrival" if is_part else "100% out", "time", first["time"], first["planned_time"]),
    ):
        note = f"{how} {spread(first, key, words)}".strip() + f"; planned {words.moment(planned)}"
        shown.append(Figure(f"Driven: {title}", "Never" if time is None else words.moment(time), note))
    return shown


def warnings(simulations: Simulations) -> list[str]:
    return [f"{label(each)}: {line}" for each in simulations for line in each["warnings"]]


def curves(simulations: Simulations) -> list[Line]:
    """Where there are too many, those of the first and of the last, which has no plan, are among those kept."""
    kept = simulations if len(simulations) <= MOST_CURVES else [*simulations[: MOST_CURVES - 1], simulations[-1]]
    return [
        Line(f"SUMO: {label(each).lower()}", [row["time"] for row in curve], [row["vehicles"] for row in curve])
        for each in kept
        if (curve := each["arrivals"])
    ]


def outcomes(simulations: Simulations, words: Words) -> Section:
    rows = [row for each in simulations for row in _with_range(each)]
    columns = {
        "Drivers": [name for name, _ in rows],
        **{
            title: ["never" if row[key] is None else words.moment(row[key]) for _, row in rows]
            for title, key in _SHARES.items()
        },
        "Arrived": [f"{row['arrived']:,}" for _, row in rows],
        "Caught": [words.amount(row["caught"] or None) for _, row in rows],
        "Stuck": [words.amount(row["stuck"] or None) for _, row in rows],
        "Teleports": [f"{row['teleports']:,}" for _, row in rows],
    }
    text = (
        "SUMO drove the same cars on roads of the same capacity, with the junctions and queues that the plan's model"
        " leaves out. Shares are of the cars that are not caught. A teleport moves on a car that is locked in, which"
        " flatters the time."
    )
    if any(len(each["runs"]) > 1 for each in simulations):
        text += " With several seeds, the middle run is followed by each figure's lowest and highest."
    return Section("Driven in SUMO", text if simulations else "", table=columns_table(columns, list(columns)[1:]))


def _with_range(simulation: SimulationRecord) -> list[tuple[str, Any]]:
    runs: list[Any] = simulation["runs"]
    keys = (*_SHARES.values(), "arrived", "caught", "stuck", "teleports")
    ranked = {key: sorted((run[key] for run in runs), key=lambda value: (value is None, value)) for key in keys}
    ends = [
        (f"{word} of {len(runs)} seeds", {key: values[at] for key, values in ranked.items()})
        for word, at in (("lowest", 0), ("highest", -1))
    ]
    return [(label(simulation), simulation), *ends * (len(runs) > 1)]


def queues(simulations: Simulations, words: Words) -> Section:
    rows = [(n, at, row) for n, each in enumerate(simulations) for at, row in enumerate(each["queues"][:_QUEUES_EACH])]
    columns = {
        "Street": [row["name"] for *_, row in rows],
        "Drivers": [label(simulations[number]) * (len(simulations) > 1) for number, *_ in rows],
        "Its front is at": [row["at"] for *_, row in rows],
        "Cars": [f"{row['vehicles']:,}" for *_, row in rows],
        "Length": [length(row["length"]) for *_, row in rows],
        "Formed": [words.moment(row["formed"]) if row["formed"] or words.starts else "at once" for *_, row in rows],
        "Longest": [words.moment(row["peak"]) for *_, row in rows],
        "Cleared": ["never" if row["cleared"] is None else words.moment(row["cleared"]) for *_, row in rows],
    }
    table = columns_table(columns, list(columns)[3:], [f"queue {number * _QUEUES_EACH + at}" for number, at, _ in rows])
    return Section("Longest queues", "Each street's, at its longest." if rows else "", table=table)


def lost(simulations: Simulations, words: Words) -> Section:
    rows = [(each, row) for each in simulations for row in each["lost"][:_QUEUES_EACH]]
    columns = {
        "Near": [row["name"] for _, row in rows],
        "Drivers": [label(each) * (len(simulations) > 1) for each, _ in rows],
        "Where": ["at home" if row["at_home"] else "on the road" for _, row in rows],
        "Caught": [words.amount(row["caught"] or None) for _, row in rows],
        "Stuck": [words.amount(row["stuck"] or None) for _, row in rows],
    }
    return Section("Who does not get out in SUMO", table=columns_table(columns, list(columns)[3:]))


def shortfalls(simulations: Simulations, words: Words) -> Section:
    rows = simulations[0]["shortfalls"][:_QUEUES_EACH] if simulations else []
    columns = {
        "Junction": [row["name"] for row in rows],
        "From": [row["street"] for row in rows],
        "Capacity": [words.amount(row["capacity"]) for row in rows],
        "Carried": [words.amount(row["carried"]) for row in rows],
        "Short by": [percent(1 - row["carried"] / row["capacity"]) if row["capacity"] else NONE for row in rows],
        "Queue stood for": [words.time(row["seconds"]) for row in rows],
    }
    text = "Cars an hour, while a queue stood at the junction. An officer here may help, and so may planning again."
    return Section(
        "Junctions that carried less than planned",
        text if rows else "",
        table=columns_table(columns, list(columns)[2:]),
    )


def map_layers(simulations: Simulations, network: Network) -> list[dict[str, Any]]:
    """Arcs are numbered as in the map's script."""
    index = network.road_index
    return [
        {
            "label": label(each),
            "guided": each["drivers"] != "unguided",
            "cars": each["vehicles"],
            "period": each["period"],
            "until": each["period"] * len(each["at_home"]),
            "at_home": each["at_home"],
            "arrivals": [[row["time"], row["vehicles"]] for row in each["arrivals"]],
            "tracks": [
                [2 * index[row["road"]] + row["contraflow"], row["first"], row["queued"]] for row in each["tracks"]
            ],
            "queues": {
                number * _QUEUES_EACH + at: {**row, "roads": [index[road] for road in row["roads"]]}
                for at, row in enumerate(each["queues"][:_QUEUES_EACH])
            },
        }
        for number, each in enumerate(simulations)
    ]

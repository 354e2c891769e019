"""What a plan rests on, and what its model leaves out."""

from collections import Counter

import numpy as np

from ...model.entries import ClosureEntry
from ...model.problem import ReversalRules
from ...model.scenario import Scenario
from ...plan import StoredPlan
from ...tables.columns import road_figures
from ...units import amount, counted, listed
from ...wording import Words, percent
from .page import Section

_GOALS = {
    "quickest": "The earliest time by which all can arrive",
    "maximum": "The most that can arrive within the horizon",
    "static": "The greatest steady flow",
}
_SOURCES = {
    "assumed": "assumed from the road's class",
    "derived": "derived from other tags",
    "tagged": "stated on the map",
    "measured": "measured",
    "": "stated in the network's file",
}


def assumptions(stored: StoredPlan, scenario: Scenario, rules: ReversalRules, words: Words) -> Section:
    record, network = stored.record, stored.network
    waiting = (
        "Some wait on the way" if any("waits" in route for route in record["routes"]) else "Nobody waits on the way"
    )
    points = {
        "Left out": _left_out(words),
        "Capacities": _capacities(stored, words),
        "Reversal": _reversal(scenario, rules, words),
        "Demand": _demand(stored, scenario, words),
        "Closures": _closures(stored, scenario),
        "Question": f"{_GOALS[record['objective']]}, by the method “{record['method']}”"
        + ("." if words.static else f" in {record['time_model']} time. {waiting}."),
        "Network": "\n".join(
            [
                f"{stored.network_name}: planned on {counted(len(network.roads), 'road')} (one for each direction) and"
                f" {counted(len(network.junctions), 'junction')}.",
                *network.notes,
            ]
        ),
    }
    if box := record["bound_area"]:
        points["Proof"] = (
            f"The bound holds for the roads between longitudes {box[0]:.4f} and {box[2]:.4f} and latitudes"
            f" {box[1]:.4f} and {box[3]:.4f}. A detour outside them might do better."
        )
    return Section("Assumptions", points=[(term, text) for term, text in points.items() if text])


def _left_out(words: Words) -> str:
    missing = "queues, signals, crashes, turning delays or other traffic"
    if words.noun == "people":
        missing = "crowding, rubble, crossing traffic or slow walkers"
    return (
        f"The model has no {missing}. It supposes that everyone is ready at once and follows the orders, and that"
        " lanes are turned round before anyone leaves. So its figures are what a well-run evacuation can reach,"
        " and a real one needs a margin."
    )


def _capacities(stored: StoredPlan, words: Words) -> str:
    roads, figures = stored.network.roads, road_figures(stored.network, stored.record)
    traffic = figures["vehicles"] + figures["contraflow_vehicles"]
    used = traffic > 0
    if not used.any():
        return ""
    if not any(roads.lanes_source[used]):
        return "All are as stated in the network's file; none is guessed."
    sources = Counter(roads.lanes_source[used].tolist())
    shares = [f"{_SOURCES.get(name, name)} on {percent(count / used.sum())}" for name, count in sources.most_common()]
    travel = traffic * np.nan_to_num(roads.length, nan=1.0)
    guessed = travel[roads.lanes_source == "assumed"].sum() / (travel.sum() or 1.0)
    measure = "widths" if words.noun == "people" else "lanes"
    speeds = np.mean(roads.speed_source[used] == "assumed")
    return (
        f"{percent(guessed).capitalize()} of the distance travelled is on roads whose capacity is a guess."
        f" Of the {counted(used.sum(), 'road')} in use, {measure} are {listed(shares)}."
        + (f" Speeds are assumed on {percent(speeds)}." if speeds else "")
    )


def _reversal(scenario: Scenario, rules: ReversalRules, words: Words) -> str:
    asked = scenario.reversal
    if rules.mode == "none":
        return "No lane may be reversed."
    what = "Whole lanes" if rules.mode == "lanes" else "Any part of a road's capacity"
    sentences = [
        f"{what} may be reversed, on {amount(int(np.count_nonzero(rules.spare)))} of the roads"
        + ("." if asked.max_km is None else f", up to {amount(asked.max_km)} km in all."),
        f"A reversed lane carries {percent(rules.efficiency)} of what a normal one does.",
    ]
    if rules.mode == "lanes" and rules.min_saving:
        for_length = f", and {words.time(rules.min_saving_per_km)} for each km" if rules.min_saving_per_km else ""
        sentences.append(f"A corridor must save {words.time(rules.min_saving)}{for_length}, off the time or the mean.")
    if rules.lane_time == "own":
        sentences.append("It keeps its own transit time.")
    if asked.keep_lanes:
        sentences.append(f"Each direction keeps {counted(asked.keep_lanes, 'lane')}.")
    return " ".join(sentences)


def _demand(stored: StoredPlan, scenario: Scenario, words: Words) -> str:
    record = stored.record
    sizes = [row["vehicles"] for row in record["demands"]]
    size = "No limit," if None in sizes else words.flow(sum(filter(None, sizes)))
    sentences = [f"{size} in {counted(len(sizes), 'demand')}."]
    if words.has_people:
        sentences.append(f"A vehicle carries {amount(words.people_per_vehicle)} people.")
    if scenario.demand_scale != 1:
        sentences.append(f"That is {amount(scenario.demand_scale)} times the scenario's figures.")
    if record["off_map"]:
        sentences.append(f"Another {words.flow(record['off_map'])} are beyond the map's edge, and have no plan.")
    return " ".join(sentences)


def _closures(stored: StoredPlan, scenario: Scenario) -> str:
    lines = [_closure(closure) for closure in scenario.closures]
    if closed := int(stored.network.roads.closed.sum()):
        lines.append(f"Closed in the network itself: {counted(closed, 'road')}.")
    return "\n".join(lines)


def _closure(closure: ClosureEntry) -> str:
    names = (
        listed(
            [
                *closure.name,
                *closure.ref,
                *(f"road {road}" for road in closure.road),
                *(f"roads marked {each}" for each in closure.caution),
            ]
        )
        or "all roads"
    )
    state = f"Cut to {percent(closure.factor)}" if closure.factor else "Closed"
    return f"{state}: {names}{'' if closure.area is None else ' within an area'}."

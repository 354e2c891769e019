"""What a plan rests on, and what its model leaves out."""

from collections import Counter

import numpy as np

from ...model.clock import Clock
from ...model.entries import ClosureEntry
from ...model.mobilisation import curve_of
from ...model.problem import ReversalRules
from ...model.quantities import signed_duration
from ...model.scenario import Scenario
from ...plan import StoredPlan
from ...tables.columns import road_figures
from ...units import amount, counted, duration, listed
from ...wording import Words, length, percent, total_people
from ..driven import free_plan_caution
from ..timing import left_out
from .page import Section

_GOALS = {
    "quickest": "The earliest time by which all can arrive",
    "maximum": "The most that can arrive within the horizon",
    "earliest": "The least mean arrival time",
    "static": "The greatest steady flow",
}
_MOST_LINES = 20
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
        "Left out": _left_out(stored, words),
        "Capacities": _capacities(stored, words),
        "Reversal": _reversal(scenario, rules, words),
        "Signs": _signs(stored),
        "Demand": _demand(stored, scenario, words),
        "Mobilisation": _mobilisation(scenario, words),
        "Hazard": _hazard(scenario),
        "Closures": _closures(stored, scenario, words),
        "Weather": _weather(scenario),
        "Congestion": "Each road's time rises with the rate at which it is entered." * record["inflow_dependent"],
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


def _left_out(stored: StoredPlan, words: Words) -> str:
    missing = "queues, signals, crashes, turning delays or other traffic"
    if words.noun == "people":
        missing = "crowding, rubble, crossing traffic or slow walkers"
    instant = left_out(stored.record)
    return (
        f"The model has no {missing}. It supposes that everyone follows the orders"
        + (f", and that it takes no time to {instant}." if instant else ".")
        + " So its figures are what a well-run evacuation can reach, and a real one needs a margin. It has not been"
        " validated against counts from a real evacuation."
    )


def _signs(stored: StoredPlan) -> str:
    if (most := stored.record["max_splits"]) is None:
        return free_plan_caution(stored.network, stored.record)
    return (
        f"Each junction has one way on for each group of destinations, but for at most {counted(most, 'split')}. "
        f"Traffic keeps {stored.record['drives_on']}, and streams that cross share their junction's time. Where a road "
        "is full, every waiting vehicle has the same chance, which the officers at the merges must see to. Those who "
        "queue are counted as still at home."
    )


def _mobilisation(scenario: Scenario, words: Words) -> str:
    curves = list(dict.fromkeys(entry.mobilisation or scenario.mobilisation for entry in scenario.demand))
    if not any(curves):
        return ""
    lines = []
    for written in curves[:_MOST_LINES]:
        times, shares = np.transpose(curve_of(written or "at-once"))
        half = times[0] if shares[0] >= 0.5 else np.interp(0.5, shares, times)
        name = (
            f"The preset “{written}”" if isinstance(written, str) else "The scenario's curve" if written else "Others"
        )
        ready = (
            f"half are ready {words.time(half)} after their order, and all after {words.time(times[shares.argmax()])}"
        )
        lines.append(f"{name}: {ready if times[shares.argmax()] else 'all are ready at their order'}.")
    return "\n".join(lines + [f"There are {len(curves) - len(lines):,} more curves."] * (len(curves) > len(lines)))


def _hazard(scenario: Scenario) -> str:
    if (hazard := scenario.hazard) is None:
        return ""
    reach = f"comes within {length(hazard.buffer)} of" if hazard.buffer else "reaches"
    sentences = [f"Its times are from {hazard.label}. A road closes for good when it {reach} any part of the road."]
    if offset := signed_duration(hazard.offset):
        sentences.append(f"It comes {duration(abs(offset))} {'later' if offset > 0 else 'sooner'} than the file says.")
    if margin := signed_duration(hazard.margin):
        sentences.append(f"A margin of {duration(margin)} is taken off every time, on the map too.")
    return " ".join([*sentences, "Where the file has no time, it is taken never to come."])


def _weather(scenario: Scenario) -> str:
    factors = {"capacities": scenario.capacity_factor, "speeds": scenario.speed_factor}
    changed = [f"{name} are {percent(factor)} of the network's" for name, factor in factors.items() if factor != 1]
    return f"{', and '.join(changed).capitalize()}." if changed else ""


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
    if rules.setup_time:
        sentences.append(f"Lanes that change direction carry nothing until {words.moment(rules.setup_time)}.")
    if rules.lane_time == "own":
        sentences.append("It keeps its own transit time.")
    if asked.keep_lanes:
        sentences.append(f"Each direction keeps {counted(asked.keep_lanes, 'lane')}.")
    return " ".join(sentences)


def _demand(stored: StoredPlan, scenario: Scenario, words: Words) -> str:
    record = stored.record
    sizes = [row["vehicles"] for row in record["demands"]]
    size = "No limit," if None in sizes else words.flow(sum(filter(None, sizes)), total_people(record, "vehicles"))
    sentences = [f"{size} in {counted(len(sizes), 'demand')}."]
    if words.has_people:
        is_mixed = scenario.mix or any(entry.mix for entry in scenario.demand)
        varies = any(row["people_per_vehicle"] != record["people_per_vehicle"] for row in record["demands"])
        sentences += ["Motorcycles and buses are counted in car equivalents."] * bool(is_mixed)
        sentences.append(f"A vehicle carries {amount(words.people_per_vehicle)} people{' on average' * varies}.")
    if scenario.demand_scale != 1:
        sentences.append(f"That is {amount(scenario.demand_scale)} times the scenario's figures.")
    if record["off_map"]:
        sentences.append(f"Another {words.flow(record['off_map'])} are beyond the map's edge, and have no plan.")
    return " ".join(sentences)


def _closures(stored: StoredPlan, scenario: Scenario, words: Words) -> str:
    lines = [_closure(closure, words) for closure in scenario.closures[:_MOST_LINES]]
    if more := len(scenario.closures) - len(lines):
        lines.append(f"The scenario has {counted(more, 'more closure')}.")
    if closed := int(stored.network.roads.closed.sum()):
        lines.append(f"Closed in the network itself: {counted(closed, 'road')}.")
    return "\n".join(lines)


def _closure(closure: ClosureEntry, words: Words) -> str:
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
    if closure.at and (at := Clock(words.starts).since_start(closure.at)) > 0:
        state += f" from {words.moment(at, latest=True)}"
    return f"{state}: {names}{'' if closure.area is None else ' within an area'}."

"""What holds cars back in SUMO, as its XML: each edge's capacity, signals, officers, meters and closures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

from .edges import Edge, Edges, Kind, Meter
from .junctions import Junctions
from .officers import AMBER, Phase
from .settings import CAR_SPACE, SATURATION_FLOW

_METER_GREEN = 20.0
_FOR_EVER = 10_000_000
_CAR = 'maxSpeed="70"'
_SLOWEST = 0.75
_PLATOON_PACE, _LAG = 0.85, 0.13
"""As measured on single roads: a platoon goes at that share of the limit, and a follower is so many seconds late."""


def _gap(edge: Edge, pace: float = 1.0) -> float:
    """The seconds between one car's tail and the next one's nose at which the edge carries its capacity."""
    return max(3600 * edge.lanes / edge.capacity - CAR_SPACE / (pace * edge.speed), 0.01)


def queue_types(edges: Edges, junctions: Junctions) -> Iterator[str]:
    yield f'<vType id="car" {_CAR}/>'
    for number, text in enumerate(dict.fromkeys(_queue_parameters(edges, junctions))):
        yield f'<type id="{number}"><meso {text}/></type>'


def queue_type_numbers(edges: Edges, junctions: Junctions) -> list[int]:
    numbers: dict[str, int] = {}
    return [numbers.setdefault(text, len(numbers)) for text in _queue_parameters(edges, junctions)]


def _queue_parameters(edges: Edges, junctions: Junctions) -> Iterator[str]:
    """Each edge's parameters in the queue model.

    A queue discharges at the edge's capacity. A signal passes the saturation flow for its share of green, or the edge's
    capacity if that is less. It adds no wait for green: the model would hold those cars in the mouth, and choke it.
    """
    metered = {meter.edge for meter in edges.meters}
    for number, edge in enumerate(edges.all):
        gap = f"{_gap(edge):.3f}"
        text = f'tauff="{gap}" taufj="{gap}" taujf="{gap}" junctionControl="{edge.kind == Kind.ROAD}"'
        if edge.kind == Kind.ROAD and edge.head in junctions.signals and number not in metered:
            text += f' tlsFlowPenalty="{edge.capacity / (SATURATION_FLOW * edge.lanes):.3f}"'
        # By default, a full road behind one slow driver would count as jammed, and carry less.
        yield text + f' jamThreshold="{1 if edge.kind > Kind.DRIVEWAY else -_SLOWEST}"'


def following_gaps(edges: Edges) -> Iterator[str]:
    """Car by car, a road's capacity is set by the gap that drivers keep on it. Gaps come in steps of 2%."""
    yield f'<vType id="car" {_CAR}/>'
    steps = [max(round(math.log(max(_gap(edge, _PLATOON_PACE) - _LAG, 1.0), 1.02)), 0) for edge in edges.all]
    yield from (f'<vType id="gap{step}" tau="{1.02**step:.3f}" sigma="0" {_CAR}/>' for step in sorted(set(steps)))
    for number, step in enumerate(steps):
        if edges.all[number].kind != Kind.DRIVEWAY:
            change = f'<flow begin="0" end="{_FOR_EVER}" type="gap{step}"/>'
            yield f'<calibrator id="gap{number}" edge="{number}" pos="0" period="{_FOR_EVER}">{change}</calibrator>'


def signal_programs(network_file: Path, edges: Edges, junctions: Junctions) -> Iterator[str]:
    """The signals that are not left as netconvert timed them."""
    approaches: dict[int, dict[int, int]] = defaultdict(dict)
    if junctions.phases or edges.meters:
        for _, element in ElementTree.iterparse(network_file):
            if element.tag == "connection" and "tl" in element.attrib:
                approaches[int(element.attrib["tl"])][int(element.attrib["linkIndex"])] = int(element.attrib["from"])
            element.clear()
    programs: dict[int, Iterable[str]] = {
        node: _officer(phases, [approaches[node][link] for link in sorted(approaches[node])])
        for node, phases in junctions.phases.items()
    }
    programs |= {edges.all[meter.edge].head: _meter(meter, edges.all[meter.edge]) for meter in edges.meters}
    for node, phases in programs.items():
        yield f'<tlLogic id="{node}" programID="plan" type="static">{"".join(phases)}</tlLogic>'


def _officer(phases: list[Phase], links: list[int]) -> Iterator[str]:
    """An approach whose traffic crosses none of the plan's streams goes when it finds a gap."""
    timed = {edge for together, _ in phases for edge in together}
    for together, green in phases:
        state = "".join("G" if edge in together else "r" if edge in timed else "g" for edge in links)
        yield f'<phase duration="{green}" state="{state}"/>'
        yield f'<phase duration="{AMBER}" state="{state.replace("G", "y")}"/>'


def _meter(meter: Meter, edge: Edge) -> list[str]:
    """Each green lets a whole number of cars through in each lane, and the red makes up their share of the time."""
    headway, now, phases = 3600 * edge.lanes / edge.capacity, 0, list[str]()
    cars = math.ceil(_METER_GREEN / headway)

    def add(seconds: float, light: str, more: str = "") -> None:
        nonlocal now
        if (whole := round(seconds)) > 0:
            phases.append(f'<phase duration="{whole}" state="{light * edge.lanes}"{more}/>')
            now += whole

    for share, end in zip(meter.shares.tolist(), [*meter.times[1:].tolist(), _FOR_EVER], strict=True):
        if not 0 < share < 0.999:
            add(end - now, "G" if share else "r")
            continue
        green = round((cars - 0.5) * headway)
        red = max(cars * headway / share - green, 1)
        if end == _FOR_EVER:
            add(green, "G")
            add(red, "r", f' next="{len(phases) - 1}"')
        while now + 0.5 < end < _FOR_EVER:
            add(min(green, end - now), "G")
            add(min(red, end - now), "r")
    return phases


def closures(edges: Edges, junctions: Junctions) -> Iterator[str]:
    """A driver sees a closure from the road before it, and looks for a way round.

    One who has none drives up to the barrier, and is taken off there so as not to block those who have.
    """
    before = defaultdict(list)
    for one, other in junctions.turns:
        before[other].append(str(one))
    for number, edge in enumerate(edges.all):
        if edge.closes < _FOR_EVER and number == edges.first[edge.arc] and number in before:
            for name, where, action in (
                ("closed", " ".join(before[number]), f'<closingReroute id="{number + 1}" disallow="passenger"/>'),
                ("caught", number, '<destProbReroute id="terminateRoute"/>'),
            ):
                interval = f'<interval begin="{math.ceil(edge.closes)}" end="{_FOR_EVER}">{action}</interval>'
                yield f'<rerouter id="{name}{number}" edges="{where}">{interval}</rerouter>'

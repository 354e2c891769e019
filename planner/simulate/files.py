"""The folder that SUMO reads. Ids are numbers, so the only text of the user's in it is the names of streets."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from ..describe.streets import street_names
from ..model.arrays import Floats, Ints
from ..model.problem import Problem
from ..paths import adjacency
from . import sumo
from .cars import Cars
from .controls import closures, following_gaps, queue_type_numbers, queue_types, signal_programs
from .edges import Edges, Kind
from .junctions import Junctions, lane_pairs
from .planned import Planned
from .settings import MOST_TELEPORTS, RETHINK_EVERY, TELEPORT_AFTER, Settings

CONFIGURATION = "evacuation.sumocfg"
_NETWORK, _CONTROLS, _CARS = "roads.net.xml", "controls.add.xml", "cars.rou.xml"
_VIEW = "view.xml"
_VIEW_SETTINGS = (
    '<scheme name="evacuation"><vehicles vehicleMode="8" vehicle_minSize="0" vehicle_constantSize="1"',
    ' vehicle_exaggeration="0.25"/></scheme><delay value="20"/>',
)
"""Cars that can be seen with a whole town in the window, coloured by their speed."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IMPATIENT_AFTER = 30
"""Seconds at a give-way line after which a driver pushes in."""
_WORTH_A_DETOUR = 30
_AHEAD_OF_TIME = 60.0
"""Both in seconds."""
_RECHECK = 0.25
"""Seconds between a blocked car's tries. At SUMO's default of none, a locked ring of cars tries every millisecond."""


def write_controls(
    folder: Path, planned: Planned, settings: Settings, edges: Edges, junctions: Junctions, cars: Cars
) -> None:
    """All but the network, which must have been written."""
    capacities = queue_types(edges, junctions) if settings.model == "queue" else following_gaps(edges)
    controls = (*capacities, *signal_programs(folder / _NETWORK, edges, junctions), *closures(edges, junctions))
    _write(folder / _CONTROLS, "additional", controls)
    _write(folder / _CARS, "routes", _cars(planned, settings, edges, cars))
    _write(folder / _VIEW, "viewsettings", _VIEW_SETTINGS)
    options = _options(planned, settings, edges, cars)
    _write(folder / CONFIGURATION, "configuration", (f'<{key} value="{value}"/>' for key, value in options.items()))


def _write(path: Path, root: str, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<{root}>\n')
        file.writelines(f"{line}\n" for line in lines)
        file.write(f"</{root}>\n")


def write_network(folder: Path, problem: Problem, edges: Edges, junctions: Junctions) -> float:
    """Returns the seconds that netconvert took."""
    every, kind_of = edges.all, queue_type_numbers(edges, junctions)
    size, names = len(problem.network.junctions), street_names(problem.network).tolist()
    meters = {every[meter.edge].head for meter in edges.meters}
    inside = {each.head for each in every if each.kind == Kind.ROAD}

    def node(number: int) -> str:
        (x, y), kind = edges.nodes[number], "priority" if number < size or number in inside else "unregulated"
        kind = "traffic_light" if number in junctions.signals or number in meters else kind
        kind = "zipper" if number in junctions.merges else kind
        dot = f' shape="{x:.1f},{y:.1f} {x + 1:.1f},{y:.1f} {x:.1f},{y + 1:.1f}"' if kind == "unregulated" else ""
        return f'<node id="{number}" x="{x:.2f}" y="{y:.2f}" type="{kind}" rightOfWay="edgePriority"{dot}/>'

    def edge(number: int) -> str:
        each = every[number]
        name = _NOT_IN_XML.sub(" ", names[each.arc % len(names)]).strip() if each.arc >= 0 else ""
        shape = " ".join(f"{x:.2f},{y:.2f}" for x, y in each.line.tolist())
        return (
            f'<edge id="{number}" from="{each.tail}" to="{each.head}" type="{kind_of[number]}" priority="{each.rank}" '
            f'numLanes="{each.lanes}" length="{each.length:.3f}" speed="{each.speed:.3f}" shape="{shape}"'
            + (f" name={quoteattr(name)}/>" if name else "/>")
        )

    def connections() -> Iterator[str]:
        for before, after, lane, onto in lane_pairs(problem, edges, junctions):
            # Driveways and entrances stand for many along the streets nearby, so no signal holds them.
            free = ' uncontrolled="true"' * (every[before].arc < 0 or every[after].arc < 0)
            free += ' pass="true"' * (every[after].arc < 0)
            yield f'<connection from="{before}" to="{after}" fromLane="{lane}" toLane="{onto}"{free}/>'
        for number in sorted(set(range(len(every))) - {before for before, _ in junctions.turns}):
            yield f'<connection from="{number}"/>'

    plain = {"node": "nodes.xml", "edge": "edges.xml", "connection": "turns.xml"}
    _write(
        folder / plain["node"], "nodes", map(node, sorted({end for each in every for end in (each.tail, each.head)}))
    )
    _write(folder / plain["edge"], "edges", map(edge, range(len(every))))
    _write(folder / plain["connection"], "connections", connections())
    seconds = sumo.run(
        "netconvert",
        folder,
        *(f"--{kind}-files={name}" for kind, name in plain.items()),
        f"--output-file={_NETWORK}",
        f"--lefthand={problem.drives_on == 'left'}",
        *("--no-internal-links", "--no-turnarounds", "--ignore-errors.edge-type", "--output.street-names"),
        *("--precision=3", "--tls.left-green.time=0", "--no-warnings", "--xml-validation=never"),
    )
    for name in plain.values():
        (folder / name).unlink()
    return seconds


def _cars(planned: Planned, settings: Settings, edges: Edges, cars: Cars) -> Iterator[str]:
    routes, waits = planned.routes, planned.routes.waits * (settings.drivers == "ordered")
    first, last, leaves = edges.first.tolist(), edges.last.tolist(), cars.leaves.copy()
    follows = np.flatnonzero((cars.route >= 0) & (cars.goal >= 0))
    for route, at in zip(*np.unique(cars.route[follows], return_index=True), strict=True):
        legs, place = routes.legs(route), routes.place[route]
        arcs = routes.arcs[legs].tolist()
        path = [edges.driveway[routes.start[route]], *(e for arc in arcs for e in range(first[arc], last[arc] + 1))]
        path += [edges.entrance[place, routes.end[route]], edges.gate[place], edges.goal[cars.goal[follows[at]]]]
        stops = "".join(
            f'<stop edge="{last[arcs[leg]]}" duration="{wait:.0f}" parking="true"/>'
            for leg, wait in enumerate(waits[legs][1:].tolist())
            if wait >= 1
        )
        yield f'<route id="{route}" edges="{" ".join(map(str, path))}">{stops}</route>'
    at_home = np.append(waits, 0.0)[routes.first_leg[:-1]] * (np.diff(routes.first_leg) > 0)
    leaves[follows] += at_home[cars.route[follows]]
    leaves = _released(edges, cars.junction, leaves)
    driven = np.flatnonzero(cars.goal >= 0)
    driven = driven[np.argsort(leaves[driven], kind="stable")]
    columns = (each[driven].tolist() for each in (leaves, cars.route, cars.junction, cars.goal))
    start = 'type="car" arrivalPos="0"' + ' departLane="free" departSpeed="max"' * (settings.model == "car")
    for number, time, route, junction, goal in zip(driven.tolist(), *columns, strict=True):
        if route >= 0:
            yield f'<vehicle id="{number}" depart="{time:.1f}" route="{route}" {start}/>'
        else:
            ends = f'from="{edges.driveway[junction]}" to="{edges.goal[goal]}"'
            yield f'<trip id="{number}" depart="{time:.1f}" {ends} {start}/>'


def _released(edges: Edges, junction: Ints, leaves: Floats) -> Floats:
    """When SUMO is given each car. It visits all who wait at every step, so it gets none long before there is room."""
    rate = np.bincount(edges.column("tail"), edges.column("capacity"), len(edges.nodes))
    order, released = np.lexsort((leaves, junction)), leaves.copy()
    for own in np.split(order, np.flatnonzero(np.diff(junction[order])) + 1):
        turn = np.arange(len(own)) * 3600 / max(rate[junction[own[0]]], 1.0)
        soonest = np.maximum.accumulate(leaves[own] - turn) + turn
        released[own] = np.maximum(leaves[own], soonest - _AHEAD_OF_TIME)
    return released


def _options(planned: Planned, settings: Settings, edges: Edges, cars: Cars) -> dict[str, object]:
    options: dict[str, object] = {
        "net-file": _NETWORK,
        "additional-files": _CONTROLS,
        "route-files": _CARS,
        "gui-settings-file": _VIEW,
        "seed": settings.seed,
        "time-to-teleport": TELEPORT_AFTER if settings.model == "car" or _may_lock(planned, edges, cars) else -1,
        "max-num-teleports": MOST_TELEPORTS * len(cars),
        "time-to-impatience": _IMPATIENT_AFTER,
        "routing-algorithm": "CCH",
        "device.rerouting.period": RETHINK_EVERY,
        "device.rerouting.threshold.constant": _WORTH_A_DETOUR,
        "device.rerouting.adaptation-interval": 30,
        "device.rerouting.adaptation-steps": 6,
        "ignore-route-errors": True,
        "no-warnings": True,
        "xml-validation": "never",
    }
    if settings.until is not None:
        options["end"] = math.ceil(settings.until)
    if settings.model == "queue":
        return options | {"mesosim": True, "meso-recheck": _RECHECK}
    return options | {"collision.action": "none"}


def _may_lock(planned: Planned, edges: Edges, cars: Cars) -> bool:
    """Queues that all keep to routes with no ring among them always drain, so none of their cars need be teleported."""
    from scipy.sparse.csgraph import connected_components

    if ((cars.route < 0) & (cars.goal >= 0)).any() or any(edge.closes < np.inf for edge in edges.all):
        return True
    (before, after, _), size = planned.turns, len(edges.last)
    return connected_components(adjacency(before, after, np.ones(len(before)), size)[0], connection="strong")[0] < size

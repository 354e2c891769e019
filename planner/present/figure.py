"""A network as an SVG figure, with a plan's traffic on its roads. It needs no plotting library."""

from __future__ import annotations

import numpy as np
from markupsafe import Markup

from ..model.arrays import Floats
from ..model.network import Network
from ..model.record import PlanRecord
from ..tables.columns import road_figures
from ..units import amount

LABELLED, MOST_LAID_OUT, MOST_DRAWN = 80, 400, 12_000
"""The most roads that are labelled, that are drawn without coordinates, and that are drawn at all."""
_WIDTH, _HEIGHT, _MARGIN, _RADIUS = 640, 520, 36, 14
IDLE, USED, REVERSED, ORIGIN, PLACE = "#a9b0b8", "#1f6fb2", "#d1560f", "#ffe08a", "#b7e4c7"


def figure(network: Network, record: PlanRecord | None = None) -> Markup:
    """Empty where the network is too large to draw."""
    roads, has_points = network.roads, bool(np.isfinite(network.junctions.lon).all())
    if not 0 < len(roads) <= (MOST_DRAWN if has_points else MOST_LAID_OUT):
        return Markup()
    points = _fitted(_on_the_ground(network) if has_points else _laid_out(network))
    is_small, height = len(roads) <= LABELLED, points[:, 1].max() + _MARGIN
    lines, labels = _roads(network, record, points, is_small=is_small)
    return Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="The network" viewBox="0 0 {0} {1:.0f}" '
        'style="width:100%;max-width:{0}px;background:#fff;font:11px sans-serif" text-anchor="middle" '
        'dominant-baseline="central" stroke-linecap="round">{2}</svg>'
    ).format(_WIDTH, height, Markup().join([*lines, *_junctions(network, record, points, is_small=is_small), *labels]))


def _roads(
    network: Network, record: PlanRecord | None, points: Floats, *, is_small: bool
) -> tuple[list[Markup], list[Markup]]:
    """Each direction is an arrow that bends to its own side. A road that gave up lanes is dashed."""
    roads, none = network.roads, np.zeros(len(network.roads))
    figures = road_figures(network, record) if record else {}
    along, against, given = (figures.get(key, none) for key in ("vehicles", "contraflow_vehicles", "reversed_capacity"))
    gained, most = figures.get("gained_capacity", none), max(along.max(), against.max(), 1e-300)
    drawn = [(along[road], road, False) for road in range(len(roads))]
    drawn += [(against[road], road, True) for road in np.flatnonzero(against).tolist()]
    lines, labels, seen = [], [], dict[tuple[int, int], int]()
    for vehicles, road, is_against in sorted(drawn):
        ends = (
            (int(roads.head[road]), int(roads.tail[road]))
            if is_against
            else (int(roads.tail[road]), int(roads.head[road]))
        )
        (start, end), width = points[list(ends)], (1 if is_small else 0.5) + 4 * vehicles / most
        colour = IDLE if not vehicles else REVERSED if is_against or gained[road] else USED
        if not is_small:
            line = '<path d="M{:.1f} {:.1f}L{:.1f} {:.1f}" stroke="{}" stroke-width="{:.1f}"/>'
            lines.append(Markup(line).format(*start, *end, colour, width))
        elif length := float(np.hypot(*(end - start))):
            seen[ends] = seen.get(ends, 0) + 1
            is_alone = roads.opposite[road] < 0 and not against[road]
            side = np.array([start[1] - end[1], end[0] - start[0]]) / length
            bend = (start + end) / 2 + side * (28 * seen[ends] - (28 if is_alone else 12))
            lines.append(_arrow(start, bend, end, colour, width, is_dashed=bool(given[road]) and not is_against))
            text = amount(vehicles) if record else f"{amount(roads.capacity[road])}, {amount(roads.transit_time[road])}"
            if vehicles or not record:
                # Short of the middle, where roads that cross would meet.
                spot = 0.36 * start + 0.48 * bend + 0.16 * end + side * (8 + abs(side[0]) * 2 * len(text))
                labels.append(_text(spot, text, colour if record else "#333"))
    return lines, labels


def _arrow(start: Floats, bend: Floats, end: Floats, colour: str, width: float, *, is_dashed: bool) -> Markup:
    ahead = (end - bend) / np.hypot(*(end - bend))
    tip, size = end - ahead * (_RADIUS + 1), 6 + 1.5 * width
    base, wing = tip - ahead * size, np.array([-ahead[1], ahead[0]]) * size / 2.2
    return Markup(
        '<path d="M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}" fill="none" stroke="{colour}" stroke-width="{width:.1f}" '
        'stroke-dasharray="{dashes}"/><path d="M{:.1f} {:.1f}L{:.1f} {:.1f}L{:.1f} {:.1f}z" fill="{colour}"/>'
    ).format(
        *start,
        *bend,
        *base,
        *tip,
        *(base + wing),
        *(base - wing),
        colour=colour,
        width=width,
        dashes="2 6" if is_dashed else "none",
    )


def _junctions(network: Network, record: PlanRecord | None, points: Floats, *, is_small: bool) -> list[Markup]:
    routes = record["routes"] if record else []
    fills = {route["nodes"][-1]: PLACE for route in routes} | {route["nodes"][0]: ORIGIN for route in routes}
    marks = []
    for id_, point in zip(network.junctions.id.tolist(), points, strict=True):
        if is_small or id_ in fills:
            circle = Markup('<circle cx="{:.1f}" cy="{:.1f}" r="{}" fill="{}" stroke="#555" stroke-width="{}"/>')
            marks.append(
                circle.format(*point, _RADIUS if is_small else 2.5, fills.get(id_, "#fff"), 1 if is_small else 0.4)
            )
        if is_small:
            marks.append(_text(point, id_ if len(id_) <= 12 else id_[:11] + "…", "#111", halo="none"))
    return marks


def _text(point: Floats, text: str, colour: str, halo: str = "#fff") -> Markup:
    label = Markup('<text x="{:.1f}" y="{:.1f}" fill="{}" stroke="{}" stroke-width="3" paint-order="stroke">{}</text>')
    return label.format(*point, colour, halo, text)


def _on_the_ground(network: Network) -> Floats:
    lon, lat = network.junctions.lon, network.junctions.lat
    return np.column_stack([lon * np.cos(np.radians(lat.mean())), -lat])


def _laid_out(network: Network) -> Floats:
    """By Kamada and Kawai's springs, turned so that the roads run mostly from left to right."""
    import networkx

    roads, graph = network.roads, networkx.empty_graph(len(network.junctions))
    graph.add_edges_from(zip(roads.tail.tolist(), roads.head.tolist(), strict=True))
    graph.add_edges_from((0, min(part)) for part in list(networkx.connected_components(graph))[1:])
    points = np.array([point for _, point in sorted(networkx.kamada_kawai_layout(graph).items())])
    drift = (points[roads.head] - points[roads.tail]).sum(axis=0)
    drift = drift if np.hypot(*drift) > 1e-6 else np.linalg.svd(points - points.mean(axis=0))[2][0]
    return points @ np.array([[drift[0], -drift[1]], [drift[1], drift[0]]])


def _fitted(points: Floats) -> Floats:
    points = points - points.min(axis=0)
    room = np.array([_WIDTH, _HEIGHT]) - 2 * _MARGIN
    points = points * (room / points.max(axis=0).clip(1e-12)).min()
    return points + np.array([(_WIDTH - points[:, 0].max()) / 2, _MARGIN])

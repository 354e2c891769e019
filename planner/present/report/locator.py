"""A map that shows where the roads of a table lie. It needs no script, and its numbers keep their size on any screen.

It is made in two steps, since a stored sweep keeps the drawing and not its network.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from markupsafe import Markup

from ...model.arrays import Floats, Ints
from ...model.network import Network
from ...units import distance
from .charts import Chart
from .layout import with_positions

MOST_NUMBERED = 20
_SIDE = 1500
"""The longer side of a drawing, in its own units."""
_LEAST_METRES = 4000.0
"""How much of the map is shown around a single road."""
_MOST_STREETS = 12_000
"""Of the streets in view, only this many of the widest are drawn."""
_MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary")
_PHONE = 340
"""Pixels. Numbers are kept apart on a map of this width, and so on any wider one."""
_RADIUS = 9


class Pen(NamedTuple):
    meaning: str
    colour: str
    width: float = 4.0


class Drawing(TypedDict):
    """Plain JSON. A line is its first point and then the step to each next one, as x, y, x, y."""

    size: list[int]
    metres_per_unit: float
    streets: list[list[int]]
    main_streets: list[list[int]]
    layers: dict[str, list[list[int]]]
    numbered: list[list[int]]
    """The number, x and y of each."""


def draw_roads(network: Network, layers: Mapping[str, Ints], numbered: Mapping[int, int]) -> Drawing | None:
    """`layers` has the roads to pick out, and `numbered` the road at which each number stands.

    There is no drawing of a network without coordinates, or where there is nothing to pick out.
    """
    if not network.has_coordinates or not any(map(len, layers.values())):
        return None
    import shapely

    from .sketch import Streets

    streets, roads = Streets(with_positions(network, [], [])), network.roads
    low, high = _view(*(shapely.total_bounds(streets.lines[at]) for at in (np.concatenate([*layers.values()]), ...)))
    unit = float((high - low).max()) / _SIDE

    def in_units(shape: Any) -> Ints:
        return np.rint((shapely.get_coordinates(shape) - [low[0], high[1]]) / [unit, -unit]).astype(np.int64)

    def lines(chosen: Ints) -> list[list[int]]:
        once = chosen[~np.isin(roads.opposite[chosen], chosen) | (roads.opposite[chosen] < chosen)]
        joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(streets.lines[once])))
        return [np.diff(in_units(line), axis=0, prepend=0).ravel().tolist() for line in shapely.simplify(joined, unit)]

    in_view = streets.within(shapely.box(*low, *high))
    in_view = in_view[roads.opposite[in_view] < in_view]
    in_view = in_view[np.argsort(-roads.capacity[in_view], kind="stable")[:_MOST_STREETS]]
    is_main = np.isin(roads.highway[in_view].astype(str), _MAIN_CLASSES)
    middles = in_units(shapely.line_interpolate_point(streets.lines[[*numbered.values()]], 0.5, normalized=True))
    return Drawing(
        size=np.rint((high - low) / unit).astype(int).tolist(),
        metres_per_unit=unit,
        streets=lines(in_view[~is_main]),
        main_streets=lines(in_view[is_main]),
        layers={name: lines(chosen) for name, chosen in layers.items()},
        numbered=[[number, *middle] for number, middle in zip(numbered, middles.tolist(), strict=True)],
    )


def locator(drawing: Drawing | None, pens: Mapping[str, Pen]) -> Chart | None:
    """`pens` says how each layer is drawn. The last lies on top, and the numbers have its colour."""
    if drawing is None:
        return None
    (width, height), used = drawing["size"], {name: pen for name, pen in pens.items() if drawing["layers"][name]}
    paths = [_path(drawing["streets"], "#d3d7da", 0.8), _path(drawing["main_streets"], "#9aa3ab", 1.5)]
    paths += [_path(drawing["layers"][name], pen.colour, pen.width) for name, pen in used.items()]
    # The inner drawing stretches with the page. The rest is placed in percentages and sized in pixels, so it does not.
    svg = Markup(
        '<svg class="locator" role="img" aria-label="Map" style="--shape:{shape:.4f}">'
        '<svg viewBox="0 0 {width} {height}">{paths}</svg>{scale}{numbers}</svg>'
    ).format(
        shape=width / height,
        width=width,
        height=height,
        paths=Markup("").join(paths),
        scale=_scale_bar(width * drawing["metres_per_unit"]),
        numbers=_numbers(drawing, [*pens.values()][-1].colour),
    )
    return Chart(svg, [(pen.meaning, pen.colour, "none") for pen in used.values()])


def _view(marked: Floats, whole: Floats) -> tuple[Floats, Floats]:
    """The corners of a box round what is marked, with as much of the network about it as helps to place it."""
    reach = max(0.75 * (marked[2:] - marked[:2]).max(), _LEAST_METRES / 2)
    centre = (marked[:2] + marked[2:]) / 2
    low, high = np.maximum(centre - reach, whole[:2]), np.minimum(centre + reach, whole[2:])
    # A margin for the numbers, and no side under half the other.
    half = 0.54 * np.maximum(high - low, max((high - low).max() / 2, 1.0))
    return (low + high) / 2 - half, (low + high) / 2 + half


def _path(lines: Sequence[Sequence[int]], colour: str, width: float) -> Markup:
    steps = "".join(f"M{x} {y}l{' '.join(map(str, rest))}" for x, y, *rest in lines)
    return Markup('<path d="{}" stroke="{}" stroke-width="{:g}"/>').format(steps, colour, width)


def _scale_bar(metres_across: float) -> Markup:
    power = 10 ** math.floor(math.log10(metres_across / 4))
    metres = max(each * power for each in (1, 2, 5) if each * power <= metres_across / 4)
    return Markup(
        '<g class="scale" transform="translate(8 -8)"><line y1="100%" x2="{:.2%}" y2="100%"/>'
        '<text y="100%" dy="-6">{}</text></g>'
    ).format(metres / metres_across, distance(metres))


def _numbers(drawing: Drawing, colour: str) -> Markup:
    """Each stands beside its road, on a leader, at the nearest place that hides no other number and no road."""
    size = np.array(drawing["size"])
    spots = np.array([spot[1:] for spot in drawing["numbered"]]).reshape(-1, 2) * _PHONE / size[0]
    turns = np.radians(np.arange(-45, 315, 30))
    offsets = np.concatenate([_RADIUS * ring * np.column_stack([np.cos(turns), np.sin(turns)]) for ring in (2, 4, 6)])
    taken, leaders, badges = list(spots), [], []
    for (number, *at), spot in zip(drawing["numbered"], spots, strict=True):
        places = spot + offsets
        room = np.linalg.norm(places[:, None] - np.array(taken), axis=2)
        room[:, : len(spots)] += _RADIUS / 2
        is_inside = ((places > _RADIUS) & (places < size * _PHONE / size[0] - _RADIUS)).all(axis=1)
        best = np.argmax(np.minimum(room.min(axis=1), 2 * _RADIUS + 1) * is_inside)
        taken.append(places[best])
        anchor, (x, y) = Markup('<svg x="{:.2%}" y="{:.2%}" overflow="visible">').format(*at / size), offsets[best]
        leaders.append(anchor + Markup('<line x2="{:.0f}" y2="{:.0f}"/></svg>').format(x, y))
        badge = Markup(
            '<circle cx="{x:.0f}" cy="{y:.0f}" r="{r}"/><text x="{x:.0f}" y="{y:.0f}" dy="4">{n}</text></svg>'
        )
        badges.append(anchor + badge.format(x=x, y=y, r=_RADIUS, n=number))
    return Markup('<g class="numbers" color="{}">{}</g>').format(colour, Markup("").join(leaders + badges[::-1]))

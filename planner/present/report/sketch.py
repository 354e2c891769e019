"""Small maps for paper, in SVG and in black and white."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import shapely
from markupsafe import Markup, escape

from ...describe.streets import street_names
from ...model.arrays import Floats, Ints
from ...model.network import Network
from ...model.shapes import road_lines
from ...tables.sectors import FlatMap
from ...units import distance

WIDTH = 700
_LETTER = 6.2
"""The mean width of a letter of a street's name, in the sketch's units."""
_CELL = 7


class Streets:
    """A network's roads on a flat map. An arc is 2r along road r, and 2r + 1 against it."""

    def __init__(self, network: Network) -> None:
        self.network, self.flat, self.names, lines = (
            network,
            FlatMap(network),
            street_names(network),
            road_lines(network),
        )
        owner = np.repeat(np.arange(len(network.roads)), np.diff(lines.starts))
        self.lines = shapely.linestrings(self.flat.metres(lines.points), indices=owner)
        self._tree = shapely.STRtree(self.lines)

    def within(self, box: Any) -> Ints:
        return np.sort(self._tree.query(box, "intersects"))


class Sketch:
    """Of a box in metres, which is widened to the sketch's shape. What is drawn later lies on top."""

    def __init__(self, streets: Streets, bounds: Sequence[float], height: int, *, has_scale: bool) -> None:
        low, high = np.reshape(bounds, (2, 2))
        self._streets, self._size, self._centre = streets, np.array([WIDTH, height]), (low + high) / 2
        self._scale = float((self._size / (high - low).clip(1e-9)).min())
        self.box = shapely.box(
            *self._centre - self._size / self._scale / 2, *self._centre + self._size / self._scale / 2
        )
        self.roads, self._parts, self._labels = streets.within(self.box), list[str](), list[str]()
        self._taken: set[tuple[int, int]] = set()
        if has_scale:
            self._draw_scale()

    def lines(self, shapes: Iterable[Any], kind: str, width: float | None = None) -> None:
        """Lines, or the outlines of polygons. `kind` is a class of the page's style sheet."""
        parts = shapely.get_parts(shapely.get_parts(list(shapes)))
        parts = np.append(
            parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(parts[shapely.get_dimensions(parts) == 2])
        )
        points = (self._units(shapely.get_coordinates(each)) for each in shapely.simplify(parts, 0.4 / self._scale))
        path = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in each.tolist()) for each in points)
        stroke = "" if width is None else f' stroke-width="{width:g}"'
        self._parts += [f'<path class="{kind}"{stroke} d="{path}"/>'] * bool(path)

    def arrow(self, arc: int, size: float, *, near: float | None = None) -> None:
        """Halfway along what is in view, or that many units from its start or, below zero, its end."""
        line = self._streets.lines[arc // 2]
        line = line.reverse() if arc % 2 else line
        if near is None:
            line = max(shapely.get_parts(line & self.box), key=lambda part: part.length, default=line)
            if line.length * self._scale < 2.2 * size:
                return
        along = (
            line.length / 2
            if near is None
            else math.copysign(min(abs(near) / self._scale, line.length / 2), near) % max(line.length, 1e-9)
        )
        (x, y), angle = self._along(line, along, size)
        if self._claim(x, y, 2 * size, size, angle) or near is not None:
            self._parts.append(
                f'<path class="arrow" transform="translate({x:.1f} {y:.1f}) rotate({math.degrees(angle):.0f}) '
                f'scale({size:g})" d="M1 0-.8 .75-.35 0-.8-.75Z"/>'
            )

    def mark(self, point: Floats, text: str, kind: str, radius: float, *, always: bool = False) -> bool:
        """A badge that is as wide as its text. Returns whether there was room."""
        (x, y), half = self._units(point).tolist(), max(radius, 0.33 * radius * (len(text) + 0.8))
        if has_room := self._claim(x, y, 2 * half, 2 * radius, 0.0, always=always):
            self._labels.append(
                f'<g class="{kind}" transform="translate({x:.1f} {y:.1f})"><rect x="{-half:.1f}" y="{-radius:g}" '
                f'width="{2 * half:.1f}" height="{2 * radius:g}" rx="{radius:g}"/>'
                f'<text y="{0.38 * radius:.1f}" font-size="{1.05 * radius:.1f}">{escape(text)}</text></g>'
            )
        return has_room

    def name_streets(self, weights: Floats, most: int) -> None:
        """Beside each street, the heaviest first, wherever there is room."""
        names, by_name = self._streets.names, dict[str, list[int]]()
        for road in self.roads[np.argsort(-weights[self.roads], kind="stable")].tolist():
            by_name.setdefault(names[road], []).append(road)
        by_name.pop("", None)
        for name, roads in list(by_name.items())[:most]:
            shown = shapely.union_all(self._streets.lines[roads]) & self.box
            line = max(shapely.get_parts(shapely.line_merge(shown)), key=lambda part: part.length, default=None)
            if line is not None:
                self._name(line, name if len(name) < 34 else name[:32] + "…")

    def _name(self, line: Any, text: str) -> None:
        for share, aside in product((0.5, 0.7, 0.3, 0.85, 0.15), (-11, 12)):
            (x, y), angle = self._along(line, share * line.length, _LETTER * len(text) / 2)
            angle = math.remainder(angle, math.pi)
            x, y = x - aside * math.sin(angle), y + aside * math.cos(angle)
            if self._claim(x, y, _LETTER * len(text), 8, angle):
                placed = f"translate({x:.1f} {y:.1f}) rotate({math.degrees(angle):.0f})"
                self._labels.append(f'<text class="street" transform="{placed}" y="4">{escape(text)}</text>')
                return

    def svg(self) -> Markup:
        width, height = self._size.tolist()
        return Markup(f'<svg class="map" viewBox="0 0 {width} {height}">{"".join(self._parts + self._labels)}</svg>')

    def _draw_scale(self) -> None:
        power = 10 ** math.floor(math.log10(150 / self._scale))
        metres, base = max(each * power for each in (1, 2, 5) if each * power * self._scale <= 150), self._size[1] - 12
        length = metres * self._scale
        self._claim(length / 2 + 12, base - 8, length + 16, 26, 0.0, always=True)
        self._claim(WIDTH - 18, 24, 24, 44, 0.0, always=True)
        self._labels.append(
            f'<path class="scale" d="M12 {base - 5}v5h{length:.1f}v-5"/><text class="street" x="{12 + length / 2:.0f}" '
            f'y="{base - 5}">{distance(metres)}</text><path d="M{WIDTH - 18} 8l6 18-6-4-6 4Z"/>'
            f'<text class="street" x="{WIDTH - 18}" y="39">N</text>'
        )

    def _units(self, metres: Floats) -> Floats:
        return (metres - self._centre) * self._scale * [1, -1] + self._size / 2

    def _along(self, line: Any, metres: float, reach: float) -> tuple[list[float], float]:
        """The point, and the line's heading over that many units to each side."""
        steps = np.clip(metres + np.array([0, -reach, reach]) / self._scale, 0, line.length)
        here, before, after = self._units(shapely.get_coordinates(shapely.line_interpolate_point(line, steps)))
        return here.tolist(), math.atan2(*(after - before)[::-1])

    def _claim(self, x: float, y: float, width: float, height: float, angle: float, *, always: bool = False) -> bool:
        """Take the cells that a box covers, unless one is taken or it leaves the sketch."""
        along, across = np.meshgrid(*(np.linspace(-size / 2, size / 2, int(size / 4) + 2) for size in (width, height)))
        points = np.column_stack([along.ravel(), across.ravel()]) @ [
            [math.cos(angle), math.sin(angle)],
            [-math.sin(angle), math.cos(angle)],
        ] + [x, y]
        cells = set(map(tuple, (points // _CELL).astype(int).tolist()))
        if not always and (cells & self._taken or (points < 0).any() or (points > self._size).any()):
            return False
        self._taken |= cells
        return True

"""When a hazard closes each road, and when it reaches any other spot."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely

from ..errors import InputError
from ..model import shapes
from ..model.arrays import Flags, Floats
from ..model.clock import Clock
from ..model.earth import great_circle
from ..model.quantities import duration, signed_duration
from ..model.raster import Raster
from ..model.scenario import Hazard
from ..units import distance
from .spatial_index import SpatialIndex

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_SAMPLES_A_CELL = 4
_NEAR = 5000.0
"""Metres. Shapes that come no nearer to the map than this are taken to be misplaced."""


class Arrival:
    """Seconds from the start, with the offset added and the margin taken off. Infinite where it never comes."""

    def __init__(self, hazard: Hazard, clock: Clock, index: SpatialIndex) -> None:
        if index.network.time_unit != "s":
            raise InputError("a hazard needs a network in seconds, and this one counts steps")
        self._hazard, self._clock, self._index = hazard, clock, index
        self.raster = None if hazard.raster is None else Raster.unpacked(hazard.raster)
        self.unit = SECONDS.get(hazard.unit or "", 1.0)
        try:
            self.offset, self._margin = signed_duration(hazard.offset, "s"), duration(hazard.margin, "s")
        except ValueError as error:
            raise InputError(f"hazard: {error}") from None

    def on_roads(self) -> Floats:
        """When it first reaches any part of each."""
        network = self._index.network
        if self.raster is None:
            self._check_near(shapely.box(*shapely.total_bounds(self.shapes[0])))
            return self._on_shapes(self._index.lines)
        lines = shapes.road_lines(network)
        cells, owner = (
            self.raster.cells_of(lines.points),
            np.repeat(np.arange(len(network.roads)), np.diff(lines.starts)),
        )
        size = self.raster.values.shape[::-1]
        leg = np.flatnonzero(np.diff(owner) == 0)
        low, high = np.minimum(cells[leg], cells[leg + 1]), np.maximum(cells[leg], cells[leg + 1])
        leg = leg[((high >= -self._rim) & (low <= np.add(size, self._rim)) & (high < 1e7)).all(axis=1)]
        if not len(leg):
            corners = self.raster.degrees_of(np.array([[0.0, 0.0], size]))
            self._refuse(corners.mean(axis=0))
        steps = cells[leg + 1] - cells[leg]
        counts = np.ceil(_SAMPLES_A_CELL * np.hypot(*steps.T)).astype(np.int64) + 2
        which = np.repeat(np.arange(len(leg)), counts)
        along = (np.arange(len(which)) - (np.cumsum(counts) - counts)[which]) / (counts[which] - 1)
        times = np.full(len(network.roads), np.inf)
        np.minimum.at(times, owner[leg][which], self._in_cells(cells[leg][which] + along[:, None] * steps[which]))
        return times

    def at(self, degrees: Floats) -> Floats:
        if self.raster is not None:
            return self._in_cells(self.raster.cells_of(degrees))
        return self._on_shapes(shapely.points(self._index.project(degrees)))

    def covers(self, degrees: Floats) -> Flags:
        """A raster says nothing of what lies beyond its edge."""
        if self.raster is None:
            return np.ones(len(degrees), dtype=bool)
        cells = self.raster.cells_of(degrees)
        return np.asarray(((cells >= 0) & (cells <= self.raster.values.shape[::-1])).all(axis=1))

    @cached_property
    def extent(self) -> Floats:
        """The least and the greatest longitude and latitude that it can reach."""
        if self.raster is None:
            reach = (self._hazard.buffer or 0.0) * np.array([[-1], [1]])
            low, high = shapely.total_bounds(self.shapes[0]).reshape(2, 2) + reach
        else:
            low, high = np.full(2, -self._rim), np.add(self.raster.values.shape[::-1], self._rim)
        corners = np.array([[x, y] for x in (low[0], high[0]) for y in (low[1], high[1])], dtype=float)
        degrees = (self._index.degrees if self.raster is None else self.raster.degrees_of)(corners)
        return np.array([degrees.min(axis=0), degrees.max(axis=0)])

    @cached_property
    def shapes(self) -> tuple[np.ndarray, Floats]:
        """On the flat map, with their times before the margin. An open line is the edge of all that lies behind it."""
        drawn = np.array([self._index.shape(shape) for shape, _ in self._hazard.shapes], dtype=object)
        try:
            seconds = {
                time: self._clock.since_start(time) if isinstance(time, str) else time * self.unit
                for time in {time for _, time in self._hazard.shapes}
            }
        except ValueError as error:
            raise InputError(f"the hazard {self._hazard.label}: {error}") from None
        times, dimension = np.array([seconds[time] for _, time in self._hazard.shapes]), shapely.get_dimensions(drawn)
        behind = shapely.Point()
        for at in np.argsort(times, kind="stable").tolist() if (dimension == 1).any() else ():
            behind = shapely.GeometryCollection([behind, drawn[at]]).convex_hull
            drawn[at] = behind if dimension[at] == 1 else drawn[at]
        return drawn, times + self.offset

    def _on_shapes(self, others: np.ndarray) -> Floats:
        (drawn, times), found = self.shapes, np.full(len(others), np.inf)
        shape, other = shapely.STRtree(others).query(drawn, "dwithin", self._hazard.buffer or 0.0)
        np.minimum.at(found, other, times[shape])
        return found - self._margin

    def _in_cells(self, cells: Floats) -> Floats:
        grid = self._widened
        column, row = np.clip(np.floor(cells) + self._rim, 0, np.subtract(grid.shape[::-1], 1)).astype(np.int64).T
        return grid[row, column].astype(float) * self.unit + self.offset - self._margin

    @cached_property
    def _reach(self) -> Floats:
        """The buffer in columns and in rows."""
        assert self.raster is not None
        middle = np.divide(self.raster.values.shape[::-1], 2)
        here, *beside = self.raster.degrees_of(middle + np.array([[0, 0], [1, 0], [0, 1]]))
        metres = np.array([great_circle(*here, *each) for each in beside], dtype=float)
        return np.nan_to_num((self._hazard.buffer or 0.0) / metres)

    @property
    def _rim(self) -> int:
        """The cells that are added around the raster. The outermost are never reached."""
        return int(np.ceil(self._reach.max())) + 2

    @cached_property
    def _widened(self) -> np.ndarray:
        """Each cell with the earliest time within the buffer.

        With no buffer, a cell that has no time takes its neighbours': a road is often the one strip that never burns.
        """
        from scipy import ndimage

        assert self.raster is not None
        if self._rim > max(self.raster.values.shape) + 1000:
            raise InputError(f"hazard.buffer is far wider than {self._hazard.label} itself")
        grid = np.pad(self.raster.values, self._rim, constant_values=np.inf)
        if self._hazard.buffer is None:
            return np.where(np.isinf(grid), ndimage.minimum_filter(grid, 3), grid)
        (across, up), widened = self._reach, grid.copy()
        # A disc is a stack of runs, each of which is one pass along the rows.
        for rise in range(int(up + 0.5) + 1 if up else 0):
            run = int(across * np.sqrt(max(1 - (max(rise - 0.5, 0) / up) ** 2, 0.0)) + 0.5)
            along = ndimage.minimum_filter1d(grid, 2 * run + 1, axis=1)
            for shift in {rise, -rise}:
                np.minimum(widened, np.roll(along, shift, axis=0), out=widened)
        return widened

    def _check_near(self, extent: shapely.Geometry) -> None:
        xy = self._index.xy
        if shapely.box(*np.nanmin(xy, axis=0), *np.nanmax(xy, axis=0)).distance(extent) > _NEAR + (
            self._hazard.buffer or 0
        ):
            self._refuse(self._index.degrees(np.reshape(extent.bounds, (2, 2))).mean(axis=0))

    def _refuse(self, centre: Floats) -> None:
        junctions, (lon, lat) = self._index.network.junctions, centre.tolist()
        where = "is no place on the Earth"
        if np.isfinite(centre).all():
            metres = float(np.nanmin(great_circle(lon, lat, junctions.lon, junctions.lat)))
            where = f"is at latitude {lat:.3f} and longitude {lon:.3f}, {distance(metres)} from the nearest road"
        raise InputError(
            f"the hazard {self._hazard.label} misses the map: its middle {where}. Check its coordinate system, `crs`"
        )

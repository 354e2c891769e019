"""A grid of arrival times, in a form that a scenario can carry as JSON."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Raster:
    values: NDArray[np.float32]
    """Infinite where the hazard never comes."""
    transform: Floats
    """Two rows, which turn (column, row, 1) into x and y."""
    crs: str

    def packed(self) -> dict[str, Any]:
        cells = base64.b64encode(zlib.compress(self.values.astype("<f4").tobytes(), 3)).decode()
        return {"shape": list(self.values.shape), "transform": self.transform.tolist(), "crs": self.crs, "cells": cells}

    @classmethod
    def unpacked(cls, packed: dict[str, Any]) -> Raster:
        values = np.frombuffer(zlib.decompress(base64.b64decode(packed["cells"])), "<f4").reshape(packed["shape"])
        return cls(values, np.array(packed["transform"]), packed["crs"])

    def cells_of(self, degrees: Floats) -> Floats:
        """The column and the row of each longitude and latitude, with their fractions."""
        from pyproj import Transformer

        xy = np.column_stack(Transformer.from_crs("EPSG:4326", self.crs, always_xy=True).transform(*degrees.T))
        xy = np.nan_to_num(xy, nan=1e12, posinf=1e12, neginf=1e12)
        return (xy - self.transform[:, 2]) @ np.linalg.inv(self.transform[:, :2]).T

    def degrees_of(self, cells: Floats) -> Floats:
        from pyproj import Transformer

        xy = cells @ self.transform[:, :2].T + self.transform[:, 2]
        return np.column_stack(Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True).transform(*xy.T))

    def coarser(self, factor: int) -> Raster:
        """Each block of cells takes its earliest time."""
        rows, columns = (-(-size // factor) for size in self.values.shape)
        padded = np.full((rows * factor, columns * factor), np.inf, dtype=np.float32)
        padded[: self.values.shape[0], : self.values.shape[1]] = self.values
        values = padded.reshape(rows, factor, columns, factor).min(axis=(1, 3))
        return Raster(values, self.transform * [factor, factor, 1], self.crs)

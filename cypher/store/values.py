"""Values on their way into the graph and out of it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from neo4j.graph import Node, Path, Relationship
from neo4j.spatial import Point, WGS84Point
from neo4j.time import Date, DateTime, Duration, Time

_SCALARS = (str, bool, int, float)


def to_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=_from_numpy)


def properties(row: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that a node can hold: scalars, and lists of one kind of scalar."""
    kept = {}
    for key, given in row.items():
        value = _from_numpy(given) if isinstance(given, np.generic | np.ndarray) else given
        if isinstance(value, list | tuple):
            if all(isinstance(item, str) for item in value):
                kept[key] = list(value)
            elif all(isinstance(item, int | float) for item in value):
                kept[key] = [float(item) for item in value]
        elif isinstance(value, _SCALARS):
            kept[key] = value  # type: ignore[assignment]
    return kept


def nulled(column: np.ndarray) -> np.ndarray:
    """What is unknown is left out of the graph."""
    unknown = column == "" if column.dtype == object else np.isnan(column)
    return np.where(unknown, np.array(None), column) if unknown.any() else column


def plain(value: Any) -> Any:
    """A query's value in Python's own types. A node or relationship is its properties, and a path a list of those."""
    if value is None or isinstance(value, _SCALARS):
        return value
    if isinstance(value, Node | Relationship | dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Path):
        steps = zip(value.relationships, value.nodes[1:], strict=True)
        return [plain(value.start_node), *(plain(part) for step in steps for part in step)]
    if isinstance(value, Point):
        return dict(zip(("lon", "lat", "height") if isinstance(value, WGS84Point) else "xyz", value, strict=False))
    if isinstance(value, Date | DateTime | Duration | Time):
        return value.iso_format()
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be stored")

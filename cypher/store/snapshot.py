"""A network as bytes: the copy that each plan keeps, and the digest that tells when the stored one has changed."""

from __future__ import annotations

import base64
import hashlib
import json
from dataclasses import fields
from typing import Any

import numpy as np

from ...planner.model.network import JUNCTION_MARKS, ROAD_MARKS, Junctions, Network, Roads

_LAYOUTS = {"f": "<f8", "i": "<i8", "b": "?"}


def encode(network: Network) -> bytes:
    """Equal networks give equal bytes. Marks that are not set are left out, so a network with none keeps its digest."""
    content = {
        "junctions": _pack_table(network.junctions, JUNCTION_MARKS),
        "roads": _pack_table(network.roads, ROAD_MARKS),
        "demand_costs": {name: _pack(np.asarray(cost, dtype=float)) for name, cost in network.demand_costs.items()},
        "time_unit": network.time_unit,
        "counts": network.counts,
        "credit": network.credit,
        "notes": network.notes,
        **{key: value for key in ("extent", "drives_on") if (value := getattr(network, key))},
    }
    return json.dumps(content, sort_keys=True, separators=(",", ":")).encode()


def decode(encoded: bytes) -> Network:
    content = json.loads(encoded)
    junctions, roads, costs = (
        {name: _unpack(column) for name, column in content[table].items()}
        for table in ("junctions", "roads", "demand_costs")
    )
    # `of` gives a default to any column that is newer than the copy.
    return Network(
        Junctions.of(junctions.pop("id"), **junctions),
        Roads.of(**roads),
        time_unit=content["time_unit"],
        counts=content["counts"],
        demand_costs=costs,
        credit=content["credit"],
        notes=tuple(content["notes"]),
        extent=content.get("extent", ""),
        drives_on=content.get("drives_on", ""),
    )


def digest(network: Network | bytes) -> str:
    return hashlib.sha256(network if isinstance(network, bytes) else encode(network)).hexdigest()


def _pack_table(table: Junctions | Roads, marks: dict[str, Any]) -> dict[str, Any]:
    columns = {column.name: getattr(table, column.name) for column in fields(table)}
    return {name: _pack(each) for name, each in columns.items() if name not in marks or (each != marks[name]).any()}


def _pack(column: np.ndarray) -> Any:
    if (layout := _LAYOUTS.get(column.dtype.kind)) is None:
        return column.tolist()
    if column.dtype.kind == "f":
        # NaN and zero each have more than one pattern of bits.
        column = np.where(np.isnan(column), np.nan, column + 0.0)
    return {"layout": layout, "base64": base64.b64encode(column.astype(layout).tobytes()).decode()}


def _unpack(packed: Any) -> np.ndarray:
    if isinstance(packed, list):
        return np.array(packed, dtype=object)
    return np.frombuffer(base64.b64decode(packed["base64"]), dtype=packed["layout"]).copy()

"""Neighbourhoods with one way out in words, in a table, on a map and as shapes."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..files import replacing
from ..model.arrays import Floats, Ints
from ..model.shapes import road_lines
from ..present.export.sheets import write_csv
from ..present.report.charts import Chart
from ..present.report.locator import Pen, draw_roads, locator
from ..present.report.page import Figure, Section, Table, write_page
from ..present.report.sections import columns_table
from ..tables.columns import columns_of
from ..units import amount, counted, listed
from ..wording import length, percent
from .access import Access, Neighbourhood

_NUMBERED = 40
_PENS = {"hanging": Pen("One way out", "#d55e00", 1.2), "ways_out": Pen("The road that it hangs on", "#17222e")}


def headline(access: Access) -> str:
    rows, people = _outermost(access), access.people
    if not rows:
        return "No neighbourhood has only one way out."
    size = counted(sum(len(row["junctions"]) for row in rows), "junction")
    if people:
        living = sum(row["people"] or 0.0 for row in rows)
        size = f"{counted(round(living), 'person', 'people')}, {percent(living / people)} of those on the map"
    count = len(access.neighbourhoods)
    return f"{counted(count, 'neighbourhood')} {'has' if count == 1 else 'have'} one way out, with {size}."


def table(access: Access) -> Table:
    rows, period = access.neighbourhoods, "an hour" if access.network.time_unit == "s" else "a step"
    figures = {
        "People": ["" if row["people"] is None else amount(round(row["people"])) for row in rows],
        "Junctions": [amount(len(row["junctions"])) for row in rows],
        "Length": [length(row["length"]) for row in rows],
        f"Out, {period}": [amount(row["capacity"]) for row in rows],
    }
    columns = {
        "No.": [str(number) for number in range(1, len(rows) + 1)],
        "Hangs on": [row["name"] for row in rows],
        "Road": [row["road"] for row in rows],
        **figures,
        "Streets": [listed(row["streets"], 2) for row in rows],
    }
    return columns_table(columns, ["No.", *figures])


def write_access(access: Access, title: str, path: Path) -> None:
    """As a page, a table or shapes, by the file's ending."""
    if path.suffix.lower() == ".html":
        _write_page(access, title, path)
        return
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            write_csv(columns_of(access.neighbourhoods, list(Neighbourhood.__annotations__)), scratch)
        else:
            scratch.write_text(json.dumps(_features(access), ensure_ascii=False), encoding="utf-8", errors="replace")


def _outermost(access: Access) -> list[Neighbourhood]:
    """One neighbourhood may hold others, whose people must not be counted twice."""
    held = {junction for row in access.neighbourhoods for junction in row["junctions"]}
    return [row for row in access.neighbourhoods if row["junction"] not in held]


def _write_page(access: Access, title: str, path: Path) -> None:
    rows = access.neighbourhoods
    figures = [Figure("Neighbourhoods", amount(len(rows)), "with one way out")]
    if rows:
        size = (
            counted(len(rows[0]["junctions"]), "junction")
            if rows[0]["people"] is None
            else counted(round(rows[0]["people"]), "person", "people")
        )
        figures.append(Figure("The largest", size, f"behind {rows[0]['name']}", alarming=True))
    text = f"The first {min(len(rows), _NUMBERED)} are numbered as in the table. North is up."
    write_page(
        path,
        kind="One way out",
        title=title,
        lead=headline(access),
        figures=figures,
        warnings=access.warnings,
        sections=[
            Section("Map", text, chart=_map(access)) if access.network.has_coordinates and rows else Section("Map"),
            Section("Neighbourhoods", table=table(access)),
            Section("Network", points=[("Notes", "\n".join(access.network.notes))] * bool(access.network.notes)),
        ],
        credit=access.network.credit,
    )


def _roads_of(access: Access) -> list[Ints]:
    """Each neighbourhood's streets, in one direction, with the one that it hangs on."""
    network, roads = access.network, access.network.roads
    owner = np.full(len(network.junctions), -1)
    # The smaller of two that hold a junction comes later, and keeps it.
    for number, row in sorted(enumerate(access.neighbourhoods), key=lambda each: -len(each[1]["junctions"])):
        owner[[network.junction_index[each] for each in row["junctions"]]] = number
    once = np.flatnonzero(roads.opposite < np.arange(len(roads)))
    of_road = np.maximum(owner[roads.tail[once]], owner[roads.head[once]])
    order = np.argsort(of_road, kind="stable")
    return np.split(once[order], np.searchsorted(of_road[order], np.arange(len(access.neighbourhoods))))[1:]


def _lines(access: Access) -> list[Floats]:
    lines = road_lines(access.network)
    return np.split(lines.points, lines.starts[1:-1])


def _features(access: Access) -> dict[str, Any]:
    lines, features = _lines(access), []
    for row, roads in zip(access.neighbourhoods, _roads_of(access), strict=True):
        drawn = [lines[road].tolist() for road in roads if np.isfinite(lines[road]).all()]
        geometry = {"type": "MultiLineString", "coordinates": drawn} if drawn else None
        features.append({"type": "Feature", "properties": row, "geometry": geometry})
    return {"type": "FeatureCollection", "credit": access.network.credit, "features": features}


def _map(access: Access) -> Chart | None:
    ways_out = [access.network.road_index[row["road"]] for row in access.neighbourhoods[:_NUMBERED]]
    layers = {"hanging": np.concatenate(_roads_of(access)), "ways_out": np.array(ways_out)}
    return locator(draw_roads(access.network, layers, dict(enumerate(ways_out, start=1))), _PENS)

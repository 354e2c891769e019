"""The roads of a named place, a box or an area, from OpenStreetMap's public services.

OSMnx finds the place. The roads are asked for here, because OSMnx retries a busy server for ever, lets a partial
answer pass as whole, and rewrites the very tags that lanes are read from.
"""

from __future__ import annotations

import gzip
import hashlib
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import osmnx
import platformdirs
import requests
import shapely
from shapely import affinity

from ...planner.errors import InputError, LaneflowError
from ...planner.files import replacing
from ...planner.model.earth import METRES_PER_DEGREE
from ...planner.progress import Progress
from .. import limits
from ..files import raw
from ..files.geodata import Features
from .maps.overpass import overpass_ways, parse_answer
from .maps.ways import Box, Ways, box_shape

PAUSES = (2.0, 8.0, 20.0)
"""Seconds to wait before each further try, when a server is busy."""
FRESH_DAYS = 30
MARGIN = 500.0
"""Metres of map around a place or an area, so that its ways out lead somewhere."""

_BUSY = (429, 502, 503, 504)
_LONGEST_PAUSE = 60.0
_CONNECT_SECONDS, _QUERY_SECONDS = 10, 300
_TILE_DEGREES = 0.5
_INSTEAD = (
    "To work without a download, get an OpenStreetMap extract (.osm.pbf or .osm), for instance from "
    "download.geofabrik.de, and run: laneflow import FILE --name NAME [--bbox WEST,SOUTH,EAST,NORTH]"
)

_Result = TypeVar("_Result")


class _BusyError(Exception):
    def __init__(self, response: requests.Response) -> None:
        super().__init__(f"HTTP {response.status_code}")
        wait = response.headers.get("Retry-After", "")
        self.wait = min(float(wait), _LONGEST_PAUSE) if wait.isdecimal() else 0.0


def download_place(name: str, progress: Progress) -> Ways:
    progress(f"Looking for {name}")
    with _osmnx_settings():
        try:
            place = _patiently("The place search", lambda: osmnx.geocode_to_gdf(name), progress).iloc[0]
        except (TypeError, ValueError):
            raise InputError(
                f"{name!r} is neither a file nor a place with a boundary on OpenStreetMap. "
                'Add its country, as in "Kathmandu, Nepal", or give --bbox or an area file.'
            ) from None
    ways = _download_around(place.geometry, name, progress)
    return replace(ways, notes=(f"The name was taken to mean {place.get('display_name', name)}.", *ways.notes))


def download_areas(features: Features, progress: Progress) -> Ways:
    shapes, label = shapely.get_parts(features.shapes), features.table.label
    areas = shapes[shapely.area(shapes) > 0]
    if not len(areas):
        raise InputError(f"{label} holds no polygon, so there is no area to download.")
    return _download_around(shapely.union_all(areas), label, progress)


def download_box(box: Box, progress: Progress) -> Ways:
    return _download(box_shape(box), "that box", progress)


def _download_around(area: shapely.Geometry, label: str, progress: Progress) -> Ways:
    """`area` is in longitude and latitude."""
    east_scale = math.cos(math.radians(area.centroid.y))
    margin = MARGIN / METRES_PER_DEGREE
    grown = affinity.scale(area, east_scale, 1, origin=(0, 0)).buffer(margin, quad_segs=2).simplify(margin / 4)
    outlines = [shapely.Polygon(part.exterior) for part in shapely.get_parts(grown)]
    extent = affinity.scale(shapely.union_all(outlines), 1 / east_scale, 1, origin=(0, 0))
    return _download(extent & shapely.box(-180, -90, 180, 90), label, progress)


def _download(extent: shapely.Geometry, label: str, progress: Progress) -> Ways:
    size = extent.area * math.cos(math.radians(extent.centroid.y)) * (METRES_PER_DEGREE / 1000) ** 2
    if size > limits.DOWNLOAD_KM2:
        raise InputError(
            f"The area of {label} is {size:,.0f} km², and the limit for a download is {limits.DOWNLOAD_KM2:,}. "
            + _INSTEAD
        )
    queries, dates = list(map(_query, _tiles(extent))), []

    def answers() -> Iterator[list[Any]]:
        for number, query in enumerate(queries, 1):
            progress("Downloading the roads" + (f": part {number} of {len(queries)}" if len(queries) > 1 else ""))
            elements, fetched = _answer(query, progress)
            dates.append(fetched)
            yield elements

    ways = overpass_ways(f"The map of {label}", answers())
    return replace(ways, extent=extent, extent_is_exact=True, notes=(f"Downloaded on {min(dates)}.",))


def _tiles(extent: shapely.Geometry) -> Iterator[shapely.Polygon]:
    """Parts that are small enough for a public server to answer."""
    for part in shapely.get_parts(extent):
        west, south, east, north = part.bounds
        if max(east - west, north - south) <= _TILE_DEGREES:
            yield from [part] if part.area else []
        elif east - west > north - south:
            yield from _tiles(part & shapely.box(west, south, (west + east) / 2, north))
            yield from _tiles(part & shapely.box((west + east) / 2, south, east, north))
        else:
            yield from _tiles(part & shapely.box(west, south, east, (south + north) / 2))
            yield from _tiles(part & shapely.box(west, (south + north) / 2, east, north))


def _query(tile: shapely.Polygon) -> str:
    """Every highway is asked for, so that one download serves every profile."""
    outline = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in tile.exterior.coords)
    ways = f'(way["highway"](poly:"{outline}");way["route"="ferry"](poly:"{outline}");)->.ways;'
    return f'[out:json][timeout:{_QUERY_SECONDS}];{ways}(.ways;node(w.ways);rel(bw.ways)["type"="restriction"];);out;'


def _answer(query: str, progress: Progress) -> tuple[list[Any], date]:
    """From the cache while that is fresh, and also later if the server cannot be had."""
    url = (os.environ.get("LANEFLOW_OVERPASS_URL") or osmnx.settings.overpass_url).rstrip("/")
    url = url.removesuffix("/interpreter") + "/interpreter"
    path = _cache() / f"{hashlib.sha256((url + query).encode()).hexdigest()[:32]}.json.gz"
    if (cached := _cached(path)) and (date.today() - cached[1]).days < FRESH_DAYS:
        return cached
    try:
        text = _patiently("The map server", lambda: _post(url, query), progress)
        elements = parse_answer("The map server's answer", text)
    except LaneflowError as error:
        if cached:
            return cached
        raise LaneflowError(str(error)) from None
    # A cache that cannot be written costs only a later download.
    with suppress(OSError, LaneflowError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(gzip.compress(text.encode(), compresslevel=1))
    return elements, date.today()


def _cached(path: Path) -> tuple[list[Any], date] | None:
    try:
        return parse_answer(str(path), raw.read_text(path, limits.TEXT_BYTES)), date.fromtimestamp(path.stat().st_mtime)
    except InputError:
        return None


def _post(url: str, query: str) -> str:
    with requests.post(
        url,
        data={"data": query},
        headers={"User-Agent": _user_agent()},
        timeout=(_CONNECT_SECONDS, _QUERY_SECONDS + 30),
        hooks={"response": _check_status},
        stream=True,
    ) as response:
        body = bytearray()
        for chunk in response.iter_content(2**20):
            body += chunk
            if len(body) > limits.TEXT_BYTES:
                raise limits.too_large("The map server's answer", limits.TEXT_BYTES)
        return body.decode(errors="replace")


def _check_status(response: requests.Response, **_: Any) -> None:
    if response.status_code in _BUSY:
        raise _BusyError(response)
    response.raise_for_status()


def _check_search(response: requests.Response, **_: Any) -> None:
    """Runs before OSMnx sees the answer, and so before its endless retries."""
    _check_status(response)
    if not response.is_redirect:
        response.json()


def _patiently(service: str, ask: Callable[[], _Result], progress: Progress) -> _Result:
    pauses = iter(PAUSES)
    while True:
        try:
            return ask()
        except _BusyError as busy:
            if (pause := next(pauses, None)) is None:
                cause = f"was still busy after {len(PAUSES) + 1} tries ({busy}). Try again later"
                break
            progress(f"{service} is busy ({busy}); trying again in {max(pause, busy.wait):.0f} s")
            time.sleep(max(pause, busy.wait))
        except requests.RequestException as error:
            cause = _cause(error)
            break
    raise LaneflowError(f"{service} {cause}. {_INSTEAD}")


def _cause(error: requests.RequestException) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"refused the request (HTTP {error.response.status_code})"
    if isinstance(error, requests.ConnectionError):
        return "cannot be reached; this computer may be offline"
    if isinstance(error, requests.Timeout):
        return "did not answer in time"
    return f"gave no usable answer ({type(error).__name__})"


@contextmanager
def _osmnx_settings() -> Iterator[None]:
    """OSMnx's settings are global, and may be the user's own."""
    ours = {
        "cache_folder": _cache(),
        "http_user_agent": _user_agent(),
        "http_referer": _user_agent(),
        "nominatim_url": os.environ.get("LANEFLOW_NOMINATIM_URL") or osmnx.settings.nominatim_url,
        "requests_kwargs": osmnx.settings.requests_kwargs | {"hooks": {"response": _check_search}},
        "requests_timeout": 30,
    }
    theirs = {name: getattr(osmnx.settings, name) for name in ours}
    vars(osmnx.settings).update(ours)
    try:
        yield
    finally:
        vars(osmnx.settings).update(theirs)


def _cache() -> Path:
    return (
        Path(os.environ.get("LANEFLOW_CACHE") or platformdirs.user_cache_dir("laneflow", appauthor=False)).expanduser()
        / "maps"
    )


def _user_agent() -> str:
    return f"Laneflow/{version('laneflow')} (evacuation planning)"

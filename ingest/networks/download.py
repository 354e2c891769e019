"""The roads of a named place, a box or an area, from OpenStreetMap's public services.

OSMnx finds the place. The roads are asked for here, because OSMnx retries a busy server for ever, lets a partial
answer pass as whole, and rewrites the very tags that lanes are read from.
"""

from __future__ import annotations

import gzip
import hashlib
import json
import math
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import osmnx
import platformdirs
import requests
import shapely
from shapely import affinity

from ...planner import web
from ...planner.errors import InputError, LaneflowError
from ...planner.files import replacing
from ...planner.model.earth import METRES_PER_DEGREE
from ...planner.progress import Progress
from .. import limits
from ..files import raw
from ..files.geodata import Features
from .maps.overpass import overpass_ways, parse_answer, stated_error
from .maps.ways import Box, Ways, box_shape

PAUSES = (30.0, 45.0, 60.0)
"""The least seconds before each further try at a busy server. Overpass blocks clients that are back within 30."""
FRESH_DAYS = 30
MARGIN = 500.0
"""Metres of map around a place or an area, so that its ways out lead somewhere."""

_PASSING_REFUSALS = re.compile(r"duplicate_query|rate_limited|request_read_and_idx::timeout|too busy")
_CONNECT_SECONDS, _QUERY_SECONDS = 10, 300
_TICK_SECONDS = 5
_TILE_DEGREES = 0.5
_INSTEAD = (
    "To work without a download, get an OpenStreetMap extract (.osm.pbf or .osm), for instance from "
    "download.geofabrik.de, and run: laneflow import FILE --name NAME [--bbox WEST,SOUTH,EAST,NORTH]"
)

_Result = TypeVar("_Result")


class _BusyError(Exception):
    """Its text is the server's reason, and `wait` the seconds that it asks for."""

    def __init__(self, reason: str, wait: float) -> None:
        super().__init__(reason)
        self.wait = wait


def download_place(name: str, progress: Progress) -> Ways:
    progress(f"Looking for {name}")
    url = os.environ.get("LANEFLOW_NOMINATIM_URL") or osmnx.settings.nominatim_url
    (match, boundary), _ = _through_cache(
        f"{url} {name}", lambda: _patiently("The place search", lambda: _search(url, name), progress), _parse_place
    )
    ways = _download_around(boundary, name, progress)
    return replace(ways, notes=(f"The name was taken to mean {match}.", *ways.notes))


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


def _search(url: str, name: str) -> str:
    """The place's full name and its boundary, as JSON."""
    with _osmnx_settings(url):
        try:
            place = osmnx.geocode_to_gdf(name).iloc[0]
        except requests.RequestException:
            raise
        except (TypeError, ValueError):
            raise InputError(
                f"{name!r} is neither a file nor a place with a boundary on OpenStreetMap. "
                'Add its country, as in "Kathmandu, Nepal", or give --bbox or an area file.'
            ) from None
    return json.dumps([place.get("display_name", name), place.geometry.wkb_hex])


def _parse_place(text: str) -> tuple[str, shapely.Geometry]:
    match, boundary = json.loads(text)
    return match, shapely.from_wkb(boundary)


def _answer(query: str, progress: Progress) -> tuple[list[Any], date]:
    api = (os.environ.get("LANEFLOW_OVERPASS_URL") or osmnx.settings.overpass_url).rstrip("/")
    api = api.removesuffix("/interpreter")
    try:
        return _through_cache(
            f"{api}/interpreter{query}",
            lambda: _patiently("The map server", lambda: _post(api, query), progress),
            lambda text: parse_answer("The map server's answer", text),
        )
    except InputError as error:
        raise LaneflowError(f"{error} {_INSTEAD}") from None


def _through_cache(key: str, fetch: Callable[[], str], parse: Callable[[str], _Result]) -> tuple[_Result, date]:
    """From the cache while that is fresh, and also later if the server fails. Only an answer that parses is kept."""
    path = _cache() / f"{hashlib.sha256(key.encode(errors='replace')).hexdigest()[:32]}.json.gz"
    cached = None
    with suppress(OSError, TypeError, ValueError, shapely.errors.ShapelyError):
        cached = parse(raw.read_text(path, limits.TEXT_BYTES)), date.fromtimestamp(path.stat().st_mtime)
    if cached and 0 <= (date.today() - cached[1]).days < FRESH_DAYS:
        return cached
    try:
        answer = parse(text := fetch())
    except LaneflowError:
        if cached:
            return cached
        raise
    # A cache that cannot be written costs only a later download.
    with suppress(OSError, LaneflowError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(gzip.compress(text.encode(), compresslevel=1))
    return answer, date.today()


def _post(api: str, query: str) -> str:
    with requests.post(
        f"{api}/interpreter",
        data={"data": query},
        headers={"User-Agent": web.user_agent()},
        timeout=(_CONNECT_SECONDS, _QUERY_SECONDS + 30),
        stream=True,
    ) as response:
        body = bytearray()
        for chunk in response.iter_content(2**20):
            body += chunk
            if len(body) > limits.TEXT_BYTES:
                raise limits.too_large("The map server's answer", limits.TEXT_BYTES)
    text, status = body.decode(errors="replace"), response.status_code
    stated = stated_error(text)
    reason = ": ".join(filter(None, [None if response.ok else f"HTTP {status}", stated]))
    if status in web.BUSY or _PASSING_REFUSALS.search(reason):
        asked = web.retry_after(response)
        raise _BusyError(reason, asked if asked > web.LONGEST_WAIT else max(asked, _seconds_to_a_slot(api)))
    if reason:
        raise LaneflowError(f"The map server refused the request ({reason}). {_INSTEAD}")
    return text


def _seconds_to_a_slot(api: str) -> float:
    """Overpass gives each address a few slots, and its status page, if it has one, says when the next is free."""
    try:
        page = requests.get(f"{api}/status", headers={"User-Agent": web.user_agent()}, timeout=_CONNECT_SECONDS).text
    except requests.RequestException:
        return 0.0
    waits = re.findall(r"^Slot available after: \S+ in (\d{1,9}) seconds", page, flags=re.MULTILINE)
    if not waits or re.search(r"^[1-9]\d* slots? available now", page, flags=re.MULTILINE):
        return 0.0
    return min(map(int, waits)) + 1.0


def _check_search(response: requests.Response, **_: Any) -> None:
    """Runs before OSMnx sees the answer, and so before its endless retries."""
    if response.status_code in web.BUSY:
        raise _BusyError(f"HTTP {response.status_code}", web.retry_after(response))
    response.raise_for_status()
    if not response.is_redirect:
        response.json()


def _patiently(service: str, ask: Callable[[], _Result], progress: Progress) -> _Result:
    pauses = iter(PAUSES)
    while True:
        try:
            return ask()
        except _BusyError as busy:
            if busy.wait > web.LONGEST_WAIT:
                cause = f"is busy ({busy}), and asks for a wait of {busy.wait / 60:,.0f} min. Try again after that"
                break
            if (pause := next(pauses, None)) is None:
                cause = f"was still busy after {len(PAUSES) + 1} tries ({busy}). Try again later"
                break
            _wait(max(pause, busy.wait), f"{service} is busy", str(busy), progress)
        except requests.RequestException as error:
            cause = web.failure(error)
            break
    raise LaneflowError(f"{service} {cause}. {_INSTEAD}")


def _wait(seconds: float, trouble: str, reason: str, progress: Progress) -> None:
    """The line is shown at intervals, since a log skips one that closely follows another."""
    for left in range(math.ceil(seconds), 0, -_TICK_SECONDS):
        progress(f"{trouble}; trying again in {left} s ({reason})")
        time.sleep(min(left, _TICK_SECONDS))


@contextmanager
def _osmnx_settings(url: str) -> Iterator[None]:
    """OSMnx's settings are global, and may be the user's own."""
    ours = {
        # Its cache never expires, and keeps empty answers too.
        "use_cache": False,
        "http_user_agent": web.user_agent(),
        "http_referer": web.user_agent(),
        "nominatim_url": url,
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

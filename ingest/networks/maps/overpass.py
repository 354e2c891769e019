"""The JSON in which Overpass answers, and which OSMnx keeps in its cache."""

import html
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ....planner.errors import InputError
from ... import limits
from ...files import raw
from .ways import Collector, Ways, check_remark


def read_overpass(path: Path) -> Ways:
    return overpass_ways(str(path), [parse_answer(str(path), raw.read_text(path, limits.TEXT_BYTES))])


def parse_answer(label: str, text: str) -> list[Any]:
    """The elements of a whole answer."""
    try:
        answer = json.loads(text)
    except (ValueError, RecursionError) as error:
        if reason := stated_error(text):
            raise InputError(f"{label} is not a map, but an error from Overpass: {reason}.") from None
        if text.lstrip().startswith("<"):
            raise InputError(f"{label} is a web page, and not valid JSON.") from None
        raise InputError(f"{label} is truncated or is not valid JSON: {error}.") from None
    if not isinstance(answer, dict) or not isinstance(answer.get("elements"), list):
        raise InputError(f"{label} is JSON, but not an Overpass answer: it has no list of elements.")
    check_remark(label, str(answer.get("remark", "")))
    return answer["elements"]


def stated_error(text: str) -> str | None:
    """The reason on one of Overpass's error pages, which it sends with any status, 200 included."""
    page = text[:20_000].lstrip()
    found = re.findall(r">Error</strong>:(.*?)</p>", page, flags=re.DOTALL) if page.startswith("<") else []
    reason = html.unescape(re.sub(r"<[^<>]*>", "", "; ".join(map(str.strip, found))))
    return " ".join(reason.split())[:400].rstrip(".") or None


def overpass_ways(label: str, answers: Iterable[list[Any]]) -> Ways:
    collector = Collector(label)
    for elements in answers:
        for number, element in enumerate(elements, 1):
            try:
                _add(collector, element)
            except InputError:
                raise
            except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                raise InputError(f"{label}, element {number}: {cause}.") from None
    return collector.ways()


def _add(collector: Collector, element: dict[str, Any]) -> None:
    kind = element["type"].strip().lower()
    tags = {key: str(value) for key, value in (element.get("tags") or {}).items() if value is not None}
    if kind == "node":
        collector.add_node(int(element["id"]), float(element["lon"]), float(element["lat"]))
        collector.tag_node(int(element["id"]), tags)
    elif kind == "relation":
        members = ((each["type"], int(each["ref"]), each.get("role", "")) for each in element.get("members") or ())
        collector.add_relation(int(element["id"]), members, tags)
    elif kind == "way" and ("highway" in tags or (tags.get("route") == "ferry" and "nodes" in element)):
        nodes = list(map(int, element["nodes"]))
        collector.add_way(int(element["id"]), nodes, tags)
        # `out geom` puts the positions in the way itself, with null for those outside a box.
        for node, point in zip(nodes, element.get("geometry") or (), strict=False):
            if point:
                collector.add_node(node, float(point["lon"]), float(point["lat"]))

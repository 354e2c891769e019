from xml.sax.saxutils import quoteattr

import pytest

from laneflow.ingest.networks.sources import read_network

DEGREES_A_METRE = 1 / 111_195.08


def _tags(tags):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(str(value))}/>" for key, value in tags.items())


@pytest.fixture
def write_map(tmp_path):
    """Nodes are {id: (metres east, metres north[, tags])}, and ways {id: (nodes, tags)}."""

    def write(nodes, ways, *, origin=(0.0, 0.0), extra="", name="map.osm"):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', extra]
        for node, (east, north, *tags) in nodes.items():
            lon = (origin[0] + east * DEGREES_A_METRE + 180) % 360 - 180
            place = f'lon="{lon:.7f}" lat="{origin[1] + north * DEGREES_A_METRE:.7f}"'
            lines.append(f'<node id="{node}" {place}>{_tags(tags[0]) if tags else ""}</node>')
        for way, (refs, tags) in ways.items():
            points = "".join(f'<nd ref="{ref}"/>' for ref in refs)
            lines.append(f'<way id="{way}">{points}{_tags(tags)}</way>')
        path = tmp_path / name
        path.write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
        return path

    return write


@pytest.fixture
def street(write_map):
    """Read a street of 1 km, given as `key=value & key=value`, beside one that is always a road.

    Gives a function from a column's name to its value along the drawing and against it, or None with no such road.
    """

    def read(tags, **options):
        tags = {"highway": "primary"} | dict(pair.split("=", 1) for pair in tags.split(" & ") if pair)
        nodes = {1: (0, 0), 2: (1000, 0), 3: (0, 50), 4: (1, 50)}
        network = read_network(write_map(nodes, {7: ([1, 2], tags), 8: ([3, 4], {"highway": "tertiary"})}), **options)

        def column(name):
            values = getattr(network.roads, name)
            return tuple(
                values[network.road_index[id]] if id in network.road_index else None for id in ("w7-1", "w7-1r")
            )

        column.notes = network.notes
        return column

    return read


@pytest.fixture
def town():
    """A grid of 9 by 9 crossings, 100 m apart, whose node at column x and row y is 10x + y + 100."""
    nodes = {100 + 10 * x + y: (100 * x, 100 * y) for x in range(9) for y in range(9)}
    ways = {}
    for line in range(9):
        tags = {"highway": "primary", "lanes": "4", "maxspeed": "40"} if line == 4 else {"highway": "residential"}
        ways[10 + line] = [100 + 10 * line + y for y in range(9)], tags | {"name": f"Avenue {line}"}
        ways[20 + line] = [100 + 10 * x + line for x in range(9)], tags | {"name": f"गल्ली {line}"}
    return nodes, ways

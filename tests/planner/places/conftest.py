"""Small towns on the equator, drawn in metres."""

import pytest

from laneflow.ingest.scenarios.reading import resolve
from laneflow.planner.model.earth import METRES_PER_DEGREE
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.scenario import Scenario
from laneflow.planner.places import build_problem
from laneflow.planner.places.box import within

WEST = 30.0


class Town:
    """Junctions are named after their position: `"200,-100"`."""

    def __init__(self):
        self.spots, self.rows, self.edges = {}, [], set()

    def street(self, *spots, one_way=False, highway="residential", name="", capacity=600):
        ends = [self.spots.setdefault(spot, len(self.spots)) for spot in spots]
        for tail, head, a, b in zip(ends, ends[1:], spots, spots[1:], strict=False):
            length = abs(complex(*a) - complex(*b))
            for pair in [(tail, head)] if one_way else [(tail, head), (head, tail)]:
                self.rows.append((*pair, capacity, length, highway, name))
        return self

    def grid(self, size, step=100):
        marks = range(0, size * step, step)
        for mark in marks:
            self.street(*((mark, y) for y in marks)).street(*((x, mark) for x in marks))
        return self

    def map_edge(self, spot):
        self.edges.add(spot)
        return self

    def network(self):
        lon, lat = zip(*(self.degrees(*spot) for spot in self.spots), strict=True)
        ids, map_edge = [f"{x},{y}" for x, y in self.spots], [spot in self.edges for spot in self.spots]
        tail, head, capacity, length, highway, name = zip(*self.rows, strict=True)
        roads = Roads.of(
            tail, head, capacity, [each / 10 for each in length], length=length, highway=highway, name=name
        )
        return Network(Junctions.of(ids, lon=lon, lat=lat, map_edge=map_edge), roads)

    def problem(self, **keys):
        return build_problem(self.network(), resolve(Scenario(**keys)))

    @staticmethod
    def degrees(x, y):
        return WEST + x / METRES_PER_DEGREE, y / METRES_PER_DEGREE

    def box(self, west, south, east, north):
        return [*self.degrees(west, south), *self.degrees(east, north)]

    def point(self, x, y):
        return dict(zip(("lon", "lat"), self.degrees(x, y), strict=True))


class Look:
    """A problem by ids, for comparing."""

    @staticmethod
    def origins(problem):
        found = {}
        for junction, vehicles in zip(problem.origins.junction, problem.origins.vehicles, strict=True):
            name = problem.network.junctions.id[junction]
            found[name] = found.get(name, 0) + vehicles
        return found

    @staticmethod
    def places(problem):
        return {place.name: problem.network.junctions.id[place.junctions].tolist() for place in problem.places}

    def ends(self, problem):
        return {junction for junctions in self.places(problem).values() for junction in junctions}

    @staticmethod
    def warnings(problem):
        return "\n".join(problem.warnings)

    def pulled(self, network, box):
        """What the store gives for a box."""
        kept, roads = within(network.junctions, box), network.roads
        touching = kept[roads.tail] | kept[roads.head]
        kept[roads.tail[touching]] = kept[roads.head[touching]] = True
        return self.subgraph(network, kept)


@pytest.fixture
def town():
    return Town()


@pytest.fixture
def look(subgraph):
    look = Look()
    look.subgraph = subgraph
    return look

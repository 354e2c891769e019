"""format-1.json is every node and relationship of a small database in format 1. Never edit it: migrate from it."""

import base64
import json
from datetime import datetime
from pathlib import Path

import pytest
from neo4j.spatial import WGS84Point

from laneflow.cypher.store import open_store
from laneflow.planner.model.scenario import Scenario
from laneflow.planner.places import build_problem
from laneflow.planner.studies.sweep.page import tables
from laneflow.planner.studies.sweep.result import Result
from laneflow.planner.verify import faults

DECODERS = {
    "bytes": base64.b64decode,
    "location": lambda point: WGS84Point((point["lon"], point["lat"])),
    "created": datetime.fromisoformat,
}
LOAD = """
CALL () { MATCH (old) DETACH DELETE old }
UNWIND $nodes AS node
CREATE (made:$(node.labels)) SET made = node.properties
WITH collect(made) AS made
UNWIND $relationships AS tie
WITH tie, made[tie.start] AS start, made[tie.end] AS end
CREATE (start)-[link:$(tie.type)]->(end) SET link = tie.properties
"""


def test_a_format_1_database_opens(store, town):
    graph = json.loads(Path(__file__).with_name("format-1.json").read_text(encoding="utf-8"))
    for node in graph["nodes"]:
        held = node["properties"]
        held |= {key: decode(held[key]) for key, decode in DECODERS.items() if key in held}
    store.save_network("to-make-the-indexes", town)
    with store._connection.session(write=True) as session:
        session.run(LOAD, graph).consume()

    with open_store() as opened:
        roads, plan = opened.load_network("town").roads, opened.load_plan("main")
        assert roads.id.tolist() == ["ab", "ba", "bc", "cb", "ad", "dc", "ce"]
        assert roads.capacity.tolist() == [1000, 1000, 1000, 1000, 600, 600, 900]
        # 2,000 an hour take 90 s and 600 an hour take 200 s, so 500 vehicles are out when 2,600 T = 2,100,000.
        assert (plan.record["time"], plan.stale) == (pytest.approx(2_100_000 / 2600), False)
        assert faults(build_problem(plan.network, Scenario.from_json(plan.scenario_json)), plan.record) == []
        assert opened.query("shelter-loads")[0]["vehicles"] == pytest.approx(500)
        assert opened.runs("quake") == {"1": {"time": 990.0}}
        assert [(each["name"], each["finished"], each["stale"]) for each in opened.sweeps()] == [("bridge", 2, False)]
        sweep = Result.stored(*opened.load_sweep("bridge"))
        # Without the bridge, all 500 take the road of 600 an hour and 200 s.
        assert sweep.to_frame()["time"].tolist() == pytest.approx([2_100_000 / 2600, 3200], rel=0.01)
        losses, runs = (table.rows[0] for table in tables(sweep).values())
        assert ("बागमती पुल (bridge)" in losses, runs[0]) == (True, "intact")
        opened.delete_sweep("bridge")
        opened.delete_plan("main")
        opened.delete_network("town")
        assert opened.query("MATCH (n:!Run&!LaneflowSchema) RETURN n") == []

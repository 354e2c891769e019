import json
import tomllib

import pytest

NODES = [{"type": "node", "id": node, "lon": 85.3 + node / 100, "lat": 27.7} for node in (1, 2, 3)]
WAYS = [
    {"type": "way", "id": 7, "nodes": [1, 2], "tags": {"highway": "primary", "lanes": "4", "name": "कान्तिपथ"}},
    {"type": "way", "id": 8, "nodes": [2, 3], "tags": {"highway": "residential"}},
    {"type": "way", "id": 9, "nodes": [1, 3], "tags": {"highway": "footway"}},
]
ROAD = "MATCH ()-[r:ROAD {id: 'w7-1'}]->() RETURN r.name AS name, r.capacity AS capacity, r.lanes_source AS source"


@pytest.fixture(autouse=True)
def _map(tmp_path):
    (tmp_path / "map.json").write_text(json.dumps({"elements": NODES + WAYS}))


def test_import_stores_the_network_and_says_what_it_assumed(run, store):
    said = run("import", "map.json", "--name", "town").out
    assert said.startswith("Stored town: 3 junctions and 4 roads, on 2.0 km of streets.")
    for line in ("map lies in Nepal", "50% tagged, 50% assumed", "highway=footway (1)", "OpenStreetMap"):
        assert line in said
    assert store.query(ROAD) == [{"name": "कान्तिपथ", "capacity": 2400, "source": "tagged"}]


def test_a_name_is_replaced_only_when_asked_and_never_by_a_bad_file(run, store, tmp_path):
    run("import", "map.json", "--name", "town")
    assert "--replace" in run("import", "map.json", "--name", "town", status=2).err
    (tmp_path / "cut.json").write_text((tmp_path / "map.json").read_text()[:-9])
    assert "truncated" in run("import", "cut.json", "--name", "town", "--replace", status=2).err
    assert len(store.load_network("town").roads) == 4
    summary = run("import", "map.json", "--name", "town", "--replace", "--profile", "walking", "--json").json
    assert (summary["counts"], summary["roads"], len(store.load_network("town").roads)) == ("people", 6, 6)


def test_import_and_show_describe_a_network_alike(run, store):
    imported = run("import", "map.json", "--name", "town", "--json").json
    assert run("networks", "show", "town", "--json").json == imported
    assert imported["length"] == pytest.approx(1970, rel=0.01)
    assert imported["bbox"] == pytest.approx([85.31, 27.7, 85.33, 27.7])
    assert imported["lanes_source_shares"] == pytest.approx({"tagged": 0.5, "assumed": 0.5})


def test_one_measured_road_is_a_share_of_all_the_streets(run, store, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,capacity,transit_time\na,b,900,9\nb,a,900,9\nb,c,900,9\n")
    (tmp_path / "counts.csv").write_text("road,capacity\n1,500\n")
    run("import", "roads.csv", "--name", "town")
    run("overlay", "counts.csv", "--network", "town")
    shown = run("networks", "show", "town", "--json").json
    assert (shown["lanes_source_shares"], shown["length"], shown["bbox"]) == ({"measured": 0.25}, None, None)


def test_a_network_that_an_edit_has_spoilt_can_be_deleted(run, store):
    run("import", "map.json", "--name", "town")
    store.query("MATCH ()-[r:ROAD]->() SET r.capacity = 'wide'", write=True)
    assert "'wide'" in run("networks", "show", "town", status=2).err
    run("networks", "delete", "town")
    assert store.networks() == []


def test_overlay_changes_all_of_its_roads_or_none(run, store, tmp_path):
    run("import", "map.json", "--name", "town")
    before = store.load_network("town").roads
    (tmp_path / "counts.csv").write_text("road;capacity\nw7-1;1500\nw99-1;1\n")
    assert "row 3" in run("overlay", "counts.csv", "--network", "town", status=2).err
    assert store.query(ROAD)[0]["capacity"] == 2400
    (tmp_path / "counts.csv").write_text("road;capacity;transit_time\nw7-1;1500;\nw7-1r;;80,5\n")
    assert run("overlay", "counts.csv", "--network", "town", "--json").json["roads"] == 2
    after = store.load_network("town").roads
    assert after.capacity.tolist() == [1500, *before.capacity[1:]]
    assert after.transit_time[:2].tolist() == [before.transit_time[0], 80.5]
    assert (after.lanes_source[:2].tolist(), after.speed_source[1]) == (["measured", "tagged"], "measured")


def test_profile_prints_toml(run):
    assert tomllib.loads(run("profile", "nepal").out)["classes"]["residential"]["lanes"] == 0.5
    assert "general, nepal, walking" in run("profile", "india", status=2).err

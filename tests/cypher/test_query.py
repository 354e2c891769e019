import csv
import io
import json
import re
import socket
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from laneflow.commands import query as command
from laneflow.cypher import library, server
from laneflow.cypher.store import query as store_query
from laneflow.planner.errors import DatabaseError, InputError
from laneflow.planner.model.network import Junctions, Network, Roads

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def planned(store, town, main_plan, detour_plan):
    store.save_network("town", town)
    store.save_plan("detour", "town", town, "{}", detour_plan)
    store.save_plan("main", "town", town, "{}", main_plan)
    return store


def run(*arguments):
    app = typer.Typer()
    command.register(app)
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def test_the_named_queries_give_the_plan_s_figures(planned):
    bridge = "बागमती पुल"
    expected = [
        ("reversed-lanes", {}, [["Main Street", 1, 1.0, 1, 1000, 0], [bridge, 1, 0.5, 1, 1000, 0]]),
        ("reversed-lanes", {"plan": "detour"}, []),
        ("saved-capacity", {}, [["Main Street", 2, 0, 0, 2000], [bridge, 2, 0, 0, 2000]]),
        ("busiest-roads", {"top": "1"}, [["ab", "Main Street", "a", "b", 500, 0, 2000]]),
        ("bottlenecks", {}, [[1, "bc", bridge, 500, None, "", ["Ward 1"], ["bc"], None]]),
        ("corridors", {}, [[1, "Main Street", "a", "c", 1.5, 1, 300, 120]]),
        ("demands", {}, [["Ward 1", 500, 500, None, None, None, 990, 0, 0]]),
        ("caught", {}, []),
        ("posts", {}, []),
        ("simulations", {}, []),
        ("queues", {}, []),
        ("sectors", {}, []),
        ("closing-roads", {}, []),
        ("demand-routes", {"demand": "Ward 1"}, [["a", "Park", 500, 0, 3000, 90, ["Main Street", bridge]]]),
        ("who-uses", {"road": bridge}, [["Ward 1", 500, 1, ["Park"]]]),
        ("who-uses", {"road": "f21", "plan": "detour"}, [["Ward 1", 100, 1, ["Park"]]]),
        ("who-uses", {"road": "ad"}, []),
        ("shelter-loads", {}, [["Park", "destination", 1500, 500, 2000, 25]]),
        (
            "plan-difference",
            {"other": "detour"},
            [
                ["ab", "Main Street", 500, 0, -500, 0, 0],
                ["bc", bridge, 500, 0, -500, 0, 0],
                ["ad", "Back Lane", 0, 100, 100, 0, 0],
                ["dc", "F21", 0, 100, 100, 0, 0],
                ["ba", "Main Street", 0, 0, 0, 1, 0],
                ["cb", bridge, 0, 0, 0, 1, 0],
            ],
        ),
        (
            "ambulance-route",
            {"from": "a", "to": "c"},
            [["ad", "Back Lane", "a", "d", 600, 100], ["dc", "F21", "d", "c", 600, 200]],
        ),
        ("ambulance-route", {"from": "a", "to": "c", "rate": 601}, []),
    ]
    assert {name for name, *_ in expected} == library.named_queries().keys()
    for name, parameters, rows in expected:
        assert [list(row.values()) for row in planned.query(name, parameters)] == rows, name


def test_the_ambulance_s_way_is_dijkstra_s(store):
    random, size = np.random.default_rng(3), 40
    tail, head = random.integers(size, size=(2, 150))
    through = random.random(size) > 0.1
    roads = Roads.of(tail, head, random.integers(100, size=150), random.integers(30, size=150))
    store.save_network("n", Network(Junctions.of(list(map(str, range(size))), through=through), roads))
    graph = nx.MultiDiGraph()
    usable = (roads.capacity >= 20) & (through[tail] | (tail == 0))
    graph.add_weighted_edges_from(zip(tail[usable], head[usable], roads.transit_time[usable], strict=True))
    times = nx.single_source_dijkstra_path_length(graph, 0)
    assert size / 2 < len(times) < size
    for goal in range(1, size):
        steps = store.query("ambulance-route", {"network": "n", "from": 0, "to": goal, "rate": 20})
        assert (steps[-1]["time"] if steps else None) == times.get(goal)
        assert [step["from"] for step in steps[1:]] == [step["to"] for step in steps[:-1]]


def test_every_query_in_the_docs_runs(planned):
    pages = {page: page.read_text(encoding="utf-8") for page in (*DOCS.glob("*.md"), DOCS.parent / "README.md")}
    for named in library.named_queries().values():
        assert named.text in pages[DOCS / "queries.md"], f"docs/queries.md does not show {named.name} as it is"
    library_texts = {named.text for named in library.named_queries().values()}
    blocks = [block for text in pages.values() for block in re.findall(r"```cypher\n(.*?)```", text, re.DOTALL)]
    quoted = [found for text in pages.values() for found in re.findall(r'query(?: --\w+)*\s+"(MATCH[^"]+)"', text)]
    planned.save_run("quake", "1", {"run": 1})
    assert blocks
    assert quoted
    labels, keys = (
        {row["name"] for row in planned.query(f"CALL db.{what} YIELD {column} AS name RETURN name")}
        for what, column in (("labels()", "label"), ("propertyKeys()", "propertyKey"))
    )
    for text in {*blocks, *quoted} - library_texts:
        text = text.replace("\\$", "$").replace("\\\n", "")
        with planned._connection.session(write=True) as session, session.begin_transaction() as transaction:
            transaction.run(text, dict.fromkeys(re.findall(r"\$(\w+)", text), "ab")).consume()
            transaction.rollback()
        # Cypher gives nulls for a misspelt name, not an error.
        assert set(re.findall(r"\(\w*:(\w+)", text)) <= labels, text
        assert set(re.findall(r"\b[a-z]\w*\.([a-z]\w*)\b(?![.(])", text)) <= keys, text


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("bottleneck", {}, "Did you mean bottlenecks"),
        ("bottlenecks", {"plan": "mian"}, "Did you mean 'main'"),
        ("bottlenecks", {"plna": "main"}, "no parameter 'plna'"),
        ("demand-routes", {}, "needs --param demand"),
        ("demand-routes", {"demand": "ward 1"}, "nearest are 'Ward 1'"),
        ("who-uses", {"road": "Mian Street"}, "No road has"),
        ("busiest-roads", {"top": "many"}, "must be a number"),
        ("busiest-roads", {"top": "-1"}, "0 or more"),
        ("ambulance-route", {"from": "a", "to": "z"}, "no junction 'z'"),
        ("MATCH (n RETURN n", {}, "refused the query"),
        ("RETURN $missing", {}, "missing"),
        ("RETURN $n", {"n": 10**30}, "cannot be sent"),
    ],
)
def test_a_wrong_query_is_bad_input(planned, name, parameters, message):
    with pytest.raises(InputError, match=message):
        planned.query(name, parameters)


def test_without_write_nothing_changes(store, town):
    store.save_network("town", town)
    for text in (
        "MATCH ()-[r:ROAD]->() SET r.closed = true",
        "MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS",
        "PROFILE CREATE (:Junction {network: 'town'})",
        "CREATE INDEX mine FOR (n:Mine) ON (n.x)",
        "CALL db.createLabel('Mine')",
        "CREATE USER mine SET PASSWORD 'long enough'",
    ):
        with pytest.raises(InputError, match="--write"):
            store.query(text)
    assert (store.load_network("town").roads.closed.sum(), store.networks()[0]["junctions"]) == (0, 5)
    assert store.query("SHOW INDEXES WHERE name = 'mine'") == []
    assert store.query("SHOW USERS YIELD user") == [{"user": "neo4j"}]


def test_the_managed_server_loads_no_file_and_no_url(store, tmp_path):
    if server.external_address():
        pytest.skip("the tests are not on the managed server")
    (file := tmp_path / "mine.csv").write_text("mine\n")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        own = f"127.0.0.1:{listener.getsockname()[1]}/mine.csv"
        for url in (file.as_uri(), f"jar:{file.as_uri()}!/x", f"http://{own}", f"https://{own}", f"ftp://{own}"):
            for write in (False, True):
                with pytest.raises(InputError, match="LOAD CSV is switched off"):
                    store.query("LOAD CSV FROM $url AS row RETURN row", {"url": url}, write=write)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_values_are_plain(store, town):
    store.save_network("town", town)
    text = "MATCH path = (j {id: 'd'})-->() RETURN j, path, date('2015-04-25') AS day, NaN AS nan"
    (row,) = json.loads(run(text, "--json"))
    assert row["j"]["location"] == {"lon": 85.31, "lat": 27.71}
    assert ([part["id"] for part in row["path"]], row["day"], row["nan"]) == (["d", "dc", "c"], "2015-04-25", None)


def test_parameters_stay_values(store):
    given = ["n=5", 'id="5"', "name=x'}) DETACH DELETE n //=", "ids=[1, 2]"]
    found = run("RETURN [$n, $id, $name, $ids] AS all", "--json", *(f"--param={each}" for each in given))
    assert json.loads(found) == [{"all": [5, "5", "x'}) DETACH DELETE n //=", [1, 2]]}]


def test_csv_holds_no_formula(store):
    text = "RETURN '=1+1' AS `=a`, -3.5 AS n, ' @x' AS b, 'ठमेल;=\"1\"' AS c, null AS d, [1] AS e, '+1' AS f"
    assert list(csv.reader(io.StringIO(run(text, "--csv")))) == [
        ["'=a", "n", "b", "c", "d", "e", "f"],
        ["'=1+1", "-3.5", "' @x", 'ठमेल;="1"', "", "[1]", "'+1"],
    ]
    assert run("UNWIND [] AS x RETURN x", "--csv").strip() == '"x"'


def test_a_long_answer_is_the_same_in_pages(store, monkeypatch):
    text = "UNWIND range(1, $n) AS i RETURN i, ['x', i] AS both"
    asked = [(text, f"--param=n={rows}", *form) for rows in (0, 3, 6, 7) for form in ([], ["--csv"], ["--json"])]
    whole = [run(*arguments) for arguments in asked]
    monkeypatch.setattr(store_query, "PAGE_ROWS", 3)
    assert [run(*arguments) for arguments in asked] == whole
    assert [row["i"] for row in json.loads(whole[-1])] == [1, 2, 3, 4, 5, 6, 7]


def test_rows_that_were_printed_are_not_printed_again_after_a_change(store, town, monkeypatch):
    monkeypatch.setattr(store_query, "PAGE_ROWS", 3)
    pages = []

    def overflow(_, rows):
        pages.append(rows)
        store.save_network("town", town, replace=True)

    with pytest.raises(DatabaseError, match="changed the database during this query"):
        store.answer("UNWIND range(1, 4) AS i RETURN i", overflow=overflow)
    assert pages == [[{"i": 1}, {"i": 2}, {"i": 3}]]


def test_a_write_with_too_many_rows_changes_nothing(store, monkeypatch):
    monkeypatch.setattr(store_query, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="over 3 rows"):
        store.query("UNWIND range(1, 5000) AS i CREATE (:Mine) RETURN i", write=True)
    assert store.query("MATCH (n:Mine) RETURN n") == []


def test_escape_codes_do_not_reach_a_terminal(store, monkeypatch, capsys):
    text, stored = r"RETURN 'a\u001b[2J\u009bb' AS name", "a\x1b[2J\x9bb"
    assert stored in run(text, "--csv")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for form in ({}, {"as_csv": True}, {"as_json": True}):
        command.query(text, **form)
        shown = capsys.readouterr().out
        assert ("[2J" in shown, "\x1b" in shown, "\x9b" in shown) == (True, False, False)
    assert json.loads(shown) == [{"name": stored}]


def test_a_table_and_the_list_of_queries(store):
    assert run("RETURN 'a' AS name, 1500.0 AS capacity, 0.123456789 AS gap").split()[3:] == ["a", "1500", "0.123457"]
    assert [row["name"] for row in json.loads(run("--list", "--json"))] == list(library.named_queries())
    assert run("corridors", "--list") == library.named_queries()["corridors"].text

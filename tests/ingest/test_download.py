"""Downloads, from a loopback server that stands in for Nominatim and Overpass."""

import html
import json
import os
import socket
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs

import osmnx
import pytest
import shapely

from laneflow.ingest.networks import download
from laneflow.ingest.networks.importing import import_network, parse_box
from laneflow.ingest.networks.sources import Options
from laneflow.planner.errors import InputError, LaneflowError
from laneflow.planner.files import has_file_ending

BOX = (85.30, 27.70, 85.32, 27.72)
AREA = shapely.geometry.mapping(shapely.box(*BOX))
PLACE = {"display_name": "Asan, Kathmandu", "lat": "27.71", "lon": "85.31", "importance": 1, "geojson": AREA}
PLACE |= {"boundingbox": ["27.70", "27.72", "85.30", "85.32"]}
NODES = {1: (85.301, 27.71), 2: (85.31, 27.71), 3: (85.34, 27.71), 4: (85.31, 27.715)}
MAP = {
    "elements": [
        *({"type": "node", "id": node, "lon": lon, "lat": lat} for node, (lon, lat) in NODES.items()),
        {
            "type": "way",
            "id": 7,
            "nodes": [1, 2, 3],
            "tags": {"highway": "primary", "lanes": "3", "lanes:forward": "2"},
        },
        {"type": "way", "id": 8, "nodes": [2, 4], "tags": {"highway": "footway"}},
    ]
}


@pytest.fixture(autouse=True)
def service(monkeypatch, tmp_path):
    """Answers with whatever is queued in `answers`, and after that as a healthy service would."""
    state = SimpleNamespace(answers=[], asked=[], pauses=[], retry_after="5", status="", slept=0.0)

    class Handler(BaseHTTPRequestHandler):
        def answer(self, healthy, query):
            state.asked.append((query, self.headers["User-Agent"]))
            state.pauses += [state.slept] * (state.slept > 1)  # OSMnx waits a second before each search.
            state.slept = 0.0
            self.send(*(state.answers.pop(0) if state.answers else (200, healthy)))

        def send(self, status, body):
            data = (body if isinstance(body, str) else json.dumps(body)).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(data)))
            self.send_header("Retry-After", state.retry_after)
            self.end_headers()
            self.wfile.write(data)

        def do_GET(self):
            if self.path == "/status":
                self.send(200 if state.status else 404, state.status)
            else:
                self.answer([PLACE], self.path)

        def do_POST(self):
            self.answer(MAP, parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for name in ("LANEFLOW_OVERPASS_URL", "LANEFLOW_NOMINATIM_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("LANEFLOW_CACHE", str(tmp_path / "cache"))
        monkeypatch.setattr(download.time, "sleep", lambda seconds: setattr(state, "slept", state.slept + seconds))
        monkeypatch.chdir(tmp_path)
        yield state
        server.shutdown()


@pytest.fixture
def go_offline(monkeypatch):
    """Point both services at a port that is ours, but where nothing listens."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))

        def go():
            for name in ("LANEFLOW_OVERPASS_URL", "LANEFLOW_NOMINATIM_URL"):
                monkeypatch.setenv(name, f"http://127.0.0.1:{deaf.getsockname()[1]}")

        yield go


def error_page(reason):
    return (
        f'<?xml version="1.0"?>\n<html><p><strong style="color:red">Error</strong>: {html.escape(reason)} </p></html>'
    )


def outline(query):
    numbers = list(map(float, query.split('poly:"')[1].split('"')[0].split()))
    return shapely.Polygon(zip(numbers[1::2], numbers[::2], strict=True))


def test_a_place_by_name(service, tmp_path):
    before = dict(vars(osmnx.settings))
    network = import_network("Asan, Kathmandu", Options())
    assert network.roads.lanes.tolist() == [2, 1]
    assert network.junctions.id[network.junctions.map_edge].tolist() == ["3"]
    assert "The name was taken to mean Asan, Kathmandu." in network.notes
    assert outline(service.asked[1][0]).contains(shapely.box(*BOX).buffer(0.003))
    assert all(agent.startswith("Laneflow/") for _, agent in service.asked)
    assert vars(osmnx.settings) == before
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]


def test_a_second_import_is_served_from_the_cache_whatever_the_profile(service):
    import_network("Asan", Options())
    assert len(import_network("Asan", Options(profile="walking")).roads) == 6
    assert len(service.asked) == 2


def test_a_place_with_a_full_stop_in_its_name(service):
    import_network("St.Louis", Options())
    assert "St.Louis" in service.asked[0][0]


def test_an_area_file(service, tmp_path):
    (tmp_path / "area.json").write_text(json.dumps(AREA))
    assert len(import_network("area.json", Options()).roads) == 2
    assert outline(service.asked[0][0]).contains(shapely.box(*BOX))


def test_a_large_box_is_fetched_in_parts_that_cover_it(service):
    assert len(import_network(None, Options(box=(85.0, 27.4, 85.8, 27.8))).roads) == 2
    assert len(service.asked) == 2
    assert shapely.union_all([outline(query) for query, _ in service.asked]).equals(shapely.box(85.0, 27.4, 85.8, 27.8))


SLOTS = """Rate limit: 2
Slot available after: 2030-01-01T00:01:30Z, in 90 seconds.
Slot available after: 2030-01-01T00:00:50Z, in 50 seconds.
"""


@pytest.mark.parametrize(
    ("retry_after", "status", "pauses"),
    [
        ("5", "", [30, 45]),
        ("40", "", [40, 45]),
        ("soon", SLOTS, [51, 51]),
        ("", "1 slots available now.\n" + SLOTS, [30, 45]),
    ],
)
def test_a_busy_server_gets_30_seconds_or_what_it_asks_for(service, retry_after, status, pauses):
    service.answers += [(429, ""), (504, "")]
    service.retry_after, service.status = retry_after, status
    assert len(import_network(None, Options(box=BOX)).roads) == 2
    assert service.pauses == pauses


@pytest.mark.parametrize(("source", "box"), [("Asan", None), (None, BOX)])
def test_a_server_that_asks_for_an_hour_is_not_tried_again(service, source, box):
    service.answers.append((429, ""))
    service.retry_after = formatdate(time.time() + 3600, usegmt=True)
    with pytest.raises(LaneflowError, match=r"a wait of 60 min.*laneflow import FILE"):
        import_network(source, Options(box=box))
    assert len(service.asked) == 1


def test_a_repeated_query_is_waited_for_and_the_server_s_reason_is_shown(service):
    refusal, lines = (200, error_page("runtime error: Dispatcher_Client::request_read_and_idx::duplicate_query")), []
    service.answers += [refusal] * 5
    with pytest.raises(LaneflowError, match=r"4 tries \(runtime error: .*duplicate_query\).*laneflow import FILE"):
        import_network(None, Options(box=BOX))
    assert len(import_network(None, Options(box=BOX, progress=lines.append)).roads) == 2
    assert service.pauses == [30, 45, 60, 30]
    assert any("trying again in 30 s (runtime error" in line for line in lines)


@pytest.mark.parametrize(("source", "box"), [("Asan", None), (None, BOX)])
def test_retries_are_bounded(service, source, box):
    service.answers += [(429, "")] * 9
    with pytest.raises(LaneflowError, match=r"still busy after 4 tries.*laneflow import FILE"):
        import_network(source, Options(box=box))
    assert len(service.asked) == 4


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, MAP | {"remark": "runtime error: Query timed out"}), "only part of the map"),
        ((200, json.dumps(MAP)[:200]), "truncated"),
        ((200, "<html>Log in to the hotel's network</html>"), "a web page"),
        ((200, error_page("line 1: parse error: ';' expected")), r"refused the request \(line 1: parse error: ';' exp"),
        ((400, error_page("static error")), r"refused the request \(HTTP 400: static error\)"),
        ((403, ""), r"refused the request \(HTTP 403\)"),
    ],
)
def test_a_bad_answer_is_refused_and_not_cached(service, answer, message):
    service.answers.append(answer)
    with pytest.raises(LaneflowError, match=message) as raised:
        import_network(None, Options(box=BOX))
    assert raised.value.exit_status == 1
    assert ".osm.pbf" in str(raised.value)
    assert len(import_network(None, Options(box=BOX)).roads) == 2


def test_an_old_download_is_renewed_but_serves_while_the_server_is_down(service, tmp_path):
    import_network(None, Options(box=BOX))
    (cached,) = (tmp_path / "cache" / "maps").iterdir()
    os.utime(cached, (1_592_222_400,) * 2)
    service.answers.append((500, ""))
    assert any(note.startswith("Downloaded on 2020-06") for note in import_network(None, Options(box=BOX)).notes)
    assert not any("2020" in note for note in import_network(None, Options(box=BOX)).notes)
    cached.write_bytes(cached.read_bytes()[:40])
    assert len(import_network(None, Options(box=BOX)).roads) == 2
    assert len(service.asked) == 4


@pytest.mark.parametrize(("source", "box"), [("Asan", None), (None, BOX)])
def test_offline_the_message_says_how_to_use_a_file(go_offline, source, box):
    go_offline()
    with pytest.raises(LaneflowError, match=r"cannot be reached.*\.osm\.pbf.*laneflow import FILE"):
        import_network(source, Options(box=box))


@pytest.mark.parametrize("found", [[], [PLACE | {"geojson": {"type": "Point", "coordinates": [85.3, 27.7]}}]])
def test_a_name_with_no_boundary(service, found):
    service.answers.append((200, found))
    with pytest.raises(InputError, match="'Nowhere' is neither a file nor a place with a boundary"):
        import_network("Nowhere", Options())
    assert len(import_network("Nowhere", Options()).roads) == 2


def test_an_old_match_is_renewed_but_serves_while_the_search_is_down(service, tmp_path):
    def meant():
        return next(note for note in import_network("Asan", Options()).notes if "taken to mean" in note)

    first = meant()
    for cached in (tmp_path / "cache" / "maps").iterdir():
        os.utime(cached, (1_592_222_400,) * 2)
    service.answers.append((500, ""))
    assert meant() == first
    service.answers.append((200, [PLACE | {"display_name": "Asan Tole"}]))
    assert meant() == meant() == "The name was taken to mean Asan Tole."


@pytest.mark.parametrize(("source", "box"), [("Asan", None), (None, BOX)])
def test_an_untrusted_certificate_is_not_called_being_offline(untrusted_server, monkeypatch, source, box):
    for name in ("LANEFLOW_OVERPASS_URL", "LANEFLOW_NOMINATIM_URL"):
        monkeypatch.setenv(name, untrusted_server)
    with pytest.raises(LaneflowError, match=r"does not trust \(self.signed certificate\).*REQUESTS_CA_BUNDLE"):
        import_network(source, Options(box=box))


def test_a_proxy_that_does_not_answer_is_named_without_its_password(monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://me:secret@127.0.0.1:{deaf.getsockname()[1]}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        with pytest.raises(LaneflowError, match="the proxy does not answer") as raised:
            import_network(None, Options(box=BOX))
    assert "secret" not in str(raised.value)


def test_a_full_stop_does_not_make_a_place_a_file():
    files = "roads.csv Roads.Csv roads.cvs st.pbf St.Louis.osm.pbf a.gpkg#streets ROADS.SHP roads.parquet a.geojsn"
    places = [
        "St.Louis",
        "st.louis",
        "st.paul",
        "Ft.Lee",
        "Sault Ste.Marie",
        "Washington, D.C",
        "г.Москва",
        "Ward no.12",
    ]
    assert [name for name in [*files.split(), *places] if has_file_ending(name)] == files.split()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("kathmandu.osm.pbf", Options(), "no such file"),
        ("./maps/kathmandu", Options(), "no such file"),
        (None, Options(), "Give one of"),
        ("Asan", Options(box=BOX), "Give one of"),
        ("Asan", Options(profile="india"), "no profile named"),
        (None, Options(box=(80, 26, 88, 30)), "limit for a download"),
    ],
)
def test_bad_requests_never_leave_the_machine(service, source, options, message):
    with pytest.raises(InputError, match=message):
        import_network(source, options)
    assert service.asked == []


def test_boxes():
    assert parse_box("85.3, 27.7, 85.32, 27.72") == parse_box("(85.3 27.7 85.32 27.72)") == BOX
    assert parse_box("179.9,-18.2,-179.9,-18") == (179.9, -18.2, -179.9, -18)
    for text in ("1,2,3", "a,b,c,d", "85.32,27.7,85.3,27.72", "39.2,-121.4,39.5,-121.2", "nan,1,2,3"):
        with pytest.raises(InputError, match="--bbox"):
            parse_box(text)

"""Fixtures for the whole suite: the folder of real data, and one real Neo4j."""

import os
import secrets
import shutil
import signal
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import util
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of real maps, cases and papers, which is not part of the repository."""
    folder = Path(os.environ.get("LANEFLOW_SHARED", Path(__file__).parents[2] / "shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip(f"no real data in {folder}; set LANEFLOW_SHARED")
    return folder


@pytest.fixture(scope="session")
def sumo():
    if util.find_spec("sumo") is None:
        pytest.skip("SUMO is not installed; it has no wheel for some platforms")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A shell starts a background job with Ctrl-C ignored, and the commands under test would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session", autouse=True)
def _private_environment(tmp_path_factory):
    """Tests empty their database, so none of them may ever reach the developer's own."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE"):
            patch.delenv(name, raising=False)
        kept = os.environ.get("LANEFLOW_TEST_HOME")
        patch.setenv("LANEFLOW_HOME", kept or str(tmp_path_factory.mktemp("home")))
        # Java's optimising compiler takes more time than it saves in a server that lives for minutes.
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
        from laneflow.cypher import server
        from laneflow.cypher.server.home import Home

        home = Home.current()
        yield
        if not kept and server.find(home):
            server.stop(home)


@pytest.fixture(scope="session")
def neo4j_env(_private_environment):
    """One server for all tests, named in the environment: a container if Docker answers, else the managed server.

    LANEFLOW_TEST_HOME names a home whose server stays up between runs. Its database is emptied.
    """
    if "LANEFLOW_TEST_HOME" not in os.environ and _docker_answers():
        with _container() as settings, pytest.MonkeyPatch.context() as patch:
            for name, value in settings.items():
                patch.setenv(name, value)
            yield dict(os.environ)
    else:
        from laneflow.cypher import server
        from laneflow.cypher.server.home import Home

        server.start(Home.current())
        yield dict(os.environ)


@pytest.fixture
def store(neo4j_env):
    """A Store on an empty database."""
    from laneflow.cypher import server
    from laneflow.cypher.connection import Connection
    from laneflow.cypher.server.home import Home
    from laneflow.cypher.store import Store

    address = server.external_address() or server.start(Home.current())
    connection = Connection(address)
    with connection.session(write=True) as session:
        session.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 5000 ROWS").consume()
    connection.close()
    with Store(address) as opened:
        yield opened


def _docker_answers():
    with suppress(Exception):
        import docker

        return docker.from_env(timeout=3).ping()
    return False


@contextmanager
def _container():
    from testcontainers.community.neo4j import Neo4jContainer

    from laneflow.cypher.server.jars import NEO4J_VERSION

    password = secrets.token_hex(8)
    container = Neo4jContainer(f"neo4j:{NEO4J_VERSION}-community", password=password)
    with container.with_env("NEO4J_server_memory_heap_max__size", "1100m"):
        yield {"NEO4J_URI": container.get_connection_url(), "NEO4J_USERNAME": "neo4j", "NEO4J_PASSWORD": password}


@pytest.fixture
def untrusted_server(tmp_path):
    """The address of an HTTPS server on loopback, whose certificate nobody has signed but itself."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not on the path")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1"]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"https://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="session")
def subgraph():
    """Gives a network's kept junctions, and the roads between them."""

    def taken(table, kept):
        return replace(table, **{column.name: getattr(table, column.name)[kept] for column in fields(table)})

    def subgraph(network, kept):
        inside = kept[network.roads.tail] & kept[network.roads.head]
        junction_at, road_at, roads = np.cumsum(kept) - 1, np.cumsum(inside) - 1, taken(network.roads, inside)
        opposite = np.where(roads.opposite >= 0, road_at[roads.opposite], -1)
        roads = replace(roads, tail=junction_at[roads.tail], head=junction_at[roads.head], opposite=opposite)
        return replace(network, junctions=taken(network.junctions, kept), roads=roads)

    return subgraph

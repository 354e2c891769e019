"""The managed server's life, in a home of its own. Starts are slow, so the tests share one and mend what they break."""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.request

import psutil
import pytest

from laneflow.cypher import backup, control, server
from laneflow.cypher.server import jars
from laneflow.cypher.server.home import Home
from laneflow.cypher.store import journal, open_store, snapshot
from laneflow.planner.errors import DatabaseError, InputError

LANEFLOW = [sys.executable, "-m", "laneflow"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("NEO4J_URI", raising=False)
        patch.setenv("LANEFLOW_HOME", str(tmp_path_factory.mktemp("own") / "a home, घर"))
        home = Home.current()
        yield home
        server.stop(home)


def laneflow(*arguments, **environment):
    return subprocess.run([*LANEFLOW, *arguments], capture_output=True, text=True, env=os.environ | environment)


def test_two_first_commands_start_one_server_past_a_taken_port_and_an_old_lock(home):
    assert json.loads(laneflow("db", "status", "--json").stdout)["running"] is False
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        taken = squatter.getsockname()[1]
        home.root.mkdir(mode=0o700, parents=True)
        (home.root / "ports.json").write_text(json.dumps({"bolt": taken, "http": taken}))
        (home.root / "server.lock").write_text("left by a process that is long dead")
        commands = [subprocess.Popen([*LANEFLOW, "db", "start", "--json"], stdout=subprocess.PIPE) for _ in range(2)]
        first, second = (json.loads(command.communicate()[0]) for command in commands)
    process = server.find(home)
    assert first["pid"] == second["pid"] == process.pid
    assert (
        " ".join(sorted(first)) == "browser folder managed memory_bytes password_file pid running uri username version"
    )
    assert home.ports().bolt != taken
    assert {each.laddr.ip.removeprefix("::ffff:") for each in process.net_connections()} == {"127.0.0.1"}
    assert home.password() not in json.dumps(first) + " ".join(process.cmdline())
    assert sys.platform == "win32" or home.password_file.stat().st_mode & 0o077 == 0


def test_neo4j_uri_names_the_server_to_use(home, tmp_path):
    address = server.start(home)
    named = {"NEO4J_URI": address.uri, "NEO4J_PASSWORD": address.password, "LANEFLOW_HOME": str(tmp_path / "unused")}
    assert json.loads(laneflow("query", "RETURN 1 AS one", "--json", **named).stdout) == [{"one": 1}]
    assert not (tmp_path / "unused").exists()
    wrong = laneflow("networks", **named | {"NEO4J_PASSWORD": "not this one"})
    assert (wrong.returncode, "NEO4J_PASSWORD" in wrong.stderr, "Traceback" in wrong.stderr) == (1, True, False)
    assert laneflow("db", "backup", str(tmp_path / "a.dump"), **named).returncode == 2


@pytest.mark.parametrize("trouble", ["closed port", "silent port", "no such database", "not an address"])
def test_a_server_that_cannot_be_used_is_reported(home, monkeypatch, trouble):
    address = server.start(home)
    monkeypatch.setattr("laneflow.cypher.connection.CONNECT_SECONDS", 0.5 if trouble == "silent port" else 30)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if trouble == "silent port":
            own.listen()
        uris = {"no such database": address.uri, "not an address": "127.0.0.1"}
        monkeypatch.setenv("NEO4J_URI", uris.get(trouble, f"bolt://127.0.0.1:{own.getsockname()[1]}"))
        monkeypatch.setenv("NEO4J_PASSWORD", address.password)
        monkeypatch.setenv("NEO4J_DATABASE", "other")
        with pytest.raises(DatabaseError, match="NEO4J_DATABASE" if trouble == "no such database" else "NEO4J_URI"):
            open_store()


def test_the_server_is_killed_in_a_replace_and_its_password_is_lost(home, town, make_grid, monkeypatch):
    def kill(message):
        if message.startswith("Storing roads: 5"):
            server.find(home).kill()
            time.sleep(0.5)

    monkeypatch.setattr(journal, "TRANSACTION_WEIGHT", 20)
    monkeypatch.setattr(journal, "BATCH_WEIGHT", 20)
    with open_store(kill) as store:
        store.save_network("town", town, replace=True)
        with pytest.raises(DatabaseError, match="Run the command again"):
            store.save_network("town", make_grid(5), replace=True)
    home.password_file.unlink()
    with open_store() as store:
        assert snapshot.digest(store.load_network("town")) == snapshot.digest(town)
        assert store.query("MATCH ()-[r:ROAD]->() RETURN count(r) AS n") == [{"n": 7}]


def test_backup_and_restore(home, town, main_plan, tmp_path):
    file, cut = tmp_path / "all.dump", tmp_path / "cut.dump"
    with open_store() as store:
        store.save_network("town", town, replace=True)
        store.save_plan("main", "town", town, "{}", main_plan)
        store.query("CREATE (:Note {text: 'mine'})", write=True)
    assert json.loads(laneflow("db", "backup", file, "--json").stdout) == {
        "file": str(file),
        "bytes": file.stat().st_size,
    }
    with pytest.raises(InputError, match="--replace"):
        backup.back_up(home, file)
    with pytest.raises(InputError, match="not a backup"):
        backup.restore(home, home.log, replace=True)
    cut.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match=r"damaged.*Nothing was changed"):
        backup.restore(home, cut, replace=True)

    with open_store() as store:
        store.delete_plan("main")
        store.save_network("later", town)
    with pytest.raises(InputError, match="--replace"):
        backup.restore(home, file)
    held = json.loads(laneflow("db", "restore", file, "--replace", "--json").stdout)
    assert held == {"networks": ["town"], "plans": ["main"], "sweeps": []}
    with open_store() as store:
        plan = store.load_plan("main")
        assert (plan.record, plan.stale, store.names("network")) == (main_plan, False, ["town"])
        assert store.query("MATCH (n:Note) RETURN n.text AS text") == [{"text": "mine"}]
    assert [path.name for path in home.root.glob("data*")] == ["data"]


def test_a_backup_where_to_terminate_is_to_kill(home, tmp_path, monkeypatch):
    """As on Windows. A server that was killed cannot be dumped, and where that happens the error says so."""
    monkeypatch.setattr(psutil.Process, "terminate", psutil.Process.kill)
    with open_store() as store:
        store.query("CREATE (:Note)", write=True)
    backup.back_up(home, tmp_path / "whole.dump")
    assert (tmp_path / "whole.dump").stat().st_size > 0

    monkeypatch.setattr(server, "STOP_SECONDS", 0)
    with open_store() as store:
        store.query("CREATE (:Note)", write=True)
    with pytest.raises(DatabaseError, match="The backup failed: Failed to dump database 'neo4j': Active logical log"):
        backup.back_up(home, tmp_path / "none.dump")
    assert not (tmp_path / "none.dump").exists()


def test_the_browser_is_served_on_loopback(home):
    found = json.loads(laneflow("db", "browser", "--json").stdout)
    assert found["browser"].startswith("http://127.0.0.1:")
    assert found.keys() == {"browser", "uri", "username", "password"}
    assert found["password"] == home.password()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(found["browser"]) as page:
        assert b"Neo4j Browser" in page.read()
    assert json.loads(laneflow("db", "stop", "--json").stdout) == {"running": False, "stopped": True}
    assert control.status()["running"] is False


def test_a_restore_that_was_killed_is_undone(tmp_path):
    home = Home(tmp_path)
    for folder in (home.data, home.previous_data):
        folder.mkdir()
        (folder / "was").write_text(folder.name)
    server.undo_restore(home)
    assert ((home.data / "was").read_text(), home.previous_data.exists()) == ("data.previous", False)


def test_a_server_that_will_not_start_says_why(tmp_path, monkeypatch):
    monkeypatch.setenv("LANEFLOW_HEAP", "1m")
    with pytest.raises(DatabaseError, match=r"did not start.*console\.log"):
        server.start(Home(tmp_path))
    monkeypatch.setenv("LANEFLOW_HEAP", "plenty")
    with pytest.raises(InputError, match="LANEFLOW_HEAP"):
        server.start(Home(tmp_path))
    (tmp_path / "file").touch()
    with pytest.raises(DatabaseError, match="LANEFLOW_HOME"):
        server.start(Home(tmp_path / "file" / "neo4j"))


def test_the_compose_file_has_this_version_and_only_loopback_ports(request):
    text = (request.config.rootpath / "docker-compose.yml").read_text(encoding="utf-8")
    assert f"image: neo4j:{jars.NEO4J_VERSION}-community" in text
    ports = [line.split()[1] for line in text.splitlines() if line.strip().startswith("- ") and line[-1].isdigit()]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)


def test_the_compose_file_limits_the_workers_memory_and_states_what_a_password_may_be(request):
    yaml = pytest.importorskip("yaml")
    services = yaml.safe_load((request.config.rootpath / "docker-compose.yml").read_text(encoding="utf-8"))["services"]
    command, deploy = services["dask-worker"]["command"], services["dask-worker"]["deploy"]
    assert command[command.index("--memory-limit") + 1] == deploy["resources"]["limits"]["memory"]
    assert "no slash" in services["neo4j"]["environment"]["NEO4J_AUTH"]

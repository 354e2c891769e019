"""Ctrl-C, and a reader that goes away, with the command in a process of its own."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")

BILLIONS = "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b"
PATIENCE = 60


@contextmanager
def started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "laneflow", *arguments], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until_running(store, queries):
    deadline = time.monotonic() + PATIENCE
    running = "SHOW TRANSACTIONS YIELD currentQuery WHERE currentQuery CONTAINS $text RETURN currentQuery"
    while len(store.query(running, {"text": BILLIONS})) != queries:
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    "arguments",
    [[f"{BILLIONS} RETURN sum(b % 7)"], [f"CREATE (:Mine) WITH 1 AS one {BILLIONS} RETURN sum(b % 7)", "--write"]],
)
def test_the_first_ctrl_c_stops_a_query_on_the_server_too(store, arguments):
    with started("query", *arguments) as process:
        wait_until_running(store, 1)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert process.stderr.read().splitlines()[-1] == "Interrupted."
    wait_until_running(store, 0)
    assert store.query("MATCH (n:Mine) RETURN n") == []


def test_rows_come_before_the_query_ends_and_it_ends_with_its_reader(store):
    with started("query", f"{BILLIONS} RETURN a, b", "--csv") as process:
        assert [process.stdout.readline().strip() for _ in range(3)] == ['"a","b"', "1,1", "1,2"]
        process.stdout.close()
        process.wait(PATIENCE)
        assert "Error" not in process.stderr.read()
    wait_until_running(store, 0)


AT_IMPORT = """
import runpy, signal, sys, time

def press():
    signal.raise_signal(signal.SIGINT)

def press_in_an_extension():
    try:
        press()
    except KeyboardInterrupt as error:
        raise ImportError("initialization failed") from error

def press_in_a_finaliser():
    type("Doomed", (), {{"__del__": lambda _: press()}})()
    for _ in range(6000):
        time.sleep(0.01)

class Finder:
    def find_spec(self, name, *_):
        if name == "{module}":
            {action}()

sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["solve", "town.toml"]
runpy.run_module("laneflow", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["typer", "numpy"])
@pytest.mark.parametrize("action", ["press", "press_in_an_extension", "press_in_a_finaliser"])
def test_ctrl_c_at_start_up_prints_no_traceback(old_town, module, action):
    program = AT_IMPORT.format(module=module, action=action)
    done = subprocess.run([sys.executable, "-c", program], cwd=old_town.parent, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")

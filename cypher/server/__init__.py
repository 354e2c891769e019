"""The managed Neo4j: one process for each home, started on demand, which stays up between commands.

The process is found by its command line, not by a file that holds its id, so no crash can leave a false record of it.
"""

from __future__ import annotations

import os
import shutil
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

import psutil

from ...planner.errors import DatabaseError, LaneflowError
from ...planner.progress import Progress, silent
from . import jars, java, launcher
from .home import LOOPBACK, USERNAME, Home

ENTRY_POINT = "org.neo4j.server.CommunityEntryPoint"
START_SECONDS = 300.0
STOP_SECONDS = 60.0
LAUNCHES = 3
LOW_DISK_BYTES = 20_000_000


@dataclass(frozen=True)
class Address:
    uri: str
    username: str
    password: str | None = field(repr=False)
    database: str | None = None
    home: Home | None = None
    """Of the managed server."""


def external_address() -> Address | None:
    """The server that the environment names instead of the managed one."""
    if not (uri := os.environ.get("NEO4J_URI")):
        return None
    username, database = os.environ.get("NEO4J_USERNAME") or USERNAME, os.environ.get("NEO4J_DATABASE") or None
    return Address(uri, username, os.environ.get("NEO4J_PASSWORD"), database)


def start_in_background() -> None:
    """Begin a start that `open_store` will need, and return at once. Whatever is wrong is left for it to report."""
    if external_address():
        return
    home = Home.current()
    with suppress(LaneflowError), home.lock(wait=False):
        if not find(home) and not home.previous_data.exists() and not jars.missing(jars.pinned()):
            _launch(home, browser=False)


def start(home: Home, progress: Progress = silent) -> Address:
    """Return once the server listens, starting it if need be."""
    with home.lock(progress):
        undo_restore(home)
        return start_locked(home, progress)


def start_locked(home: Home, progress: Progress, *, browser: bool = False) -> Address:
    """The same, for one who holds the home's lock."""
    if not (home.password() and home.ports()):
        stop_locked(home)
    for _ in range(LAUNCHES):
        if not (process := find(home)):
            jars.fetch(jars.pinned(browser=browser), progress)
            process = _launch(home, browser=browser)
        if address := _wait_until_listening(home, process, progress, browser=browser):
            return address
        # Another program can take a port between our choosing it and the server's opening it.
        if process.pid in _launched and "already in use" not in java.last_error(home).lower():
            break
    raise DatabaseError(f"Neo4j did not start: {last_failure(home)}")


def stop(home: Home, progress: Progress = silent) -> bool:
    """Whether it was running."""
    with home.lock(progress):
        return stop_locked(home)


def stop_locked(home: Home, *, failed: bool = False) -> bool:
    if not (process := find(home)):
        return False
    with suppress(psutil.NoSuchProcess):
        if failed or disk_trouble(home) or home.full_disk_mark.exists():
            # After a failed write, an orderly stop writes the same bytes to the log again, which garbles it.
            process.kill()
        elif launcher.NAME in process.cmdline():
            home.stop_request.touch()
        else:
            process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        while _is_alive(process):
            if time.monotonic() > deadline:
                process.kill()
            time.sleep(0.05)
    return True


def undo_restore(home: Home) -> None:
    """Put back the data that a restore set aside, if it did not get to its end. The home's lock must be held."""
    if home.previous_data.exists():
        stop_locked(home)
        if home.data.exists():
            shutil.rmtree(home.data)
        home.previous_data.rename(home.data)


def find(home: Home) -> psutil.Process | None:
    marks = {ENTRY_POINT, f"--home-dir={home.root}"}
    for pid in psutil.pids():
        with suppress(psutil.Error):
            if marks.issubset((process := psutil.Process(pid)).cmdline()):
                return process
    return None


def listening_ports(process: psutil.Process) -> set[int]:
    with suppress(psutil.Error):
        return {each.laddr.port for each in process.net_connections("tcp") if each.status == psutil.CONN_LISTEN}
    return set()


def disk_trouble(home: Home, needed_bytes: float = 0) -> str | None:
    """Neo4j words a full disk in many ways, so the disk itself is asked."""
    if shutil.disk_usage(home.root).free < LOW_DISK_BYTES + needed_bytes:
        with suppress(OSError):
            home.full_disk_mark.touch()
        return f"the disk that holds {home.root} is full, or nearly. Free some space and run the command again"
    return None


def last_failure(home: Home) -> str:
    return f"{disk_trouble(home) or java.last_error(home)}. See {home.log}."


_launched: set[int] = set()
"""The servers that this process started. One that another started and that then died is worth a start of our own."""


def _launch(home: Home, *, browser: bool) -> psutil.Process:
    home.prepare(browser=browser)
    arguments = (f"--home-dir={home.root}", f"--config-dir={home.config}", "--console-mode")
    child = java.spawn(home, jars.pinned(browser=browser), ENTRY_POINT, *arguments, stoppable=True)
    process = psutil.Process(child.pid)
    _launched.add(child.pid)
    # Until it is waited for, a child that has ended stays in the list of processes.
    threading.Thread(target=child.wait, daemon=True).start()
    # Its command line is how other commands find it, and appears a moment after the process does.
    with suppress(psutil.Error):
        while _is_alive(process) and ENTRY_POINT not in process.cmdline():
            time.sleep(0.005)
    return process


def _wait_until_listening(home: Home, process: psutil.Process, progress: Progress, *, browser: bool) -> Address | None:
    """Nothing connects until the port is known to be this process's, so no stranger is sent the password."""
    ports, deadline = home.ports(), time.monotonic() + START_SECONDS
    while ports and _is_alive(process):
        if listening_ports(process).issuperset(ports if browser else [ports.bolt]):
            return Address(f"bolt://{LOOPBACK}:{ports.bolt}", USERNAME, home.password(), "neo4j", home)
        if time.monotonic() > deadline:
            raise DatabaseError(f"Neo4j is still starting after {START_SECONDS:.0f} s. See {home.log}.")
        progress("Starting Neo4j")
        time.sleep(0.1)
    return None


def _is_alive(process: psutil.Process) -> bool:
    try:
        # The first thread ends before the others, which still hold the files and ports.
        return process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1)
    except psutil.NoSuchProcess:
        return False

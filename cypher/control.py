"""What `laneflow db` reports about the server in use, and the restart that adds Neo4j Browser."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import psutil

from ..planner.errors import DatabaseError
from ..planner.progress import Progress, silent
from . import server
from .server import jars
from .server.home import LOOPBACK, USERNAME, Home


def status() -> dict[str, Any]:
    """Starts nothing, and never holds the password."""
    if address := server.external_address():
        from .store import Store

        found = {"managed": False, "running": True, "uri": address.uri, "username": address.username}
        try:
            Store(address).close()
        except DatabaseError as error:
            return found | {"running": False, "error": str(error)}
        return found
    home = Home.current()
    process, ports = server.find(home), home.ports()
    listening = server.listening_ports(process) if process else set()
    memory = None
    with suppress(psutil.Error):
        memory = process.memory_info().rss if process else None
    return {
        "managed": True,
        "running": process is not None,
        "pid": process.pid if process else None,
        "uri": f"bolt://{LOOPBACK}:{ports.bolt}" if ports and ports.bolt in listening else None,
        "browser": f"http://{LOOPBACK}:{ports.http}/browser/" if ports and ports.http in listening else None,
        "username": USERNAME,
        "password_file": str(home.password_file),
        "memory_bytes": memory,
        "version": jars.NEO4J_VERSION,
        "folder": str(home.root),
    }


def serve_browser(home: Home, progress: Progress = silent) -> None:
    """The web server takes seconds to start and few commands need it, so the server is restarted to add it."""
    from .backup import stop_between_changes

    with home.lock(progress):
        server.undo_restore(home)
        process, ports = server.find(home), home.ports()
        if not (process and ports and ports.http in server.listening_ports(process)):
            jars.fetch(jars.pinned(browser=True), progress)
            stop_between_changes(home, progress)
            server.start_locked(home, progress, browser=True)

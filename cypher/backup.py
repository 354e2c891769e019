"""Backing up the managed server, and restoring it, as one Neo4j dump file."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from ..planner.errors import DatabaseError, InputError
from ..planner.files import check_output, replacing
from ..planner.progress import Progress, silent
from . import server
from .connection import Connection
from .server import jars, java
from .server.home import Home
from .store import Store, open_locked

DATABASE = "neo4j"
_DUMP_MARKS = (b"DZV1", b"DGV1", b"\x28\xb5\x2f\xfd", b"\x1f\x8b")


def back_up(home: Home, file: Path, *, replace: bool = False, progress: Progress = silent) -> None:
    """The server is stopped for it, and left stopped. The file appears only once it is whole."""
    check_output(file)
    if file.is_file() and not replace:
        raise InputError(f"{file} exists. Choose another name, or pass --replace.")
    with home.lock(progress):
        server.undo_restore(home)
        if not _has_database(home):
            raise InputError(f"There is nothing to back up: no database in {home.root}.")
        with tempfile.TemporaryDirectory(dir=home.root) as folder:
            # Only a server that was stopped in good order can be dumped, and starting it mends one that was not.
            open_locked(home, progress).close()
            server.stop_locked(home)
            progress("Writing the backup")
            if not _admin(home, "dump", f"--to-path={folder}"):
                raise DatabaseError(f"The backup failed: {server.last_failure(home)}")
            with Path(folder, f"{DATABASE}.dump").open("rb") as dump, replacing(file) as to, to.open("wb") as copy:
                shutil.copyfileobj(dump, copy)


def restore(home: Home, file: Path, *, replace: bool = False, progress: Progress = silent) -> None:
    """The present data is set aside, and comes back unless the restored database opens."""
    try:
        with file.open("rb") as opened:
            is_dump = opened.read(4).startswith(_DUMP_MARKS)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    if not is_dump:
        raise InputError(f"{file} is not a backup made by `laneflow db backup`.")
    with home.lock(progress):
        server.undo_restore(home)
        if not replace and _has_database(home) and not _is_empty(server.start_locked(home, progress)):
            raise InputError("The database is not empty. Pass --replace to put the backup in its place.")
        jars.fetch(jars.pinned(), progress)
        stop_between_changes(home, progress)
        discarded = home.root / "data.discarded"
        shutil.rmtree(discarded, ignore_errors=True)
        home.data.mkdir(exist_ok=True)
        home.data.rename(home.previous_data)
        try:
            home.prepare()
            progress("Reading the backup")
            if not _admin(home, "load", "--from-stdin", source=file):
                if trouble := server.disk_trouble(home):
                    raise DatabaseError(f"The restore failed: {trouble}. Nothing was changed.")
                raise InputError(f"{file} is damaged: {java.last_error(home)}. Nothing was changed.")
            Store(server.start_locked(home, progress), progress).close()
            home.previous_data.rename(discarded)
        finally:
            server.undo_restore(home)
        shutil.rmtree(discarded)


def stop_between_changes(home: Home, progress: Progress) -> None:
    """Let a change that is under way end first. The home's lock must be held, which keeps new commands waiting."""
    if server.find(home):
        try:
            Store(server.start_locked(home, progress), progress).close()
        except DatabaseError:
            progress("Stopping a database that does not open")
        server.stop_locked(home)


def _has_database(home: Home) -> bool:
    return (home.data / "databases" / DATABASE).is_dir()


def _is_empty(address: server.Address) -> bool:
    connection = Connection(address)
    try:
        return bool(connection.read("journal.is_empty")[0]["empty"])
    finally:
        connection.close()


def _admin(home: Home, verb: str, option: str, source: Path | None = None) -> bool:
    process = java.spawn(
        home, jars.pinned(), "org.neo4j.cli.AdminTool", "database", verb, DATABASE, option, source=source
    )
    try:
        return process.wait() == 0
    finally:
        process.kill()
        process.wait()

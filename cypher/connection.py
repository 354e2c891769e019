"""The driver, the statements in `statements/*.cypher`, and Neo4j's errors in words that say what to do."""

from __future__ import annotations

import asyncio
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any, Protocol

import neo4j
from neo4j import exceptions

from ..planner.errors import DatabaseError, InputError, LaneflowError
from . import server
from .server import Address

CONNECT_SECONDS = 4.0
BUSY_SECONDS = 120.0
"""The managed server is known to be there, so it gets longer to answer."""

# With no handler, Python would print the driver's log of a lost connection beside our own message about it.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


class NeedsRestartError(DatabaseError):
    """The managed server runs, but has given up on its database, as it does after a full disk."""


class Runner(Protocol):
    """Runs one of our statements, named as `file.statement`, or as `file.start+end` where two parts are joined."""

    def __call__(self, statement_name: str, /, **parameters: Any) -> list[neo4j.Record]: ...


@cache
def statements(file: str) -> dict[str, str]:
    """A file's statements, each of which follows a line `// == name`."""
    text = (files(__package__) / "statements" / f"{file}.cypher").read_text(encoding="utf-8")
    parts = re.split(r"^// == (\w+)$", text, flags=re.MULTILINE)
    return {name: body.strip().removesuffix(";") for name, body in zip(parts[1::2], parts[2::2], strict=True)}


def statement(name: str) -> str:
    file, _, parts = name.partition(".")
    return "\n".join(statements(file)[part] for part in parts.split("+"))


class Connection:
    def __init__(self, address: Address) -> None:
        self.address = address
        try:
            self._driver = neo4j.GraphDatabase.driver(
                address.uri,
                auth=None if address.password is None else (address.username, address.password),
                connection_timeout=CONNECT_SECONDS,
                connection_acquisition_timeout=2 * CONNECT_SECONDS if address.home is None else BUSY_SECONDS,
                liveness_check_timeout=5,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
            )
        except (exceptions.ConfigurationError, ValueError) as error:
            raise DatabaseError(f"NEO4J_URI is not an address such as bolt://localhost:7687: {error}") from error

    def close(self) -> None:
        self._driver.close()

    @contextmanager
    def session(self, *, write: bool) -> Iterator[neo4j.Session]:
        """Its `run` and `begin_transaction` never retry, so a dead server is noticed at once.

        Closing a session waits for its query to end, and commits it. So where the block is left part-way, as by Ctrl-C,
        the connection is dropped instead, and the server then stops the query and rolls it back.
        """
        session = self._driver.session(
            database=self.address.database,
            default_access_mode=neo4j.WRITE_ACCESS if write else neo4j.READ_ACCESS,
            # In a cluster, each session then sees what the ones before it wrote.
            bookmark_manager=self._driver.execute_query_bookmark_manager,
        )
        try:
            yield session
        except (exceptions.Neo4jError, exceptions.DriverError):
            session.close()
            raise
        except BaseException:
            # Only the driver's asynchronous sessions have `cancel`, but both kinds drop the connection for this error.
            session.__exit__(asyncio.CancelledError, None, None)
            raise
        session.close()

    def read(self, statement_name: str, /, **parameters: Any) -> list[neo4j.Record]:
        with self.explaining_errors(), self.session(write=False) as session:
            return list(session.run(statement(statement_name), parameters))

    def write(self, statement_name: str, /, **parameters: Any) -> list[neo4j.Record]:
        """In a transaction of its own."""
        self.check_room(0)
        with self.explaining_errors(), self.session(write=True) as session:
            return list(session.run(statement(statement_name), parameters))

    def check_room(self, needed_bytes: float) -> None:
        """A commit that meets a full disk takes the database down, so one that may not fit is not tried."""
        if self.address.home and (trouble := server.disk_trouble(self.address.home, needed_bytes)):
            raise DatabaseError(f"Cannot write to Neo4j: {trouble}.")

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except (exceptions.Neo4jError, exceptions.DriverError) as error:
            raise self._explain(error) from error
        except UnicodeEncodeError as error:
            raise InputError(f"{error.object!r:.80} is not valid Unicode text.") from error

    def _explain(self, error: Exception) -> LaneflowError:
        uri, home = self.address.uri, self.address.home
        code, message = str(getattr(error, "code", "")), str(getattr(error, "message", None) or error)
        if home and (trouble := server.disk_trouble(home)):
            return DatabaseError(f"Neo4j failed: {trouble}.")
        if home and ("needs to be restarted" in message or code.endswith("DatabaseUnavailable")):
            logs = home.root / "logs" / "debug.log"
            return NeedsRestartError(f"Neo4j's database has failed. Run the command again; if it stays so, see {logs}.")
        if isinstance(error, exceptions.AuthError) or code.endswith("AuthenticationRateLimit"):
            mend = "Check NEO4J_USERNAME and NEO4J_PASSWORD."
            if home:
                mend = f"Delete {home.password_file} to have a new one made; the data is kept."
            return DatabaseError(f"Neo4j at {uri} refused the password of user {self.address.username!r}. {mend}")
        if isinstance(error, exceptions.DriverError):
            mend = "Run the command again." if home else "Check NEO4J_URI, and that the server is running."
            return DatabaseError(f"Cannot reach Neo4j at {uri}: {message.splitlines()[0].rstrip(':.')}. {mend}")
        if "OutOfMemory" in code or "MemoryLimit" in code:
            mend = "Run `laneflow db stop`, and set LANEFLOW_HEAP=4g." if home else "Give it a heap of 1100 MB or more."
            return DatabaseError(f"Neo4j ran out of memory. {mend}")
        if code.endswith("DatabaseNotFound") and not home:
            return DatabaseError(f"Neo4j at {uri} has no database {self.address.database!r}. Check NEO4J_DATABASE.")
        return DatabaseError(f"Neo4j failed: {message}")

"""The database's format: its indexes, its version, and the way from each older version to the next."""

from __future__ import annotations

import time
from collections.abc import Callable

from neo4j.exceptions import ClientError, TransientError

from ...planner.errors import DatabaseError
from ..connection import Connection, Runner, statements

FORMAT = 1

MIGRATIONS: dict[int, Callable[[Runner], None]] = {}
"""For each older format, what turns it into the next. One may be cut short and run again, so it must be idempotent."""

ATTEMPTS = 10


def check(found: object) -> int:
    if not isinstance(found, int) or found > FORMAT or (found < FORMAT and found not in MIGRATIONS):
        raise DatabaseError(
            f"The database has format {found}, and this Laneflow reads format {FORMAT}. Nothing was changed. "
            "Upgrade Laneflow, or use another LANEFLOW_HOME or NEO4J_URI."
        )
    return found


def migrate(run: Runner, found: object) -> None:
    for older in range(check(found), FORMAT):
        MIGRATIONS[older](run)
        run("journal.set_format", format=older + 1)


def create_indexes(connection: Connection) -> None:
    with connection.explaining_errors():
        for attempt in range(1, ATTEMPTS + 1):
            try:
                with connection.session(write=True) as session, session.begin_transaction() as transaction:
                    for text in statements("schema").values():
                        transaction.run(text).consume()
                break
            except (ClientError, TransientError) as error:
                # Two first commands can race to make them.
                if attempt == ATTEMPTS or not any(word in str(error.code) for word in ("Deadlock", "AlreadyExists")):
                    raise
                time.sleep(0.2 * attempt)
    connection.read("journal.await_indexes")

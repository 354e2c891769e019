"""Changes that are whole or absent, whatever their size and whoever is killed.

A transaction is held in the server's heap, so a large change takes several. It goes in three steps:

1. Stage what is new where nothing looks for it.
2. Decide: write down what is to be done. From this commit on, the change counts as made.
3. Finish it, by steps that can be repeated, and delete the leftovers.

A small change does all three in one transaction. Whoever comes after a dead writer finishes its change if that was
decided, and deletes the leftovers either way. Writers take turns through a lock that the server frees when their
connection ends. Readers take none, unless they find a change under way.
"""

from __future__ import annotations

import json
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import neo4j

from ...planner import interrupts
from ...planner.errors import DatabaseError, InputError, LaneflowError
from ...planner.progress import Progress
from ..connection import Connection, Runner, statement
from . import schema

TRANSACTION_WEIGHT = 50_000
"""The most that one transaction changes. The unit is one road, which takes up to 10 KB of heap."""
BATCH_WEIGHT = 4_000
EDIT_WEIGHT = 2
"""Of changing a road, whose properties the server then holds as they were and as they will be."""
BLOB_PART_BYTES = 2_000_000
BLOB_BYTES_PER_WEIGHT = 1_000
DISK_BYTES_PER_WEIGHT = 3_000

T = TypeVar("T")


class Change:
    """Runs statements in as few transactions as fit. It is a `Runner`."""

    def __init__(
        self, connection: Connection, session: neo4j.Session, key: str, progress: Progress, limit: float
    ) -> None:
        self.key, self.progress = key, progress
        self._connection, self._session, self._limit = connection, session, limit
        self._transaction: neo4j.Transaction | None = None
        self._weight = 0.0
        self._deciding: str | None = None
        self.made: str | None = None
        """What was done, as a sentence, once the decision is committed."""

    def __call__(self, statement_name: str, /, **parameters: Any) -> list[neo4j.Record]:
        if self._transaction is None:
            self._transaction = self._session.begin_transaction()
            if [row["change"] for row in self("journal.fence")] != [self.key]:
                raise DatabaseError("Another command took over the database part-way. Run this one again.")
        return list(self._transaction.run(statement(statement_name), parameters))

    def in_batches(
        self, statement_name: str, columns: Mapping[str, Any], /, weight: float = 1.0, doing: str = "", **fixed: Any
    ) -> list[neo4j.Record]:
        """Run it on slices of the columns (lists or arrays), each row of which has that weight."""
        records = []
        for rows in self.batches(len(next(iter(columns.values()))), weight, doing):
            records += self(statement_name, **{name: _as_list(each[rows]) for name, each in columns.items()}, **fixed)
        return records

    def until_done(self, statement_name: str, size: int, /, weight: float, doing: str = "", **fixed: Any) -> None:
        """Repeat one that finds its own rows, about `size` in all: it takes `$most`, and returns how many are `done`.

        What it changes is thus found in the same transaction, beyond which Neo4j does not keep an element's id.
        """
        most, done = _rows_per_batch(weight), 0
        for _ in self.batches(size, weight, doing):
            done = self(statement_name, most=most, **fixed)[0]["done"]
        while done == most:
            # Another client may have added some since they were counted.
            self.make_room(weight)
            done = self(statement_name, most=most, **fixed)[0]["done"]

    def batches(self, size: int, weight: float, doing: str = "") -> Iterator[slice]:
        """Slices of that many rows, each of which has room in the transaction by the time that it is given."""
        self.expect(size * weight)
        for start in range(0, size, step := _rows_per_batch(weight)):
            if doing:
                self.progress(f"{doing}: {start / size:.0%}")
            self.make_room(min(step, size - start) * weight)
            yield slice(start, min(start + step, size))

    def expect(self, weight: float) -> None:
        """What cannot be one transaction anyway goes in small ones, which the server does twice as fast."""
        if weight > self._limit:
            self._limit = BATCH_WEIGHT

    def make_room(self, weight: float) -> None:
        if self._weight + weight > self._limit:
            self.commit()
        self._weight += weight

    def put_blob(self, name: str, packed: bytes, owner: str | None = None) -> None:
        """Put what `pack` gave under a plan's key, or this change's, which is a leftover unless a plan takes it."""
        for part, start in enumerate(range(0, len(packed), BLOB_PART_BYTES)):
            piece = packed[start : start + BLOB_PART_BYTES]
            self.make_room(len(piece) / BLOB_BYTES_PER_WEIGHT)
            self("journal.put_blob", owner=owner or self.key, name=name, part=part, bytes=piece)

    def decide(self, kind: str | None, outcome: str, /, **details: Any) -> None:
        """Write down any finisher that completes this change, and its arguments. `outcome` is said after a Ctrl-C."""
        if self._weight > TRANSACTION_WEIGHT / 4:
            # Finishing gets a transaction to itself, so that it needs a second one only if it is large.
            self.commit()
        self("journal.decide", kind=kind, details=json.dumps(details))
        self._deciding = outcome

    def commit(self) -> None:
        if self._transaction is not None:
            self._connection.check_room(self._weight * DISK_BYTES_PER_WEIGHT)
            with interrupts.deferred():
                self._transaction.commit()
                self.made = self._deciding
        self._transaction, self._weight = None, 0.0

    def roll_back(self) -> None:
        if self._transaction is not None:
            self._transaction.close()
        self._transaction, self._weight, self._deciding = None, 0.0, self.made


class Journal:
    def __init__(
        self, connection: Connection, finishers: Mapping[str, Callable[..., None]], progress: Progress
    ) -> None:
        self._connection, self._finishers, self._progress = connection, finishers, progress

    def settle(self) -> None:
        """Return once the database is in this format, with no change under way."""
        if not _is_settled(self._state()):
            with self.change():
                pass

    def set_up(self) -> None:
        """Give an empty database its indexes and its format, or refuse one of another format."""
        if self._state() is None:
            with self.change():
                pass

    def read(self, reading: Callable[[Runner], T]) -> T:
        """What `reading` gives when no change overlaps it. It may be called twice, the second time under the lock."""
        if _is_settled(before := self._state()):
            try:
                result = reading(self._connection.read)
            except LaneflowError:
                if self._state() == before:
                    raise
            else:
                if self._state() == before:
                    return result
        with self._lock():
            if not _is_settled(self._state()):
                with self._locked_change():
                    pass
            return reading(self._connection.read)

    @contextmanager
    def change(self, if_not_made: str | None = None) -> Iterator[Change]:
        """The body may refuse with an InputError, but only before it decides. A Ctrl-C says whether it was made."""
        begun: list[Change] = []

        def outcome() -> str | None:
            if begun and begun[0].made:
                return f"{begun[0].made} The next command that opens the database completes whatever is left to write."
            return if_not_made

        with interrupts.noting(outcome), self._lock(), self._locked_change() as change:
            begun.append(change)
            yield change

    def _state(self) -> neo4j.Record | None:
        states = self._connection.read("journal.state")
        for state in states:
            schema.check(state["format"])
        return states[0] if states else None

    @contextmanager
    def _lock(self) -> Iterator[None]:
        if (state := self._state()) is None:
            schema.create_indexes(self._connection)
        elif state["busy"]:
            self._progress("Waiting for another command's change to the database")
        # Closing the session rolls its transaction back.
        with self._connection.explaining_errors(), self._connection.session(write=True) as session:
            session.begin_transaction(timeout=0).run(statement("journal.lock")).consume()
            yield

    @contextmanager
    def _locked_change(self) -> Iterator[Change]:
        key = uuid.uuid4().hex
        self._state()  # The last holder of the lock may have been a newer Laneflow.
        found = self._connection.write("journal.begin", change=key, format=schema.FORMAT)[0]
        with self._connection.session(write=True) as session:
            # Small transactions, in case the last writer died of a small heap.
            recovery = Change(self._connection, session, key, self._progress, BATCH_WEIGHT)
            if found["unfinished"]:
                self._progress("Clearing up after an interrupted command")
                if found["kind"]:
                    self._finishers[found["kind"]](recovery, **json.loads(found["details"]))
                _clear_up(recovery)
            schema.migrate(recovery, found["format"])
            recovery.commit()
            change = Change(self._connection, session, key, self._progress, TRANSACTION_WEIGHT)
            try:
                yield change
            except InputError:
                change.roll_back()
                self._end(change)
                raise
            self._end(change)

    def _end(self, change: Change) -> None:
        _clear_up(change)
        # Apart from the last commit, since a reader can see a commit while it is being applied.
        self._connection.write("journal.end", change=change.key)


def pack(content: bytes) -> bytes:
    return zlib.compress(content, 1)


def get_blob(run: Runner, owner: str, name: str) -> bytes:
    try:
        return zlib.decompress(b"".join(row["bytes"] for row in run("journal.get_blob", owner=owner, name=name)))
    except (zlib.error, TypeError) as error:
        raise DatabaseError(
            f"The stored copy of the {name} is damaged: its LaneflowBlob nodes were changed or deleted."
        ) from error


def discard_staged(change: Change) -> None:
    change.until_done("journal.delete_staged", change("networks.count_staged")[0]["junctions"], 3, "Clearing up")


def _is_settled(state: neo4j.Record | None) -> bool:
    return state is None or (not state["busy"] and state["format"] == schema.FORMAT)


def _clear_up(change: Change) -> None:
    change("journal.decide", kind=None, details=None)
    change.commit()
    discard_staged(change)
    former, blobs = change("journal.count_leftovers")[0]
    change.until_done("journal.delete_former", former, 3, "Clearing up")
    change.until_done("journal.delete_blobs", blobs, BLOB_PART_BYTES / BLOB_BYTES_PER_WEIGHT)
    change.commit()


def _rows_per_batch(weight: float) -> int:
    return max(1, int(BATCH_WEIGHT / weight))


def _as_list(column: Sequence[Any] | Any) -> list[Any]:
    return column.tolist() if hasattr(column, "tolist") else list(column)

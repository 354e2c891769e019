"""Keep a sweep's runs as they finish, in the database or in a file, so that it can resume."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

from ...errors import InputError
from ...model.entries import Section
from ...model.scenario import Scenario
from ...model.solution import Search
from ...units import counted
from ..pools import Row


class RunStore(Protocol):
    """What a sweep needs of the database."""

    def runs(self, sweep: str) -> dict[str, Row]: ...

    def save_run(self, sweep: str, key: str, row: Mapping[str, Any]) -> None: ...

    def save_sweep(self, sweep: str, inputs: str, outline: Mapping[str, Any]) -> None: ...

    def clear_sweep(self, sweep: str) -> None: ...


class Checkpoint:
    """One sweep's runs in a store. Runs of other inputs are never reused, and never dropped unasked.

    Nothing is written, and nothing replaced, until a run has succeeded.
    """

    def __init__(self, store: RunStore, name: str, inputs: str, *, replace: bool, **outline: Any) -> None:
        """`outline` is stored beside the runs, with whatever is noted later."""
        if not name.strip():
            raise InputError("a sweep's name cannot be blank")
        self._store, self._name, self._inputs, self._outline = store, name, inputs, outline
        self.finished = {} if replace else store.runs(name)
        if any(row.get("inputs") != inputs for row in self.finished.values()):
            raise InputError(
                f"the sweep {name!r} has {counted(len(self.finished), 'run')} from another network, scenario, gap, "
                "time limit or version of Laneflow; drop them with --replace, or keep them and choose another --name"
            )
        self.is_begun, self._replaces = bool(self.finished), replace
        self._held: dict[str, Row] = {}

    def note(self, **outline: Any) -> None:
        self._outline |= outline
        if self.is_begun:
            self._store.save_sweep(self._name, self._inputs, self._outline)

    def keep(self, key: str, row: Row) -> None:
        self._held[key] = row | {"inputs": self._inputs}
        if not self.is_begun:
            if row["status"] == "failed":
                return
            if self._replaces:
                self._store.clear_sweep(self._name)
            self.is_begun = True
            self.note()
        while self._held:
            self._store.save_run(self._name, *self._held.popitem())


def inputs_digest(network_digest: str, scenario: Scenario, search: Search) -> str:
    """Of everything that all runs share."""
    return digest([network_digest, scenario, search.gap, search.time_limit, metadata.version("laneflow")])


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=Section.given, sort_keys=True).encode()).hexdigest()[:32]


class RunFile:
    """One sweep's runs as lines of JSON. In a folder that cannot be written it keeps nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def runs(self, sweep: str) -> dict[str, Row]:
        rows = {}
        for line in self.path.read_bytes().splitlines() if self.path.is_file() else ():
            # A line that a kill cut short is one run to do again.
            with suppress(ValueError, TypeError):
                key, row = json.loads(line)
                rows[key] = dict(row)
        return rows

    def save_run(self, sweep: str, key: str, row: Mapping[str, Any]) -> None:
        with suppress(OSError), self.path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps([key, row]))

    def save_sweep(self, sweep: str, inputs: str, outline: Mapping[str, Any]) -> None:
        """The file is only for resuming, which needs no outline."""

    def clear_sweep(self, sweep: str) -> None:
        with suppress(OSError):
            self.path.unlink()

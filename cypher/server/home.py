"""The managed server's folder: its settings, password and ports."""

from __future__ import annotations

import hashlib
import json
import os
import secrets
import shutil
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout
from platformdirs import user_data_path

from ...planner.errors import DatabaseError
from ...planner.progress import Progress, silent

LOOPBACK = "127.0.0.1"
USERNAME = "neo4j"


class Ports(NamedTuple):
    bolt: int
    http: int


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def current(cls) -> Home:
        chosen = os.environ.get("LANEFLOW_HOME") or user_data_path("laneflow", appauthor=False)
        return cls(Path(chosen).expanduser().resolve() / "neo4j")

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def previous_data(self) -> Path:
        """Where the data waits while a restore is tried."""
        return self.root / "data.previous"

    @property
    def config(self) -> Path:
        return self.root / "conf"

    @property
    def password_file(self) -> Path:
        return self.root / "password"

    @property
    def full_disk_mark(self) -> Path:
        """An empty file, which even a full disk has room for. It stays until the database next opens."""
        return self.root / "disk-was-full"

    @property
    def stop_request(self) -> Path:
        """The server ends once this file exists."""
        return self.root / "stop"

    @property
    def log(self) -> Path:
        return self.root / "console.log"

    @contextmanager
    def lock(self, progress: Progress = silent, *, wait: bool = True) -> Iterator[None]:
        """Held to start or stop the server. The system frees it when its holder dies, so it is never stale."""
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            with ExitStack() as held:
                lock = FileLock(self.root / "server.lock")
                try:
                    held.enter_context(lock.acquire(blocking=False))
                except Timeout:
                    if not wait:
                        raise
                    progress("Waiting for another command that is starting or stopping Neo4j")
                    held.enter_context(lock)
                yield
        except OSError as error:
            raise DatabaseError(
                f"Cannot use {error.filename or self.root}: {error.strerror or error}. "
                "LANEFLOW_HOME and LANEFLOW_CACHE choose Laneflow's folders."
            ) from error

    def password(self) -> str | None:
        try:
            return self.password_file.read_text(encoding="utf-8", errors="replace").strip() or None
        except FileNotFoundError:
            return None

    def ports(self) -> Ports | None:
        try:
            return Ports(**json.loads((self.root / "ports.json").read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return None

    def prepare(self, *, browser: bool = False) -> None:
        """Write all that a start needs. The server must be stopped."""
        self._set_password()
        self.stop_request.unlink(missing_ok=True)
        last = self.ports() or Ports(0, 0)
        with _bind(last.bolt) as bolt, _bind(last.http) as http:
            ports = Ports(bolt.getsockname()[1], http.getsockname()[1])
        _write_whole(self.root / "ports.json", json.dumps(ports._asdict()))
        settings = _settings((files(__package__) / "neo4j.conf").read_text(encoding="utf-8"))
        if (extra := self.root / "extra.conf").exists():
            settings |= _settings(extra.read_text(encoding="utf-8-sig", errors="replace"))
        if self.full_disk_mark.exists():
            # The commit that met the full disk can garble the log's end, which Neo4j will not cut off unasked.
            # At any other time, a damaged log may hold finished work and must stop the start.
            settings["internal.dbms.tx_log.fail_on_corrupted_log_files"] = "false"
        settings["server.http.enabled"] = str(browser).lower()
        for protocol, port in ports._asdict().items():
            for use in ("listen", "advertised"):
                settings[f"server.{protocol}.{use}_address"] = f"{LOOPBACK}:{port}"
        _write_whole(self.config / "neo4j.conf", "".join(f"{key}={value}\n" for key, value in settings.items()))
        # Neo4j serves its browser from the class path only if this folder exists.
        (self.root / "web").mkdir(exist_ok=True)

    def _set_password(self) -> None:
        if (password := self.password()) is None:
            # Users live in the system database alone, so a lost password is mended by having it made again.
            for part in ("databases", "transactions"):
                shutil.rmtree(self.data / part / "system", ignore_errors=True)
            password = secrets.token_hex(16)
            _write_whole(self.password_file, password + "\n")
        # This is the file of `neo4j-admin dbms set-initial-password`, which takes seconds and shows the password in
        # the list of processes.
        salt, rounds = secrets.token_bytes(32), 1024
        hashed = salt + password.encode()
        for _ in range(rounds):
            hashed = hashlib.sha256(hashed).digest()
        _write_whole(self.data / "dbms" / "auth.ini", f"{USERNAME}:SHA-256,{hashed.hex()},{salt.hex()},{rounds}:\n")


def _settings(text: str) -> dict[str, str]:
    pairs = (line.partition("=") for line in text.splitlines() if line.strip() and not line.lstrip().startswith("#"))
    return {key.strip(): value.strip() for key, _, value in pairs}


def _bind(port: int) -> socket.socket:
    """That port, so that saved connections go on working, or any free one if it is taken."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError:
        return socket.create_server((LOOPBACK, 0))


def _write_whole(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    partial.touch(mode=0o600)
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)

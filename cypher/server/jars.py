"""The managed server's jars: fetched once into the cache, and checked against pinned checksums before every start."""

from __future__ import annotations

import hashlib
import os
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock
from platformdirs import user_cache_path

from ...planner.errors import DatabaseError
from ...planner.progress import Progress

NEO4J_VERSION = "5.26.30"
ATTEMPTS = 3
RETRY_SECONDS = 0.5
RATE_LIMITED_SECONDS = 30.0
"""The wait after a 429 that does not name one."""
DOWNLOAD_THREADS = 6


class Jar(NamedTuple):
    sha256: str
    size: int
    path: str
    """Within a Maven repository."""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


class _Pace:
    """Shared by the threads of a download, since a repository that asks one of them to wait means them all."""

    def __init__(self) -> None:
        self.given_up = threading.Event()
        self._resumes, self._lock = 0.0, threading.Lock()

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._resumes - time.monotonic())

    def hold(self, seconds: float) -> None:
        with self._lock:
            self._resumes = max(self._resumes, time.monotonic() + seconds)

    def may_go_on(self) -> bool:
        """Returns once no wait is left, or the download has been given up."""
        while self.seconds_left and not self.given_up.wait(self.seconds_left):
            pass
        return not self.given_up.is_set()


def pinned(*, browser: bool = False) -> list[Jar]:
    lines = (files(__package__) / "jars.txt").read_text(encoding="utf-8").splitlines()
    jars = [Jar(sha256, int(size), path) for sha256, size, path in (line.split() for line in lines if line[0] != "#")]
    return [jar for jar in jars if browser or not jar.name.startswith("neo4j-browser-")]


def folder() -> Path:
    cache = os.environ.get("LANEFLOW_CACHE") or user_cache_path("laneflow", appauthor=False)
    return Path(cache).expanduser().resolve() / f"neo4j-{NEO4J_VERSION}"


def missing(jars: Sequence[Jar]) -> list[Jar]:
    """Those that are not in the cache, or are damaged there."""
    cache = folder()
    return [jar for jar in jars if not _is_intact(cache / jar.name, jar)]


def fetch(jars: Sequence[Jar], progress: Progress) -> None:
    """Make the cache hold them all. A jar gets its name only once it is whole, so a download may stop at any time."""
    if not (wanted := missing(jars)):
        return
    folder().mkdir(parents=True, exist_ok=True)
    progress("Downloading Neo4j")
    with FileLock(folder() / "download.lock"):
        wanted = missing(wanted)
        total, pace, pool = sum(jar.size for jar in wanted), _Pace(), ThreadPoolExecutor(DOWNLOAD_THREADS)
        try:
            left = {pool.submit(_download, jar, pace): jar for jar in wanted}
            while left:
                for finished in wait(left, timeout=0.2).done:
                    finished.result()
                    del left[finished]
                done = total - sum(jar.size for jar in left.values())
                busy = f"; the repository is busy, so waiting {pace.seconds_left:.0f} s" * (pace.seconds_left > 1)
                progress(f"Downloading Neo4j, once: {done / 1e6:.0f} of {total / 1e6:.0f} MB{busy}")
        finally:
            pace.given_up.set()
            pool.shutdown(cancel_futures=True)


def _is_intact(path: Path, jar: Jar) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == jar.sha256
    except FileNotFoundError:
        return False


def _download(jar: Jar, pace: _Pace) -> None:
    import requests
    from jgo.constants import MAVEN_CENTRAL_URL

    from ...planner import web

    url = f"{(os.environ.get('LANEFLOW_MAVEN_MIRROR') or MAVEN_CENTRAL_URL).rstrip('/')}/{jar.path}"
    partial = folder() / f"{jar.name}.part"
    for attempt in range(ATTEMPTS):
        pace.hold(attempt * RETRY_SECONDS)
        if not pace.may_go_on():
            partial.unlink(missing_ok=True)
            return
        try:
            with requests.get(url, headers={"User-Agent": web.user_agent()}, stream=True, timeout=(5, 30)) as response:
                response.raise_for_status()
                with partial.open("wb") as file:
                    for chunk in response.iter_content(1 << 16):
                        if file.tell() > jar.size or pace.given_up.is_set():
                            break
                        file.write(chunk)
        except requests.HTTPError:
            cause = f"the repository answered with status {response.status_code}"
            if response.status_code in web.BUSY:
                asked = web.retry_after(response) or RATE_LIMITED_SECONDS * (response.status_code == 429)
                if asked > web.LONGEST_WAIT:
                    cause += f", and asks for a wait of {asked / 60:,.0f} min"
                    pace.given_up.set()
                    break
                pace.hold(asked)
        except requests.RequestException as error:
            cause = f"the repository {web.failure(error)}"
        else:
            if _is_intact(partial, jar):
                partial.replace(folder() / jar.name)
                return
            cause = "what came does not match its pinned checksum"
    partial.unlink(missing_ok=True)
    raise DatabaseError(
        f"Could not download {jar.name}, a part of Neo4j: {cause}. Run the command again to carry on, "
        "or set LANEFLOW_MAVEN_MIRROR to a Maven repository that you can reach, or NEO4J_URI to a server of your own."
    )

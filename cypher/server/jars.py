"""The managed server's jars: fetched once into the cache, and checked against pinned checksums before every start."""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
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
DOWNLOAD_THREADS = 6


class Jar(NamedTuple):
    sha256: str
    size: int
    path: str
    """Within a Maven repository."""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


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
        total, done = sum(jar.size for jar in wanted), 0
        pool = ThreadPoolExecutor(DOWNLOAD_THREADS)
        try:
            for jar, _ in zip(wanted, pool.map(_download, wanted), strict=True):
                done += jar.size
                progress(f"Downloading Neo4j, once: {done / 1e6:.0f} of {total / 1e6:.0f} MB")
        finally:
            pool.shutdown(cancel_futures=True)


def _is_intact(path: Path, jar: Jar) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == jar.sha256
    except FileNotFoundError:
        return False


def _download(jar: Jar) -> None:
    import requests
    from jgo.constants import MAVEN_CENTRAL_URL

    repository = os.environ.get("LANEFLOW_MAVEN_MIRROR") or MAVEN_CENTRAL_URL
    partial = folder() / f"{jar.name}.part"
    for attempt in range(ATTEMPTS):
        time.sleep(attempt * RETRY_SECONDS)
        try:
            with requests.get(f"{repository.rstrip('/')}/{jar.path}", stream=True, timeout=(5, 30)) as response:
                response.raise_for_status()
                with partial.open("wb") as file:
                    for chunk in response.iter_content(1 << 16):
                        if file.tell() > jar.size:
                            break
                        file.write(chunk)
        except requests.HTTPError:
            cause = f"the repository answered with status {response.status_code}"
        except requests.RequestException as error:
            # Its own text holds the address, which may hold the mirror's password.
            cause = f"the repository did not answer in full ({type(error).__name__})"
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

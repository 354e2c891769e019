"""Where runs happen: in processes on this machine, or on a Dask cluster. Either survives the death of a worker."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
import warnings
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from functools import lru_cache
from importlib import metadata
from typing import Any, Protocol, TypeVar

from ..errors import InputError, LaneflowError, SolverError
from ..progress import Progress

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
TRIES = 2
"""A run is given up once its process has died this often."""
CONNECT_SECONDS = 10
MOST_WORKERS = 256


Row = dict[str, Any]
Variant = TypeVar("Variant")
Task = Callable[[bytes, Any], Row]
"""What a worker does with what all runs share, and one variant. It must be a module's own function."""


class Pool(Protocol):
    def run(self, variants: Sequence[Variant]) -> Iterator[tuple[Variant, Row]]:
        """Each variant with its outcome, as they finish."""

    def close(self) -> None:
        """Stop at once whatever is still running."""


def failure(cause: str, *, bad_input: bool = False) -> Row:
    return {"status": "failed", "error": cause, "bad_input": bad_input}


def pack(shared: object) -> bytes:
    """What every run shares, which is sent to each worker once."""
    return metadata.version("laneflow").encode() + b"\n" + zlib.compress(pickle.dumps(shared), 1)


@lru_cache(maxsize=1)
def unpack(packed: bytes) -> Any:
    version, _, contents = packed.partition(b"\n")
    if version.decode() != (own := metadata.version("laneflow")):
        raise SolverError(f"a worker has Laneflow {own}, but the work was sent by {version.decode()}")
    return pickle.loads(zlib.decompress(contents))


def check_choice(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MOST_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {workers!r}")


def open_pool(packed: bytes, workers: int | None, scheduler: str | None, progress: Progress, task: Task) -> Pool:
    return LocalPool(packed, workers, task) if scheduler is None else DaskPool(packed, scheduler, progress, task)


class LocalPool:
    """Each process has an executor to itself, so a crash is laid to the run that caused it, and harms no other.

    Loky, unlike `multiprocessing`, starts them without running the caller's script again.
    """

    def __init__(self, packed: bytes, workers: int | None, task: Task) -> None:
        import loky

        self._packed, self._task = packed, task
        self._executors: list[Any] = [None] * (workers or loky.cpu_count(only_physical_cores=True))

    def run(self, variants: Sequence[Variant]) -> Iterator[tuple[Variant, Row]]:
        waiting, idle = deque((variant, 1) for variant in variants), deque(range(len(self._executors)))
        running: dict[Future[Row], tuple[int, Variant, int]] = {}
        while waiting or running:
            while waiting and idle:
                slot, (variant, attempt) = idle.popleft(), waiting.popleft()
                running[self._submit(slot, variant)] = slot, variant, attempt
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, variant, attempt = running.pop(future)
                idle.append(slot)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield variant, future.result()
                    continue
                self._executors[slot] = None
                if attempt < TRIES:
                    waiting.append((variant, attempt + 1))
                else:
                    yield variant, failure("its process died, perhaps for want of memory; try fewer workers")

    def close(self) -> None:
        for executor in filter(None, self._executors):
            executor.shutdown(kill_workers=True)

    def _submit(self, slot: int, variant: object) -> Future[Row]:
        import loky

        if self._executors[slot] is None:
            self._executors[slot] = loky.ProcessPoolExecutor(
                1, initializer=_settle, initargs=(self._packed, os.getpid()), env=ONE_THREAD
            )
        try:
            return self._executors[slot].submit(_run_here, self._task, variant)
        except BrokenExecutor as error:
            died_idle: Future[Row] = Future()
            died_idle.set_exception(error)
            return died_idle


_packed_here = b""


def _settle(packed: bytes, parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    global _packed_here
    _packed_here = packed
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        import psutil

        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        finally:
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _run_here(task: Task, variant: object) -> Row:
    return task(_packed_here, variant)


def stop_if_abandoned() -> None:
    """For a long task to call now and then. Dask cannot stop one whose client has gone, so it must stop itself."""
    if (distributed := sys.modules.get("distributed")) is None:
        return
    with suppress(ValueError):
        host = distributed.get_worker()
        if (task := host.state.tasks.get(host.get_current_task())) is None or task.state == "cancelled":
            raise LaneflowError("nobody is waiting for this run any more")


class DaskPool:
    def __init__(self, packed: bytes, address: str, progress: Progress, task: Task) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask. In Laneflow's folder, run: pip install -e '.[dask]'") from None
        self._address, self._progress, self._task = address, progress, task
        progress(f"Connecting to {address}")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(f"{address!r} is not a scheduler's address, such as tcp://host:8786: {error}") from None
        except OSError:
            raise LaneflowError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from None
        # Scattered data dies with the workers that hold it. A task does not: the scheduler can always run it again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._packed = self._client.submit(bytes, packed, pure=False)

    def run(self, variants: Sequence[Variant]) -> Iterator[tuple[Variant, Row]]:
        from distributed import KilledWorker, as_completed

        if not self._client.nthreads():
            self._progress(f"Waiting for a worker to join {self._address}")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = self._client.map(self._task, [self._packed] * len(variants), variants, pure=False)
        variant_of = dict(zip(futures, variants, strict=True))
        for future in as_completed(futures, loop=self._client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = failure("every worker that took it died, perhaps for want of memory")
            except Exception as error:
                if future.status != "error":
                    raise LaneflowError(f"the Dask scheduler at {self._address} was lost") from None
                outcome = failure(f"a worker could not start it; has it Laneflow installed? {error!r}")
            future.release()
            yield variant_of[future], outcome

    def close(self) -> None:
        self._client.close()

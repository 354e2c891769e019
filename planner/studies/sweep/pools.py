"""Where runs happen: in processes on this machine, or on a Dask cluster. Either survives the death of a worker."""

from __future__ import annotations

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, Protocol

from ...errors import InputError, LaneflowError
from ...progress import Progress
from . import worker
from .design import Variant
from .worker import Row

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
TRIES = 2
"""A run is given up once its process has died this often."""
CONNECT_SECONDS = 10


class Pool(Protocol):
    def run(self, variants: Sequence[Variant]) -> Iterator[tuple[Variant, Row]]:
        """Each variant with its outcome, as they finish."""

    def close(self) -> None:
        """Stop at once whatever is still running."""


class LocalPool:
    """Each process has an executor to itself, so a crash is laid to the run that caused it, and harms no other.

    Loky, unlike `multiprocessing`, starts them without running the caller's script again.
    """

    def __init__(self, packed: bytes, workers: int | None) -> None:
        import loky

        self._packed = packed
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
                    yield variant, worker.failure("its process died, perhaps for want of memory; try fewer workers")

    def close(self) -> None:
        for executor in filter(None, self._executors):
            executor.shutdown(kill_workers=True)

    def _submit(self, slot: int, variant: Variant) -> Future[Row]:
        import loky

        if self._executors[slot] is None:
            self._executors[slot] = loky.ProcessPoolExecutor(
                1, initializer=_settle, initargs=(self._packed, os.getpid()), env=ONE_THREAD
            )
        try:
            return self._executors[slot].submit(_run_here, variant)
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


def _run_here(variant: Variant) -> Row:
    return worker.run(_packed_here, variant)


class DaskPool:
    def __init__(self, packed: bytes, address: str, progress: Progress) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask. In Laneflow's folder, run: pip install -e '.[dask]'") from None
        self._address, self._progress = address, progress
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
            futures = self._client.map(worker.run, [self._packed] * len(variants), variants, pure=False)
        variant_of = dict(zip(futures, variants, strict=True))
        for future in as_completed(futures, loop=self._client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = worker.failure("every worker that took it died, perhaps for want of memory")
            except Exception as error:
                if future.status != "error":
                    raise LaneflowError(f"the Dask scheduler at {self._address} was lost") from None
                outcome = worker.failure(f"a worker could not start it; has it Laneflow installed? {error!r}")
            future.release()
            yield variant_of[future], outcome

    def close(self) -> None:
        self._client.close()

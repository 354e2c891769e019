"""What every solver runs under: its deadline, cancellation, progress, and the record of why it stopped."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic
from typing import NamedTuple

from ..errors import SolverError
from ..model.solution import Search


class Status(NamedTuple):
    """A progress event."""

    stage: str
    best: str = ""
    """The figures of the best plan so far, once there is one."""

    def __str__(self) -> str:
        return f"{self.stage}. The best plan so far {self.best}" if self.best else self.stage


UNCACHED = (
    "No folder for compiled code can be written, so every run compiles the solver again. Set NUMBA_CACHE_DIR to a "
    "folder that you can write."
)


class CompileClock:
    """Times Numba's compiler, which runs only on the first use after installing. Its sections may be nested."""

    def __init__(self) -> None:
        self._total, self._began, self._depth = 0.0, 0.0, 0
        self.is_cached = True

    def start(self) -> None:
        self._began, self._depth = self._began if self._depth else monotonic(), self._depth + 1
        if context := _ACTIVE.get():
            context.show("Compiling the solver" + ", which is needed only once" * self.is_cached)

    def stop(self) -> None:
        self._total, self._depth = self.seconds if self._depth == 1 else self._total, self._depth - 1

    @property
    def seconds(self) -> float:
        return self._total + (monotonic() - self._began if self._depth else 0.0)


COMPILING = CompileClock()
_ACTIVE: ContextVar[Context | None] = ContextVar("context", default=None)


class Context:
    """Solvers poll `running` between steps, so that they always end on a whole plan.

    Progress is reported only from the thread that made the context. Any thread may poll or `cancel`.
    """

    def __init__(self, search: Search) -> None:
        self.gap, self.threads, self.widens = search.gap, search.threads, search.widens
        self.proves = search.proves
        self.status = Status("Preparing")
        self.interrupted = False
        self.cut_short = False
        """Some step was left unfinished, by the time limit or an interrupt."""
        self._search, self._owner = search, threading.current_thread()
        self._start, self._compiled_before = monotonic(), COMPILING.seconds
        self._stage_end, self._granted = search.time_limit, 0.0

    @property
    def elapsed(self) -> float:
        """Seconds of work. Compiling is left out, so that a first run divides its time as later ones do."""
        return monotonic() - self._start - (COMPILING.seconds - self._compiled_before)

    @property
    def left(self) -> float:
        """Seconds for the current stage. Compiling may use a third of the limit, and extends it by any more."""
        limit = self._search.time_limit
        end = limit - min(COMPILING.seconds - self._compiled_before, limit / 3)
        if threading.current_thread() is self._owner:
            end = min(end, self._stage_end)
        return max(max(0.0 if self.interrupted else end, self._granted) - self.elapsed, 0.0)

    def running(self) -> bool:
        """Whether to go on. Ask only while there is work to do: a refusal marks the search as cut short."""
        self.say(self.status.stage)
        return self.has_time()

    def has_time(self) -> bool:
        """As `running`, with no progress event. Every choice that depends on the clock must ask one of the two."""
        has_time = self.left > 0
        self.cut_short |= not has_time
        return has_time

    def say(self, stage: str, best: str | None = None) -> None:
        if threading.current_thread() is self._owner:
            self.status = Status(stage, self.status.best if best is None else best)
            self.show(str(self.status))

    def show(self, line: str) -> None:
        """A listener may raise KeyboardInterrupt to end the search."""
        try:
            self._search.progress(line)
        except KeyboardInterrupt:
            self.cancel()

    def cancel(self) -> None:
        self.interrupted = self.cut_short = True

    @contextmanager
    def share(self, part: float) -> Iterator[None]:
        """Allow the block that part of the time that is left, and keep the rest for later stages."""
        before, self._stage_end = self._stage_end, self.elapsed + part * self.left
        try:
            yield
        finally:
            self._stage_end = before

    @contextmanager
    def at_least(self, seconds: float) -> Iterator[None]:
        """Grant the block that long even if the time is up, for a step without which there would be no plan."""
        before, self._granted = self._granted, self.elapsed + seconds * (not self.left)
        try:
            yield
        finally:
            self._granted = before

    @contextmanager
    def active(self) -> Iterator[None]:
        """While a solver runs, the first Ctrl-C cancels the search, and a second is raised as usual."""
        usual = signal.default_int_handler
        is_ours = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT) is usual

        def interrupt(*_: object) -> None:
            self.cancel()
            signal.signal(signal.SIGINT, usual)

        token = _ACTIVE.set(self)
        if is_ours:
            signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            _ACTIVE.reset(token)
            if is_ours:
                signal.signal(signal.SIGINT, usual)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """For code that does not poll: Ctrl-C is raised in it at once."""
        is_main = threading.current_thread() is threading.main_thread()
        before = signal.signal(signal.SIGINT, signal.default_int_handler) if is_main else None
        try:
            yield
        finally:
            if before is not None:
                signal.signal(signal.SIGINT, before)

    @property
    def cause(self) -> str:
        return "Ctrl-C" if self.interrupted else "The time limit"

    def no_plan(self) -> BaseException:
        """What to raise where the work ended before there was any plan."""
        if self.interrupted:
            return KeyboardInterrupt()
        return SolverError('this method finds no plan within the time limit. Raise it, or use method = "routes".')

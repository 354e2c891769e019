"""Ctrl-C at moments when the user must be told what became of the work."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def deferred() -> Iterator[None]:
    """The first Ctrl-C is raised only when the block ends, so that its outcome is known. A second is raised at once."""
    usual = signal.default_int_handler
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, usual))
    try:
        yield
    finally:
        was_pressed = signal.signal(signal.SIGINT, usual) is usual
    if was_pressed:
        raise KeyboardInterrupt


@contextmanager
def noting(outcome: Callable[[], str | None]) -> Iterator[None]:
    """Add a note to a Ctrl-C that leaves the block. The command line prints it, and so does a traceback."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if note := outcome():
            interrupt.add_note(note)
        raise

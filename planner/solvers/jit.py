"""How kernels are compiled: cached on disk, and free of the interpreter's lock so that threads run side by side."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from .context import COMPILING

Function = TypeVar("Function", bound=Callable[..., Any])

ZERO = cast(int, np.int64(0))
"""A plain 0 passed between kernels would compile a second copy of the one that is called."""


class _CompileTimer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        COMPILING.start()

    def on_end(self, _: event.Event) -> None:
        COMPILING.stop()


event.register("numba:compile", _CompileTimer())


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def vector_kernel(function: Function) -> Function:
    """For loops over finite prices, whose sums may be reordered so that they vectorise."""
    options = {"nnan", "ninf", "nsz", "reassoc", "contract"}
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=options)(function))


def borrowing_kernel(function: Function) -> Function:
    """For kernels that allocate nothing, and pass many arrays to one another. They then count no references."""
    options: Any = {"_nrt": False, "forceinline": True}
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))

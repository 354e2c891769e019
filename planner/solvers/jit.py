"""How kernels are compiled: cached on disk, and free of the interpreter's lock so that threads run side by side."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from .context import COMPILING

Function = TypeVar("Function", bound=Callable[..., Any])

ZERO, NONE = cast(int, np.int64(0)), cast(int, np.int64(-1))
YES, NO = cast(bool, np.True_), cast(bool, np.False_)
"""A plain 0, -1, True or False passed between kernels would compile a second copy of the one that is called."""


class _CompileTimer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        COMPILING.start()

    def on_end(self, _: event.Event) -> None:
        COMPILING.stop()


event.register("numba:compile", _CompileTimer())


def _compiled(function: Function, **options: Any) -> Function:
    compile_ = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        return cast(Function, compile_(cache=True)(function))
    except RuntimeError:  # Numba has found no folder that it may write to.
        COMPILING.is_cached = False
        return cast(Function, compile_()(function))


def kernel(function: Function) -> Function:
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """For kernels that allocate nothing, and that only other kernels call. Without a wrapper, they compile sooner."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """For loops over finite prices, whose sums may be reordered so that they vectorise."""
    return _compiled(function, fastmath={"nnan", "ninf", "nsz", "reassoc", "contract"})


def borrowing_kernel(function: Function) -> Function:
    """For kernels that allocate nothing, and pass many arrays to one another. They then count no references."""
    return _compiled(function, _nrt=False, forceinline=True)

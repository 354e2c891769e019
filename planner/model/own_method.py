"""A method that a user has written, as the value of a scenario's `method`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

PREFIX = "own:"


class OwnMethod(str):
    """Its name, `own:` and the function's, which is all that is stored. In memory it also carries the function."""

    function: Callable[[Any], Any]

    def __new__(cls, function: Callable[[Any], Any], name: str = "") -> OwnMethod:
        named = getattr(function, "func", function)  # A partial has no name of its own.
        method = super().__new__(cls, name or PREFIX + getattr(named, "__name__", type(named).__name__))
        method.function = function
        return method

    def __reduce__(self) -> tuple[Any, ...]:
        """A sweep's workers cannot import a function that was defined in a notebook, so it travels by value."""
        from loky import wrap_non_picklable_objects

        return OwnMethod, (wrap_non_picklable_objects(self.function, keep_wrapper=False), str(self))

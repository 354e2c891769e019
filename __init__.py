"""Quickest city evacuation with partial lane reversal. These names are the whole public API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import (
        Simulation,
        Store,
        access,
        connect,
        generate,
        read_network,
        read_scenario,
        replan,
        simulate,
        solve,
        sweep,
        time_expanded,
        triggers,
        verify,
    )
    from .planner.errors import DatabaseError, InputError, LaneflowError, SolverError
    from .planner.model.network import Network
    from .planner.model.scenario import Scenario
    from .planner.plan import Plan

__all__ = [
    "DatabaseError",
    "InputError",
    "LaneflowError",
    "Network",
    "Plan",
    "Scenario",
    "Simulation",
    "SolverError",
    "Store",
    "access",
    "connect",
    "generate",
    "read_network",
    "read_scenario",
    "replan",
    "simulate",
    "solve",
    "sweep",
    "time_expanded",
    "triggers",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Nothing is imported until it is used, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".planner.errors" if name.endswith("Error") else ".api", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)

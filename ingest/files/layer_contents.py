"""What a layer of shapes holds as it is read, and the limits on its size."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...planner.errors import InputError

MOST_BYTES = 256 * 2**20
"""Of a file of places, also once unpacked."""
MOST_FEATURES = 500_000


class Contents(NamedTuple):
    """A layer as it was stored: Shapely geometries, in its own coordinate system if it states one."""

    shapes: Sequence[Any]
    properties: Sequence[Mapping[str, Any]]
    crs: Any
    notes: tuple[str, ...] = ()


def check_count(label: str, count: int) -> None:
    if count > MOST_FEATURES:
        raise InputError(f"{label} has more than the limit of {MOST_FEATURES:,} entries. Cut out those that you need.")

"""The largest inputs that are read. Each is set well above a large metropolis."""

from ..planner.errors import InputError

MAP_BYTES = 2 * 2**30
"""An OpenStreetMap file as it lies on disk. These are streamed."""
UNPACKED_BYTES = 16 * 2**30
"""A compressed OpenStreetMap XML file, once unpacked."""
TEXT_BYTES = 2**30
"""A file that is held in memory whole, once unpacked: a table, JSON, GraphML or TNTP."""
TOML_BYTES = 16 * 2**20
ROADS = 5_000_000
"""Each direction counts."""
DOWNLOAD_KM2 = 25_000

_CUT = "Cut out the area that you need first."


def too_large(label: str, limit: int, *, unpacked: bool = False) -> InputError:
    unit, size = ("GB", 2**30) if limit >= 2**30 else ("MB", 2**20) if limit >= 2**20 else ("bytes", 1)
    verb = "unpacks to" if unpacked else "holds"
    return InputError(f"{label} {verb} more than the limit of {limit // size:,} {unit}. {_CUT}")


def check_roads(label: str, count: int) -> None:
    if count > ROADS:
        raise InputError(f"{label} has more than the limit of {ROADS:,} roads. {_CUT}")

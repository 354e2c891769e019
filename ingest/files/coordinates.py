"""Positions in any coordinate system, as longitudes and latitudes."""

import re

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats

# No city's network is wider than this, but a drawing on squared paper often is.
_WIDEST_DEGREES = 15
_MATSIM_NAMES = {"WGS84": "EPSG:4326", "CH1903_LV03": "EPSG:21781", "CH1903_LV03_Plus": "EPSG:2056"}
_MATSIM_NAMES |= dict.fromkeys(("GK4", "DHDN_GK4"), "EPSG:31468")


def look_like_degrees(x: Floats, y: Floats) -> bool:
    """For positions whose coordinate system is not stated."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if not known.any() or np.abs(x).max() > 180 or np.abs(y).max() > 90:
        return False
    compact = max(min(np.ptp(x), np.ptp(x % 360)), np.ptp(y)) < _WIDEST_DEGREES
    return bool(compact and ((x % 0.5).any() or (y % 0.5).any()))


def system_named(name: object) -> str:
    """As PROJ knows it. A bare number is EPSG's, and MATSim has names of its own for the zones of UTM."""
    text = str(name).strip()
    if zone := re.fullmatch(r"WGS84_UTM(\d+)([NS])", text):
        return f"EPSG:{(32600 if zone[2] == 'N' else 32700) + int(zone[1])}"
    return f"EPSG:{text}" if text.isdecimal() else _MATSIM_NAMES.get(text, text)


def to_degrees(x: Floats, y: Floats, system: object, label: str) -> tuple[Floats, Floats]:
    """`system` is an EPSG number or anything else that PROJ understands. NaN stays NaN."""
    lon, lat = x, y
    if system_named(system).upper() != "EPSG:4326":
        import pyproj

        try:
            transformer = pyproj.Transformer.from_crs(system_named(system), "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{label} is in the coordinate system {str(system)[:60]!r}, which is unknown.") from None
        lon, lat = np.where(np.isnan(x + y), np.nan, transformer.transform(x, y))
    if (off_earth := (np.abs(lon) > 180) | (np.abs(lat) > 90)).any():
        first = off_earth.argmax()
        raise InputError(f"{label}: ({x[first]}, {y[first]}) is no place in the coordinate system {str(system)[:60]}.")
    return lon, lat

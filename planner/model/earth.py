"""Distances and directions on a round Earth."""

import math

import numpy as np

from .arrays import Floats

EARTH_RADIUS = 6_371_009.0
METRES_PER_DEGREE = 111_195.0
COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def compass(angle: float) -> str:
    """Of radians anticlockwise from east."""
    return COMPASS[round(angle / (math.pi / 4)) % 8]


def great_circle(lon: Floats | float, lat: Floats | float, other_lon: Floats, other_lat: Floats) -> Floats:
    """In metres, between points in degrees."""
    north, east = np.radians(other_lat - lat), np.radians(other_lon - lon)
    chord = np.sin(north / 2) ** 2 + np.cos(np.radians(lat)) * np.cos(np.radians(other_lat)) * np.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(chord, 1)))

"""A plan in other tools' forms: tables, with or without shapes, and graphs."""

from .graph import to_networkx
from .layers import to_geodataframe

__all__ = ["to_geodataframe", "to_networkx"]

"""A plan driven in SUMO."""

"""A Network from a map, a table, a graph or a download."""

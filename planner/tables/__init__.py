"""A plan's record as columns, DataFrames, shapes and graphs."""

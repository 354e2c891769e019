"""A plan written in other tools' file formats."""

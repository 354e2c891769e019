"""A plan driven in SUMO. `running` is the way in, and docs/simulation.md gives the model."""

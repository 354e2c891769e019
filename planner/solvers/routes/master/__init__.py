"""The master LP over waves, and the column generation that solves it. `state` has the formulation."""

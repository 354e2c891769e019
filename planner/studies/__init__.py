"""Work that takes many solves: the baseline without reversal, trade-offs and sweeps."""

"""Signposted plans: one way on from each junction, but for a few splits. docs/engine.md has the method."""

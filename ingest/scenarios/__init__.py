"""Scenario and sweep files, with the tables and areas that they name."""
